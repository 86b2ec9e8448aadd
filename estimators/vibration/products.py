"""A signal's differences in single precision, and the two kinds of product that a test needs.

A *stack* is `2 · rows + 1` successive differences: the past, one that is left out since it shares a
sample, and so its noise, with both neighbours, and the future. A block's Hankel matrix H is the sum
of future by past over its stacks. No test needs all of H, so it is never formed: the residual needs
HV, and the check for dead channels needs each channel's products with itself.
"""

import numpy as np

from estimators.vibration.arrays import Floats, Indices, Singles
from estimators.vibration.compiled import compiled
from estimators.vibration.kernel import CHUNK, LARGEST
from estimators.vibration.lanes import LANES, add_to, load, multiply_add, store, zeros

# Rows of sums that are kept in registers together.
_TILE = 4
# Vectors read past the end of a signal by less than this. What they find there is not used.
_OVERHANG = 2 * LANES


def stack_depth(rows: int) -> int:
    """How many successive differences one product of future and past reaches over."""
    return 2 * rows + 1


class Signal:
    """The differences of [samples, channels], in units of `scale`.

    Difference t ends at sample t. The first, and any that touches a row with NaN, is missing: it is
    zero, and its `energy`, the mean square over the channels, is NaN.
    """

    def __init__(self, samples: Floats, scale: Floats) -> None:
        self.by_sample, self.by_channel = padded(*samples.shape), padded(*samples.shape[::-1])
        self.energy = np.empty(len(samples))
        _difference(samples, 1 / scale, self.by_sample, self.by_channel, self.energy)

    def with_instruments(
        self, instruments: Floats, starts: Indices, edges: Indices, weights: Floats
    ) -> Singles:
        """HV [blocks, size, order], each times its weight, which must keep it finite.

        Block b has the stacks that begin at `starts[edges[b] : edges[b + 1]]`.
        """
        (size, order), channels = instruments.shape, len(self.by_channel)
        taps = np.zeros((size // channels, channels, _round_up(order, _TILE)), np.float32)
        taps[:, :, :order] = instruments.reshape(-1, channels, order)
        longest = int((starts[edges[1:] - 1] - starts[edges[:-1]]).max()) + 1
        room = _round_up(longest * max(CHUNK // longest, 1), LANES) + LANES
        past, weighted = np.empty((2, taps.shape[2], room), np.float32)
        out = np.empty((len(weights), taps.shape[2], _round_up(size, LANES)), np.float32)
        signal, factors = (self.by_sample, self.by_channel), weights.astype(np.float32)
        _instrument_products(*signal, taps, starts, edges, factors, past, weighted, out)
        return out[:, :order, :size].transpose(0, 2, 1)


def padded(rows: int, columns: int) -> Singles:
    """An empty array with zeros after its end, which vectors may read."""
    values = np.empty(rows * columns + _OVERHANG, np.float32)
    values[rows * columns :] = 0
    return values[: rows * columns].reshape(rows, columns)


def own_products(by_channel: Singles, rows: int, edges: Indices, weights: Floats) -> Floats:
    """H's entries [channels, future, past] for each channel with itself, summed over blocks.

    Block b has the stacks that begin from `edges[b]` up to `edges[b + 1]`. The signal is `padded`.
    """
    steps = np.zeros((len(by_channel), rows, _round_up(2 * rows - 1, LANES)))
    _own_steps(by_channel, edges, np.array([weights, -weights], np.float32), steps)
    past = np.arange(rows)
    return np.asarray(steps.cumsum(axis=1)[:, past, past[:, None] + (rows - 1) - past])


def _round_up(count: int, step: int) -> int:
    return -(-count // step) * step


@compiled
def _difference(
    samples: Floats, gains: Floats, by_sample: Singles, by_channel: Singles, energy: Floats
) -> None:
    count, channels = samples.shape
    for t in range(count):
        squares = 0.0 if t else np.nan
        for channel in range(channels if t else 0):
            change = (samples[t, channel] - samples[t - 1, channel]) * gains[channel]
            if abs(change) > LARGEST:
                change = LARGEST if change > 0 else -LARGEST
            by_sample[t, channel] = by_channel[channel, t] = change
            squares += change * change
        energy[t] = squares / channels
        if np.isnan(squares):
            for channel in range(channels):
                by_sample[t, channel] = by_channel[channel, t] = 0.0


@compiled
def _instrument_products(
    by_sample: Singles,
    by_channel: Singles,
    taps: Singles,
    starts: Indices,
    edges: Indices,
    weights: Singles,
    past: Singles,
    weighted: Singles,
    out: Singles,
) -> None:
    """`out[b]` = (HV)ᵀ = Σ (Vᵀ · past) futureᵀ. `past` and `weighted` are room to work in."""
    rows, room = len(taps), past.shape[1]
    known_from = known_to = 0
    for block in range(len(out)):
        own = starts[edges[block] : edges[block + 1]]
        if own[-1] >= known_to:
            # For as many blocks ahead as fit the cache.
            known_from, known_to = own[0], min(own[0] + room - LANES, len(by_sample) - 2 * rows)
            _filter(by_channel, taps, known_from, known_to, past)
        for n in range(len(past)):
            for t in range(0, own[-1] + 1 - own[0], LANES):
                operand = load(past, n * room + own[0] - known_from + t)
                store(weighted, n * room + t, multiply_add(weights, block, operand, zeros()))
        _correlate(weighted, by_sample, own, rows + 1, out[block])


@compiled
def _filter(by_channel: Singles, taps: Singles, first: int, end: int, out: Singles) -> None:
    """`out[n, t − first]` = Σ `taps[row, channel, n] · by_channel[channel, t + row]`."""
    (rows, channels, order), count, room = taps.shape, by_channel.shape[1], out.shape[1]
    for t in range(first, end, LANES):
        for n in range(0, order, _TILE):
            sum0 = sum1 = sum2 = sum3 = zeros()
            for channel in range(channels):
                for row in range(rows):
                    operand = load(by_channel, channel * count + t + row)
                    at = (row * channels + channel) * order + n
                    sum0 = multiply_add(taps, at, operand, sum0)
                    sum1 = multiply_add(taps, at + 1, operand, sum1)
                    sum2 = multiply_add(taps, at + 2, operand, sum2)
                    sum3 = multiply_add(taps, at + 3, operand, sum3)
            at = n * room + t - first
            store(out, at, sum0)
            store(out, at + room, sum1)
            store(out, at + 2 * room, sum2)
            store(out, at + 3 * room, sum3)


@compiled
def _correlate(
    past: Singles, by_sample: Singles, starts: Indices, ahead: int, out: Singles
) -> None:
    """`out[n]` = Σ `past[n, t − starts[0]]` · the samples from `t + ahead` on, over t in `starts`.

    Those samples lie side by side in memory, so the stacks are never built.
    """
    (order, width), channels, room = out.shape, by_sample.shape[1], past.shape[1]
    for n in range(0, order, _TILE):
        row = n * room - starts[0]
        for lane in range(0, width, LANES):
            sum0 = sum1 = sum2 = sum3 = zeros()
            for stack in range(len(starts)):
                t = starts[stack]
                operand = load(by_sample, (t + ahead) * channels + lane)
                sum0 = multiply_add(past, row + t, operand, sum0)
                sum1 = multiply_add(past, row + room + t, operand, sum1)
                sum2 = multiply_add(past, row + 2 * room + t, operand, sum2)
                sum3 = multiply_add(past, row + 3 * room + t, operand, sum3)
            at = n * width + lane
            store(out, at, sum0)
            store(out, at + width, sum1)
            store(out, at + 2 * width, sum2)
            store(out, at + 3 * width, sum3)


@compiled
def _own_steps(by_channel: Singles, edges: Indices, signed_weights: Singles, out: Floats) -> None:
    """`out[channel, past, lag − 2]`: H's entry in column 0, or its change from the one before.

    Entries on one diagonal differ only by a product gained at a block's end and one lost at its
    start. `signed_weights` is [2, blocks], for the gains and the losses.
    """
    (channels, rows, width), blocks = out.shape, len(edges) - 1
    for channel in range(channels):
        for block in range(blocks):
            first = channel * by_channel.shape[1] + edges[block]
            end = first + edges[block + 1] - edges[block]
            for lane in range(0, width, LANES):
                at, lag = channel * rows * width + lane, 2 + lane
                for chunk in range(first, end, CHUNK):
                    total = zeros()
                    for t in range(chunk, min(chunk + CHUNK, end)):
                        total = multiply_add(by_channel, t, load(by_channel, t + lag), total)
                    add_to(out, at, multiply_add(signed_weights, block, total, zeros()))
                for past in range(min(rows - 1, 2 * rows - lag)):
                    step = zeros()
                    for t, weight in ((end + past, block), (first + past, blocks + block)):
                        product = multiply_add(by_channel, t, load(by_channel, t + lag), zeros())
                        step = multiply_add(signed_weights, weight, product, step)
                    add_to(out, at + (past + 1) * width, step)
