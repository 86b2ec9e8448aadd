"""How often, and for how long, each alarm and the plan as a whole have held."""

from msgspec import Struct

from daemon.monitor.alarms.alarm import key_of
from daemon.monitor.events import SEVERITY, AlarmEvent
from daemon.site.contacts import RuleLevel

LEVELS: tuple[RuleLevel, ...] = ("watch", "warning", "evacuate")


class Episodes(Struct):
    """An episode lasts from an alarm's raising until its condition ends."""

    count: int = 0
    ended_s: float = 0.0
    since: float | None = None
    """The start of the one that is going on."""

    def begin(self, time: float) -> None:
        self.count, self.since = self.count + 1, time

    def end(self, time: float) -> None:
        self.ended_s, self.since = self.seconds_until(time), None

    def seconds_until(self, time: float) -> float:
        return self.ended_s + (0.0 if self.since is None else max(time - self.since, 0.0))


class Tally(Struct):
    episodes: dict[str, Episodes] = {}
    """By an alarm's key, or by a level for all the plan's alarms of that level and above."""
    holding: dict[str, int] = {}

    def add(self, event: AlarmEvent, of_the_plan: bool) -> None:
        if event.level == "fault" or event.state not in ("raised", "returned"):
            return
        levels = [level for level in LEVELS if SEVERITY[level] <= SEVERITY[event.level]]
        for subject in (key_of(event), *levels * of_the_plan):
            before = self.holding.get(subject, 0)
            self.holding[subject] = now = before + (1 if event.state == "raised" else -1)
            if not before:
                self.episodes.setdefault(subject, Episodes()).begin(event.time)
            elif not now:
                self.episodes[subject].end(event.time)

    def warnings(self, onset: float, failure: float) -> dict[str, float]:
        """Of what holds at the failure. An alarm from before the onset told nobody of it."""
        starts = ((subject, each.since) for subject, each in self.episodes.items())
        return {s: failure - since for s, since in starts if since is not None and since >= onset}
