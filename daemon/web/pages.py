"""The operator's pages. They come from the daemon's own store, so they need no uplink."""

from typing import Any

from aiohttp import web

from daemon.monitor.events import ForecastEvent
from daemon.store.history import Span
from daemon.store.status import Status, gather_status
from daemon.store.store import Store
from daemon.web.backend import BACKEND, VISITOR
from daemon.web.chart import Chart
from daemon.web.overview import asset_cards
from daemon.web.plots import sensor_charts
from daemon.web.readers import READERS
from daemon.web.rendering import render
from daemon.wording import Wording

_SPANS = {"1 h": 3600, "6 h": 21600, "1 d": 86400, "7 d": 604800, "30 d": 2592000}
_SEGMENTS_SHOWN = 3
_RECENT_ALARM_EVENTS = 12


def _context(request: web.Request, status: Status) -> dict[str, Any]:
    backend, active = request.app[BACKEND], [alarm for alarm in status.alarms if alarm.active]
    return {
        "wording": Wording(zone=backend.site.site.zone),
        "status": status,
        "now": backend.clock(),
        "trouble": backend.trouble,
        "visitor": request[VISITOR],
        "worst": active[0] if active else None,
    }


async def overview(request: web.Request) -> web.Response:
    backend = request.app[BACKEND]

    def page(store: Store) -> str:
        context = _context(request, status := gather_status(backend.site, store, running=True))
        cards = asset_cards(status, store.history, context["now"], context["wording"])
        recent = store.history.latest_alarm_events(_RECENT_ALARM_EVENTS)
        return render(
            "overview.html", cards=cards, recent=recent, exercises=backend.exercises, **context
        )

    return web.Response(text=await request.app[READERS].quick(page), content_type="text/html")


async def sensor(request: web.Request) -> web.Response:
    backend, readers = request.app[BACKEND], request.app[READERS]
    name, chosen = request.match_info["name"], request.query.get("span")
    if name not in backend.site.sensors:
        raise web.HTTPNotFound(text="the site has no such sensor")
    site, length = backend.site, _SPANS.get(chosen or "")

    def plots(store: Store) -> list[Chart]:
        since, until = _span(gather_status(site, store, True), name, backend.clock(), length)
        span = (store.history.first_time(since) or since, until)
        return sensor_charts(
            store.history, name, site.sensors[name], span, Wording(zone=site.site.zone)
        )

    charts = await readers.shared((name, length), plots)

    def page(store: Store) -> str:
        context = _context(request, gather_status(site, store, running=True))
        return render(
            "sensor.html", name=name, charts=charts, spans=_SPANS, chosen=chosen, **context
        )

    return web.Response(text=await readers.quick(page), content_type="text/html")


def _span(status: Status, name: str, now: float, length: float | None) -> Span:
    """Unless one is chosen, a period that shows the acceleration, or else the last readings."""
    if length:
        return now - length, now
    latest, last = status.latest.get(name), status.tally(name).last_time or now
    length = max(_SPANS["1 d"], 100 * min(status.site.sensors[name].silent_after, _SPANS["1 d"]))
    if isinstance(latest, ForecastEvent) and latest.t_f and latest.segment_start:
        length = _SEGMENTS_SHOWN * (last - latest.segment_start)
    return last - length, max(last, min(now, last + length / 4))
