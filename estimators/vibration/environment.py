"""How the environment moves a structure's modes, learned from a reference's days and nights.

Temperature moves all the parameters along one line, and a season goes further along the same line
than a day does. A window's *position* on it is the share by which a typical frequency has risen.
"""

from dataclasses import dataclass

import numpy as np

from estimators.vibration.arrays import Floats, symmetric
from estimators.vibration.identification import whitener

FEWEST_WINDOWS = 12
# The line is believed when its variance is this many times what chance could give.
CLEAR = 1.5
# It must also have this many times the variance of any other, or last from window to window.
DOMINANT, LASTING = 12.0, 0.6
# Seasons may lie this many daily swings beyond those that were seen, but never past `FURTHEST`.
REACH, FURTHEST = 20.0, 0.12
# The line's error is the same in every window of a season, so its variance counts so many times.
SHARED_ERROR = 2.0
# In an unseen season each parameter may leave the line by this share of its move.
BEND = 0.025
# Other wander may be part of the day that the season does not share, up to this share of it.
MIXED = 0.3
# A thermometer is used if it explains this share of the variance along the line. A season's slope
# may differ from a day's by `SLOPE_DOUBT`, and by more where the structure lags the thermometer.
TELLING, SLOPE_DOUBT = 0.3, 0.12


@dataclass(frozen=True)
class Thermometer:
    """The position as a straight line in temperature."""

    per_degree: float
    scatter: float
    slope_doubt: float  # a share of `per_degree`

    def variance(self, degrees: float) -> float:
        """So many degrees from a season that is known."""
        return self.scatter**2 + (self.slope_doubt * self.per_degree * degrees) ** 2


@dataclass(frozen=True, eq=False)
class Environment:
    direction: Floats  # [k], for one unit of position
    doubt: Floats  # [k, k]: the covariance of `direction` in an unseen season
    swing: float  # the standard deviation of the reference's positions
    thermometer: Thermometer | None

    def position(self, change: Floats, covariance: Floats) -> Floats:
        """Of each `change` [..., k], by least squares."""
        weights = np.linalg.solve(covariance, self.direction)
        return np.asarray(change @ weights / (self.direction @ weights))


def find_wander(centred: Floats, error: Floats) -> Floats:
    """The covariance of changes [windows, k] beyond their sampling `error`.

    Only directions whose variance passes the Marchenko–Pastur edge count, so a steady structure
    keeps its full sensitivity.
    """
    whiten, variances, directions, edge = _principal(centred, error)
    spread = np.linalg.solve(
        whiten, directions * np.sqrt(np.where(variances > edge, variances - 1, 0))
    )
    return symmetric(spread @ spread.T)


def _principal(centred: Floats, error: Floats) -> tuple[Floats, Floats, Floats, float]:
    scale = np.sqrt(np.diag(error))
    whiten = whitener(error / np.outer(scale, scale)) / scale
    white, freedom = centred @ whiten.T, len(centred) - 1
    variances, directions = np.linalg.eigh(white.T @ white / freedom)
    return whiten, variances, directions, (1 + (np.sqrt(len(error)) + 1) / np.sqrt(freedom)) ** 2


def find_environment(
    centred: Floats, error: Floats, modes: int, temperatures: Floats
) -> tuple[Environment | None, Floats]:
    """The environment if the changes [windows, k] show one, and the wander that is left."""
    scores = _scores(centred, error, temperatures) if len(centred) >= FEWEST_WINDOWS else None
    if scores is not None:
        direction = scores @ centred / (scores @ scores)
        weights = 1 / np.diag(error)[:modes]
        typical = float(np.average(direction[:modes], weights=weights))
        # Heat and cold move frequencies together. What does otherwise is not known to go further.
        if abs(typical) > np.average(np.abs(direction[:modes]), weights=weights) / 2:
            direction, scores = direction / typical, scores * typical
            wander = find_wander(centred - np.outer(scores, direction), error)
            swing = float(scores.std())
            doubt = SHARED_ERROR * (error + wander) / (scores @ scores)
            doubt += np.diag((BEND * direction) ** 2)
            doubt += wander * (MIXED / swing) ** 2
            found = Environment(direction, doubt, swing, None)
            thermometer = _thermometer(found.position(centred, error + wander), temperatures)
            # With one parameter and no thermometer, discounting would leave nothing to test.
            if thermometer or len(direction) > 1:
                return Environment(direction, doubt, swing, thermometer), wander
    return None, find_wander(centred, error)


def _scores(centred: Floats, error: Floats, temperatures: Floats) -> Floats | None:
    """Each window's position, to any scale: from its own modes, or else from the thermometer."""
    whiten, variances, directions, edge = _principal(centred, error)
    scores = np.asarray(centred @ whiten.T @ directions[:, -1])
    stands_out = variances[-1] > DOMINANT * np.max(variances[:-1] - edge, initial=0.0)
    lasts = scores[1:] @ scores[:-1] > LASTING * (scores @ scores)
    if variances[-1] > CLEAR * edge + 1 and (stands_out or lasts):
        return scores
    known = np.isfinite(temperatures)
    if known.sum() < FEWEST_WINDOWS or not np.ptp(temperatures[known]):
        return None
    warmth = np.where(known, temperatures - temperatures[known].mean(), 0.0)
    chi_square = np.sum((warmth @ centred @ whiten.T) ** 2) / (warmth @ warmth)
    return warmth if chi_square > 30 + 5 * len(error) else None


def _thermometer(positions: Floats, temperatures: Floats) -> Thermometer | None:
    known = np.isfinite(temperatures)
    if known.sum() < FEWEST_WINDOWS or not np.ptp(temperatures[known]):
        return None
    warmth, moves = (each[known] - each[known].mean() for each in (temperatures, positions))
    slope = float(warmth @ moves / (warmth @ warmth))
    scatter = float(np.std(moves - slope * warmth, ddof=2))
    unexplained = scatter**2 / moves.var(ddof=1)
    if unexplained > 1 - TELLING:
        return None
    # A lag makes the daily slope too small by just the share that it leaves unexplained.
    lag = unexplained / (1 - unexplained)
    return Thermometer(slope, scatter, SLOPE_DOUBT + lag / 2 + float(np.sqrt(lag / known.sum())))
