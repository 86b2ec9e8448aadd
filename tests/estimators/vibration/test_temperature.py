from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from estimators.vibration import Detector, learn_reference
from tests.structures import CHAIN, share_indicated

WINDOW = 10_000
RANGES = [(-10, 0), (0, 10), (10, 20), (20, 30)]


def window_at(rng, temperature, loss=None):
    """Stiffness falls by 5 % from −10 to 30 degrees."""
    springs = np.multiply(CHAIN.springs, 1 - 0.05 * (temperature - 10) / 40)
    return replace(CHAIN, springs=springs).accelerations(rng, WINDOW, loss)


@cache
def references():
    """Two are recorded throughout their range, and two only at its middle."""
    rng = np.random.default_rng(0)
    return [
        learn_reference(
            [window_at(rng, low + (high - low) * share) for share in rng.uniform(*recorded, 8)],
            CHAIN.rate_hz,
            WINDOW,
            temperature_range=(low, high),
        )
        for (low, high), recorded in zip(RANGES, [(0, 1), (0.5, 0.5)] * 2, strict=True)
    ]


def year(detector, windows, loss=None):
    rng = np.random.default_rng(1)
    temperatures = 10 + 20 * np.sin(np.linspace(0, 2 * np.pi, windows))
    return [detector.feed(window_at(rng, each, loss), each)[0] for each in temperatures]


def test_a_seasonal_swing_is_quiet_while_damage_is_still_found():
    detector = Detector(references())
    healthy = year(detector, 70)
    assert share_indicated(healthy) <= 0.03
    assert {window.reference for window in healthy} == {0, 1, 2, 3}
    assert not any(window.outside_temperature_range for window in healthy)
    assert share_indicated(year(detector, 20, {1: 0.05})) >= 0.9


def test_one_reference_mistakes_the_season_for_damage():
    assert share_indicated(year(Detector(references()[1:2]), 20)) > 0.5


@pytest.mark.parametrize(("temperature", "nearest"), [(-15, 0), (36, 3), (1e9, 3)])
def test_outside_every_range_the_window_says_so(temperature, nearest):
    samples = window_at(np.random.default_rng(2), 10)
    (window,) = Detector(references()).feed(samples, temperature)
    assert (window.outside_temperature_range, window.reference) == (True, nearest)
    assert np.isfinite(window.statistic)


def test_without_a_temperature_the_best_fitting_reference_decides():
    rng, detector = np.random.default_rng(3), Detector(references())
    (healthy,), (damaged,) = (detector.feed(window_at(rng, 25, loss)) for loss in (None, {1: 0.1}))
    assert (healthy.reference, healthy.indication, damaged.indication) == (3, False, True)
    assert healthy.outside_temperature_range


def test_references_that_do_not_belong_together_are_refused():
    cold = references()[0]
    with pytest.raises(ValueError, match="needs a temperature range"):
        Detector([cold, replace(cold, temperature_range=None)])
    with pytest.raises(ValueError, match="differ in rate"):
        Detector([cold, replace(cold, rate_hz=50.0)])
    with pytest.raises(ValueError, match="needs a reference"):
        Detector([])
