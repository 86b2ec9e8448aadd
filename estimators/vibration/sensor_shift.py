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
    weights, found = fit.residual_weights(), []
    pull = weights @ fit.mean
    for channel in range(channels):
        own = weights[channel::channels, channel::channels]
        ridge = (1e-9 * np.trace(own) + 1e-100) * np.eye(len(own))
        departure = np.linalg.solve(own + ridge, pull[channel::channels])
        found.append((float(np.sum(departure * pull[channel::channels])), departure))
    channel = int(np.argmax([explained for explained, _ in found]))
    explained, departure = found[channel]
    foretold, inner = fit.mean[channel::channels] - departure, departure[1:-1].ravel()
    taps = np.column_stack([each.ravel() for each in (foretold[:-2], foretold[1:-1], foretold[2:])])
    filtered = taps @ np.linalg.lstsq(taps, inner, rcond=1e-10)[0]
    size = np.sqrt(inner @ inner / (taps[:, 1] @ taps[:, 1] + 1e-100))
    return Shift(
        channel, explained, float(size), float(filtered @ filtered / (inner @ inner + 1e-100))
    )
