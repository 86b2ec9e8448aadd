from dataclasses import replace

import numpy as np
import pytest

from estimators.vibration import UnusableData, learn_reference
from tests.structures import CHAIN, WINDOW, chain_reference, judge, share_indicated

HEALTHY = CHAIN.accelerations(np.random.default_rng(0), 8 * WINDOW)


def changed(rows, channel, value):
    samples = HEALTHY.copy()
    samples[rows, channel] = value
    return samples


def test_the_modes_are_found_without_help():
    modes = chain_reference().modes
    assert [mode.frequency_hz for mode in modes] == pytest.approx(CHAIN.frequencies_hz(), rel=0.003)
    assert [mode.damping_ratio for mode in modes] == pytest.approx([CHAIN.damping] * 4, rel=0.2)
    assert np.all(np.diff(modes[0].shape) > 0)
    assert chain_reference().order == 8


def test_a_structure_sampled_far_above_its_modes_is_not_taken_for_noise():
    fast = replace(CHAIN, rate_hz=200, measured=(1, 3), noise=0.3)
    reference = learn_reference(
        [fast.accelerations(np.random.default_rng(5), 200_000)], 200, 20_000
    )
    found = [mode.frequency_hz for mode in reference.modes]
    assert found[:2] == pytest.approx(fast.frequencies_hz()[:2], rel=0.01)


def test_learning_is_deterministic():
    first, second = (learn_reference([HEALTHY], 20, WINDOW).to_bytes() for _ in range(2))
    assert first == second


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_does_not_matter(unit):
    later = CHAIN.accelerations(np.random.default_rng(1), WINDOW)
    plain, scaled = (
        judge(learn_reference([HEALTHY * each], 20, WINDOW), later * each)[0] for each in (1, unit)
    )
    assert scaled.statistic == pytest.approx(plain.statistic, rel=0.01)


def test_records_with_gaps_are_learned_from():
    gappy = changed(slice(None, None, 700), 0, np.nan)
    reference = learn_reference([gappy[:1000], gappy[1000:] + 5], 20, WINDOW)
    assert (reference.windows, len(reference.modes)) == (7, 4)


def test_a_faulty_window_is_left_out():
    assert learn_reference([changed(slice(100, 400), 1, 0.5)], 20, WINDOW).windows == 7


def test_a_restless_structure_gets_room_to_drift():
    rng = np.random.default_rng(2)

    def restless(windows, loss=0.0):
        losses = rng.normal(0, 0.015, (windows, 4)) + np.array([0, loss, 0, 0])
        return np.concatenate(
            [CHAIN.accelerations(rng, WINDOW, dict(enumerate(x))) for x in losses]
        )

    reference = learn_reference([restless(40)], 20, WINDOW)
    assert share_indicated(judge(chain_reference(), restless(30))) > 0.3
    assert share_indicated(judge(reference, restless(100))) <= 0.03
    assert share_indicated(judge(reference, restless(10, 0.2))) >= 0.9


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([], "too short"),
        ([HEALTHY[: 3 * WINDOW]], r"hold 10.0 min.*at least 5 windows \(16.7 min, 20000 samples\)"),
        ([changed(slice(None), 1, 0)], "channel 2 of 4 is dead in 8 of 8 windows"),
        ([changed(slice(None), 3, 9.81)], "channel 4 of 4 is stuck"),
        (
            [changed(slice(None), 0, np.random.default_rng(4).normal(size=8 * WINDOW))],
            "channel 1 of 4 carries only noise",
        ),
        ([np.clip(HEALTHY, -3, 3)], "is clipped"),
        ([np.zeros_like(HEALTHY)], "is dead"),
        ([np.random.default_rng(3).standard_normal(HEALTHY.shape)], "no mode of vibration"),
        ([changed(slice(None, None, 20), 0, np.nan)], "too many gaps"),
        ([HEALTHY, HEALTHY[:, :2]], "differ in their number of channels"),
        ([HEALTHY[:, 0]], r"\[samples, channels\]"),
    ],
)
def test_unusable_records_are_refused_with_the_reason(records, message):
    with pytest.raises(UnusableData, match=message):
        learn_reference(records, 20, WINDOW)


def test_a_window_too_short_says_how_long_it_must_be():
    with pytest.raises(UnusableData, match=r"at least 500 samples \(25 s\)"):
        learn_reference([HEALTHY], 20, 100)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (replace(CHAIN, measured=(0, 1)), "`measured` lists 2"),
        (replace(CHAIN, masses=np.multiply(CHAIN.masses, 1000)), "none of the modes"),
    ],
)
def test_a_structure_that_does_not_fit_the_records_is_refused(other, message):
    with pytest.raises(UnusableData, match=message):
        learn_reference([HEALTHY], 20, WINDOW, structure=other.structure())


@pytest.mark.parametrize(
    "setting", [{"method": "best"}, {"false_alarm_rate": 1}, {"temperature_range": (20, 10)}]
)
def test_wrong_settings_are_refused(setting):
    with pytest.raises(ValueError, match="must"):
        learn_reference([HEALTHY], 20, WINDOW, **setting)
