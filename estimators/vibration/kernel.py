"""The covariance kernel: sums of lagged products between all channels.

A reference is learned from these. A window under test needs less; see `products.py`.

BLAS already multiplies at nearly the speed of the processor, so the kernel gains by multiplying
less. Four successive samples at four successive lags make 16 products; read as polynomials and
evaluated at seven points, they make 7 (Toom–Cook, as in Winograd's minimal filtering).
"""

from functools import reduce

import numpy as np

from estimators.vibration.arrays import Floats, Singles
from estimators.vibration.compiled import compiled
from estimators.vibration.lanes import LANES, add_to, load, multiply_add, narrow_eight, store, zeros

PHASES = 4
POINTS = 2 * PHASES - 1
# Sums move from float32 to float64 after this many samples, which also fit the first-level cache.
CHUNK = 768
# Up to this magnitude a chunk's sums stay finite in float32.
LARGEST = 1e15


def _toom_cook() -> tuple[Singles, Singles, Floats]:
    """Matrices with Σᵢ u[i] · w[i + lag] = Σₚ (first · u)[p] · (second · w)[p] · third[p, lag].

    The first two hold small integers, which float32 keeps exactly; all division is in the third.
    """
    # Each point is a fraction x / y: 0, infinity, ±1, ±2 and 1/2.
    points = np.array([(0, 1), (1, 0), (1, 1), (-1, 1), (2, 1), (-2, 1), (1, 2)], dtype=float)

    def powers(terms: int) -> Floats:
        x, y = np.vander(points[:, 0], terms, increasing=True), np.vander(points[:, 1], terms)
        return np.asarray(x * y)

    # Lagrange's polynomials, each zero at all points but one.
    factors = [np.array([-x, y]) for x, y in points]
    lagrange = np.array(
        [reduce(np.convolve, factors[:p] + factors[p + 1 :]) for p in range(POINTS)]
    )
    at_own_point = np.sum(lagrange * powers(POINTS), axis=1, keepdims=True)
    return (
        powers(PHASES).astype(np.float32),
        lagrange.astype(np.float32),
        powers(PHASES) / at_own_point,
    )


_FROM_NOW, _FROM_LATER, _TO_LAGS = _toom_cook()


@compiled
def lag_products(signal: Floats, count: int, lags: int) -> Floats:
    """`out[lag, a, b]` = Σ `signal[t + lag, a] · signal[t, b]` over t < count, for lag < lags.

    `signal` is [samples, channels], within ±`LARGEST`.
    """
    channels = signal.shape[1]
    if len(signal) < count + lags - 1:
        raise ValueError("the signal is too short for its lags")
    signal = np.ascontiguousarray(signal)
    lag_groups = -(-lags // PHASES)
    # Vectors and tiles overhang the last channel and lag. The padding makes that safe.
    width = -(-lag_groups * channels // LANES) * LANES
    sums = np.zeros((POINTS, -(-channels // 4) * 4, width))
    room = -(-((min(count, CHUNK) // PHASES + 2) * channels + width) // LANES) * LANES + LANES
    phases = np.zeros((PHASES, room), dtype=np.float32)
    now, later = np.zeros(room, dtype=np.float32), np.zeros(room, dtype=np.float32)
    for start in range(0, count - PHASES + 1, CHUNK):
        steps = min(CHUNK, count - start) // PHASES
        _deal(signal[start:], steps + lag_groups, phases)
        for point in range(POINTS):
            _evaluate(phases, point, (steps + lag_groups - 1) * channels, channels, now, later)
            _correlate(now, later, steps, channels, sums[point])
    out = _interpolate(sums, lags, channels)
    for t in range(count - count % PHASES, count):
        for lag in range(lags):
            for a in range(channels):
                for b in range(channels):
                    out[lag, a, b] += signal[t + lag, a] * signal[t, b]
    return out


@compiled
def _deal(signal: Floats, rounds: int, phases: Singles) -> None:
    """Deal the samples to the rows of `phases` in turn, and zeros once they run out."""
    channels, room = signal.shape[1], phases.shape[1]
    quick = min(rounds, max(signal.size - 8, 0) // (PHASES * channels))
    # Backwards, so that what one copy writes past its sample is put right by a later one.
    for first in range((channels - 1) // 8 * 8, -1, -8):
        for step in range(quick):
            for phase in range(PHASES):
                source = (step * PHASES + phase) * channels + first
                narrow_eight(phases, phase * room + step * channels + first, signal, source)
    for t in range(quick * PHASES, rounds * PHASES):
        for channel in range(channels):
            value = signal[t, channel] if t < len(signal) else 0.0
            phases[t % PHASES, t // PHASES * channels + channel] = value


@compiled
def _evaluate(
    phases: Singles, point: int, size: int, channels: int, now: Singles, later: Singles
) -> None:
    """Fill `now` from each four samples, and `later` from those and the three that follow."""
    room = phases.shape[1]
    for at in range(0, size, LANES):
        of_four = of_seven = zeros()
        for phase in range(PHASES):
            values = load(phases, phase * room + at)
            of_four = multiply_add(_FROM_NOW, point * PHASES + phase, values, of_four)
            of_seven = multiply_add(_FROM_LATER, point * POINTS + phase, values, of_seven)
        for phase in range(PHASES - 1):
            values = load(phases, phase * room + at + channels)
            of_seven = multiply_add(_FROM_LATER, point * POINTS + PHASES + phase, values, of_seven)
        store(now, at, of_four)
        store(later, at, of_seven)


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
def _interpolate(sums: Floats, lags: int, channels: int) -> Floats:
    out = np.empty((lags, channels, channels))
    row = np.empty(sums.shape[2])
    for b in range(channels):
        for phase in range(PHASES):
            for lane in range(len(row)):
                total = 0.0
                for point in range(POINTS):
                    total += _TO_LAGS[point, phase] * sums[point, b, lane]
                row[lane] = total
            for group, lag in enumerate(range(phase, lags, PHASES)):
                for a in range(channels):
                    out[lag, a, b] = row[group * channels + a]
    return out


def add_stacked_products(signal: Floats, depth: int, out: Floats) -> None:
    """Add the bottom left corner of Σ v vᵀ to `out`, where v stacks `depth` successive samples.

    `signal` is [samples, channels]; `out` is [rows, channels, columns, channels]. Only blocks on or
    below the diagonal of the whole matrix are written.

    Blocks along one diagonal share a lag and differ only by a product gained at one end of the
    signal and one lost at the other. Copying one covariance along the diagonal instead would leave
    end effects that, in a short block, outweigh the residual of a lightly damped structure.
    """
    _add_diagonals(signal, lag_products(signal, len(signal) - depth + 1, depth), out)


@compiled
def _add_diagonals(signal: Floats, products: Floats, out: Floats) -> None:
    (rows, channels, columns, _), depth = out.shape, len(products)
    count, first_row = len(signal) - depth + 1, depth - rows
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
