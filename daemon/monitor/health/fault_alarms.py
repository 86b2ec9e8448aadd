"""From the faults that are found now to the alarms that are open for them."""

import math
from collections.abc import Iterable, Mapping

from msgspec import Struct
from msgspec.structs import replace

from daemon.monitor.alarms.alarm import Alarm, Finding
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.health.chatter import Chatter
from daemon.monitor.parts import Part
from daemon.monitor.step import Step

# With these, another message is another event, even while the one before waits for a person.
_EACH_IS_NEWS = ("step", "reload", "file", "channel")
_NEVER_HELD = ("reload", "vanished")


class ChatterState(Struct):
    by_key: dict[str, Chatter] = {}
    next_deadline: float = math.inf


class FaultAlarms:
    def __init__(self, open_alarms: OpenAlarms) -> None:
        self._open_alarms, self.state = open_alarms, ChatterState()

    def follow(self, step: Step, alarms: Iterable[Alarm], found: Mapping[str, Finding]) -> None:
        """`alarms` are all that could be about what was looked at."""
        for alarm in [alarm for alarm in alarms if alarm.holds and alarm.finding.level == "fault"]:
            if alarm.finding.key not in found:
                self._end(step, alarm)
        for finding in found.values():
            self._begin(step, finding)

    def _end(self, step: Step, alarm: Alarm) -> None:
        key = alarm.finding.key
        chatter = self.state.by_key.get(key) or Chatter()
        if alarm.finding.cause not in _NEVER_HELD:
            self.state.by_key[key] = chatter
        if chatter.gone_at is None:
            chatter.gone_at = step.now
        if chatter.is_held:
            self.state.next_deadline = min(self.state.next_deadline, chatter.over_at)
        else:
            self._open_alarms.release(step, key, step.now)

    def _begin(self, step: Step, finding: Finding) -> None:
        key, open_alarms = finding.key, self._open_alarms
        chatter, holds = self.state.by_key.get(key), open_alarms.holds(key)
        if chatter and not holds and (chatter.gone_at is None or chatter.is_forgotten(step.now)):
            del self.state.by_key[key]  # long ago, or ended by a person
            chatter = None
        by_reading = finding.cause not in ("silent", "stale")
        time = step.time_for(finding.sensor if by_reading else None)
        if chatter and chatter.gone_at is not None:
            chatter.come_back(step.now)
            if holds and chatter.is_worth_restating:
                open_alarms.restate(step, open_alarms.alarms[key], _counted(finding, chatter))
        if holds and _is_news(open_alarms.alarms[key].finding, finding, chatter):
            open_alarms.release(step, key, time)
        open_alarms.trip(step, _counted(finding, chatter) if chatter else finding, time)

    def is_held(self, alarm: Alarm) -> bool:
        chatter = self.state.by_key.get(alarm.finding.key)
        return alarm.holds and chatter is not None and chatter.is_held

    def let_go(self, alarm: Alarm) -> bool:
        """At a reset. Whether only its chatter kept it open."""
        chatter = self.state.by_key.get(alarm.finding.key)
        if gone := chatter is not None and chatter.gone_at is not None:
            del self.state.by_key[alarm.finding.key]
        return gone

    def review(self, step: Step) -> None:
        """Returns the held faults that have stayed away."""
        state = self.state
        state.next_deadline = math.inf
        for key, chatter in list(state.by_key.items()):
            chatter.gone_at = chatter.gone_at and min(chatter.gone_at, step.now)
            if not self._open_alarms.holds(key):
                if chatter.gone_at is None or chatter.is_forgotten(step.now):
                    del state.by_key[key]
            elif step.now < chatter.over_at:
                state.next_deadline = min(state.next_deadline, chatter.over_at)
            else:
                alarm = self._open_alarms.alarms[key]
                alarm.finding = _counted(alarm.finding, chatter)
                self._open_alarms.release(step, key, step.now)
                step.to_review.add(alarm.finding.sensor)

    def part(self) -> Part:
        return Part(("chatter",), self, ChatterState)


def _counted(finding: Finding, chatter: Chatter) -> Finding:
    return replace(finding, message=chatter.counted(finding.message))


def _is_news(told: Finding, found: Finding, chatter: Chatter | None) -> bool:
    if found.cause in _EACH_IS_NEWS and not (chatter and chatter.is_held):
        return told.message != found.message
    return not set(found.sensors) <= set(told.sensors)
