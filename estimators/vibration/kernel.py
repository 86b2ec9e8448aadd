"""The covariance kernel: sums of lagged products between all channels."""

import numpy as np

from estimators.vibration.arrays import Floats, Singles
from estimators.vibration.compiled import compiled
from estimators.vibration.lanes import LANES, add_to, copy_eight, load, multiply_add, zeros

# Sums move from float32 to float64 after this many samples, which also fit the first-level cache.
CHUNK = 384
# A chunk's sum of products of this stays finite in float32.
_LARGEST = np.float32(1e17)


@compiled
def lag_products(signal: Floats, count: int, lags: int) -> Floats:
    """`out[lag, a, b]` = Σ `signal[t + lag, a] · signal[t, b]` over t < count, for lag < lags.

    `signal` is [samples, channels]. With e and o its even and odd samples, e⁺ the next even one and
    ⋆ the correlation, Karatsuba's identity needs three correlations of half the size, not four:

        even lags = (e + o) ⋆ o + e ⋆ (e − o)        odd lags = (e + o) ⋆ o + o ⋆ (e⁺ − o)
    """
    channels = signal.shape[1]
    if len(signal) < count + lags - 1:
        raise ValueError("the signal is too short for its lags")
    half_lags = (lags + 1) // 2
    width = -(-half_lags * channels // LANES) * LANES
    # Tiles and copies overhang the last channel and lag. The padding makes that safe.
    sums = np.zeros((3, -(-channels // 4) * 4, width))
    room = (min(count, CHUNK) // 2 + 2) * channels + width + 8
    singles = np.zeros(2 * room, dtype=np.float32)
    halves = np.zeros((5, room), dtype=np.float32)
    even, odd, both, behind, ahead = halves[0], halves[1], halves[2], halves[3], halves[4]
    flat = signal.ravel()
    for start in range(0, count - 1, CHUNK):
        pairs = min(CHUNK, count - start) // 2
        reach = pairs + half_lags
        _narrow(flat[start * channels :][: 2 * reach * channels], singles)
        # Backwards, so that what one copy writes past its row is put right by a later one.
        for first in range((channels - 1) // 8 * 8, -1, -8):
            for pair in range(reach):
                copy_eight(even, pair * channels + first, singles, 2 * pair * channels + first)
                copy_eight(odd, pair * channels + first, singles, (2 * pair + 1) * channels + first)
        next_even = even[channels:]
        for index in range((reach - 1) * channels):
            both[index] = even[index] + odd[index]
            behind[index] = even[index] - odd[index]
            ahead[index] = next_even[index] - odd[index]
        _correlate(both, odd, pairs, channels, sums[0])
        _correlate(even, behind, pairs, channels, sums[1])
        _correlate(odd, ahead, pairs, channels, sums[2])

    out = np.empty((lags, channels, channels))
    for lag in range(lags):
        for a in range(channels):
            lane = lag // 2 * channels + a
            for b in range(channels):
                out[lag, a, b] = sums[0, b, lane] + sums[1 + lag % 2, b, lane]
                if count % 2:
                    out[lag, a, b] += signal[count - 1 + lag, a] * signal[count - 1, b]
    return out


@compiled
def _narrow(doubles: Floats, singles: Singles) -> None:
    for index in range(len(doubles)):
        singles[index] = min(max(np.float32(doubles[index]), -_LARGEST), _LARGEST)
    singles[len(doubles) :] = 0


@compiled
def _correlate(now: Singles, later: Singles, steps: int, channels: int, sums: Floats) -> None:
    """`sums[b, lag · channels + a]` += Σ `now[t, b] · later[t + lag, a]`, on flattened signals.

    All the later values that multiply sample t lie side by side in memory, so this is one matrix
    product whose right factor is never built, in tiles of four channels by `LANES`.
    """
    width = sums.shape[1]
    for channel in range(0, channels, 4):
        for lane in range(0, width, LANES):
            sum0 = sum1 = sum2 = sum3 = zeros()
            for step in range(steps):
                at = step * channels
                operand = load(later, at + lane)
                sum0 = multiply_add(now, at + channel, operand, sum0)
                sum1 = multiply_add(now, at + channel + 1, operand, sum1)
                sum2 = multiply_add(now, at + channel + 2, operand, sum2)
                sum3 = multiply_add(now, at + channel + 3, operand, sum3)
            add_to(sums, channel * width + lane, sum0)
            add_to(sums, (channel + 1) * width + lane, sum1)
            add_to(sums, (channel + 2) * width + lane, sum2)
            add_to(sums, (channel + 3) * width + lane, sum3)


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
