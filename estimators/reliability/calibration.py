"""The value of a design variable at which a failure has a target probability."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from estimators.reliability.arrays import Floats, Values
from estimators.reliability.cut_sets import System
from estimators.reliability.runner import Runner
from estimators.reliability.sampling import Proposal
from estimators.reliability.schema import ImpossibleStudy, Table

STAGES = 2
_BRACKET = 1.1  # so narrow that the logarithm of the probability is straight across it


class Calibration(Table):
    """Sets `variable` so that `limit_state`, or else the system, fails with chance `target`."""

    variable: str
    between: list[float] = Field(min_length=2, max_length=2)
    target: float = Field(ge=1e-12, le=0.5)
    limit_state: str | None = None
    given: dict[str, float] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.between[0] >= self.between[1]:
            raise ImpossibleStudy("between", "give the lower value first")
        return self


def calibrate(system: System, wanted: Calibration, samples: int, runner: Runner) -> Floats:
    """The value that each batch finds [batch].

    Each batch of the study goes on with its own value, so standard errors include this step's.
    """
    if name := wanted.limit_state:
        system = System(system.model, {name: system.limit_states[name]}, [[name]], system.settings)
    system = system.given(wanted.given)
    [(proposal, ends)] = runner.each("Calibrating", [partial(_bracket, system, wanted)])
    simulate = partial(_chances_at, system, wanted.variable, ends, proposal)
    chances = runner.batches("Calibrating", simulate, samples)["chances"]
    low, high = np.log(chances.mean(axis=0))
    excess = chances.sum(axis=1) / chances.sum(axis=1).mean() - 1
    position = (np.log(wanted.target) - low - excess) / (high - low)
    return np.asarray(ends[0] + position * (ends[1] - ends[0]))


def _bracket(
    system: System, wanted: Calibration, rng: np.random.Generator
) -> tuple[Proposal, list[float]]:
    """Two values on either side of the answer, and a proposal that suits them."""

    def roughly(value: float) -> float:
        regions = system.given({wanted.variable: value}).regions(system.cut_sets, rng)
        return float(sum(region.chances.sum() for region in regions))

    low, high = wanted.between
    first, last = roughly(low), roughly(high)
    if (first > wanted.target) == (last > wanted.target):
        raise ImpossibleStudy(
            "calibration.between",
            f"the probability stays {'above' if first > wanted.target else 'below'} the target "
            f"from {low:g} to {high:g}; widen the range",
        )
    safe, unsafe = (low, high) if first < last else (high, low)
    near = _bisect(roughly, wanted.target, safe, unsafe, tolerance=0.5)
    regions = system.given({wanted.variable: near}).regions(system.cut_sets, rng)
    proposal = Proposal.covering(regions, system.model.dimensions)
    normals, weights = proposal.draw(rng, 16_384)
    scope = system.scope(normals)

    def closely(value: float) -> float:
        fails, _ = system.failures(scope.given({wanted.variable: value}), len(weights))
        return float(weights @ fails)

    targets = (wanted.target / _BRACKET, wanted.target * _BRACKET)
    ends = [_bisect(closely, target, safe, unsafe, tolerance=0.01) for target in targets]
    if not all(abs(closely(end) / wanted.target - 1) < 0.2 for end in ends):
        problem = f"no value of {wanted.variable} gives it; the probability jumps past it"
        raise ImpossibleStudy("calibration.target", problem)
    return proposal, ends


def _bisect(
    chance: Callable[[float], float], target: float, safe: float, unsafe: float, tolerance: float
) -> float:
    for _ in range(50):
        middle = (safe + unsafe) / 2
        excess = chance(middle) / target - 1
        if abs(excess) < tolerance:
            break
        safe, unsafe = (safe, middle) if excess > 0 else (middle, unsafe)
    return middle


def _chances_at(
    system: System,
    variable: str,
    values: list[float],
    proposal: Proposal,
    rng: np.random.Generator,
    count: int,
) -> dict[str, Values]:
    normals, weights = proposal.draw(rng, count)
    scope = system.scope(normals)
    fails = [system.failures(scope.given({variable: value}), count)[0] for value in values]
    return {"chances": np.array(fails) @ weights}
