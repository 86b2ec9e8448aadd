"""What it saves to choose the inspection year after seeing data, and not before.

Costs arrive summed by what would be seen, as [batch, observation, inspection year]. Each batch
is judged by the choices that the other batches found best, so luck cannot pass for value.
"""

import numpy as np
from scipy import special

from estimators.reliability.arrays import Floats
from estimators.reliability.deterioration import Deterioration

RATE_BINS, DAMAGE_BINS = 256, 512
_WIDTHS = (0.3, 1, 2, 4, 8, 16)  # in bins
_REACH = 4.5  # standard deviations that the bins span


def sums_by_bin(normals: Floats, costs: Floats, bins: int) -> Floats:
    """[bin, year] from `costs` [year, sample], by the standard normal value [sample] of each."""
    places = np.clip((normals / _REACH + 1) * bins / 2, 0, bins - 1).astype(np.intp)
    return np.array([np.bincount(places, year, bins) for year in costs], dtype=np.float64).T


def cost_of_best_choice(costs: Floats, after_year: int, guide: Floats | None = None) -> Floats:
    """E[min over t_j > `after_year` of E[C_SL(t_j) | observation]], for each batch.

    The choices are made by `guide`, if one is given: a smoothed copy of the costs.
    """
    allowed = (costs if guide is None else guide)[:, :, after_year:]
    choices = after_year + (allowed.sum(axis=0) - allowed).argmin(axis=2)
    return np.asarray(np.take_along_axis(costs, choices[:, :, None], axis=2).sum(axis=(1, 2)))


def cost_knowing_damage(by_damage: Floats, year: int) -> Floats:
    """For each batch, if the damage at the end of `year` is seen and nothing later.

    Narrow bins follow a sharp choice, and wide ones tell close choices apart. So the choices are
    learned at several widths, and the width that does best on the batches left out is kept.
    """
    places = np.arange(DAMAGE_BINS)
    kernels = (np.exp(-(((places - places[:, None]) / width) ** 2) / 2) for width in _WIDTHS)
    costs = [cost_of_best_choice(by_damage, year, kernel @ by_damage) for kernel in kernels]
    return min(costs, key=np.mean)


def cost_as_published(by_rate: Floats, deterioration: Deterioration, start_year: int) -> Floats:
    """C*_mon of the slides, for each batch.

    What is seen is the mean increment from `start_year` to the end of the life, although most of
    those years follow the decision. Weighing each rate by its likelihood is the Bayesian update.
    """
    years_seen = by_rate.shape[2] - start_year
    signal = deterioration.known_rate.sd
    noise = max(deterioration.increment_sd / np.sqrt(years_seen), 1e-6 * signal, 1e-300)
    rates = signal * _REACH * ((np.arange(RATE_BINS) + 0.5) * 2 / RATE_BINS - 1)
    inner = np.hypot(signal, noise) * np.linspace(-_REACH, _REACH, RATE_BINS - 1)
    edges = np.concatenate([[-np.inf], inner, [np.inf]])
    likelihood = np.diff(special.ndtr((edges[:, None] - rates) / noise), axis=0)
    return cost_of_best_choice(likelihood @ by_rate, start_year)
