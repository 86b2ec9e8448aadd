"""A Kalman filter's belief about how fast the ground moves, and the steps that change it.

The state is the trend of ln speed, the exponent that drives it up, and a passing wander around
it. Everything is scalar, so that the compiler keeps a belief in registers.
"""

from typing import NamedTuple

import numpy as np

from estimators.failure_time.compiled import inlined

# An observation further out than the tails' own scale moves the state less and less.
_FULL_TRUST = 1.8


class Belief(NamedTuple):
    """A normal distribution over (trend, exponent, wander), with its hypothesis's weight.

    `tt` to `ww` are the covariances, by initial. `onset_age` is how long ago acceleration began.
    """

    weight: float
    onset_age: float
    trend: float
    exponent: float
    wander: float
    tt: float
    te: float
    tw: float
    ee: float
    ew: float
    ww: float


@inlined
def branch(b: Belief, probability: float, onset_age: float, trend_variance: float) -> Belief:
    """The belief if something of this probability happens, and blurs the trend so much."""
    tt = b.tt + trend_variance
    means = b.trend, b.exponent, b.wander
    return Belief(b.weight * probability, onset_age, *means, tt, b.te, b.tw, b.ee, b.ew, b.ww)


@inlined
def accelerate(b: Belief, progress: float) -> Belief:
    """Voight's law: the trend rises by the exponent for each unit that ln(t_f − t) falls."""
    means = b.trend + progress * b.exponent, b.exponent, b.wander
    tt = b.tt + progress * (2 * b.te + progress * b.ee)
    te, tw = b.te + progress * b.ee, b.tw + progress * b.ew
    return Belief(b.weight, b.onset_age, *means, tt, te, tw, b.ee, b.ew, b.ww)


@inlined
def relax_exponent(b: Belief, towards: float, kept: float, variance: float) -> Belief:
    means = b.trend, towards + kept * (b.exponent - towards), b.wander
    ee = kept * kept * b.ee + variance
    return Belief(b.weight, b.onset_age, *means, b.tt, kept * b.te, b.tw, ee, kept * b.ew, b.ww)


@inlined
def relax_wander(b: Belief, kept: float, stationary_variance: float) -> Belief:
    means = b.trend, b.exponent, kept * b.wander
    ww = stationary_variance + kept * kept * (b.ww - stationary_variance)
    return Belief(b.weight, b.onset_age, *means, b.tt, b.te, kept * b.tw, b.ee, kept * b.ew, ww)


@inlined
def observe(b: Belief, log_speed: float, variance: float, wander_seen: float) -> Belief:
    """Update on ln speed = trend + wander_seen × wander + noise, with Student's tails (ν = 7)."""
    t, e, w = b.tt + wander_seen * b.tw, b.te + wander_seen * b.ew, b.tw + wander_seen * b.ww
    precision = 1 / (t + wander_seen * w + variance)
    miss = log_speed - b.trend - wander_seen * b.wander
    closeness = 1 / (1 + miss * miss * precision / 7)
    gain = min(1.0, _FULL_TRUST * closeness) * precision
    return Belief(
        b.weight * closeness**4 * np.sqrt(precision),
        b.onset_age,
        b.trend + gain * t * miss,
        b.exponent + gain * e * miss,
        b.wander + gain * w * miss,
        b.tt - gain * t * t,
        b.te - gain * t * e,
        b.tw - gain * t * w,
        b.ee - gain * e * e,
        b.ew - gain * e * w,
        b.ww - gain * w * w,
    )


@inlined
def merge(a: Belief, b: Belief) -> Belief:
    """One belief with the weight, means and covariances of the two together."""
    weight = a.weight + b.weight
    share = b.weight / weight if weight > 0 else 0.0
    t, e, w = b.trend - a.trend, b.exponent - a.exponent, b.wander - a.wander
    rest = 1 - share
    return Belief(
        weight,
        rest * a.onset_age + share * b.onset_age,
        a.trend + share * t,
        a.exponent + share * e,
        a.wander + share * w,
        rest * a.tt + share * (b.tt + rest * t * t),
        rest * a.te + share * (b.te + rest * t * e),
        rest * a.tw + share * (b.tw + rest * t * w),
        rest * a.ee + share * (b.ee + rest * e * e),
        rest * a.ew + share * (b.ew + rest * e * w),
        rest * a.ww + share * (b.ww + rest * w * w),
    )
