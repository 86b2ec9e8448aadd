"""The covariance kernel: sums of lagged products between all channels."""

import numpy as np

from estimators.vibration.arrays import Floats
from estimators.vibration.compiled import compiled


@compiled
def lag_products(signal: Floats, count: int, lags: int) -> Floats:
    """`out[lag, a, b]` = Σ `signal[t + lag, a] · signal[t, b]` over t < count, for lag < lags."""
    channels = signal.shape[1]
    out = np.zeros((lags, channels, channels))
    for lag in range(lags):
        out[lag] = signal[lag : lag + count].T @ signal[:count]
    return out


@compiled
def add_stacked_products(signal: Floats, depth: int, out: Floats) -> None:
    """Add the bottom left corner of Σ v vᵀ to `out`, where v stacks `depth` successive samples.

    `signal` is [samples, channels]; `out` is [rows, channels, columns, channels]. Only blocks on or
    below the diagonal of the whole matrix are written.

    Blocks along one diagonal share a lag and differ only by a product gained at one end of the
    signal and one lost at the other. Copying one covariance along the diagonal instead would leave
    end effects that, in a short block, outweigh the residual of a lightly damped structure.
    """
    rows, channels, columns, _ = out.shape
    count = len(signal) - depth + 1
    first_row = depth - rows
    products = lag_products(signal, count, depth)
    for lag in range(max(0, first_row - columns + 1), depth):
        block = products[lag]
        for column in range(min(columns, depth - lag)):
            row = column + lag
            if column:
                for a in range(channels):
                    gained, lost = signal[count + row - 1, a], signal[row - 1, a]
                    for b in range(channels):
                        block[a, b] += (
                            gained * signal[count + column - 1, b] - lost * signal[column - 1, b]
                        )
            if row >= first_row:
                for a in range(channels):
                    for b in range(channels):
                        out[row - first_row, a, column, b] += block[a, b]
