import numpy as np
import pytest

from estimators.vibration import ChannelFault, Detector, learn_reference
from tests.structures import CHAIN, WINDOW, chain_reference, judge

NOISE = np.random.default_rng(0).standard_normal(WINDOW)
BREAKAGES = {
    "zeros": ("dead", lambda x: 0 * x),
    "only the sensor's noise": ("dead", lambda x: 0.05 * x.std() * NOISE),
    "loud noise": ("dead", lambda x: x.std() * NOISE),
    "faded": ("dead", lambda x: x / 100),
    "frozen throughout": ("stuck", lambda x: 0 * x + 9.81),
    "frozen for five seconds": ("stuck", lambda x: np.r_[x[:500], np.full(100, x[500]), x[600:]]),
    "clipped": ("clipped", lambda x: np.clip(x, -2.5 * x.std(), 2.5 * x.std())),
    "clipped below only": ("clipped", lambda x: np.maximum(x, -2 * x.std())),
}


@pytest.mark.parametrize(("kind", "breakage"), BREAKAGES.values(), ids=BREAKAGES)
def test_a_broken_channel_is_a_fault_not_damage(kind, breakage):
    samples = CHAIN.accelerations(np.random.default_rng(1), 2 * WINDOW)
    samples[:WINDOW, 2] = breakage(samples[:WINDOW, 2])
    broken, repaired = Detector([chain_reference()]).feed(samples)
    assert broken.faults == (ChannelFault(2, kind),)
    assert (broken.change, broken.indication) == ("sensor", False)
    assert broken.statistic is not None
    assert (repaired.faults, repaired.indication) == ((), False)


def test_a_coarse_sensor_is_not_at_fault_even_on_a_calm_day():
    rng = np.random.default_rng(2)
    step = CHAIN.accelerations(rng, WINDOW).std() / 4

    def counts(windows, forces):
        return np.round(CHAIN.accelerations(rng, windows * WINDOW, forces=forces) / step).astype(
            int
        )

    reference = learn_reference([counts(10, 1)], CHAIN.rate_hz, WINDOW)
    windows = judge(reference, np.concatenate([counts(20, 1), counts(20, 0.2)]))
    assert [window.faults for window in windows] == [()] * 40
