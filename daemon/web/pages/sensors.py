"""The site plan, and the ranking of all sensors."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import quote

from aiohttp import web
from markupsafe import Markup

from daemon.errors import InputError
from daemon.monitor.events import SEVERITY
from daemon.site.contacts import Level
from daemon.store.store import Store
from daemon.web.backend import BACKEND
from daemon.web.movers import Mover, movers_in, telling_length
from daemon.web.pages.scene import Scene, respond, view_of
from daemon.web.periods import Period
from daemon.web.picture import served_backdrop
from daemon.web.readers import READERS
from daemon.web.site_plan import sensor_levels, site_plan

_ROWS_A_PAGE = 50
_DAY_S = 86400.0


class Row(NamedTuple):
    name: str
    asset: str
    level: Level | None
    mover: Mover | None
    health: str
    last_time: float | None


_ORDERS: dict[str, Callable[[Row], Any]] = {
    "speed": lambda row: (row.mover is None, row.mover and row.mover.rank),
    "moved": lambda row: (
        not row.mover,
        row.mover and (*row.mover.rank[:-1], -abs(row.mover.change)),
    ),
    "name": lambda row: row.name.casefold(),
    "asset": lambda row: row.asset.casefold(),
    "level": lambda row: -SEVERITY[row.level],
    "health": lambda row: (row.health == "ok", row.health),
    "heard": lambda row: row.last_time or -math.inf,
}


async def page(request: web.Request) -> web.Response:
    sort = request.query.get("sort") or "speed"
    if sort.removeprefix("-") not in _ORDERS:
        raise InputError(f"sort: give one of {', '.join(_ORDERS)}, with - before it to reverse")

    def measure(store: Store) -> tuple[Period, list[Mover]]:
        scene = Scene(request, store)
        period = scene.period() or _usual_period(scene)
        return period, movers_in(scene.record, period.span)

    async def view() -> Markup:
        # Sorting and searching need no new look at the readings.
        asked = ("movers", *(request.query.get(key) for key in ("from", "to", "span")))
        period, movers = await request.app[READERS].shared(asked, measure)
        return await view_of(request, lambda scene: _view(scene, period, movers, sort))

    assets = {"assets": request.app[BACKEND].site.assets}
    return await respond(request, "sensors.html", lambda scene: assets, view)


def _usual_period(scene: Scene) -> Period:
    since = scene.now - max(_DAY_S, telling_length(scene.record))
    first = scene.store.history.first_time(-math.inf)
    return Period(min(max(since, first or since), scene.now - 1), scene.now, is_live=True)


def _view(scene: Scene, period: Period, movers: list[Mover], sort: str) -> Markup:
    plan, status, by_name = scene.plan, scene.status, {mover.name: mover for mover in movers}
    levels = sensor_levels(alarm for alarm in status.alarms if alarm.active)
    asset, words = scene.query.get("asset"), scene.query.get("find", "").casefold()
    rows = [
        Row(
            *(name, plan.asset_of(name), levels.get(name), by_name.get(name)),
            *(status.health(name), status.tally(name).last_time),
        )
        for name, sensor in plan.listed.items()
        if asset in (None, "", plan.asset_of(name))
        if words in f"{name} {sensor.description or ''}".casefold()
    ]
    rows.sort(key=_ORDERS["speed"])
    rows.sort(key=_ORDERS[sort.removeprefix("-")], reverse=sort.startswith("-"))
    pages = max(1, math.ceil(len(rows) / _ROWS_A_PAGE))
    number = min(scene.page_number, pages)
    backdrop = served_backdrop(scene.backend.site_file)
    shown = {row.name for row in rows}
    return scene.render(
        "sensors_view.html",
        period=period,
        drawing=site_plan(plan, movers, levels, backdrop, _address, shown),
        rows=rows[(number - 1) * _ROWS_A_PAGE :][:_ROWS_A_PAGE],
        count=len(rows),
        sort=sort,
        number=number,
        more=number < pages,
    )


def _address(sensor: str) -> str:
    return f"/sensors/{quote(sensor, safe='')}"
