import numpy as np
import pytest
from scipy import stats

from estimators.vibration import probability_of_indication, smallest_detectable_loss
from tests.structures import CHAIN, WINDOW, chain_reference, judge, share_indicated


def simulated_and_predicted(method, loss):
    reference = chain_reference(method, with_model=True, windows=100)
    damaged = CHAIN.accelerations(np.random.default_rng(0), 250 * WINDOW, loss)
    named = {f"spring{index + 1}": share for index, share in loss.items()}
    predicted = probability_of_indication(reference, named)
    assert 0.1 < predicted < 0.9, "a certain outcome would test nothing"
    return share_indicated(judge(reference, damaged)), predicted


@pytest.mark.parametrize("loss", [{1: 0.01}, {2: 0.017}, {0: 0.012, 3: 0.012}])
def test_equation_8_predicts_the_conventional_tests_detection_rate(loss):
    simulated, predicted = simulated_and_predicted("conventional", loss)
    assert simulated == pytest.approx(predicted, abs=0.1)


def test_the_robust_test_finds_one_loss_as_predicted_and_several_at_least_as_often():
    simulated, predicted = simulated_and_predicted("robust", {1: 0.015})
    assert simulated == pytest.approx(predicted, abs=0.1)
    simulated, predicted = simulated_and_predicted("robust", {0: 0.012, 3: 0.012})
    assert simulated >= predicted


def test_with_a_long_reference_the_threshold_is_that_of_chi_square():
    reference = chain_reference("conventional", with_model=True, windows=100)
    assert reference.threshold == pytest.approx(stats.chi2.isf(0.01, 4), rel=0.002)


def test_no_damage_is_indicated_at_the_false_alarm_rate():
    assert probability_of_indication(chain_reference(), 0.0) == pytest.approx(0.01)


def test_arrays_of_losses_give_arrays_of_probabilities():
    losses = np.linspace(0, 1, 200)
    chances = probability_of_indication(chain_reference(with_model=True), {"spring2": losses})
    assert np.all(np.diff(chances) >= -1e-9)
    assert (chances[0] <= 0.01, chances[-1]) == (True, pytest.approx(1))


def test_the_smallest_detectable_loss_is_found_nine_times_in_ten():
    loss = smallest_detectable_loss(chain_reference())
    softened = CHAIN.accelerations(
        np.random.default_rng(1), 100 * WINDOW, dict.fromkeys(range(4), loss)
    )
    assert share_indicated(judge(chain_reference(), softened)) == pytest.approx(0.9, abs=0.09)


@pytest.mark.parametrize(
    ("loss", "message"), [({"pier": 0.1}, "no element 'pier'"), ({"spring1": 5}, "write 5 % as")]
)
def test_a_wrong_loss_is_refused(loss, message):
    with pytest.raises(ValueError, match=message):
        probability_of_indication(chain_reference(with_model=True), loss)
