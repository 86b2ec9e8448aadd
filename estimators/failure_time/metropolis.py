"""The paper's own way to the posterior of Eq. 6: slow, and the reference for the grid.

The chain walks in ln(t_f − now), the ln of the rise over the segment, and the mean value. In
t_f, γ₁ and γ₂ themselves the posterior is a thin bent ridge that a random walk cannot follow.
"""

import numpy as np

from estimators.failure_time.compiled import Floats, kernel
from estimators.failure_time.empirical import Fit, Priors, regression_sums, regression_table
from estimators.failure_time.history import Bin, pooled
from estimators.failure_time.posterior import Posterior

_TUNING_ROUNDS = 8
_TUNING_STEPS = 400


def sampled_posterior(
    bins: Floats, priors: Priors, fit: Fit, steps: int = 10_000, seed: int = 0
) -> Posterior:
    """Metropolis-Hastings from the least-squares fit, after a burn-in that tunes the proposal."""
    random = np.random.default_rng(seed)
    total = pooled(bins)
    remaining = np.clip(fit.t_f - total.last, 1.001 * priors.nearest, 0.999 * priors.farthest)
    _, xx, xy = regression_table(bins, total.value, np.array([remaining]))[:, 0]
    noise, rise = np.sqrt(fit.noise_variance), abs(xy) / np.sqrt(xx)
    point = np.array([np.log(remaining), np.log(rise), total.value])
    stride = np.array([min(10 * noise / rise, 1), noise / rise, noise / np.sqrt(total.readings)])
    for length in [_TUNING_STEPS] * _TUNING_ROUNDS + [steps]:
        jumps = stride * random.standard_normal((length, 3))
        chain = _walk(bins, total, priors, fit, point, jumps, np.log(random.random(length)))
        point = chain[-1, :3]
        stride = np.maximum(1.2 * chain[:, :3].std(axis=0), stride / 4)
    remaining, slope, value = np.exp(chain[:, 0]), chain[:, 3], chain[:, 4]
    return Posterior(np.full(steps, 1 / steps), remaining, value, slope / remaining, np.ones(steps))


@kernel
def _walk(
    bins: Floats,
    total: Bin,
    priors: Priors,
    fit: Fit,
    point: Floats,
    jumps: Floats,
    log_uniforms: Floats,
) -> Floats:
    """[steps, 5]: the three coordinates, then the slope and the present value."""
    chain = np.empty((len(jumps), 5))
    density, slope, value = _log_posterior(bins, total, priors, fit, point)
    for step in range(len(jumps)):
        proposal = point + jumps[step]
        proposed = _log_posterior(bins, total, priors, fit, proposal)
        if log_uniforms[step] < proposed[0] - density:
            point = proposal
            density, slope, value = proposed
        chain[step] = point[0], point[1], point[2], slope, value
    return chain


@kernel
def _log_posterior(
    bins: Floats, total: Bin, priors: Priors, fit: Fit, point: Floats
) -> tuple[float, float, float]:
    """The density in the chain's coordinates, then the slope and the present value."""
    remaining, level = np.exp(point[0]), point[2]
    if not priors.nearest <= remaining <= priors.farthest:
        return -np.inf, np.nan, np.nan
    mean_x, xx, xy = regression_sums(bins, total.value, remaining)
    gamma1 = np.exp(point[1]) / np.sqrt(xx)
    slope = np.sign(fit.slope) * gamma1
    gamma2 = level - slope * mean_x
    squares = slope * slope * xx - 2 * slope * xy + total.readings * (level - total.value) ** 2
    misfit = squares / fit.noise_variance
    misfit += ((remaining - priors.remaining_mean) / priors.remaining_sd) ** 2
    misfit += ((gamma2 - priors.gamma2_mean) / priors.gamma2_sd) ** 2
    if np.isinf(priors.log_gamma1_sd):
        log_prior = np.log(gamma1)
    else:
        log_prior = -0.5 * ((np.log(gamma1) - priors.log_gamma1_mean) / priors.log_gamma1_sd) ** 2
    return point[0] + log_prior - misfit / 2, slope, gamma2 - slope * point[0]
