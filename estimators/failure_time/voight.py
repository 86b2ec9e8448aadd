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
from estimators.failure_time.compiled import Floats, inlined, kernel, rounding_freely, subroutine
from estimators.failure_time.materials import Behaviour
from estimators.failure_time.rates import Rates

NODES = 24
"""Of t_f."""
# Between the newest speed's span (0) and the whole record's (1), on a logarithmic scale.
_WANDER_DURATIONS = (0.1, 0.45, 0.8)
_JUMPS_PER_LOG_AGE = 0.13
_JUMP_VARIANCE = 9.0
_LEAST_VARIANCE = 1e-4
_BEGAN_BEFORE_RECORD = 0.3
_FIELDS = len(Belief._fields)


class Evidence(NamedTuple):
    """Weights of the two accounts, and what the failing one holds now for each t_f [NODES].

    `failing` is a density in ln(t_f − now), on the same scale as `steady`.
    """

    steady: float
    failing: Floats
    onset_age: Floats
    log_speed: Floats
    log_speed_variance: Floats
    exponent: Floats


class _Step(NamedTuple):
    """One speed. Of the wander: its variance, the share that lasts to here, and that shows."""

    log_speed: float
    variance: float
    wander_variance: float
    kept: float
    seen: float


def weigh(
    rates: Rates, remaining: Floats, behaviours: tuple[Behaviour, ...], oldest_onset: float
) -> Evidence:
    """Weigh steady movement against failure after each of `remaining` [NODES]."""
    assert len(remaining) == NODES
    table = np.zeros((5, NODES))
    steady = _weigh(rates, remaining, behaviours, oldest_onset, table)
    return Evidence(steady, table[0], table[1], table[2], table[3], table[4])


@kernel
def _weigh(
    rates: Rates,
    remaining: Floats,
    behaviours: tuple[Behaviour, ...],
    oldest_onset: float,
    sums: Floats,
) -> float:
    """Gives the first field of `Evidence`, and puts the others in the rows of `sums`."""
    closeness, onset_prior = _closeness(rates, remaining, oldest_onset)
    passing, steady, beliefs = _passing(rates), 0.0, np.empty(_FIELDS * NODES)
    for behaviour in behaviours:
        for duration in range(len(_WANDER_DURATIONS)):
            steady += _filter(rates, behaviour, passing, duration, closeness, onset_prior, beliefs)
            for node in range(NODES):
                progress = -np.log(remaining[node]) - closeness[-1, node]
                now = accelerate(_load(beliefs, node), progress)
                means = 1.0, now.onset_age, now.trend, now.tt + now.ww, now.exponent
                for row in range(len(means)):
                    sums[row, node] += now.weight * means[row]
    for node in range(NODES):
        sums[0, node] = max(sums[0, node], 1e-300)
        for row in range(1, len(sums)):
            sums[row, node] /= sums[0, node]
    return steady


@subroutine
def _closeness(rates: Rates, remaining: Floats, oldest_onset: float) -> tuple[Floats, Floats]:
    """[speeds, NODES]: −ln(t_f − t) where Eq. 6 has each speed's mean; the prior of an onset."""
    age, shape = rates.age, (len(rates.log_speed), NODES)
    closeness, onset_prior = np.empty(shape), np.empty(shape)
    for node in range(NODES):
        before = 0.0
        for group in range(len(age)):
            left = remaining[node] + age[group]
            mean_log = np.log(left) - min(rates.age_variance[group] / (2 * left * left), 0.3)
            if group:
                inverse = abs((mean_log - before) / (age[group] - age[group - 1]))
                closeness[group - 1, node] = np.log(inverse)
                # The present is equally likely to be any moment of the acceleration.
                prior = 0.0 if age[group] > oldest_onset else inverse * remaining[node]
                onset_prior[group - 1, node] = prior
            before = mean_log
        onset_prior[0, node] *= _BEGAN_BEFORE_RECORD * age[0] / (age[0] + remaining[node])
    return closeness, onset_prior


