"""Which rules judge each sensor."""

from typing import NamedTuple

from daemon.charts.model import Mark
from daemon.monitor.alarms.rules import Rule
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.monitor.plan import Plan


class Limit(NamedTuple):
    rule: Rule
    condition: SensorCondition
    """The rule's own, or one of those that it combines."""

    def mark(self, height: float, words: str, scales: bool = True) -> Mark:
        partly = " (in part)" * (self.condition is not self.rule.condition)
        votes = f" on {self.condition.votes} sensors" * (self.condition.votes > 1)
        label = f"{self.rule.name}{partly}: {words}{votes}"
        return Mark(label, y=height, colour=self.rule.level, scales=scales)


Limits = dict[str, list[Limit]]


def limits_of(plan: Plan) -> Limits:
    limits: Limits = {}
    for rule in plan.rules:
        for _, condition in rule.condition.simple_conditions():
            for sensor in condition.watched(plan.assets[rule.asset]):
                limits.setdefault(sensor, []).append(Limit(rule, condition))
    return limits
