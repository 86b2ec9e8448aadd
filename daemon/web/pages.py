"""The operator's pages. They come from the daemon's own store, so they need no uplink."""

import asyncio
from typing import Any

from aiohttp import web

from daemon.monitor.events import ForecastEvent
from daemon.store.history import Span
from daemon.store.status import Status, gather_status
from daemon.web.backend import BACKEND, VISITOR, Backend
from daemon.web.overview import asset_cards
from daemon.web.plots import sensor_charts
from daemon.web.rendering import render
from daemon.wording import Wording

_SPANS = {"1 h": 3600, "6 h": 21600, "1 d": 86400, "7 d": 604800, "30 d": 2592000}
_SEGMENTS_SHOWN = 3
_RECENT_ALARM_EVENTS = 12


def _context(request: web.Request) -> tuple[Backend, Status, dict[str, Any]]:
    backend = request.app[BACKEND]
    status = gather_status(backend.site, backend.store, running=True)
    active = [alarm for alarm in status.alarms if alarm.active]
    context = {
        "wording": Wording(zone=backend.site.site.zone),
        "status": status,
        "now": backend.clock(),
        "trouble": backend.trouble,
        "visitor": request[VISITOR],
        "worst": active[0] if active else None,
    }
    return backend, status, context


async def overview(request: web.Request) -> web.Response:
    def page() -> str:
        backend, status, context = _context(request)
        cards = asset_cards(status, backend.store.history, context["now"], context["wording"])
        recent = backend.store.history.latest_alarm_events(_RECENT_ALARM_EVENTS)
        return render(
            "overview.html", cards=cards, recent=recent, exercises=backend.exercises, **context
        )

    return web.Response(text=await asyncio.to_thread(page), content_type="text/html")


async def sensor(request: web.Request) -> web.Response:
    name, chosen = request.match_info["name"], request.query.get("span")
    if name not in request.app[BACKEND].site.sensors:
        raise web.HTTPNotFound(text="the site has no such sensor")

    def page() -> str:
        backend, status, context = _context(request)
        span = _span(status, name, context["now"], _SPANS.get(chosen or ""))
        span = (backend.store.history.first_time(span[0]) or span[0], span[1])
        charts = sensor_charts(
            backend.store.history, name, backend.site.sensors[name], span, context["wording"]
        )
        return render(
            "sensor.html", name=name, charts=charts, spans=_SPANS, chosen=chosen, **context
        )

    return web.Response(text=await asyncio.to_thread(page), content_type="text/html")


def _span(status: Status, name: str, now: float, length: float | None) -> Span:
    """Unless one is chosen, a period that shows the acceleration, or else the last readings."""
    if length:
        return now - length, now
    latest, last = status.latest.get(name), status.tally(name).last_time or now
    length = max(_SPANS["1 d"], 100 * min(status.site.sensors[name].silent_after, _SPANS["1 d"]))
    if isinstance(latest, ForecastEvent) and latest.t_f and latest.segment_start:
        length = _SEGMENTS_SHOWN * (last - latest.segment_start)
    return last - length, max(last, min(now, last + length / 4))
