"""Zhang and Li's empirical failure model (their Eq. 6): Ω(t) = −γ₁ ln(t_f − t) + γ₂.

Given t_f the model is a straight line in x = −ln(t_f − t), so γ₁ and γ₂ integrate out and only
t_f needs a grid. Noise is independent and normal, with the variance of the best fit's residuals.
A shrinking record has a negative slope, whose magnitude is γ₁.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimators.failure_time.compiled import Floats, kernel, subroutine
from estimators.failure_time.history import FIRST, LAST, Bin, bin_at, pooled
from estimators.failure_time.posterior import Posterior, geometric_nodes, nodes_with_mass
from estimators.failure_time.settings import ForecastSettings

_HORIZON_IN_SEGMENTS = 20.0
_NEAREST_SHARE_OF_HORIZON = 1e-7
_LEAST_UNEXPLAINED = 1e-9
_NODES, _SCANS = 48, 10


class Priors(NamedTuple):
    """Bounds of t_f − now, then normal priors; an infinite sd is flat."""

    nearest: float
    farthest: float
    remaining_mean: float
    remaining_sd: float
    log_gamma1_mean: float
    log_gamma1_sd: float
    gamma2_mean: float
    gamma2_sd: float


class Fit(NamedTuple):
    """The least-squares curve. `gain` is its log likelihood ratio over steady movement."""

    t_f: float
    slope: float
    gamma2: float
    r2: float
    noise_variance: float
    gain: float


def priors_for(bins: Floats, settings: ForecastSettings) -> Priors:
    now = float(bins[-1, LAST])
    farthest = float(settings.horizon or _HORIZON_IN_SEGMENTS * (now - bins[0, FIRST]))
    log_mean, log_sd = 0.0, math.inf
    if settings.gamma1_mean and settings.gamma1_sd:
        spread = settings.gamma1_sd / settings.gamma1_mean
        log_sd = math.sqrt(math.log1p(spread * spread))
        log_mean = math.log(settings.gamma1_mean) - log_sd**2 / 2
    return Priors(
        nearest=_NEAREST_SHARE_OF_HORIZON * farthest,
        farthest=farthest,
        remaining_mean=(settings.t_f_mean or 0.0) - now,
        remaining_sd=float(settings.t_f_sd or math.inf),
        log_gamma1_mean=log_mean,
        log_gamma1_sd=log_sd,
        gamma2_mean=float(settings.gamma2_mean or 0.0),
        gamma2_sd=float(settings.gamma2_sd or math.inf),
    )


@subroutine
def regression_sums(
    bins: Floats, mean_value: float, remaining: float
) -> tuple[float, float, float]:
    """Mean of x, and centred Σx² and ΣxΩ, with x expanded about each bin's mean time."""
    count = sum_x = sum_xx = sum_xy = 0.0
    for index in range(len(bins)):
        each = bin_at(bins, index)
        left = remaining + (bins[-1, LAST] - each.time)
        spread = each.time_time / (left * left)
        x = np.log(remaining / left) + spread / (2 * each.readings)
        count += each.readings
        sum_x += each.readings * x
        sum_xx += each.readings * x * x + spread
        sum_xy += each.readings * x * (each.value - mean_value) + each.time_value / left
    return sum_x / count - np.log(remaining), sum_xx - sum_x * sum_x / count, sum_xy


def least_squares(bins: Floats, nearest: float, farthest: float) -> Fit:
    return _least_squares(bins, pooled(bins), nearest, farthest)


@kernel
def _least_squares(bins: Floats, total: Bin, nearest: float, farthest: float) -> Fit:
    """Scan ln(t_f − now) between its bounds, then close in on the best."""
    low, high, best = np.log(nearest), np.log(farthest), np.nan
    for scan in range(_SCANS):
        nodes = 6 if scan else 16
        step, most = (high - low) / (nodes - 1), -1.0
        for index in range(nodes):
            node = low + index * step if index < nodes - 1 else high
            _, xx, xy = regression_sums(bins, total.value, np.exp(node))
            if xy * xy / xx > most:
                best, most = node, xy * xy / xx
        low, high = max(low, best - step), min(high, best + step)
    mean_x, xx, xy = regression_sums(bins, total.value, np.exp(best))
    unexplained = max(1 - xy * xy / xx / total.value_value, _LEAST_UNEXPLAINED)
    by_line = total.time_value**2 / total.time_time / total.value_value
    return Fit(
        total.last + np.exp(best),
        xy / xx,
        total.value - xy / xx * mean_x,
        1 - unexplained,
        unexplained * total.value_value / (total.readings - 3),
        total.readings / 2 * np.log(max(1 - by_line, _LEAST_UNEXPLAINED) / unexplained),
    )


