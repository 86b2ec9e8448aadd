"""One alarm rule over its sensors: votes, deadband and delays."""

from collections.abc import Set
from typing import Any

from daemon.monitor.alarms.open_alarms import Finding, OpenAlarms
from daemon.monitor.events import Step
from daemon.monitor.gauges import Gauge
from daemon.site.rules import Rule


class RuleWatch:
    """A sensor that has tripped the rule stays tripped until its own readings say otherwise."""

    def __init__(self, rule: Rule, gauges: dict[str, Gauge], open_alarms: OpenAlarms) -> None:
        self.rule = rule
        self.gauges = gauges
        self.key = self._finding("").key
        self.settings = ()
        self.on_risk = rule.when == "probability_of_failure"
        self.tripped: dict[str, float] = {}
        self._open_alarms = open_alarms
        self._holds = False
        self._undecided: set[str] = set()
        self._changing_since: float | None = None

    def observe(self, step: Step, sensor: str, time: float, lost: Set[str]) -> None:
        gauge = self.gauges[sensor]
        value = gauge.measure()
        if value is None:
            self._undecided.add(sensor)
            return
        self._undecided.discard(sensor)
        if value >= gauge.threshold:
            self.tripped[sensor] = value
        elif value < gauge.release_below:
            self.tripped.pop(sensor, None)
        if self.tripped or self._holds or self._changing_since is not None:
            self._decide(step, time, lost)

    def _decide(self, step: Step, time: float, lost: Set[str]) -> None:
        # Lost sensors cannot vote, and must not be able to veto.
        voters = sum(name in self.tripped or name not in lost for name in self.gauges)
        holds = len(self.tripped) >= max(1, min(self.rule.votes, voters))
        if holds == self._holds:
            self._changing_since = None
            return
        if self._changing_since is None:
            self._changing_since = time
        delay = self.rule.on_delay if holds else self.rule.off_delay
        if delay and time - self._changing_since < delay:
            return
        self._holds, self._changing_since = holds, None
        if holds:
            self._open_alarms.trip(step, self._evidence(), time)
        else:
            self._open_alarms.release(step, self.key, time)

    def forget(self, sensors: Set[str]) -> bool:
        """Drops what these sensors last said. True if that ends the rule's condition."""
        self.tripped = {name: v for name, v in self.tripped.items() if name not in sensors}
        for name in sensors:
            self.gauges[name].forget()
        ended = self._holds and not self.tripped
        if not self.tripped:
            self._holds, self._changing_since = False, None
        return ended

    def presume_holding(self) -> None:
        """For an alarm recalled without its evidence: the next reading keeps or returns it."""
        self._holds = True

    def rearm(self) -> None:
        self.forget(self.gauges.keys())

    def witnesses(self, lost: Set[str]) -> list[str]:
        """The working sensors by which the condition still holds."""
        return sorted(self.tripped.keys() - lost - self._undecided) if self._holds else []

    def _evidence(self) -> Finding:
        worst = max(self.tripped, key=self.tripped.__getitem__)
        gauge, value = self.gauges[worst], self.tripped[worst]
        others = f"; {len(self.tripped)} sensors agree" if len(self.tripped) > 1 else ""
        message = f"{worst} {gauge.describe(value)}{others}"
        return self._finding(
            message, value=value, threshold=gauge.threshold, sensors=tuple(self.tripped)
        )

    def _finding(self, message: str, **evidence: Any) -> Finding:
        rule = self.rule
        return Finding(
            name=rule.name,
            cause=rule.when,
            level=rule.level,
            asset=rule.asset,
            message=message,
            action=rule.action,
            **evidence,
        )

    def snapshot(self) -> dict[str, Any]:
        return {
            "tripped": dict(self.tripped),
            "undecided": sorted(self._undecided),
            "holds": self._holds,
            "since": self._changing_since,
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.tripped = {name: v for name, v in snapshot["tripped"].items() if name in self.gauges}
        self._holds, self._changing_since = snapshot["holds"], snapshot["since"]
        self._undecided = set(snapshot["undecided"])
