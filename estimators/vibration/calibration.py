"""How much a healthy residual varies, and the check of the threshold on unseen windows."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from estimators.vibration.arrays import Floats
from estimators.vibration.identification import whitener
from estimators.vibration.residual import Evidence, Residual
from estimators.vibration.statistic import Outcome, Scatter, threshold


def learn_scatter(residual: Residual, windows: Sequence[Evidence]) -> Scatter:
    centred = [window.residuals - window.residuals.mean(axis=0) for window in windows]
    blocks = sum(map(len, centred))
    covariance = np.sum([each.T @ each for each in centred], axis=0) / (blocks - len(windows))
    covariance = (covariance + covariance.T) / 2
    return Scatter(covariance, blocks, _wander(residual, windows), _dependence(centred, covariance))


def _dependence(centred: Sequence[Floats], covariance: Floats) -> float:
    """By how much the correlation of neighbouring blocks raises the variance of their mean."""
    whiten = whitener(covariance)
    white = [each @ whiten.T for each in centred]
    together = sum(np.sum(each[1:] * each[:-1]) for each in white)
    # Centring on a window's own mean lowers the correlation by one part in its blocks.
    correlation = together / sum(np.sum(each**2) for each in white) + 1 / len(centred[0])
    return max(1.0, 1 + 2 * float(correlation))


def _wander(residual: Residual, windows: Sequence[Evidence]) -> Floats:
    """The covariance of the parameters between windows, where sampling error cannot explain it.

    Temperature and traffic move a real structure's modes. Only directions whose variance passes the
    Marchenko–Pastur edge count, so a steady structure keeps its full sensitivity.
    """
    count, size = len(windows), len(residual.basis)
    estimates = [
        window.residuals @ np.linalg.pinv(residual.gain(window.hankel), rcond=1e-3).T
        if residual.equalised
        else window.residuals
        for window in windows
    ]
    sampling = np.mean([np.atleast_2d(np.cov(each.T)) / len(each) for each in estimates], axis=0)
    whiten = whitener(sampling)
    means = np.array([each.mean(axis=0) for each in estimates]) @ whiten.T
    variances, directions = np.linalg.eigh(means.T @ means / (count - 1))
    edge = (1 + (np.sqrt(size) + 1) / np.sqrt(count - 1)) ** 2
    spread = np.linalg.solve(
        whiten, directions * np.sqrt(np.where(variances > edge, variances - 1, 0))
    )
    wander = spread @ spread.T
    return np.asarray((wander + wander.T) / 2)


def check_threshold(
    held_out: Sequence[tuple[Outcome, int]], false_alarm_rate: float
) -> tuple[float, int]:
    """The factor on Σ that held-out windows call for, and how many of them still alarm with it.

    Each window comes with its number of parameters. The factor stays 1 unless the windows are too
    high for chance, either at their median or in their count of alarms.
    """
    count = len(held_out)

    def over_quantile(rate: float) -> Floats:
        return np.sort([each.statistic / threshold(k, each.freedom, rate) for each, k in held_out])

    def needed_factor(rate: float) -> float:
        tail = special.bdtrc(np.arange(count), count, rate)
        allowed = int(np.sum(tail > 0.02))
        ratios = over_quantile(rate)
        if allowed >= count or ratios[-1 - allowed] <= 1:
            return 1.0
        return float(ratios[-1 - int(rate * count)])

    factor = max(needed_factor(0.5), needed_factor(false_alarm_rate))
    return factor, int(np.sum(over_quantile(false_alarm_rate) > factor))