def grid_posterior(bins: Floats, priors: Priors, fit: Fit) -> Posterior:
    """The posterior on a grid of ln(t_f − now) that closes in on wherever its mass lies."""
    total = pooled(bins)
    sign = math.copysign(1, fit.slope)

    def integrate(remaining: Floats) -> tuple[Floats, Floats, Floats]:
        """ln p(ln remaining | readings), then the slope and the present value given each."""
        mean_x, xx, xy = regression_table(bins, total.value, remaining)
        # Integrating γ₂ out leaves one more normal observation of the slope, void if it is flat.
        offset = total.value - priors.gamma2_mean
        offset_precision = 1 / (np.square(priors.gamma2_sd) + fit.noise_variance / total.readings)
        precision = xx / fit.noise_variance + offset_precision * mean_x**2
        slope = (xy / fit.noise_variance + offset_precision * mean_x * offset) / precision
        log_mass, gamma1 = _integrate_gamma1(sign * slope, precision**-0.5, priors)
        log_prior = -0.5 * ((remaining - priors.remaining_mean) / priors.remaining_sd) ** 2
        log_density = 0.5 * precision * slope**2 + log_mass + log_prior + np.log(remaining)
        value = total.value - sign * gamma1 * (np.log(remaining) + mean_x)
        return log_density, sign * gamma1, value

    remaining = _close_in(lambda nodes: integrate(nodes)[0], priors.nearest, priors.farthest)
    log_density, slope, value = integrate(remaining)
    weight = np.exp(log_density - log_density.max())
    weight[[0, -1]] /= 2
    return Posterior(weight / weight.sum(), remaining, value, slope / remaining, np.ones(_NODES))


def _close_in(log_density: Callable[[Floats], Floats], low: float, high: float) -> Floats:
    """[_NODES], evenly spaced in logarithm, most of which carry some of the mass."""
    for _ in range(8):
        nodes = geometric_nodes(low, high, _NODES)
        low, high = nodes_with_mass(nodes, log_density(nodes))
        if high / low > (nodes[-1] / nodes[0]) ** 0.7:
            break
    return nodes


@kernel
def regression_table(bins: Floats, mean_value: float, remaining: Floats) -> Floats:
    """[3, nodes]: `regression_sums` for each of `remaining`."""
    table = np.empty((3, len(remaining)))
    for node in range(len(remaining)):
        sums = regression_sums(bins, mean_value, remaining[node])
        table[0, node], table[1, node], table[2, node] = sums
    return table


def _integrate_gamma1(centre: Floats, sd: Floats, priors: Priors) -> tuple[Floats, Floats]:
    """ln ∫ exp(−(γ₁ − centre)² / 2 sd²) p(γ₁) dγ₁ up to a constant, and γ₁ at its peak."""
    if math.isinf(priors.log_gamma1_sd):
        from scipy.special import log_ndtr  # slow to import, and only the paper's model needs it

        return np.log(sd) + log_ndtr(centre / sd), np.maximum(centre, 1e-3 * sd)
    prior_precision = 1 / np.square(priors.log_gamma1_sd)
    peak = np.log(np.maximum(centre, sd))
    for _ in range(12):
        gamma1 = np.exp(peak)
        curvature = (gamma1 / sd) ** 2 + prior_precision
        pull = (centre - gamma1) * gamma1 / sd**2
        pull += (priors.log_gamma1_mean - peak) * prior_precision
        peak += np.clip(pull / curvature, -1, 1)
    nodes = peak + np.linspace(-6, 6, 17)[:, None] / np.sqrt(curvature)
    misfit = ((np.exp(nodes) - centre) / sd) ** 2
    misfit += (nodes - priors.log_gamma1_mean) ** 2 * prior_precision
    return np.logaddexp.reduce(-misfit / 2) - np.log(curvature) / 2, np.exp(peak)
