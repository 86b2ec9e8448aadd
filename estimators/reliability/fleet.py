"""Many lives of a structure, step by step (Könke, Petryna and Singh, Section 3).

No life is ever ended by a draw of the load. Each carries its chance of still being in service,
which makes every life count towards a small probability of failure.
"""

from typing import TYPE_CHECKING

import numpy as np

from estimators.reliability.arrays import Flags, Floats, Values
from estimators.reliability.forcing import ForcedAccidents, ForcedMisses
from estimators.reliability.formula import Formula
from estimators.reliability.life_plan import Maintenance, Work
from estimators.reliability.model import Scope
from estimators.reliability.study import present_value

if TYPE_CHECKING:
    from estimators.reliability.life_cycle import LifeCycleStudy

STATE = ("damage", "t", "age", "usage", "since_maintenance")
WORKS = ("maintenance", "inspection", "overhaul", "repair", "minor_failure", "major_failure")
EVENTS = (*WORKS, "accident", "early_retirement")
COSTS = ("purchase", "operation", *WORKS, "fatal_failure", "downtime", "disposal")
FORCED_DIMENSIONS = 2
DAYS_A_YEAR = 365.25
_LARGEST_DAMAGE = 1e15  # growth laws run away once a structure has failed
_ROUNDING = 1e-9


