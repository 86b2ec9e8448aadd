"""The other thresholds that a rule could have had."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from daemon.monitor.alarms.rules import Rule
from daemon.monitor.conditions.combination import Combination
from daemon.monitor.conditions.condition import Condition
from daemon.monitor.conditions.forecast import FailureForecast
from daemon.monitor.conditions.intensity_duration import IntensityDuration
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.monitor.conditions.value import Value
from daemon.site.quantities import Quantity, describe_duration

_ROUND_NUMBERS = (1, 1.5, 2, 3, 5, 7)
_REACH, _TOO_NEAR = 10.01, 1.1  # times the rule's own
_PROBABILITIES = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9)
_SHARES_OF_A_CURVE = (0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.5, 2.0)
_TIMES_WITHIN = (4, 2, 1, 1 / 2, 1 / 4)
_STEPS_TO_A_LEVEL, _STEPS_BEYOND = 5, 7

Typical = Callable[[Value], float]
"""What the sensors of a `value` condition usually read, in the unit of its limit."""


class Option(NamedTuple):
    threshold: str
    """As the site file would have it."""
    rule: Rule
    is_own: bool


class Sweep(NamedTuple):
    """One key of one condition takes other values, while the rest of its rule stays."""

    condition: SensorCondition
    key: str
    options: list[Option]
    """The most sensitive first."""


_Values = list[tuple[str, object]]
_Varied = tuple[SensorCondition, str, list[tuple[str, Condition]]]


def sweeps_of(rule: Rule, typical: Typical) -> list[Sweep]:
    sweeps = []
    for number, (simple, key, others) in enumerate(_varied(rule.condition, typical)):
        options = []
        for text, condition in others:
            other = {"name": f"{rule.name}/{number}/{text}", "condition": condition}
            is_own = condition == rule.condition
            options.append(Option(text, rule if is_own else rule.model_copy(update=other), is_own))
        sweeps.append(Sweep(simple, key, options))
    return sweeps


def _varied(condition: Condition, typical: Typical) -> Iterator[_Varied]:
    if isinstance(condition, SensorCondition):
        for key, values in _values(condition, typical).items():
            yield condition, key, [(t, condition.model_copy(update={key: v})) for t, v in values]
    elif isinstance(condition, Combination):
        for index, inner in enumerate(condition.conditions):
            for simple, key, others in _varied(inner, typical):
                yield simple, key, [(t, _with(condition, index, other)) for t, other in others]


def _with(combination: Combination, index: int, inner: Condition) -> Combination:
    conditions = [*combination.conditions]
    conditions[index] = inner
    return combination.model_copy(update={"conditions": conditions})


def _values(condition: SensorCondition, typical: Typical) -> dict[str, _Values]:
    match condition, getattr(condition, "above", None):
        case FailureForecast(within=within, probability=probability), _:
            return {
                "within": [(describe_duration(n * within), n * within) for n in _TIMES_WITHIN],
                "probability": [(f"{p:g}", p) for p in sorted({*_PROBABILITIES, probability})],
            }
        case IntensityDuration(curve=curve), _:
            scaled = ((share, [(s, share * mm) for s, mm in curve]) for share in _SHARES_OF_A_CURVE)
            return {"curve": [(f"{100 * share:g} %", points) for share, points in scaled]}
        case Value(limit=limit, above=above) as value, _:
            levels = _levels(limit.amount, typical(value), 1 if above else -1)
            return {"above" if above else "below": _quantities(limit, levels)}
        case _, Quantity() as above:
            return {"above": _quantities(above, _around(above.amount))}
        case _, float(above):
            return {"above": [(f"{p:g}", p) for p in _around(above) if p < 1]}
    return {}


def _quantities(own: Quantity, amounts: list[float]) -> _Values:
    return [(str(each := replace(own, amount=amount)), each) for amount in amounts]


def _around(own: float) -> list[float]:
    power = math.floor(math.log10(own))
    numbers = (float(f"{n}e{p}") for p in range(power - 1, power + 2) for n in _ROUND_NUMBERS)
    return sorted([own, *(n for n in numbers if _TOO_NEAR < max(n / own, own / n) < _REACH)])


def _levels(own: float, typical: float, worse: int) -> list[float]:
    """In even steps, since a level's zero may be far off, as an elevation's is."""
    rough = (abs(own - typical) or abs(own) or 1.0) / _STEPS_TO_A_LEVEL
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(n * power for n in (1, 2, 5) if n * power <= rough * 1.001)
    counts = range(1 - _STEPS_TO_A_LEVEL, _STEPS_BEYOND + 1)
    return [round(own + worse * count * step, 12) if count else own for count in counts]
