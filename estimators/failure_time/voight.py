"""The posterior over t_f from a record's speeds, and the odds that it accelerates at all.

Two accounts of the speeds compete. Steady: ln speed drifts, and now and then jumps. Failing: it
did so until some onset, and since then speed ∝ (t_f − t)^−exponent, which is Voight's law and,
at exponent 1, the derivative of Zhang and Li's Eq. 6. In both, the speed also wanders around its
trend. Given t_f, all this is linear, so one Kalman pass sums over every exponent and onset;
t_f, the material's behaviours and the wander's duration are summed on grids.
"""

from typing import NamedTuple

import numpy as np

from estimators.failure_time.belief import (
    Belief,
    accelerate,
    branch,
    merge,
    observe,
    relax_exponent,
    relax_wander,
)
from estimators.failure_time.compiled import Floats, kernel
from estimators.failure_time.materials import Behaviour
from estimators.failure_time.rates import Rates

# Between the newest speed's span (0) and the whole record's (1), on a logarithmic scale.
_WANDER_DURATIONS = (0.1, 0.45, 0.8)
_JUMPS_PER_LOG_AGE = 0.13
_JUMP_VARIANCE = 9.0
_LEAST_VARIANCE = 1e-4
_BEGAN_BEFORE_RECORD = 0.3


class Evidence(NamedTuple):
    """Weights of the two accounts, and what the failing one holds now for each t_f [nodes].

    `failing` is a density in ln(t_f − now), on the same scale as `steady`.
    """

    steady: float
    failing: Floats
    onset_age: Floats
    log_speed: Floats
    log_speed_variance: Floats
    exponent: Floats


class _Wander(NamedTuple):
    """Its variance; the share of it that each speed shows, and that lasts from the one before."""

    variance: float
    seen: Floats
    kept: Floats


@kernel
def weigh(
    rates: Rates, remaining: Floats, behaviours: tuple[Behaviour, ...], oldest_onset: float
) -> Evidence:
    """Weigh steady movement against failure after each of `remaining` [nodes]."""
    closeness = _closeness(rates, remaining)
    # The present is equally likely to be any moment of the acceleration.
    onset_prior = np.exp(closeness) * remaining
    onset_prior[0] *= _BEGAN_BEFORE_RECORD * rates.age[0] / (rates.age[0] + remaining)
    onset_prior[rates.age[1:] > oldest_onset] = 0.0
    steady_weight, sums = 0.0, np.zeros((5, len(remaining)))
    for behaviour in behaviours:
        for duration in _WANDER_DURATIONS:
            wander = _wander(rates, behaviour.wander, duration)
            steady = _steady_beliefs(rates, behaviour, wander)
            steady_weight += steady[-1].weight
            failing = _failing_beliefs(rates, behaviour, wander, steady, closeness, onset_prior)
            for node, belief in enumerate(failing):
                now = accelerate(belief, -np.log(remaining[node]) - closeness[-1, node])
                means = 1.0, now.onset_age, now.trend, now.tt + now.ww, now.exponent
                for row, mean in enumerate(means):
                    sums[row, node] += now.weight * mean
    weight = np.maximum(sums[0], 1e-300)
    sums /= weight
    return Evidence(steady_weight, weight, sums[1], sums[2], sums[3], sums[4])


@kernel
def _closeness(rates: Rates, remaining: Floats) -> Floats:
    """[speeds, nodes]: −ln(t_f − t) at the t where Eq. 6 has each speed's mean value."""
    closeness = np.empty((len(rates.log_speed), len(remaining)))
    for node in range(len(remaining)):
        left = remaining[node] + rates.age
        mean_log = np.log(left) - np.minimum(rates.age_variance / (2 * left * left), 0.3)
        closeness[:, node] = np.log(np.abs(np.diff(mean_log) / np.diff(rates.age)))
    return closeness


@kernel
def _wander(rates: Rates, sd: float, duration: float) -> _Wander:
    """An Ornstein-Uhlenbeck process, approximately as it looks averaged over each speed's span."""
    spans = rates.age[:-1] - rates.age[1:]
    lasts = spans[-1] * (rates.age[0] / spans[-1]) ** duration
    gaps = np.zeros(len(spans))
    gaps[1:] = (spans[1:] + spans[:-1]) / 2
    seen = 1 / np.sqrt(1 + spans / (2 * lasts))
    return _Wander(sd * sd, seen, np.exp(-gaps / (lasts + 0.7 * gaps)))


@kernel
def _observe(belief: Belief, rates: Rates, wander: _Wander, index: int) -> Belief:
    belief = relax_wander(belief, wander.kept[index], wander.variance)
    variance = rates.log_speed_variance[index] + _LEAST_VARIANCE
    return observe(belief, rates.log_speed[index], variance, wander.seen[index])


@kernel
def _steady_beliefs(rates: Rates, behaviour: Behaviour, wander: _Wander) -> list[Belief]:
    """After each speed, given no onset so far."""
    means = rates.log_speed[0], behaviour.onset_exponent, 0.0
    covariances = _JUMP_VARIANCE, 0.0, 0.0, behaviour.onset_exponent_sd**2, 0.0, wander.variance
    beliefs = [_observe(Belief(behaviour.share, 0.0, *means, *covariances), rates, wander, 0)]
    age = rates.age
    for index in range(1, len(rates.log_speed)):
        passed = np.log((age[index - 1] + age[index]) / (age[index] + age[index + 1]))
        no_jump = np.exp(-_JUMPS_PER_LOG_AGE * passed)
        drifted = branch(beliefs[-1], no_jump, 0.0, behaviour.steady_drift**2 * passed)
        jumped = branch(beliefs[-1], 1 - no_jump, 0.0, _JUMP_VARIANCE)
        beliefs.append(
            merge(_observe(drifted, rates, wander, index), _observe(jumped, rates, wander, index))
        )
    return beliefs


@kernel
def _failing_beliefs(
    rates: Rates,
    behaviour: Behaviour,
    wander: _Wander,
    steady: list[Belief],
    closeness: Floats,
    onset_prior: Floats,
) -> list[Belief]:
    """After the last speed, for each t_f. Every step takes in the chance of an onset just then."""
    beliefs = [branch(steady[0], prior, rates.age[0], 0.0) for prior in onset_prior[0]]
    for index in range(1, len(rates.log_speed)):
        before, age = steady[index - 1], rates.age[index]
        kept, seen = wander.kept[index], wander.seen[index]
        log_speed, variance = rates.log_speed[index], rates.log_speed_variance[index]
        for node in range(len(beliefs)):
            progress = max(closeness[index, node] - closeness[index - 1, node], 0.0)
            unsettled = 1 / (1 + behaviour.settling * progress)
            under_way = relax_exponent(beliefs[node], behaviour.late_exponent, unsettled, 0.0)
            under_way = accelerate(under_way, progress)
            under_way = relax_exponent(under_way, 0.0, 1.0, behaviour.exponent_drift**2 * progress)
            # An onset falls anywhere within the step, evenly.
            blur = (progress * behaviour.late_exponent) ** 2 / 12
            begun = branch(before, progress * onset_prior[index, node], age, blur)
            belief = merge(under_way, accelerate(begun, progress / 2))
            belief = relax_wander(belief, kept, wander.variance)
            beliefs[node] = observe(belief, log_speed, variance + _LEAST_VARIANCE, seen)
    return beliefs
