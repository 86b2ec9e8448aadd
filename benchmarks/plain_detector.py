"""The vibration statistic in plain NumPy: double precision, and no kernel.

It does less than `Detector`: it knows no gaps, and looks for no tones or faulty channels. From the
blocks' covariances on it shares the detector's algebra, which is NumPy already.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimators.vibration.blocks import Sums, block_length
from estimators.vibration.criterion import judge
from estimators.vibration.evidence import Evidence
from estimators.vibration.measurement import measure
from estimators.vibration.robust import ModalFit
from estimators.vibration.statistic import moments_of


class Verdict(NamedTuple):
    statistic: float
    indication: bool


class PlainDetector:
    def __init__(self, references):
        (self._reference,) = references
        self._packets, self._held = [], 0

    def feed(self, samples):
        self._packets.append(samples)
        self._held += len(samples)
        if self._held < (length := self._reference.window_samples):
            return []
        held = np.concatenate(self._packets, dtype=float)
        *windows, rest = np.split(held, range(length, len(held) + 1, length))
        self._packets, self._held = [rest], len(rest)
        return [self._test(window) for window in windows]

    def _test(self, samples):
        fit = self._reference._fit
        signal = np.diff(samples, axis=0) / fit.scale
        length, depth = block_length(len(samples), fit.rows), 2 * fit.rows + 1
        energy, blocks = np.mean(signal**2, axis=1), (len(samples) - depth) // length
        if isinstance(fit, ModalFit):
            stacks = np.convolve(energy, np.full(depth, 1 / depth), "valid")
            stacks = stacks[: blocks * length].reshape(blocks, length)
            ends = depth * (stacks[:, 0] + stacks[:, -1]) / 2
            power = (stacks.sum(axis=1) + ends) / (length + depth)
            products = _products(signal, fit.model.instruments, blocks, length)
            found, _ = measure(fit.model, products / power[:, None, None])
            _, *outcome = judge(fit.normal, fit.signatures, found, None, fit.false_alarm_rate)
            return Verdict(outcome[0], outcome[0] > outcome[1])
        products = _products(signal, fit.residual.instruments, blocks, length)
        if fit.robust:
            spans = sliding_window_view(energy, length + depth - 1)[::length]
            products /= spans.mean(axis=1)[:, None, None]
        evidence = Evidence(fit.residual.of(products), Sums(products.mean(axis=0), None, None))
        outcome = fit.criterion.evaluate(moments_of(evidence, fit.residual))
        return Verdict(outcome.statistic, outcome.statistic > outcome.threshold)


def _products(signal, instruments, blocks, length):
    """HV of each block. Multiplying the past by V first is the fastest order."""
    (size, _), channels = instruments.shape, signal.shape[1]
    stacks = np.ascontiguousarray(sliding_window_view(signal.ravel(), size)[::channels])
    past = stacks[: blocks * length] @ instruments
    future = stacks[size // channels + 1 :][: blocks * length].reshape(blocks, length, size)
    return future.transpose(0, 2, 1) @ past.reshape(blocks, length, -1) / length
