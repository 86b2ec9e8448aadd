"""The pages with plots: of a sensor, of an asset, and of sensors that are compared."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TextIO

import numpy as np
from aiohttp import web
from markupsafe import Markup

from daemon.charts.model import Chart
from daemon.charts.svg import figure
from daemon.errors import InputError
from daemon.monitor.alarms.alarm import key_of
from daemon.monitor.events import ForecastEvent, RiskEvent
from daemon.spreadsheet import write_csv
from daemon.store.store import Store
from daemon.web.backend import BACKEND
from daemon.web.downloads import csv_download
from daemon.web.movers import movers_in
from daemon.web.pages.cards import asset_cards
from daemon.web.pages.figures import figures_of
from daemon.web.pages.scene import Scene, respond, view_of
from daemon.web.periods import Period, with_offset
from daemon.web.plots.choice import causes, compared_charts, leading_sensors, sensor_charts

Plotted = tuple[Period, list[Chart], Sequence[str]]
"""With the sensors that are shown."""

MOST_COMPARED = 12
_DAY_S = 86400.0
_SEGMENTS_SHOWN, _SILENCES_SHOWN = 3, 100


async def sensor_page(request: web.Request) -> web.StreamResponse:
    name, site = request.match_info["name"], request.app[BACKEND].site
    if name not in site.sensors:
        raise web.HTTPNotFound(text="the site has no such sensor")
    asset, sensor = site.sensors[name].asset or name, site.sensors[name]

    def plotted(scene: Scene) -> Plotted:
        period, record = scene.period() or _telling_period(scene, [name]), scene.record
        beside = causes(record, asset) if record.moves(name) else []
        return (
            period,
            sensor_charts(record, name, period.span, period.is_live, beside=beside),
            [name],
        )

    def context(scene: Scene) -> dict[str, Any]:
        own = {name, getattr(sensor, "of", name), *getattr(sensor, "inputs", ())}
        alarms = [alarm for alarm in scene.status.alarms if not own.isdisjoint(alarm.sensors)]
        # A rule's alarm names only the sensors that had tripped when it was raised.
        rules = {limit.rule.key for limit in scene.record.limits.get(name, ())}
        listed = [a for a in scene.status.alarms if a in alarms or key_of(a) in rules]
        latest = scene.status.latest.get(name)
        forecast = latest if isinstance(latest, ForecastEvent) else None
        risks = [risk for risk in scene.store.history.standing(RiskEvent) if risk.sensor == name]
        figures = list(figures_of(scene, [name], forecast, alarms, risks))
        return {
            "name": name,
            "sensor": sensor,
            "asset": asset,
            "alarms": listed,
            "figures": figures,
        }

    return await _respond(request, "sensor.html", context, plotted)


async def asset_page(request: web.Request) -> web.StreamResponse:
    name, site = request.match_info["name"], request.app[BACKEND].site
    if name not in site.assets:
        raise web.HTTPNotFound(text="the site has no such asset")

    def plotted(scene: Scene) -> Plotted:
        record, own = scene.record, [each for each in site.assets[name] if each in site.listed]
        period = scene.period() or _telling_period(scene, own)
        alarms = [alarm for alarm in scene.status.alarms if alarm.asset == name]
        names = leading_sensors(record, name, movers_in(record, period.span, own), alarms)
        names = list(dict.fromkeys((*names, *causes(record, name))))
        return period, compared_charts(record, names, period.span), names

    def context(scene: Scene) -> dict[str, Any]:
        return {"card": next(card for card in asset_cards(scene) if card.name == name)}

    return await _respond(request, "asset.html", context, plotted)


async def comparison_page(request: web.Request) -> web.StreamResponse:
    names = list(dict.fromkeys(filter(None, request.query.getall("sensor", []))))
    for name in (name for name in names if name not in request.app[BACKEND].site.sensors):
        raise web.HTTPNotFound(text=f"the site has no sensor {name!r}")
    if len(names) > MOST_COMPARED:
        raise InputError(f"sensor: up to {MOST_COMPARED} can be compared; choose fewer")

    def plotted(scene: Scene) -> Plotted:
        period = scene.period() or _telling_period(scene, names)
        return period, compared_charts(scene.record, names, period.span), names

    return await _respond(request, "comparison.html", lambda scene: {"names": names}, plotted)


async def _respond(
    request: web.Request,
    template: str,
    context: Callable[[Scene], dict[str, Any]],
    plotted: Callable[[Scene], Plotted],
) -> web.StreamResponse:
    def write(store: Store, file: TextIO) -> None:
        headings = ("time", "chart", "series", "value", "unit", "upper", "depth_m")
        charts = plotted(Scene(request, store))[1]
        write_csv(file, headings, (row for chart in charts for row in _rows(chart)))

    def view(scene: Scene) -> Markup:
        period, charts, names = plotted(scene)
        figures = [figure(chart, with_values=True) for chart in charts]
        return scene.render("plots_view.html", period=period, figures=figures, names=names)

    if request.query.get("format") == "csv":
        return await csv_download(request, "plots.csv", write)
    return await respond(request, template, context, lambda: view_of(request, view))


def _telling_period(scene: Scene, names: Sequence[str]) -> Period:
    """One that shows the acceleration, or else the last readings."""
    status, now = scene.status, scene.now
    last = max(filter(None, (status.tally(name).last_time for name in names)), default=now)
    silence = max((scene.site.sensors[name].silent_after for name in names), default=0.0)
    length = max(_DAY_S, _SILENCES_SHOWN * min(silence, _DAY_S))
    latest = (status.latest.get(name) for name in names)
    starts = [f.segment_start for f in latest if isinstance(f, ForecastEvent) and f.t_f]
    if (start := min(filter(None, starts), default=last)) < last:
        length = _SEGMENTS_SHOWN * (last - start)
    until = max(last, min(now, last + length / 4))
    since = scene.store.history.first_time(last - length) or last - length
    return Period(min(since, until - 60), until, is_live=True)


def _rows(chart: Chart) -> Iterator[tuple[object, ...]]:
    """Every point in view, and not only those that are drawn."""
    x, zone = chart.x, chart.x.wording.zone
    unit = "s" if chart.y.kind == "duration" else chart.y.label
    for series in (series for series in chart.series if series.name):
        upper = series.upper if len(series.upper) else np.full(len(series.x), np.nan)
        for across, up, top in np.column_stack([series.x, series.y, upper]).tolist():
            if x.kind != "time":  # a profile, whose series are times
                if math.isfinite(across):
                    yield series.name, chart.title, "", across, x.label.rpartition(" ")[2], None, up
            elif (x.low or 0) <= across <= (x.high or 0) and (
                math.isfinite(up) or series.style == "rug"
            ):
                value, top = (float(f"{v:.12g}") if math.isfinite(v) else None for v in (up, top))
                yield with_offset(across, zone), chart.title, series.name, value, unit, top, None
