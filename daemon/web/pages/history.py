"""The history for a handover: one entry an alarm, and what else people did."""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import TextIO

from aiohttp import web
from markupsafe import Markup

from daemon.errors import InputError
from daemon.monitor.events import SEVERITY
from daemon.spreadsheet import write_csv
from daemon.store.logbook import Logbook
from daemon.store.store import Store
from daemon.web.backend import BACKEND
from daemon.web.deeds import ACTIONS, Deed, deeds_in
from daemon.web.downloads import csv_download
from daemon.web.pages.scene import Scene, respond, view_of
from daemon.web.periods import Period, with_offset
from daemon.web.stories import Story, stories_of

SHOWN = {
    "": "Everything",
    "evacuate": "Evacuations",
    "warning": "Warnings and above",
    "watch": "Watch and above",
    "fault": "Faults",
    "actions": "Notes and actions",
}
_ENTRIES_A_PAGE = 50
_HEADINGS = ("time", "asset", "sensor", "level", "alarm", "id", "message", "what", "by", "comment")


async def page(request: web.Request) -> web.StreamResponse:
    if request.query.get("show", "") not in SHOWN:
        raise InputError(f"show: give one of {', '.join(filter(None, SHOWN))}")

    def write(store: Store, file: TextIO) -> None:
        write_csv(file, _HEADINGS, _rows(Scene(request, store)))

    if request.query.get("format") == "csv":
        return await csv_download(request, "history.csv", write)
    context = {"assets": request.app[BACKEND].site.assets, "kinds": SHOWN}
    return await respond(
        request, "history.html", lambda _: context, lambda: view_of(request, _view)
    )


def _period(scene: Scene) -> Period:
    return scene.period() or Period(scene.now - 86400, scene.now, is_live=True)


def _view(scene: Scene) -> Markup:
    number = scene.page_number
    first = (number - 1) * _ENTRIES_A_PAGE
    entries = list(islice(_entries(scene), first, first + _ENTRIES_A_PAGE + 1))
    return scene.render(
        "history_view.html",
        period=_period(scene),
        entries=entries[:_ENTRIES_A_PAGE],
        number=number,
        more=len(entries) > _ENTRIES_A_PAGE,
    )


def _entries(scene: Scene) -> Iterator[Story | Deed]:
    """Newest first. A story is whole, even where it began or ended outside the period."""
    logbook, span, shown = (
        Logbook(scene.store.database),
        _period(scene).span,
        scene.query.get("show"),
    )

    def stories() -> Iterator[tuple[float, Story | Deed]]:
        alarms = logbook.alarms(span) if shown != "actions" else []
        for start in range(0, len(alarms), 2 * _ENTRIES_A_PAGE):
            some = alarms[start : start + 2 * _ENTRIES_A_PAGE]
            found = stories_of(logbook, [alarm for _, alarm in some], scene.wording)
            yield from ((at, found[alarm]) for at, alarm in some if alarm in found)

    deeds = (
        deeds_in(logbook.actions(ACTIONS, span), scene.plan)
        if shown in (None, "", "actions")
        else ()
    )
    timed = sorted(((deed.time, deed) for deed in deeds), key=lambda each: each[0])[::-1]
    merged = heapq.merge(stories(), timed, key=lambda each: -each[0])
    return (entry for _, entry in merged if _is_wanted(scene, entry))


def _is_wanted(scene: Scene, entry: Story | Deed) -> bool:
    asset, shown, words = (scene.query.get(key, "") for key in ("asset", "show", "find"))
    if isinstance(entry, Deed):
        on, text = entry.asset, f"{entry.words(scene.wording)} {entry.comment or ''}"
    else:
        alarm = entry.last
        least = next((rank for level, rank in SEVERITY.items() if level == shown), 0)
        if SEVERITY[alarm.level] < least or (shown == "fault" and alarm.level != "fault"):
            return False
        steps = (f"{step.words} {step.comment or ''}" for step in entry.steps)
        on, text = alarm.asset, " ".join((alarm.id, alarm.name, *alarm.sensors, *steps))
    return asset in ("", on) and words.casefold() in f"{on or ''} {text}".casefold()


def _rows(scene: Scene) -> Iterator[tuple[object, ...]]:
    zone = scene.plan.zone
    for entry in _entries(scene):
        if isinstance(entry, Deed):
            what = (entry.words(scene.wording), entry.by, entry.comment)
            yield with_offset(entry.time, zone), entry.asset, entry.sensor, *[None] * 4, *what
            continue
        alarm = entry.last
        about = (alarm.asset, " ".join(alarm.sensors), alarm.level, alarm.name, alarm.id)
        for step in entry.steps:
            what = (step.words, step.by, step.comment)
            yield with_offset(step.at, zone), *about, entry.first.message, *what
