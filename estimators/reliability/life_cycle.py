"""Risk, availability and cost of a fleet under each inspection plan (Könke, Petryna and Singh)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from pydantic import Field

from estimators.reliability import life_plan
from estimators.reliability.arrays import Floats, Values
from estimators.reliability.estimate import Estimate, mean_of, probability_of, ratio_of
from estimators.reliability.exploration import contributing_region
from estimators.reliability.fleet import (
    COSTS,
    DAYS_A_YEAR,
    EVENTS,
    FORCED_DIMENSIONS,
    STATE,
    Fleet,
)
from estimators.reliability.formula import ZERO, Expression
from estimators.reliability.life_plan import Maintenance
from estimators.reliability.runner import Progress, Runner
from estimators.reliability.sampling import Proposal, Region, unseen_limit
from estimators.reliability.schema import ImpossibleStudy
from estimators.reliability.study import DiscountRate, Samples, Study
from estimators.reliability.variables import Quantity

_FAR_HOURS = 1e8


@dataclass(frozen=True)
class Plan:
    """What one inspection schedule leads to, for one structure unless it says fleet.

    `probability_of_failure` is `lifetime_probability` over the planned years; `by_year` shows
    how unevenly it falls. Money is present value. `acceptable` means that each limit is met with
    two standard errors to spare.
    """

    every_years: float | None
    every_usage: float | None
    acceptable: bool
    probability_of_failure: Estimate
    lifetime_probability: Estimate
    probability_per_use: Estimate | None
    fatal_accident_rate: Estimate | None
    availability: Estimate
    days_down: Estimate
    cost: Estimate
    revenue: Estimate
    net_cost: Estimate
    fleet_failures: Estimate
    fleet_net_cost: Estimate
    costs: dict[str, Estimate]
    events: dict[str, Estimate]
    by_year: list[Estimate]


@dataclass(frozen=True)
class LifeCycleResult:
    """`best` is the acceptable plan of least net cost, if there is one."""

    failure_when_new: Estimate
    best: Plan | None
    plans: list[Plan]


class LifeCycleStudy(Study):
    """Fails fatally when a step's `load` exceeds `strength`, or at `failures.fatal.above`."""

    samples: Samples = 65_536
    years: int = Field(ge=1, le=1000)
    steps_per_year: int = Field(1, ge=1, le=366)
    fleet: int = Field(1, ge=1, le=10**9)
    discount_rate: DiscountRate = 0.0
    strength: Expression | None = None
    load: Quantity | None = None
    usage: life_plan.Usage = Field(default_factory=life_plan.Usage)
    damage: life_plan.Damage
    accidents: life_plan.Accidents | None = None
    maintenance: Maintenance = Field(default_factory=Maintenance)
    inspection: life_plan.Inspection | None = None
    overhaul: life_plan.Overhaul | None = None
    repair: life_plan.Repair = Field(default_factory=life_plan.Repair)
    failures: life_plan.Failures = Field(default_factory=life_plan.Failures)
    costs: life_plan.RunningCosts = Field(default_factory=life_plan.RunningCosts)
    revenue: life_plan.Revenue = Field(default_factory=life_plan.Revenue)
    limits: life_plan.Limits = Field(default_factory=life_plan.Limits)

    def run(self, *, workers: int = 1, progress: Progress | None = None) -> LifeCycleResult:
        schedules, plans, dimensions = self._schedules(), [], self._model.dimensions
        with Runner(self.seed, 2 + len(schedules), workers, progress) as runner:
            searches = [partial(self._region, each) for each in (None, *schedules)]
            early, *regions = runner.each("Finding failures", searches)
            when_new = partial(self._simulate_new, Proposal.covering([early], dimensions))
            new = runner.batches("When new", when_new, self.samples)
            for number, (schedule, region) in enumerate(zip(schedules, regions, strict=True)):
                # Early failures hardly count in a lifetime, but they are all of the first years'.
                proposal = Proposal.covering([region, early.scaled(1e-3)], dimensions)
                simulate = partial(self._simulate, schedule, proposal)
                doing = f"Plan {number + 1} of {len(schedules)}"
                plans.append(self._plan(schedule, runner.batches(doing, simulate, self.samples)))
        acceptable = [plan for plan in plans if plan.acceptable]
        return LifeCycleResult(
            failure_when_new=probability_of(new["fatal"], unseen_limit(self.samples)),
            best=min(acceptable, key=lambda plan: plan.net_cost.value, default=None),
            plans=plans,
        )

    def _schedules(self) -> list[Maintenance]:
        if self.inspection is None:
            return [Maintenance()]
        years: Sequence[float | None] = [*self.inspection.every_years] or [None]
        usages: Sequence[float | None] = [*self.inspection.every_usage] or [None]
        pairs = product(years, usages)
        return [Maintenance(every_years=every, every_usage=usage) for every, usage in pairs]

    def _region(self, schedule: Maintenance | None, rng: np.random.Generator) -> Region:
        """Of the structures that fail under `schedule`, or with none, of those that fail as new."""

        def chance_of(normals: Floats) -> Floats:
            if schedule is None:
                return self._chances_when_new(normals)
            count = normals.shape[1]
            normals = np.vstack([normals, rng.standard_normal((FORCED_DIMENSIONS, count))])
            fleet = Fleet(self, schedule, normals, np.full(count, 1 / count), rng)
            fleet.live()
            return fleet.fatal_by_life

        return contributing_region(chance_of, self._model.dimensions, rng)

    def _chances_when_new(self, normals: Floats) -> Floats:
        scope, law, limit = self._model.scope(normals), self.damage, self.failures.fatal.above
        delayed = law.starts_after_years or law.starts_after_usage
        damage = 0.0 if delayed else scope.within(law.initial, 0)
        new = scope.given({**dict.fromkeys(STATE, 0.0), "damage": damage})
        chances = np.zeros(normals.shape[1])
        if self.strength and self.load:
            chances += new.law(self.load).above(new.evaluate(self.strength))
        return np.where(damage >= (limit or np.inf), 1.0, chances)

    def _simulate_new(
        self, proposal: Proposal, rng: np.random.Generator, count: int
    ) -> dict[str, Values]:
        normals, weights = proposal.draw(rng, count)
        return {"fatal": weights @ self._chances_when_new(normals)}

    def _simulate(
        self, schedule: Maintenance, proposal: Proposal, rng: np.random.Generator, count: int
    ) -> dict[str, Values]:
        normals, weights = proposal.draw(rng, count, spare=FORCED_DIMENSIONS)
        fleet = Fleet(self, schedule, normals, weights / weights.sum(), rng)
        fleet.live()
        return {
            **fleet.totals,
            "fatal": fleet.fatal_by_year,
            "costs": np.array(list(fleet.costs.values())),
            "events": np.array(list(fleet.events.values())),
        }

    def _plan(self, schedule: Maintenance, means: Mapping[str, Floats]) -> Plan:
        # Only a quarter of the plain samples are sure to be free of both kinds of forcing.
        unseen = unseen_limit(self.samples / 4)
        fatal, cost = means["fatal"].sum(axis=1), means["costs"].sum(axis=1)
        lifetime, net_cost = probability_of(fatal, unseen), mean_of(cost - means["revenue"])

        def per(exposure: Floats) -> Estimate | None:
            if not exposure.any():
                return None
            bound = lifetime.scaled(1 / float(exposure.mean()))
            return bound if lifetime.is_bound else ratio_of(fatal, exposure)

        events = dict(zip(EVENTS, map(mean_of, means["events"].T), strict=True))
        for name in ("minor", "major"):
            if getattr(self.failures, name) and not events[f"{name}_failure"].value:
                events[f"{name}_failure"] = Estimate(unseen, is_bound=True)
        yearly = lifetime.scaled(1 / self.years)
        per_hour = per(means["operation"] * (self.usage.exposure_hours or 0))
        rate = per_hour and per_hour.scaled(_FAR_HOURS * self.failures.fatal.deaths)
        return Plan(
            every_years=schedule.every_years,
            every_usage=schedule.every_usage,
            acceptable=_within(yearly, self.limits.probability_of_failure)
            and _within(rate, self.limits.fatal_accident_rate),
            probability_of_failure=yearly,
            lifetime_probability=lifetime,
            probability_per_use=per(means["usage"]),
            fatal_accident_rate=rate,
            availability=ratio_of(means["operation"], means["service"]),
            days_down=mean_of((means["service"] - means["operation"]) * DAYS_A_YEAR),
            cost=mean_of(cost),
            revenue=mean_of(means["revenue"]),
            net_cost=net_cost,
            fleet_failures=lifetime.scaled(self.fleet),
            fleet_net_cost=net_cost.scaled(self.fleet),
            costs=dict(zip(COSTS, map(mean_of, means["costs"].T), strict=True)),
            events=events,
            by_year=[probability_of(year, unseen) for year in means["fatal"].T],
        )

    def _supplied(self) -> tuple[str, ...]:
        return STATE

    def _typical(self) -> dict[str, float]:
        medians = self._model.scope(np.zeros(self._model.dimensions))
        return {
            **dict.fromkeys(STATE, 1.0),
            "damage": float(medians.within(self.damage.initial, 0)),
        }

    def _check(self) -> None:
        if (self.strength is None) != (self.load is None):
            missing = "load" if self.load is None else "strength"
            raise ImpossibleStudy(missing, "required, since strength and load go together")
        if self.strength is None and self.failures.fatal.above is None:
            raise ImpossibleStudy("failures.fatal.above", "give this, or strength and load")
        if self.limits.fatal_accident_rate and not self.usage.exposure_hours:
            raise ImpossibleStudy("usage.exposure_hours", "required for a fatal accident rate")
        law = self.damage
        for formula in (law.initial, law.starts_after_years, law.starts_after_usage):
            self._forbid(formula, STATE)
        self._forbid(self.usage.per_year, set(STATE) - {"t"})
        self._check_schedules()

    def _check_schedules(self) -> None:
        if len(self._schedules()) > 60:
            raise ImpossibleStudy("inspection", "makes more than 60 plans; list fewer intervals")
        schedules = [("inspection", each) for each in self._schedules()]
        schedules += [
            ("maintenance", self.maintenance),
            ("overhaul", self.overhaul or Maintenance()),
        ]
        by_usage = {
            "usage.retire_at": self.usage.retire_at,
            "damage.starts_after_usage": self.damage.starts_after_usage,
            "damage.growth_per_use": self.damage.growth_per_use.steps != ZERO.steps,
            "costs.per_use": self.costs.per_use,
            "revenue.per_use": self.revenue.per_use,
        }
        for name, schedule in schedules:
            by_usage[f"{name}.every_usage"] = schedule.every_usage
            if schedule.every_years and schedule.every_years * self.steps_per_year < 0.999:
                problem = "is shorter than a step; raise steps_per_year"
                raise ImpossibleStudy(f"{name}.every_years", problem)
        for key, given in by_usage.items():
            if given and self.usage.per_year.steps == ZERO.steps:
                raise ImpossibleStudy("usage.per_year", f"required, since {key} counts usage")
        if self.overhaul and max(self.overhaul.at_years, default=0) >= self.years:
            raise ImpossibleStudy(
                "overhaul.at_years", f"must be before the last year, {self.years}"
            )


def _within(figure: Estimate | None, limit: float | None) -> bool:
    if limit is None:
        return True
    return figure is not None and figure.value + 2 * figure.standard_error <= limit
