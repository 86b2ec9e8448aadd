"""The first screen. However large the site, it stays short, and the worst comes first."""

from typing import Any

from aiohttp import web

from daemon.web.pages.cards import asset_cards
from daemon.web.pages.scene import Scene, respond

_MOST_CARDS, _MOST_QUIET_CARDS, _MOST_SENSORS = 30, 12, 20
_RECENT_ALARM_EVENTS = 8


async def page(request: web.Request) -> web.Response:
    return await respond(request, "overview.html", _context)


def _context(scene: Scene) -> dict[str, Any]:
    cards, status, listed = asset_cards(scene), scene.status, scene.site.listed
    count = min(max(sum(not card.is_quiet for card in cards), _MOST_QUIET_CARDS), _MOST_CARDS)
    sensors = list(listed)
    if len(sensors) > _MOST_SENSORS:
        sensors = [name for name in listed if status.health(name) != "ok"]
    return {
        "cards": cards[:count],
        "further": cards[count:],
        "of_the_site": [alarm for alarm in status.alarms if alarm.asset not in scene.site.assets],
        "sensors": sensors[:_MOST_SENSORS],
        "troubled": sum(status.health(name) != "ok" for name in listed),
        "recent": scene.store.history.latest_alarm_events(_RECENT_ALARM_EVENTS),
    }
