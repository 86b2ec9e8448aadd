"""How much a healthy residual varies, and the check of the threshold on unseen windows."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from estimators.vibration.arrays import Floats
from estimators.vibration.identification import whitener
from estimators.vibration.statistic import Criterion, Moments, Scatter

# Held-out windows are too high when chance would put them there less often than this.
SIGNIFICANCE = 0.005
# A few dozen windows have not shown the worst that a restless structure will do.
DRIFT_MARGIN = 1.5
DRIFTS = np.geomspace(1e-6, 1.0, 241)


def learn_scatter(windows: Sequence[Moments], *, wandering: bool) -> Scatter:
    weights = [window.blocks for window in windows]
    covariance = _symmetric(np.average([w.covariance for w in windows], axis=0, weights=weights))
    neighbours = np.average([w.neighbour_covariance for w in windows], axis=0, weights=weights)
    whiten = whitener(covariance)
    # Centring on a window's own mean has lowered the correlation by one part in its blocks.
    correlation = np.trace(whiten @ neighbours @ whiten.T) / len(whiten) + 1 / np.mean(weights)
    dependence = max(1.0, 1 + 2 * float(correlation))
    wander = _wander(windows, dependence) if wandering else np.zeros_like(covariance)
    return Scatter(covariance, sum(weights), dependence, wander)


def _wander(windows: Sequence[Moments], dependence: float) -> Floats:
    """The covariance of the parameters between windows, where sampling error cannot explain it.

    Temperature and traffic move a real structure's modes. Only directions whose variance passes the
    Marchenko–Pastur edge count, so a steady structure keeps its full sensitivity.
    """
    changes, errors = [], []
    for window in windows:
        to_parameters = np.linalg.pinv(window.gain, rcond=1e-3)
        changes.append(to_parameters @ window.mean)
        errors.append(to_parameters @ window.covariance @ to_parameters.T / window.blocks)
    whiten = whitener(dependence * np.mean(errors, axis=0))
    white = np.array(changes) @ whiten.T
    freedom = len(windows) - 1
    variances, directions = np.linalg.eigh(white.T @ white / freedom)
    edge = (1 + (np.sqrt(len(whiten)) + 1) / np.sqrt(freedom)) ** 2
    excess = np.where(variances > edge, variances - 1, 0)
    spread = np.linalg.solve(whiten, directions * np.sqrt(excess))
    return _symmetric(spread @ spread.T)


def allow_drift(criterion: Criterion, directions: Floats, drift: float) -> Criterion:
    """Let each parameter, a column of `directions`, vary by `drift` from window to window."""
    wander = _symmetric(criterion.scatter.wander + drift**2 * directions @ directions.T)
    return replace(criterion, scatter=replace(criterion.scatter, wander=wander))


@dataclass(frozen=True)
class HeldOut:
    """Windows, and a criterion that was learned without them."""

    windows: Sequence[Moments]
    criterion: Criterion
    directions: Floats


def count_alarms(folds: Sequence[HeldOut], drift: float, rate: float) -> int:
    alarms = 0
    for fold in folds:
        criterion = replace(
            allow_drift(fold.criterion, fold.directions, drift), false_alarm_rate=rate
        )
        outcomes = map(criterion.evaluate, fold.windows)
        alarms += sum(outcome.statistic > outcome.threshold for outcome in outcomes)
    return alarms


def needed_drift(folds: Sequence[HeldOut], false_alarm_rate: float) -> float:
    """The relative drift of the parameters that makes held-out windows behave; 0 if they do.

    Raising the threshold instead would blind the test to large changes too, since a studentised
    statistic levels off. The bulk of the windows is checked as well as their tail.
    """
    count = sum(len(fold.windows) for fold in folds)
    drift = 0.0
    for rate in (max(0.25, false_alarm_rate), false_alarm_rate):
        alarms = count_alarms(folds, drift, rate)
        if alarms and special.bdtrc(alarms - 1, count, rate) < SIGNIFICANCE:
            drift = _smallest_drift(folds, rate, most_alarms=rate * count)
    if drift:
        drift = max(drift, _smallest_drift(folds, false_alarm_rate, false_alarm_rate * count))
    return DRIFT_MARGIN * drift


def _smallest_drift(folds: Sequence[HeldOut], rate: float, most_alarms: float) -> float:
    index = bisect_left(
        DRIFTS, True, key=lambda each: count_alarms(folds, each, rate) <= most_alarms
    )
    return float(DRIFTS[min(index, len(DRIFTS) - 1)])


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2
