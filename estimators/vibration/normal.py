"""What a healthy window's measurement looks like in any season, and the test against that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.vibration.arrays import Floats, symmetric
from estimators.vibration.environment import FURTHEST, REACH, Environment, find_environment
from estimators.vibration.measurement import UNKNOWN, Measurement

# With fewer blocks than this for each parameter, the reference lends a window its correlations.
BLOCKS_A_PARAMETER = 6
# No frequency is known better than the crystal that times the samples.
CLOCK_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Season:
    """A healthy state that has been seen. The first is that of the reference's own records."""

    change: Floats  # [k], the mean
    error: Floats  # [k, k], of `change`
    position: float = 0.0
    temperature: float | None = None
    accepted: bool = False  # on a person's word


@dataclass(frozen=True, eq=False)
class Departure:
    """What is left of a window's change once its season is taken out."""

    change: Floats  # [k]
    own: Floats  # [k, k]: the part of its covariance that is the window's alone
    shared: Floats  # [k, k]: the part that its neighbours share
    position: float = 0.0
    is_blind: bool = False  # nothing is left of the change along the environment's line


@dataclass(frozen=True, eq=False)
class Normal:
    modes: int
    error: Floats  # [k, k], of a usual window
    dependence: float  # the factor on a window's variance from blocks that are not independent
    wander: Floats  # [k, k], between windows, beyond `error` and the environment
    environment: Environment | None
    seasons: tuple[Season, ...]

    def loosened(self, covariance: Floats) -> "Normal":
        return replace(self, wander=self.wander + covariance)

    def freedom(self, blocks: int) -> int:
        return max(blocks - 1, BLOCKS_A_PARAMETER * len(self.error))

    @property
    def reach(self) -> tuple[float, float]:
        """The positions that the environment may explain without a thermometer."""
        beyond = REACH * self.environment.swing if self.environment else 0.0
        known = [season.position for season in self.seasons]
        vouched = [season.position for season in self.seasons if season.accepted]
        low, high = max(min(known) - beyond, -FURTHEST), min(max(known) + beyond, FURTHEST)
        margin = min(beyond, FURTHEST / 4)
        return min([low, *(p - margin for p in vouched)]), max(
            [high, *(p + margin for p in vouched)]
        )

    def position(self, change: Floats) -> float:
        if self.environment is None:
            return 0.0
        moved = change - self.seasons[0].change
        return float(self.environment.position(moved, self.error + self.wander))

    def departures(self, found: Measurement, temperature: float | None) -> Iterator[Departure]:
        """From the nearest season that was learned, and from each that a person has accepted."""
        own, freedom = self.dependence * found.covariance, self.freedom(found.blocks)
        if lent := 1 - (found.blocks - 1) / freedom:
            ratios = np.sqrt(np.diag(own) / np.diag(self.error))
            own = (1 - lent) * own + lent * self.error * np.outer(ratios, ratios)
        if self.environment is None or self.environment.thermometer is None:
            temperature = None
        learned = [season for season in self.seasons if not season.accepted]
        if temperature is None:
            position = self.position(found.change)
            nearest = min(learned, key=lambda season: abs(season.position - position))
        else:
            known = [season for season in learned if season.temperature is not None]
            nearest = min(
                known or learned, key=lambda each: abs((each.temperature or 0) - temperature)
            )
        for season in (nearest, *(each for each in self.seasons if each.accepted)):
            yield self.discounted(found.change, own, season, temperature)

    def discounted(
        self, change: Floats, own: Floats, season: Season, temperature: float | None
    ) -> Departure:
        """From one season, less what the environment can have done since."""
        plain = Departure(change - season.change, own, season.error + self.wander)
        if (environment := self.environment) is None:
            return plain
        direction, thermometer = environment.direction, environment.thermometer
        seen = float(environment.position(plain.change, plain.own + plain.shared))
        if thermometer and temperature is not None and season.temperature is not None:
            degrees = temperature - season.temperature
            # A thermometer that has gone wrong must not explain just anything.
            most = 2 * FURTHEST / abs(thermometer.per_degree)
            degrees = min(max(degrees, -most), most)
            move, variance = thermometer.per_degree * degrees, thermometer.variance(degrees)
        else:
            low, high = self.reach
            move = min(max(seen, low - season.position), high - season.position)
            variance = UNKNOWN if move == seen else 0.0
        shared = (
            plain.shared + move**2 * environment.doubt + variance * np.outer(direction, direction)
        )
        left = plain.change - move * direction
        return Departure(left, own, shared, season.position + move, variance == UNKNOWN)


def learn_normal(windows: Sequence[Measurement], temperatures: Floats, modes: int) -> Normal:
    """`temperatures` has NaN where there is none."""
    dependence = max(1.0, 1 + 2 * float(np.mean([w.neighbour_correlation for w in windows])))
    changes = np.array([window.change for window in windows])
    covariances = dependence * np.array([window.covariance for window in windows])
    # A window in which some mode was hardly heard says too little to count.
    variances = np.einsum("wkk->wk", covariances)
    worst = np.max(variances / np.median(variances, axis=0), axis=1)
    usual = worst <= max(10.0, float(np.quantile(worst, 0.8)))
    changes, temperatures = changes[usual], temperatures[usual]
    error, centre = symmetric(covariances[usual].mean(axis=0)), changes.mean(axis=0)
    environment, wander = find_environment(changes - centre, error, modes, temperatures)
    clock = CLOCK_TOLERANCE * (np.arange(len(error)) < modes)
    known = temperatures[np.isfinite(temperatures)]
    warmth = float(known.mean()) if len(known) else None
    first = Season(centre, (error + wander) / len(changes), temperature=warmth)
    return Normal(modes, error, dependence, wander + np.diag(clock**2), environment, (first,))
