from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from estimators.vibration import Detector, learn_reference
from estimators.vibration.simulation import Chain
from sensors.conditioning.packets import PacketAligner
from tests.shared_data import shared_data
from tests.structures import CHAIN, WINDOW, chain_reference, judge, share_indicated


def first_alarm(windows):
    """How many windows pass until three of the last four indicate."""
    flags = [window.indication for window in windows]
    return next((n for n in range(1, len(flags) + 1) if sum(flags[max(0, n - 4) : n]) >= 3), None)


@pytest.mark.parametrize("method", ["robust", "conventional"])
@pytest.mark.parametrize("seed", range(5))
def test_three_of_four_windows_is_quiet_when_healthy_and_alarms_soon_after_damage(method, seed):
    rng, reference = np.random.default_rng(seed), chain_reference(method, seed=seed)
    assert first_alarm(judge(reference, CHAIN.accelerations(rng, 100 * WINDOW))) is None
    assert first_alarm(judge(reference, CHAIN.accelerations(rng, 6 * WINDOW, {1: 0.05})))


def test_changing_wind_alarms_the_conventional_test_but_not_the_default():
    rng = np.random.default_rng(0)
    windy = np.concatenate(
        [
            CHAIN.accelerations(rng, 5 * WINDOW, forces=3 * 2 ** rng.uniform(-1, 1, 4))
            for _ in range(40)
        ]
    )
    assert share_indicated(judge(chain_reference(), windy)) <= 0.03
    assert share_indicated(judge(chain_reference("conventional"), windy[: 20 * WINDOW])) > 0.9


def test_the_shortest_reference_keeps_its_false_alarm_rate():
    rng = np.random.default_rng(1)
    windows = [
        window
        for seed in range(5)
        for window in judge(
            chain_reference(windows=5, seed=seed), CHAIN.accelerations(rng, 40 * WINDOW)
        )
    ]
    assert share_indicated(windows) <= 0.03


def test_lost_packets_raise_no_false_alarms_and_hide_no_damage():
    rng = np.random.default_rng(2)

    def received(samples):
        aligner, detector, windows = PacketAligner(20, 4), Detector([chain_reference()]), []
        for index, packet in enumerate(samples.reshape(-1, 40, 4)):
            if rng.random() >= 0.05:
                for run in aligner.push(2.0 * index, packet).runs:
                    windows += detector.skip(run.missing_before) + detector.feed(run.samples)
        return windows

    assert share_indicated(received(CHAIN.accelerations(rng, 200 * WINDOW))) <= 0.03
    assert share_indicated(received(CHAIN.accelerations(rng, 20 * WINDOW, {1: 0.05}))) >= 0.9


@pytest.mark.parametrize("spring", range(4))
def test_a_structure_names_the_damaged_element(spring):
    damaged = CHAIN.accelerations(np.random.default_rng(3), 20 * WINDOW, {spring: 0.08}, forces=0.5)
    windows = judge(chain_reference(with_model=True), damaged)
    assert np.mean([window.element == f"spring{spring + 1}" for window in windows]) >= 0.9


def test_a_rough_model_still_locates_damage():
    rng = np.random.default_rng(4)
    rough = replace(CHAIN, springs=np.multiply(CHAIN.springs, [1.2, 1.05, 1.15, 1.1])).structure()
    reference = learn_reference(
        [CHAIN.accelerations(rng, 20 * WINDOW)], 20, WINDOW, structure=rough
    )
    windows = judge(reference, CHAIN.accelerations(rng, 20 * WINDOW, {2: 0.08}))
    assert np.mean([window.element == "spring3" for window in windows]) >= 0.9


def test_no_element_is_named_without_an_indication_or_without_a_structure():
    rng = np.random.default_rng(5)
    healthy = judge(chain_reference(with_model=True), CHAIN.accelerations(rng, 5 * WINDOW))
    damaged = judge(chain_reference(), CHAIN.accelerations(rng, 5 * WINDOW, {1: 0.1}))
    assert {(w.indication, w.element) for w in healthy} == {(False, None)}
    assert {(w.indication, w.element) for w in damaged} == {(True, None)}


@pytest.mark.parametrize("loss", [-0.2, 0.3, 0.9])
def test_large_changes_of_either_sign_are_indicated(loss):
    changed = CHAIN.accelerations(np.random.default_rng(6), 5 * WINDOW, {1: loss})
    assert share_indicated(judge(chain_reference(with_model=True), changed)) == 1


def test_each_window_shows_where_the_frequencies_went():
    damaged = CHAIN.accelerations(np.random.default_rng(7), 10 * WINDOW, {1: 0.2})
    found = np.array([window.frequencies_hz for window in judge(chain_reference(), damaged)])
    assert found.mean(axis=0) == pytest.approx(CHAIN.frequencies_hz({1: 0.2}), rel=0.005)


@pytest.mark.parametrize(
    "chain",
    [
        Chain((1, 1, 1), (500, 600, 400), measured=(2,)),
        Chain((1, 2, 1, 2, 1), (9e3, 8e3, 9e3, 7e3, 9e3), (1, 4), rate_hz=100, damping=0.005),
        Chain((1,) * 7, (3000,) * 7, range(7), rate_hz=50, damping=0.03, noise=0.2),
    ],
    ids=["one channel", "lightly damped", "noisy"],
)
def test_the_defaults_suit_other_structures(chain):
    rng = np.random.default_rng(8)
    reference = learn_reference([chain.accelerations(rng, 15 * 6000)], chain.rate_hz, 6000)
    uneven = 2 ** rng.uniform(-1, 1, len(chain.masses))
    assert (
        share_indicated(judge(reference, chain.accelerations(rng, 40 * 6000, forces=uneven)))
        <= 0.05
    )
    assert share_indicated(judge(reference, chain.accelerations(rng, 10 * 6000, {1: 0.15}))) >= 0.9


def test_a_real_frame_is_quiet_until_its_recording_is_slowed():
    records = [
        np.load(path) for path in sorted(shared_data("vibration/weimar-frame").glob("*.npy"))
    ]
    reference = learn_reference(records[:9], 32, 2560)
    later = np.concatenate(records[9:])
    assert sum(window.indication for window in judge(reference, later)) <= 1
    assert share_indicated(judge(reference, signal.resample_poly(later, 101, 100))) >= 0.9