class Fleet:
    """Lives from `normals` [variables + 2, life], inspected on `schedule`. `weights` sum to 1."""

    def __init__(
        self,
        study: "LifeCycleStudy",
        schedule: Maintenance,
        normals: Floats,
        weights: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._study, self._schedule, self._rng = study, schedule, rng
        self._scope, self._sample_weights = study._model.scope(normals), weights
        self._steps, self._step_years = study.years * study.steps_per_year, 1 / study.steps_per_year
        self._misses = ForcedMisses(normals[-2], self._steps)
        self._accidents = ForcedAccidents(normals[-1], self._steps)
        self._nobody = np.zeros(len(weights), dtype=bool)
        self._year, self._value = 0.0, 1.0
        self._in_service = np.ones(len(weights))
        self._weights = weights
        self._damage, self._started = np.zeros(len(weights)), self._nobody
        self._age: Values = 0.0
        self._usage: Values = 0.0
        self._total_usage: Values = 0.0
        self._used: Values = 0.0
        self._since_maintenance: Values = 0.0
        self._years_owed: Values = 0.0
        self._ceiling = study.failures.fatal.above or _LARGEST_DAMAGE

        self.fatal_by_life = np.zeros(len(weights))
        self.fatal_by_year = np.zeros(study.years)
        self.events, self.costs = dict.fromkeys(EVENTS, 0.0), dict.fromkeys(COSTS, 0.0)
        self.totals = dict.fromkeys(("service", "operation", "usage", "revenue"), 0.0)

    def live(self) -> None:
        study = self._study
        self.costs["purchase"] = study.costs.purchase
        for step in range(1, self._steps + 1):
            self._year = step * self._step_years
            self._value = float(present_value(study.discount_rate, self._year))
            self._misses.advance()
            before = self._damage
            self._operate()
            self._grow()
            struck = self._suffer_accidents()
            self._collapse((step - 1) // study.steps_per_year)
            self._break_down(before)
            if step < self._steps:
                self._look_after(struck)
        self.costs["disposal"] += self._value * study.costs.disposal * self._expected(1.0)

    def _expected(self, amount: Values | Flags) -> float:
        """Over the lives that are in service."""
        return float(self._weights @ (self._in_service * amount))

    def _reweigh(self) -> None:
        self._weights = self._sample_weights * self._misses.weights * self._accidents.weights

    def _now(self, damage: Floats, steps_back: float = 0.0) -> Scope:
        years = steps_back * self._step_years
        clocks = {
            "t": self._year - years,
            "age": self._age - years,
            "usage": self._usage - steps_back * self._used,
            "since_maintenance": self._since_maintenance - years,
        }
        return self._scope.given({"damage": damage} | clocks)

    def _operate(self) -> None:
        study, step = self._study, self._step_years
        down = np.minimum(self._years_owed, step)
        self._years_owed = self._years_owed - down
        self._age, self._since_maintenance = self._age + step, self._since_maintenance + step
        now = self._scope.given({"t": self._year - step / 2})
        self._used = now.within(study.usage.per_year, 0) * (step - down)
        self._usage, self._total_usage = self._usage + self._used, self._total_usage + self._used

        service, idle, usage = (
            self._expected(step),
            self._expected(down),
            self._expected(self._used),
        )
        self.totals["service"] += service
        self.totals["operation"] += service - idle
        self.totals["usage"] += usage
        earned = study.revenue.per_year * (service - idle) + study.revenue.per_use * usage
        self.totals["revenue"] += self._value * earned
        spent = study.costs.per_year * service + study.costs.per_use * usage
        self.costs["operation"] += self._value * spent
        self.costs["downtime"] += self._value * study.costs.per_day_down * DAYS_A_YEAR * idle

    def _grow(self) -> None:
        """By the midpoint rule, over the share of the step in which there is damage."""
        law, start, share = self._study.damage, self._damage, np.ones(1)
        if not self._started.all():
            share = np.where(self._started, 1.0, self._share_after_start())
            start = np.where(self._started, start, self._scope.within(law.initial, 0))
            self._started = share > 0

        def grown(damage: Floats, part: float) -> Floats:
            now = self._now(damage, steps_back=0.5)
            growth = now.within(law.growth_per_year, 0) * self._step_years
            growth = growth + now.within(law.growth_per_use, 0) * self._used
            return np.asarray(np.minimum(start + part * share * growth, self._ceiling))

        sources = self._study._model.sources
        compounds = "damage" in sources(law.growth_per_year) | sources(law.growth_per_use)
        self._damage = grown(grown(start, 0.5) if compounds else start, 1.0) * self._started

    def _share_after_start(self) -> Values:
        law = self._study.damage
        clocks = (
            (law.starts_after_years, self._age, self._step_years),
            (law.starts_after_usage, self._usage, self._used),
        )
        share: Values = 0.0 if law.starts_after_years or law.starts_after_usage else 1.0
        for start, reached, step in clocks:
            if start:
                past = np.clip(reached - self._scope.evaluate(start), 0, step)
                share = np.maximum(share, past / np.maximum(step, 1e-300))
        return share

    def _suffer_accidents(self) -> Flags:
        if not (accidents := self._study.accidents):
            return self._nobody
        chance = -np.expm1(-accidents.per_year * self._step_years)
        struck = self._accidents.advance(chance, self._rng)
        self._reweigh()
        normals = np.zeros(len(struck))
        normals[struck] = self._rng.standard_normal(struck.sum())
        added = np.maximum(self._now(self._damage).law(accidents.damage).from_normal(normals), 0)
        self._damage = np.minimum(self._damage + np.where(struck, added, 0), self._ceiling)
        self._started = self._started | (self._damage > 0)
        self.events["accident"] += self._expected(struck)
        return struck

    def _collapse(self, year: int) -> None:
        study = self._study
        chances: Values = 0.0
        if study.strength and study.load:
            now = self._now(self._damage)
            chances = now.law(study.load).above(now.evaluate(study.strength))
        if study.failures.fatal.above:
            chances = np.where(self._damage >= study.failures.fatal.above, 1.0, chances)
        lost = self._in_service * chances
        self._in_service = self._in_service - lost
        counted = self._weights * lost
        self.fatal_by_life += counted
        self.fatal_by_year[year] += counted.sum()
        self.costs["fatal_failure"] += self._value * study.failures.fatal.cost * counted.sum()

    def _break_down(self, before: Floats) -> None:
        minor, major = self._study.failures.minor, self._study.failures.major
        if major and (broken := self._damage >= major.above).any():
            self._do("major_failure", major, broken)
            self._repair(broken)
        if minor and (broken := (before < minor.above) & (self._damage >= minor.above)).any():
            self._do("minor_failure", minor, broken)
            self._maintain("maintenance", self._study.maintenance, broken)

    def _look_after(self, struck: Flags) -> None:
        study = self._study
        if study.usage.retire_at:
            self._retire(self._nobody | (self._total_usage >= study.usage.retire_at - _ROUNDING))
        if (due := self._due(study.maintenance)).any():
            self._maintain("maintenance", study.maintenance, due)
        if overhaul := study.overhaul:
            late = (self._year + _ROUNDING - year for year in overhaul.at_years)
            if (due := self._due(overhaul) | any(0 <= by < self._step_years for by in late)).any():
                self._maintain("overhaul", overhaul, due)
                self._search(overhaul.detection, due)
        if study.inspection and (due := self._due(self._schedule) | struck).any():
            self._do("inspection", study.inspection, due)
            self._search(study.inspection.detection, due)

    def _due(self, schedule: Maintenance) -> Flags:
        """Whether a multiple of either interval was passed in this step."""
        due = self._nobody
        for every, reached, step in (
            (schedule.every_years, self._year, self._step_years),
            (schedule.every_usage, self._total_usage, self._used),
        ):
            if every:
                passed = reached / every + _ROUNDING
                due = due | (np.floor(passed) > np.floor(passed - step / every))
        return due

    def _do(self, name: str, work: Work, lives: Flags) -> None:
        expected = self._expected(lives)
        self.events[name] += expected
        self.costs[name] += self._value * work.cost * expected
        if work.days:
            self._years_owed = self._years_owed + lives * (work.days / DAYS_A_YEAR)

    def _maintain(self, name: str, work: Work, lives: Flags) -> None:
        self._do(name, work, lives)
        self._since_maintenance = np.where(lives, 0.0, self._since_maintenance)

    def _search(self, detection: Formula, lives: Flags) -> None:
        chances = self._now(self._damage).within(detection, 0, 1)
        found = self._misses.found(np.where(lives & (self._damage > 0), chances, 0.0), self._rng)
        self._reweigh()
        self._repair(found)

    def _repair(self, lives: Flags) -> None:
        repair = self._study.repair
        if repair.retire_above:
            self._retire(lives & (self._damage >= repair.retire_above))
        self._do("repair", repair, lives)
        self._damage, self._started = np.where(lives, 0.0, self._damage), self._started & ~lives
        self._age, self._usage = np.where(lives, 0.0, self._age), np.where(lives, 0.0, self._usage)

    def _retire(self, lives: Flags) -> None:
        expected = self._expected(lives)
        self.events["early_retirement"] += expected
        self.costs["disposal"] += self._value * self._study.costs.disposal * expected
        self._in_service = self._in_service * ~lives
