import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from estimators.vibration.kernel import add_stacked_products, lag_products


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


def test_a_restart_compiles_nothing_and_loads_little_of_scipy():
    add_stacked_products(np.ones((9, 1)), 3, np.zeros((1, 1, 1, 1)))
    script = """
import sys
import numpy as np
from estimators.vibration.kernel import add_stacked_products as kernel
print([name for name in ("stats", "signal", "optimize") if f"scipy.{name}" in sys.modules])
kernel(np.ones((9, 1)), 3, np.zeros((1, 1, 1, 1)))
print(len(kernel.stats.cache_hits), len(kernel.stats.cache_misses))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines() == ["[]", "1 0"]
