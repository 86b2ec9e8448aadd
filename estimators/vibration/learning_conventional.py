"""The conventional test, as published: its held-out rate is reported, not corrected."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from estimators.vibration.arrays import symmetric
from estimators.vibration.calibration import folds_of
from estimators.vibration.fitting import Learned, Model, Plan
from estimators.vibration.identification import whitener
from estimators.vibration.linear import LinearFit
from estimators.vibration.records import HealthyWindows, Pieces
from estimators.vibration.statistic import Criterion, Scatter
from estimators.vibration.survey import check_liveliness, sum_stacks


def learn_conventional(plan: Plan, data: HealthyWindows, rate: float) -> Learned:
    windows, liveliness = data.windows, check_liveliness(plan, data.windows)
    plan, folds = replace(plan, equalised=False), folds_of(len(windows))
    sums = [sum_stacks(windows[fold], plan, equalised=False) for fold in folds]
    model, alarms = plan.fit(reduce(add, sums).mean()), 0
    for index, fold in enumerate(folds):
        without = plan.fit(reduce(add, sums[:index] + sums[index + 1 :]).mean())
        criterion = _criterion(plan, without, [*windows[: fold.start], *windows[fold.stop :]], rate)
        outcomes = map(criterion.evaluate, plan.moments(without.residual, windows[fold]))
        alarms += sum(outcome.statistic > outcome.threshold for outcome in outcomes)
    modes, criterion = model.subspace.modes, _criterion(plan, model, windows, rate)
    fit = LinearFit(
        model.residual, criterion, modes.shapes, model.mode_directions, liveliness, data.stuck_limit
    )
    return Learned(fit, modes, model.paired_modes, alarms)


def _criterion(plan: Plan, model: Model, windows: Sequence[Pieces], rate: float) -> Criterion:
    moments = plan.moments(model.residual, windows)
    weights = [each.blocks for each in moments]
    covariance = np.average([each.covariance for each in moments], axis=0, weights=weights)
    neighbours = np.average(
        [each.neighbour_covariance for each in moments], axis=0, weights=weights
    )
    covariance = symmetric(covariance)
    whiten = whitener(covariance)
    # Centring on a window's own mean has lowered the correlation by one part in its blocks.
    correlation = np.trace(whiten @ neighbours @ whiten.T) / len(whiten) + 1 / np.mean(weights)
    dependence = max(1.0, 1 + 2 * float(correlation))
    scatter = Scatter(covariance, sum(weights), dependence, np.zeros_like(covariance))
    return Criterion(False, scatter, model.element_directions, rate)
