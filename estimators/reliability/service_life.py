"""The cost of a service life with one inspection, and the value of monitoring (Qin et al.)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from estimators.reliability.arrays import Flags, Floats, Values
from estimators.reliability.deterioration import Deterioration, Rate, walk_modes
from estimators.reliability.estimate import Estimate, mean_of, probability_of
from estimators.reliability.exploration import failure_region
from estimators.reliability.formula import Expression
from estimators.reliability.model import Scope
from estimators.reliability.monitoring_value import (
    DAMAGE_BINS,
    RATE_BINS,
    cost_as_published,
    cost_knowing_damage,
    cost_of_best_choice,
    sums_by_bin,
)
from estimators.reliability.runner import Progress, Runner
from estimators.reliability.sampling import Proposal, unseen_limit
from estimators.reliability.schema import ImpossibleStudy, NonNegative, Table
from estimators.reliability.study import DiscountRate, Samples, Study, present_value
from estimators.reliability.variables import Quantity

TERMS = ("inspection", "failure_before", "repair", "failure_after_repair", "failure_unrepaired")
_AIMED_MODES = 3


class Costs(Table):
    inspection: NonNegative
    repair: NonNegative
    failure: NonNegative


@dataclass(frozen=True)
class InspectionYear:
    """The expected present cost if the inspection ends this year, and its terms C₁ to C₅."""

    year: int
    cost: Estimate
    terms: dict[str, Estimate]


@dataclass(frozen=True)
class MonitoringValue:
    """The saving on the best fixed year, if the inspection must come after `year`.

    `as_published` learns the rate from all years after this one. `causal` knows only the damage
    at the end of this year, and so is what an owner can really gain.
    """

    year: int
    as_published: Estimate
    causal: Estimate


@dataclass(frozen=True)
class ServiceLifeResult:
    """`equally_good_years` cost more than `best` by less than two standard errors."""

    rate: Rate
    failure_when_new: Estimate
    failure_in_first_year: Estimate
    failure_without_inspection: Estimate
    cost_without_inspection: Estimate
    best: InspectionYear
    equally_good_years: list[int]
    by_year: list[InspectionYear]
    monitoring: list[MonitoringValue]


class ServiceLifeStudy(Study):
    """Fails in the first year whose `load` exceeds `strength`, a formula of `damage`."""

    samples: Samples = 500_000
    years: int = Field(ge=2, le=200)
    discount_rate: DiscountRate = 0.0
    strength: Expression
    load: Quantity
    deterioration: Deterioration
    repair_above: float
    costs: Costs
    monitoring_years: list[Annotated[int, Field(ge=0)]] = Field([0], min_length=1, max_length=12)

    def run(self, *, workers: int = 1, progress: Progress | None = None) -> ServiceLifeResult:
        with Runner(self.seed, 3, workers, progress) as runner:
            searches = [partial(self._proposal, years) for years in (1, self.years)]
            early, late = runner.each("Finding failures", searches)
            first = runner.batches("First year", partial(self._first_year, early), self.samples)
            means = runner.batches("Simulating", partial(self._simulate, late), self.samples)
        totals, unseen = means["terms"].sum(axis=1), unseen_limit(self.samples)
        by_year = [
            InspectionYear(year, mean_of(terms.sum(0)), _by_term(terms))
            for year, terms in enumerate(means["terms"].T, 1)
        ]
        best = int(totals.mean(axis=0).argmin())
        excesses = [mean_of(total - totals[:, best]) for total in totals.T]
        return ServiceLifeResult(
            rate=self.deterioration.known_rate,
            failure_when_new=probability_of(first["new"], unseen),
            failure_in_first_year=probability_of(first["worn"], unseen),
            failure_without_inspection=probability_of(means["failure"], unseen),
            cost_without_inspection=mean_of(means["terms"][:, 1, -1]),
            best=by_year[best],
            equally_good_years=[
                year
                for year, excess in enumerate(excesses, 1)
                if year != best + 1 and excess.value <= 2 * excess.standard_error
            ],
            by_year=by_year,
            monitoring=self._monitoring(totals, means),
        )

    def _monitoring(self, totals: Floats, means: Mapping[str, Floats]) -> list[MonitoringValue]:
        blind = cost_of_best_choice(totals[:, None], 0)

        def saving(cost: Floats) -> Estimate:
            return mean_of(np.where(np.isclose(cost, blind, rtol=1e-12, atol=0), 0, blind - cost))

        return [
            MonitoringValue(
                year,
                saving(cost_as_published(means["by_rate"], self.deterioration, year)),
                saving(cost_knowing_damage(means["by_damage"][:, place], year)),
            )
            for place, year in enumerate(self.monitoring_years)
        ]

    def _damage(self, rate_normals: Floats, modes: Floats, years: int) -> Floats:
        """D(t) = Σ Δᵢ as [year, sample], from normals [sample] and the first `modes` of a walk."""
        known, walk = self.deterioration.known_rate, walk_modes(years)[:, : len(modes)] @ modes
        drift = np.outer(np.arange(1, years + 1), known.mean + known.sd * rate_normals)
        return np.asarray(drift + self.deterioration.increment_sd * walk)

    def _chances(self, scope: Scope, damage: Floats) -> Floats:
        """Of failure within a year at each `damage`, with the load integrated out."""
        worn = scope.given({"damage": damage})
        return np.broadcast_to(
            worn.law(self.load).above(worn.evaluate(self.strength)), damage.shape
        )

    def _proposal(self, years: int, rng: np.random.Generator) -> Proposal:
        """Aims at failure within `years`. The dimensions are the variables, the rate, and modes."""
        own = self._model.dimensions
        dimensions = own + 1 + min(_AIMED_MODES, years)

        def margin(normals: Floats) -> Floats:
            damage = self._damage(normals[own], normals[own + 1 : -1], years)
            worn = self._model.scope(normals).given({"damage": damage[:: -max(years // 8, 1)]})
            load = worn.law(self.load).from_normal(normals[-1])
            return np.asarray(np.min(worn.evaluate(self.strength) - load, axis=0))

        region = failure_region(margin, dimensions + 1, rng)
        return Proposal.covering([region.leading(dimensions)], dimensions)

    def _first_year(
        self, proposal: Proposal, rng: np.random.Generator, count: int
    ) -> dict[str, Values]:
        normals, weights = proposal.draw(rng, count)
        damage = np.vstack([np.zeros(count), self._damage(normals[-2], normals[-1:], 1)])
        new, worn = self._chances(self._model.scope(normals), damage) @ weights
        return {"new": new, "worn": worn}

    def _simulate(
        self, proposal: Proposal, rng: np.random.Generator, count: int
    ) -> dict[str, Values]:
        own, aimed = self._model.dimensions, min(_AIMED_MODES, self.years)
        normals, weights = proposal.draw(rng, count, spare=2 * self.years - aimed)
        scope, rate, modes = self._model.scope(normals), normals[own], normals[own + 1 :]
        # A repair keeps the rate, and starts a fresh walk. Both get some of the even dimensions.
        first = np.vstack([modes[:aimed], modes[aimed + self.years :]])
        damage = self._damage(rate, first, self.years)
        renewed = self._damage(rate, modes[aimed : aimed + self.years], self.years)
        chances = self._chances(scope, damage)
        terms = weights * cost_terms(
            chances,
            self._chances(scope, renewed),
            damage >= self.repair_above,
            self.costs,
            self.discount_rate,
        )
        total = terms.sum(axis=0)
        seen = [self._standard_damage(damage, year) for year in self.monitoring_years]
        return {
            "terms": terms.sum(axis=2),
            "failure": _first_failures(chances)[1].sum(axis=0) @ weights,
            "by_rate": sums_by_bin(rate, total, RATE_BINS),
            "by_damage": np.array([sums_by_bin(each, total, DAMAGE_BINS) for each in seen]),
        }

    def _standard_damage(self, damage: Floats, year: int) -> Floats:
        if not (sd := self.deterioration.damage_sd(year)):
            return np.zeros(damage.shape[1])
        return np.asarray((damage[year - 1] - year * self.deterioration.known_rate.mean) / sd)

    def _supplied(self) -> tuple[str, ...]:
        return ("damage",)

    def _typical(self) -> dict[str, float]:
        return {"damage": 0.0}

    def _check(self) -> None:
        if "damage" not in self._model.sources(self.strength) | self._model.sources(self.load):
            raise ImpossibleStudy("strength", "must depend on damage, or no repair would matter")
        if max(self.monitoring_years) >= self.years:
            raise ImpossibleStudy("monitoring_years", f"must be before the last year, {self.years}")


def cost_terms(
    chances: Floats,
    chances_renewed: Floats,
    repaired: Flags,
    costs: Costs,
    discount_rate: float,
) -> Floats:
    """C₁ to C₅ of C_SL(t_j) as [term, t_j, sample], from arrays [year, sample].

    `chances` are of failing in each year with no repair, and `chances_renewed` in each year after
    one. As on the slides, a repair is charged to those that entered the year of the inspection.
    """
    value = np.asarray(present_value(discount_rate, np.arange(1.0, len(chances) + 1)))[:, None]
    entering, failing = _first_failures(chances)
    surviving = entering - failing
    losses = costs.failure * value * failing
    later = np.zeros_like(losses)
    later[:-1] = np.cumsum(losses[:0:-1], axis=0)[::-1]
    after_repair = np.zeros_like(losses)
    renewed_losses = costs.failure * value * _first_failures(chances_renewed)[1]
    after_repair[:-1] = np.cumsum(renewed_losses[:-1], axis=0)[::-1]
    return np.array(
        [
            costs.inspection * value * surviving,
            np.cumsum(losses, axis=0),
            costs.repair * value * entering * repaired,
            value * surviving * repaired * after_repair,
            later * ~repaired,
        ]
    )


def _first_failures(chances: Floats) -> tuple[Floats, Floats]:
    """The chances [year, sample] of entering each year intact, and of first failing in it."""
    entering = np.ones_like(chances)
    for year in range(1, len(chances)):
        entering[year] = entering[year - 1] * (1 - chances[year - 1])
    return entering, entering * chances


def _by_term(terms: Floats) -> dict[str, Estimate]:
    return dict(zip(TERMS, map(mean_of, terms), strict=True))
