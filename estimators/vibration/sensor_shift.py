"""A channel whose gain, direction or clock has changed, which bends every mode's shape alike."""

from typing import NamedTuple

import numpy as np

from estimators.vibration.measurement import Linearisation


class Shift(NamedTuple):
    channel: int
    explained: float  # of the fit's misfit
    size: float  # as a share of what the other channels foretell of it
    likeness: float  # the share of that which a gain and a delay account for


def oddest_channel(fit: Linearisation, channels: int) -> Shift:
    """The one that disagrees most with what the others foretell of it."""
    weights = fit.residual_weights()
    rows = len(weights) // channels
    pulls = (weights @ fit.mean).reshape(rows, channels, -1).transpose(1, 0, 2)
    own = np.einsum("icjc->cij", weights.reshape(rows, channels, rows, channels))
    ridges = (1e-9 * np.einsum("cii->c", own) + 1e-100)[:, None, None] * np.eye(rows)
    departures = np.linalg.solve(own + ridges, pulls)
    explains = np.sum(departures * pulls, axis=(1, 2))
    channel = int(explains.argmax())
    explained, departure = float(explains[channel]), departures[channel]
    foretold, inner = fit.mean[channel::channels] - departure, departure[1:-1].ravel()
    taps = np.column_stack([each.ravel() for each in (foretold[:-2], foretold[1:-1], foretold[2:])])
    filtered = taps @ np.linalg.lstsq(taps, inner, rcond=1e-10)[0]
    size = np.sqrt(inner @ inner / (taps[:, 1] @ taps[:, 1] + 1e-100))
    return Shift(
        channel, explained, float(size), float(filtered @ filtered / (inner @ inner + 1e-100))
    )
