"""The mean of the windows since a structure last changed, which no single window can upset."""

import numpy as np
from msgspec import Struct
from scipy import special

# A run is averaged over at most so many windows, so that it follows a growing loss.
_LONGEST_RUN = 12
# Beyond this chance, a window disagrees with the run.
_SURPRISE = 1e-3


class Measured(Struct, frozen=True):
    """The mean change of the modes over some windows, with its covariances, as plain lists."""

    reference: int
    change: list[float]
    own: list[list[float]]  # of one window
    shared: list[list[float]]
    windows: int = 1


class Run(Struct, frozen=True):
    """The windows since the structure last changed, and one that may begin the next change."""

    agreed: Measured | None = None
    doubted: Measured | None = None


def extended(run: Run, window: Measured) -> Run:
    """A window that disagrees with the run is believed once the next one does too."""
    if run.agreed is None or run.agreed.reference != window.reference:
        return Run(window)
    if _agree(run.agreed, window):
        return Run(_merged(run.agreed, window))
    if run.doubted is None:
        return Run(run.agreed, window)
    return Run(_merged(run.doubted, window) if _agree(run.doubted, window) else window)


def _agree(run: Measured, window: Measured) -> bool:
    step = np.subtract(window.change, run.change)
    covariance = np.array(window.own) + np.array(run.own) / run.windows + window.shared
    return bool(step @ np.linalg.solve(covariance, step) < special.chdtri(len(step), _SURPRISE))


def _merged(run: Measured, window: Measured) -> Measured:
    """Weighted by precision, since a window that lacks a channel or a mode says less."""
    count = min(run.windows, _LONGEST_RUN - 1)
    before, now = count * np.linalg.inv(run.own), np.linalg.inv(window.own)
    covariance = np.linalg.inv(before + now)
    change = covariance @ (before @ run.change + now @ window.change)
    own = (count + 1) * (covariance + covariance.T) / 2
    return Measured(window.reference, change.tolist(), own.tolist(), window.shared, count + 1)
