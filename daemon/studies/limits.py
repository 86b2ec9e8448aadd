"""Limits on the probability of failure that a sensor's study could never reach."""

from daemon.errors import InputError
from daemon.monitor.conditions.risk import ProbabilityOfFailure
from daemon.monitor.plan import Plan
from daemon.site.sensors import Accelerometer


def unreachable_limits(plan: Plan, now: float) -> list[str]:
    """Simulates each study that a rule watches. One that awaits its reference is left out."""
    warnings, ceilings = [], {}
    for rule in plan.rules:
        for _, condition in rule.condition.simple_conditions():
            if not isinstance(condition, ProbabilityOfFailure):
                continue
            for name in condition.watched(plan.assets[rule.asset]):
                if name not in ceilings:
                    ceilings[name] = _ceiling(plan, name, now)
                if isinstance(ceiling := ceilings[name], str):
                    warnings.append(ceiling)
                elif ceiling < condition.above:
                    warnings.append(
                        f"the rule {rule.name} asks for {condition.above:g}, but whatever {name} "
                        f"measures, its study gives at most {ceiling:.2g}"
                    )
    return list(dict.fromkeys(warnings))


def _ceiling(plan: Plan, name: str, now: float) -> float | str:
    """Or else the reason why the study cannot run."""
    from daemon.studies.live import ceiling  # most sites have no study, and need not load it

    references = plan.references.get(name, ())
    if isinstance(plan.sensors[name], Accelerometer) and not references:
        return 1.0
    try:
        return ceiling(plan.studies[name], references[0] if references else None, now)
    except InputError as error:
        return f"the study of {name} cannot run: {error}"
