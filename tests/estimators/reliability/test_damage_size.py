import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.reliability import DamageSizeStudy, ImpossibleStudy
from estimators.reliability.damage_size import size_model
from estimators.reliability.regression import Training, error_by_size, fit_regression
from tests.estimators.reliability.closeness import agrees, normal

BEAM = {
    "size": {"distribution": "exponential", "mean": 10, "high": 40},
    "strength": "(15 / size)^2",
    "load": normal(1, 0.1),
}
SENSOR = {"mean": "size", "sd": "0.5 + 0.05 * size"}
MODEL = size_model(DamageSizeStudy(**BEAM, sensor=SENSOR))


def cases(count=74):
    """Five potentials that grow faster than the size, so that no straight line fits everywhere."""
    rng = np.random.default_rng(0)
    sizes = np.linspace(2, 38, count)
    features = sizes[:, None] ** 1.6 * rng.uniform(0.95, 1.05, (count, 5))
    return {"sizes": sizes.tolist(), "features": features.tolist()}


@given(st.floats(-1e9, 1e9), st.floats(0, 20))
def test_a_larger_estimate_is_never_safer(estimate, more):
    lesser, greater = (MODEL.posterior(at) @ MODEL.failure for at in (estimate, estimate + more))
    assert 0 <= lesser <= greater + 1e-12 <= 1 + 1e-9


def test_the_true_size_is_less_than_the_estimate_when_small_damage_is_commoner():
    [found] = (
        DamageSizeStudy(**BEAM, sensor={"mean": "size", "sd": 2}, estimates=[20]).run().diagnoses
    )
    assert (found.size_mean, found.size_sd) == pytest.approx((20 - 2**2 / 10, 2), rel=1e-4)


def test_no_maintenance_is_needed_if_the_whole_risk_is_accepted():
    result = DamageSizeStudy(**BEAM, sensor=SENSOR, accepted_risk=0.3).run()
    assert result.thresholds["joint"].size is None
    assert result.thresholds["joint"].accidental_risk == result.prior
    assert result.thresholds["pointwise"].failure_at_threshold.value == pytest.approx(0.3)


def test_scatter_simulated_in_the_strength_equals_scatter_integrated_in_the_load():
    keys = {"sensor": SENSOR, "estimates": [8, 15], "samples": 4096}
    exact = DamageSizeStudy(**BEAM, **keys).run()
    scattered = {"strength": "(15 / size)^2 + e", "load": normal(1, 0.06)}
    found = DamageSizeStudy(**BEAM | scattered, variables={"e": normal(0, 0.08)}, **keys).run()
    for reading, truth in exact.thresholds.items():
        assert found.thresholds[reading].size.standard_error > 0
        assert agrees(found.thresholds[reading].size, truth.size.value, share=0)
    for ours, truth in zip(found.diagnoses, exact.diagnoses, strict=True):
        assert agrees(ours.probability_of_failure, truth.probability_of_failure.value)


def test_each_training_case_is_judged_by_a_fit_that_never_saw_it():
    training = cases()
    weights = np.linspace(1, 3, 74)
    held_out = fit_regression(Training(**training, normalise=False), weights).held_out
    terms = np.column_stack([np.ones(74), training["features"]])
    roots = np.sqrt(weights[1:])
    fit = np.linalg.lstsq(terms[1:] * roots[:, None], training["sizes"][1:] * roots)[0]
    assert held_out[0] == pytest.approx(terms[0] @ fit)


def test_the_error_is_learned_as_a_function_of_size():
    sizes, at = np.linspace(0, 40, 1500), np.array([5.0, 20.0, 35.0])
    noise = np.random.default_rng(1).standard_normal(1500)
    mean, sd = error_by_size(sizes, 1 + 0.9 * sizes + (0.5 + 0.05 * sizes) * noise, at)
    assert mean == pytest.approx(1 + 0.9 * at, abs=0.3)
    assert sd == pytest.approx(0.5 + 0.05 * at, rel=0.12)


def test_weights_near_the_critical_size_lessen_the_bias_there():
    def bias(weight):
        training = cases() | {"weight": weight}
        row = training["features"][26]
        result = DamageSizeStudy(**BEAM, training=training, estimates=[row]).run()
        assert result.diagnoses[0].size_mean == pytest.approx(training["sizes"][26], abs=1.5)
        return abs(np.interp(15, result.by_size.sizes, result.by_size.estimate_mean) - 15)

    assert bias("0.01 + exp(-((size - 15) / 4)^2)") < bias(1) / 2


def test_weights_that_leave_nothing_to_fit_are_refused():
    with pytest.raises(ImpossibleStudy, match=r"training\.weight"):
        DamageSizeStudy(**BEAM, training=cases() | {"weight": "step(size - 37)"})
