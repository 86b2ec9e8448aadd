"""Limit states joined in series and in parallel (Döhler and Thöns 2016, Eq. 2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
from scipy import special

from estimators.reliability.arrays import Flags, Floats, Values
from estimators.reliability.detection import VibrationTest
from estimators.reliability.exploration import failure_region
from estimators.reliability.formula import Formula
from estimators.reliability.model import Model, Scope
from estimators.reliability.sampling import Proposal, Region


@dataclass(frozen=True)
class System:
    """Fails if, in any of the `cut_sets`, every limit state is 0 or less."""

    model: Model
    limit_states: Mapping[str, Formula]
    cut_sets: Sequence[Sequence[str]]
    settings: Mapping[str, float]

    def given(self, settings: Mapping[str, float]) -> "System":
        return replace(self, settings={**self.settings, **settings})

    def scope(self, normals: Floats) -> Scope:
        return self.model.scope(normals).given(self.settings)

    def failures(self, scope: Scope, count: int) -> tuple[Flags, Flags]:
        """Whether the system fails [count], and each limit state [limit state, count]."""
        failed = {name: self._margin(scope, name, count) <= 0 for name in self.limit_states}
        cuts = [np.all([failed[name] for name in cut], axis=0) for cut in self.cut_sets]
        return np.asarray(np.any(cuts, axis=0)), np.array(list(failed.values()))

    def regions(self, cut_sets: Sequence[Sequence[str]], rng: np.random.Generator) -> list[Region]:
        scales = self._scales(rng)
        margins = [partial(self._joint_margin, [cut], scales) for cut in cut_sets]
        return [failure_region(margin, self.model.dimensions, rng) for margin in margins]

    def proposal(self, test: VibrationTest | None, rng: np.random.Generator) -> Proposal:
        """Aims at each cut set, and with a lesser share at the other events that are reported."""
        main = self.regions(self.cut_sets, rng)
        alone = [[name] for name in self.limit_states if [name] not in self.cut_sets]
        lesser = self.regions(alone, rng) + (self._missed_regions(test, rng) if test else [])
        least = 1e-3 * sum(region.chances.sum() for region in main) or 1.0
        lesser = [region.scaled(least) for region in lesser]
        return Proposal.covering(main + lesser, self.model.dimensions)

    def loss_proposal(
        self, test: VibrationTest, sizes: Sequence[float], rng: np.random.Generator
    ) -> Proposal:
        """Aims at losses of these sizes in each element alone and in all, with and without failure.

        A window can show any loss, however unlikely it was, and only the samples near it count.
        """
        scales, count = self._scales(rng), len(test.detection.losses)

        def short_of(chosen: Flags, size: float, failing: bool, normals: Floats) -> Floats:
            losses = test.losses(self.scope(normals), normals.shape[1])
            misses = np.where(chosen[:, None], size - losses, losses - sizes[0] / 4)
            margin = misses.max(axis=0) / 0.03
            if failing:
                margin = np.maximum(margin, self._joint_margin(self.cut_sets, scales, normals))
            return np.asarray(margin)

        patterns = np.unique(np.vstack([np.eye(count), np.ones(count)]), axis=0) > 0
        places = [(np.zeros(count, dtype=bool), 0.0), *product(patterns, sizes)]
        aims = [(*place, failing) for place in places for failing in (False, True)]
        found = [
            failure_region(partial(short_of, *aim), self.model.dimensions, rng) for aim in aims
        ]
        main = [region.scaled(len(aims) / 4) for region in self.regions(self.cut_sets, rng)]
        return Proposal.covering(main + [each.scaled(1.0) for each in found], self.model.dimensions)

    def _missed_regions(self, test: VibrationTest, rng: np.random.Generator) -> list[Region]:
        """Where a window stays quiet, and where it does although the system fails."""
        scales, dimensions = self._scales(rng), self.model.dimensions

        def quiet(normals: Floats) -> Floats:
            chance = test.indication(test.losses(self.scope(normals), normals.shape[1]))
            return np.asarray(special.ndtri(np.clip(chance, 1e-15, 1 - 1e-15)) - normals[-1])

        def quiet_failure(normals: Floats) -> Floats:
            return np.maximum(quiet(normals), self._joint_margin(self.cut_sets, scales, normals))

        found = [failure_region(margin, dimensions + 1, rng) for margin in (quiet, quiet_failure)]
        return [region.leading(dimensions) for region in found]

    def _scales(self, rng: np.random.Generator) -> dict[str, float]:
        """The spread of each limit state, by which those in different units can be compared."""
        scope = self.scope(rng.standard_normal((self.model.dimensions, 256)))
        ranked = {name: np.sort(self._margin(scope, name, 256)) for name in self.limit_states}
        return {name: float(each[215] - each[40]) / 2 or 1.0 for name, each in ranked.items()}

    def _joint_margin(
        self, cut_sets: Sequence[Sequence[str]], scales: Mapping[str, float], normals: Floats
    ) -> Floats:
        scope, count = self.scope(normals), normals.shape[1]
        cuts = [
            np.max([self._margin(scope, name, count) / scales[name] for name in cut], axis=0)
            for cut in cut_sets
        ]
        return np.asarray(np.min(cuts, axis=0))

    def _margin(self, scope: Scope, name: str, count: int) -> Floats:
        margin = np.clip(scope.evaluate(self.limit_states[name]), -1e150, 1e150)
        return np.broadcast_to(margin, count)


def simulate_system(
    system: System,
    test: VibrationTest | None,
    proposal: Proposal,
    rng: np.random.Generator,
    count: int,
) -> dict[str, Values]:
    """The probabilities in Eq. 10. Each sample counts by its chance of being indicated (Eq. 11)."""
    normals, weights = proposal.draw(rng, count)
    scope = system.scope(normals)
    fails, each_fails = system.failures(scope, count)
    means: dict[str, Values] = {"failure": weights @ fails, "limit_states": each_fails @ weights}
    if test:
        chance = test.detection.human_factor * test.indication(test.losses(scope, count))
        outcomes = np.array([1 - chance, chance]) * weights
        means |= {"outcomes": outcomes.sum(axis=1), "failure_with": outcomes @ fails}
    return means
