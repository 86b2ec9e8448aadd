"""What every page knows, and how it is put together.

A page has a live part, which the browser fetches every few seconds, and may have a view, which is
costly and fetched more rarely. `?part=live` and `?part=view` give each alone.
"""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from aiohttp import web
from markupsafe import Markup
from msgspec.structs import replace

from daemon.errors import InputError
from daemon.monitor.events import SEVERITY, AlarmEvent
from daemon.monitor.plan import Plan
from daemon.store.history import by_urgency
from daemon.store.logbook import Logbook
from daemon.store.status import Status, gather_status
from daemon.store.store import Store
from daemon.web.backend import BACKEND, VISITOR
from daemon.web.deeds import Deed, deeds_in
from daemon.web.periods import Period, asked_period, for_input
from daemon.web.plots.limits import Limits, limits_of
from daemon.web.plots.record import Record
from daemon.web.readers import READERS
from daemon.web.rendering import render
from daemon.web.stories import Step, answers_to
from daemon.wording import Wording


class KeptSpeed(NamedTuple):
    basis: object
    at: float
    speed: float | None


@dataclass
class Kept:
    """From one request to the next."""

    plan: Plan
    speeds: dict[tuple[str, str], KeptSpeed] = field(default_factory=dict)
    """By sensor and condition."""
    exercises: dict[str, AlarmEvent] = field(default_factory=dict)

    @cached_property
    def limits(self) -> Limits:
        return limits_of(self.plan)


KEPT = web.AppKey("kept", Kept)


class Scene:
    """For one request, on a reader's thread."""

    def __init__(self, request: web.Request, store: Store) -> None:
        self.backend, self.kept = request.app[BACKEND], request.app[KEPT]
        self.site, self.plan, self.now = self.backend.site, self.backend.plan, self.backend.clock()
        self.store, self.visitor, self.query = store, request[VISITOR], request.query
        self.wording, self._url = Wording(zone=self.plan.zone), request.rel_url
        self.path = self._url.raw_path
        self.record = Record(store, self.plan, self.kept.limits, self.wording)
        self.spent_on_speeds_s = 0.0

    @cached_property
    def status(self) -> Status:
        return gather_status(self.site, self.store, running=True)

    @cached_property
    def exercises(self) -> list[AlarmEvent]:
        """A drill leaves no audit trail, so who acknowledged is remembered here."""
        earlier, alarms = self.kept.exercises, {}
        for alarm in self.backend.exercises:
            if alarm.acknowledged and not alarm.by and (before := earlier.get(alarm.id)):
                alarm = replace(alarm, by=before.by, comment=before.comment)
            alarms[alarm.id] = alarm
        self.kept.exercises = alarms
        return sorted(alarms.values(), key=by_urgency)

    @property
    def trouble(self) -> str | None:
        """Why no alarm can be raised."""
        judged = self.kept.limits or self.site.listed
        if self.backend.trouble or any(map(self.status.is_heard, judged)):
            return self.backend.trouble
        return f"no sensor {'that a rule watches ' * bool(self.kept.limits)}is being heard"

    @cached_property
    def headlines(self) -> list[AlarmEvent]:
        """The gravest active alarm of each asset that has one, worst first."""
        worst: dict[str | None, AlarmEvent] = {}
        for alarm in (alarm for alarm in self.status.alarms if alarm.active):
            worst.setdefault(alarm.asset, alarm)
        return list(worst.values())

    @property
    def unanswered(self) -> str:
        """The highest level that nobody has acknowledged, for the sound."""
        alarms = (a for a in (*self.status.alarms, *self.exercises) if a.active)
        levels = [alarm.level for alarm in alarms if not alarm.acknowledged]
        return max(levels, key=SEVERITY.__getitem__) if levels else ""

    def answers(self, alarms: list[AlarmEvent]) -> dict[str, list[Step]]:
        """By alarm. An event names only whoever caused it, so a latch would forget the rest."""
        ids = [alarm.id for alarm in alarms]
        return answers_to(Logbook(self.store.database), ids, self.wording)

    @cached_property
    def suspensions(self) -> dict[str, Deed | None]:
        """Who took each sensor out of service, when and why."""
        suspended = self.status.suspended
        listed = [name for name in self.site.sensors if name in suspended]
        listed = [n for n in listed if getattr(self.site.sensors[n], "of", None) not in suspended]
        known_as = [each for name in listed for each in self.site.sensors[name].names(name)]
        deeds = deeds_in(Logbook(self.store.database).about(known_as, ["command"]), self.plan)
        last = {deed.sensor: deed for deed in deeds if deed.action == "suspend"}
        return {name: last.get(name) for name in listed}

    def period(self) -> Period | None:
        return asked_period(self.query, self.plan.zone, self.now)

    @property
    def page_number(self) -> int:
        given = self.query.get("page") or "1"
        if not (given.isdecimal() and len(given) < 7 and int(given)):
            raise InputError("page: give a number from 1")
        return int(given)

    def ago(self, time: float) -> str:
        return f"{self.wording.duration(round(max(self.now - time, 0)))} ago"

    def field(self, time: float) -> str:
        return for_input(time, self.plan.zone)

    def link(self, **changes: object) -> str:
        """This page's address with some keys changed, or by None left out."""
        changes = {key.rstrip("_"): value for key, value in changes.items()} | {"part": None}
        pairs = [(key, value) for key, value in self.query.items() if key not in changes and value]
        pairs += [(key, str(value)) for key, value in changes.items() if value is not None]
        return str(self._url.with_query(pairs))

    def render(self, template: str, **context: Any) -> Markup:
        return Markup(render(template, scene=self, wording=self.wording, **context))


async def view_of(request: web.Request, make: Callable[[Scene], Markup]) -> Markup:
    asked = (request.path, *(pair for pair in request.query.items() if pair[0] != "part"))
    return await request.app[READERS].shared(asked, lambda store: make(Scene(request, store)))


async def respond(
    request: web.Request,
    template: str,
    context: Callable[[Scene], Mapping[str, Any]] = lambda scene: {},
    view: Callable[[], Awaitable[Markup]] | None = None,
) -> web.Response:
    part = request.query.get("part")
    shown = await view() if view and part != "live" else None

    def page(store: Store) -> str:
        scene = Scene(request, store)
        return scene.render(template, view=shown, whole=part != "live", **context(scene))

    text = shown if shown and part == "view" else await request.app[READERS].quick(page)
    return web.Response(text=str(text), content_type="text/html")
