"""Simulated structures for tests, and the vibration test written plainly in NumPy."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimators.vibration import Detector, Reference, learn_reference
from estimators.vibration.blocks import Sums, block_length
from estimators.vibration.criterion import judge as judge_measurement
from estimators.vibration.evidence import Evidence
from estimators.vibration.measurement import measure
from estimators.vibration.robust import ModalFit
from estimators.vibration.simulation import Chain
from estimators.vibration.statistic import moments_of

CHAIN = Chain()
WINDOW = 4000
# Written once and never again: references in the field must open in every later version.
FORMATS = {
    number: (Path(__file__).parent / f"estimators/vibration/format-{number}.npz").read_bytes()
    for number in (1, 2)
}
RELEASED = Reference.from_bytes(FORMATS[1])


@cache
def chain_reference(method="robust", *, with_model=False, windows=30, seed=0):
    healthy = CHAIN.accelerations(np.random.default_rng([seed, 1]), windows * WINDOW)
    structure = CHAIN.structure() if with_model else None
    return learn_reference([healthy], CHAIN.rate_hz, WINDOW, method=method, structure=structure)


def judge(reference, samples):
    return Detector([reference]).feed(samples)


def share_indicated(windows):
    assert all(window.statistic is not None for window in windows)
    return np.mean([window.indication for window in windows])


def structure_toml(structure):
    lines = [
        f"damping = {structure.damping}",
        f"measured = {list(structure.measured)}",
        f"mass = {structure.mass.tolist()}",
    ]
    for name, stiffness in structure.elements.items():
        lines += ["", f'[elements."{name}"]', f"stiffness = {stiffness.tolist()}"]
    return "\n".join(lines) + "\n"


def plain_statistic(reference, pieces):
    """The statistic of one window, given as its gapless pieces, with no kernel and no streaming."""
    fit = reference._fit
    rows, length = fit.rows, block_length(reference.window_samples, fit.rows)
    signals = [np.diff(piece.astype(float), axis=0) / fit.scale for piece in pieces]
    # stacks[t] is [channels, 2·rows + 1]: the past, one sample left out, and the future.
    stacks = [
        sliding_window_view(each, 2 * rows + 1, axis=0) for each in signals if len(each) > 2 * rows
    ]
    source = np.concatenate([np.full(len(each), index) for index, each in enumerate(stacks)])
    stacks = np.concatenate(stacks)
    hankels = []
    for start in range(0, len(stacks) - length + 1, length):
        block, sources = stacks[start : start + length], source[start : start + length]
        flat = block.transpose(0, 2, 1).reshape(length, -1)
        size = rows * reference.channels
        hankel = flat[:, -size:].T @ flat[:, :size] / length
        parts = [block[sources == index] for index in np.unique(sources)]
        power = sum(
            len(part) * np.mean(np.vstack([part[:, :, 0], part[-1, :, 1:].T]) ** 2)
            for part in parts
        )
        if isinstance(fit, ModalFit):
            ends = np.mean(block[[0, -1]] ** 2) * (2 * rows + 1)
            power = (np.mean(block**2) * length + ends) / (length + 2 * rows + 1) * length
        hankels.append(hankel / (power / length if fit.robust else 1))
    if isinstance(fit, ModalFit):
        found, _ = measure(fit.model, np.array(hankels) @ fit.model.instruments)
        return judge_measurement(fit.normal, fit.signatures, found, None, 0.01).statistic
    residual = fit.residual
    products = np.array(hankels) @ residual.instruments
    residuals = np.einsum("ksn,bsn->bk", residual.basis, residual.null_space.T @ products)
    evidence = Evidence(residuals, Sums(products.mean(axis=0), own=None, energy=None))
    return fit.criterion.evaluate(moments_of(evidence, fit.residual)).statistic
