import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from estimators.vibration.kernel import add_stacked_products, lag_products
from estimators.vibration.products import Signal, own_products
from estimators.vibration.warm_up import warm_up_vibration
from tests.structures import CHAIN, FORMATS, WINDOW, chain_reference


@given(channels=st.integers(1, 19), count=st.integers(1, 1200), lags=st.integers(1, 45))
def test_lag_products_equal_numpy(channels, count, lags):
    signal = np.random.default_rng(count).standard_normal((count + lags - 1, channels))
    expected = [signal[lag : lag + count].T @ signal[:count] for lag in range(lags)]
    np.testing.assert_allclose(lag_products(signal, count, lags), expected, atol=1e-5 * count)


@given(channels=st.integers(1, 5), count=st.integers(1, 200), rows=st.integers(1, 9))
def test_stacked_products_have_no_end_effects(channels, count, rows):
    depth = 2 * rows + 1
    signal = np.random.default_rng(count).standard_normal((count + depth - 1, channels))
    stacks = sliding_window_view(signal, depth, axis=0)
    whole = np.einsum("tai,tbj->iajb", stacks, stacks)
    hankel = np.zeros((rows, channels, rows, channels))
    add_stacked_products(signal, depth, hankel)
    np.testing.assert_allclose(hankel, whole[-rows:, :, :rows], atol=1e-5 * count)


def test_a_signal_too_short_for_its_lags_is_refused():
    with pytest.raises(ValueError, match="too short"):
        lag_products(np.zeros((20, 2)), 20, 2)


@given(
    channels=st.integers(1, 9),
    rows=st.integers(1, 30),
    order=st.integers(1, 11),
    lengths=st.lists(st.integers(1, 900), min_size=1, max_size=4),
    gaps=st.booleans(),
)
def test_a_blocks_products_equal_those_of_its_hankel_matrix(channels, rows, order, lengths, gaps):
    rng, edges = np.random.default_rng(lengths), np.cumsum([0, *lengths])
    starts = np.cumsum(1 + gaps * 40 * (rng.random(edges[-1]) < 0.01))
    samples = rng.standard_normal((starts[-1] + 2 * rows + 1, channels))
    scale, weights = rng.uniform(1, 2, channels), rng.uniform(1, 2, len(lengths)) / lengths
    instruments = rng.standard_normal((rows * channels, order)) / np.sqrt(rows * channels)
    stacks = sliding_window_view(np.diff(samples, axis=0) / scale, 2 * rows + 1, axis=0)
    stacks = stacks[starts - 1].transpose(0, 2, 1).reshape(len(starts), -1)
    hankels = [
        weight * block[:, -rows * channels :].T @ block[:, : rows * channels]
        for weight, block in zip(weights, np.split(stacks, edges[1:-1]), strict=True)
    ]
    signal = Signal(samples, scale)
    found = signal.with_instruments(instruments, starts, edges, weights)
    np.testing.assert_allclose(found, hankels @ instruments, atol=1e-4)
    if not gaps:
        own = np.einsum("icjc->cij", sum(hankels).reshape(rows, channels, rows, channels))
        found = own_products(signal.by_channel, rows, edges + 1, weights)
        np.testing.assert_allclose(found, own, atol=1e-4)


def test_a_restart_compiles_nothing_and_loads_little_of_scipy(tmp_path):
    """Nor is any kernel left for a window to load, be it indicated, faulty or broken by gaps."""
    warm_up_vibration()
    samples = CHAIN.accelerations(np.random.default_rng(0), 3 * WINDOW, {1: 0.1})
    samples[100:110], samples[-WINDOW:, 0] = np.nan, 0
    np.save(tmp_path / "samples.npy", samples)
    (tmp_path / "1.npz").write_bytes(FORMATS[1])
    (tmp_path / "2.npz").write_bytes(chain_reference().to_bytes())
    script = """
import sys
from pathlib import Path
import numpy as np
from numba.core import event
from estimators.vibration import Detector, Reference
from estimators.vibration.warm_up import warm_up_vibration
with event.install_recorder("numba:compile") as compiled:
    warm_up_vibration()
with event.install_recorder("numba:compiler_lock") as loaded:
    for path in Path(sys.argv[1]).glob("*.npz"):
        detector = Detector([Reference.from_bytes(path.read_bytes())])
        print(len(detector.feed(np.load(path.with_name("samples.npy")))))
print([name for name in ("stats", "signal", "optimize") if f"scipy.{name}" in sys.modules])
print(len(compiled.buffer), len(loaded.buffer))
"""
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines() == ["3", "3", "[]", "0 0"]