@subroutine
def _passing(rates: Rates) -> Floats:
    """[2 × (durations + 1), speeds]: what the time up to each speed does, in any material.

    For each duration, `kept` and `seen` of `_Step`: an Ornstein-Uhlenbeck process, approximately
    as it looks averaged over the speed's span. Then the fall in ln age, and the chance of no jump.
    """
    age, table = rates.age, np.empty((2 * len(_WANDER_DURATIONS) + 2, len(rates.log_speed)))
    newest = age[-2] - age[-1]
    for duration in range(len(_WANDER_DURATIONS)):
        lasts = newest * (age[0] / newest) ** _WANDER_DURATIONS[duration]
        for index in range(len(rates.log_speed)):
            span = age[index] - age[index + 1]
            gap = (span + (age[index - 1] - age[index])) / 2 if index else 0.0
            table[2 * duration, index] = np.exp(-gap / (lasts + 0.7 * gap))
            table[2 * duration + 1, index] = 1 / np.sqrt(1 + span / (2 * lasts))
    for index in range(1, len(rates.log_speed)):
        table[-2, index] = np.log((age[index - 1] + age[index]) / (age[index] + age[index + 1]))
        table[-1, index] = np.exp(-_JUMPS_PER_LOG_AGE * table[-2, index])
    return table


@rounding_freely
def _filter(
    rates: Rates,
    behaviour: Behaviour,
    passing: Floats,
    duration: int,
    closeness: Floats,
    onset_prior: Floats,
    failing: Floats,
) -> float:
    """Gives the steady account's weight after the last speed, and leaves the other's beliefs."""
    age, wander = rates.age, behaviour.wander * behaviour.wander
    means = rates.log_speed[0], behaviour.onset_exponent, 0.0
    covariances = _JUMP_VARIANCE, 0.0, 0.0, behaviour.onset_exponent_sd**2, 0.0, wander
    steady = Belief(behaviour.share, 0.0, *means, *covariances)
    for index in range(len(rates.log_speed)):
        variance = rates.log_speed_variance[index] + _LEAST_VARIANCE
        kept, seen = passing[2 * duration, index], passing[2 * duration + 1, index]
        step = _Step(rates.log_speed[index], variance, wander, kept, seen)
        if index == 0:
            steady = _observe(steady, step)
            for node in range(NODES):
                _store(failing, node, branch(steady, onset_prior[0, node], age[0], 0.0))
            continue
        now, before = closeness[index], closeness[index - 1]
        prior, onset = onset_prior[index], age[index]
        for node in range(NODES):
            progress = max(now[node] - before[node], 0.0)
            # An onset falls anywhere within the step, evenly.
            blur = (progress * behaviour.late_exponent) ** 2 / 12
            begun = accelerate(branch(steady, progress * prior[node], onset, blur), progress / 2)
            under_way = _go_on(_load(failing, node), behaviour, progress)
            _store(failing, node, _observe(merge(under_way, begun), step))
        passed, no_jump = passing[-2, index], passing[-1, index]
        drifted = branch(steady, no_jump, 0.0, behaviour.steady_drift**2 * passed)
        jumped = branch(steady, 1 - no_jump, 0.0, _JUMP_VARIANCE)
        steady = merge(_observe(drifted, step), _observe(jumped, step))
    return steady.weight


@inlined
def _go_on(belief: Belief, behaviour: Behaviour, progress: float) -> Belief:
    unsettled = 1 / (1 + behaviour.settling * progress)
    belief = accelerate(relax_exponent(belief, behaviour.late_exponent, unsettled, 0.0), progress)
    return relax_exponent(belief, 0.0, 1.0, behaviour.exponent_drift**2 * progress)


@inlined
def _observe(belief: Belief, step: _Step) -> Belief:
    belief = relax_wander(belief, step.kept, step.wander_variance)
    return observe(belief, step.log_speed, step.variance, step.seen)


@inlined
def _load(beliefs: Floats, node: int) -> Belief:
    """Each field's values lie side by side, so that the processor takes several nodes at once."""
    b, i, n = beliefs, node, NODES
    means = b[i + 2 * n], b[i + 3 * n], b[i + 4 * n]
    with_trend = b[i + 5 * n], b[i + 6 * n], b[i + 7 * n]
    return Belief(b[i], b[i + n], *means, *with_trend, b[i + 8 * n], b[i + 9 * n], b[i + 10 * n])


@inlined
def _store(beliefs: Floats, node: int, belief: Belief) -> None:
    for field in range(_FIELDS):
        beliefs[field * NODES + node] = belief[field]
