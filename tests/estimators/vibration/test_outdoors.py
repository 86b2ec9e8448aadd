"""Seasons, machines and sensors: quiet through them, and still finding damage."""

from dataclasses import replace

import numpy as np
import pytest

from estimators.vibration import (
    ChannelFault,
    Detector,
    learn_reference,
    smallest_detectable_loss,
)
from tests.girder import GIRDER, girder_reference
from tests.structures import CHAIN, WINDOW, chain_reference, judge, share_indicated

EVERYWHERE = range(GIRDER.segments)
BETWEEN_MODES, SECOND_MODE = 6.8, GIRDER.modes()[0][1]


def days(count=6, change=lambda samples: samples, with_model=False, **keys):
    records, _ = GIRDER.days(np.random.default_rng(3), count, **keys)
    return judge(girder_reference(with_model=with_model), change(np.concatenate(records)))


def test_a_reference_learns_how_the_weather_moves_its_modes():
    discount = girder_reference().discount
    truth = np.log(GIRDER.modes(9)[0] / GIRDER.modes(10)[0])
    assert discount.pattern == pytest.approx(truth / truth.mean(), abs=0.15)
    assert discount.swing == pytest.approx(truth.mean() * 4 / np.sqrt(2), rel=0.15)
    assert chain_reference().discount is None


@pytest.mark.parametrize("mean", [-15, 30])
def test_a_season_that_was_never_seen_is_put_down_to_the_environment(mean):
    windows = days(12, mean=mean)
    assert {(w.indication, w.change) for w in windows} == {(False, "environment")}
    assert windows[0].frequencies_hz == pytest.approx(GIRDER.modes(mean)[0], rel=0.01)
    assert windows[0].environment_shift == pytest.approx((10 - mean) * 0.0017, rel=0.15)
    assert {w.change for w in days(mean=mean, loss={2: 0.2})} == {"structure"}


def test_it_is_blind_to_an_even_loss_only_as_far_as_it_says():
    reference = girder_reference()
    blind = -np.expm1(2 * reference.discount.lowest)
    like_heat = np.linspace(1, GIRDER.uneven, GIRDER.segments) / np.mean([1, GIRDER.uneven])
    assert share_indicated(days(4, loss=dict(enumerate(like_heat * blind / 2)))) == 0
    assert share_indicated(days(4, loss=dict(enumerate(like_heat * blind * 1.4)))) == 1


def test_a_thermometer_shows_an_even_loss_and_may_fail():
    rng, detector = np.random.default_rng(4), Detector([girder_reference()])

    def indicated(degrees, reading, loss=None):
        return detector.feed(GIRDER.record(rng, degrees, loss), reading)[0].indication

    assert not any(indicated(each, each) for each in (-15, 0, 10, 30))
    assert not indicated(-15, None)
    assert smallest_detectable_loss(girder_reference()) < 0.02
    assert all(indicated(each, each, dict.fromkeys(EVERYWHERE, 0.04)) for each in (6, 10, 14))
    assert not detector.feed(GIRDER.record(rng), 1e300)[0].statistic > 1e12


def test_heat_that_a_reference_has_not_seen_is_blamed_on_no_element():
    warm = replace(CHAIN, springs=np.multiply(CHAIN.springs, 0.95))
    samples = warm.accelerations(np.random.default_rng(5), 5 * WINDOW)
    windows = judge(chain_reference(with_model=True), samples)
    assert {(w.indication, w.change, w.element) for w in windows} == {(True, "environment", None)}


def test_frequencies_are_followed_under_very_large_shifts():
    soft = replace(CHAIN, springs=np.multiply(CHAIN.springs, [0.5, 0.4, 0.6, 0.5]))
    for window in judge(
        chain_reference(), soft.accelerations(np.random.default_rng(6), 3 * WINDOW)
    ):
        assert window.frequencies_hz == pytest.approx(soft.frequencies_hz(), rel=0.02)


@pytest.mark.parametrize(
    ("hz", "size", "wander"),
    [(BETWEEN_MODES, 100, 0), (2.95, 3, 0.015), (2.95, 5, 0.04), (1.03 * SECOND_MODE, 2, 0)],
    ids=["loud", "wandering", "wandering far", "beside a mode"],
)
def test_a_tone_is_named_and_kept_out_of_the_test(hz, size, wander):
    windows = days(hum=GIRDER.tone(hz, size, wander), with_model=True)
    assert {(w.indication, w.change) for w in windows} == {(False, "tone")}
    assert [w.tones_hz[0] for w in windows] == pytest.approx([hz] * 6, rel=0.03)


def test_damage_is_found_while_a_machine_hums():
    windows = days(hum=GIRDER.tone(BETWEEN_MODES, 10, 0.01), loss={8: 0.2}, with_model=True)
    assert {(w.change, w.element) for w in windows} == {("structure", "s8")}


def test_a_machine_in_the_reference_is_no_mode_and_may_stop():
    rng = np.random.default_rng(7)
    records = [GIRDER.record(rng, hum=GIRDER.tone(6.8 + n / 200, 10)) for n in range(10)]
    reference = learn_reference(records, GIRDER.rate_hz, GIRDER.window)
    assert [m.frequency_hz for m in reference.modes] == pytest.approx(GIRDER.modes()[0], rel=0.005)
    assert reference.tones_hz == pytest.approx([6.82], abs=0.05)
    later = np.concatenate([GIRDER.record(rng) for _ in range(20)])
    assert share_indicated(judge(reference, later)) <= 0.05


@pytest.mark.parametrize(
    ("kind", "breakage"),
    [
        ("silent", lambda x: np.nan * x),
        ("shifted", lambda x: 1.2 * x),
        ("shifted", lambda x: -x),
        ("shifted", lambda x: np.roll(x, 1)),
    ],
    ids=["silent", "gain", "upside down", "late"],
)
def test_a_changed_sensor_is_named_and_left_out(kind, breakage):
    def change(samples):
        samples[:, 1] = breakage(samples[:, 1])
        return samples

    windows = days(4, change, with_model=True)
    assert {(w.change, w.faults) for w in windows} == {("sensor", (ChannelFault(1, kind),))}
    assert all(1 < window.dulled < 3 for window in windows)
    assert share_indicated(days(3, change, with_model=True, loss={2: 0.25})) == 1


@pytest.mark.parametrize("loss", [0, 0.03, 0.1, 0.3])
def test_the_interval_of_a_loss_holds_the_truth_in_four_windows_of_five(loss):
    rng, found = np.random.default_rng(8), []
    for segment in (2, 8, 15):
        for window in judge(
            girder_reference(with_model=True),
            np.concatenate(GIRDER.days(rng, 8, mean=0, loss={segment: loss})[0]),
        ):
            found.append(window.losses[segment])
            assert window.losses[5].low == 0
    assert np.mean([each.low <= loss <= each.high for each in found]) >= 0.8
    assert np.median([each.high - each.low for each in found]) < 0.07 + loss / 5
