import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from estimators.reliability import Estimate, ImpossibleStudy, SystemStudy
from estimators.reliability.variables import Random
from tests.estimators.reliability.closeness import normal

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(80)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
KINDS = st.sampled_from(["normal", "lognormal", "gumbel", "weibull"])


def law(distribution, **parameters):
    return Random(distribution=distribution, **parameters).law(parameters)


def scope_of(variables, correlations=(), count=100_000):
    limit_states = {"g": next(iter(variables))}
    study = SystemStudy(
        variables=variables, correlations=[*correlations], limit_states=limit_states
    )
    return study._model.scope(np.random.default_rng(0).standard_normal((len(variables), count)))


@given(KINDS, st.floats(0.1, 1e6), st.floats(0.001, 2))
def test_a_variable_has_the_mean_and_spread_it_was_given(kind, mean, cov):
    values = law(kind, mean=mean, cov=cov).from_normal(NODES)
    assert WEIGHTS @ values == pytest.approx(mean, rel=1e-6)
    assert np.sqrt(WEIGHTS @ (values - mean) ** 2) == pytest.approx(cov * mean, rel=1e-5)


@given(KINDS, st.floats(0, 8))
def test_both_tails_keep_their_digits(kind, depth):
    each, tail = law(kind, mean=3.0, sd=0.5), pytest.approx(special.ndtr(-depth), rel=1e-6, abs=0)
    assert each.above(each.from_normal(depth)) == tail
    assert each.below(each.from_normal(-depth)) == tail


@given(KINDS, st.floats(-4, 4))
def test_a_cut_variable_keeps_its_shape_between_the_cuts(kind, at):
    whole, cut = law(kind, mean=3.0, sd=0.5), law(kind, mean=3.0, sd=0.5, low=3.5, high=4.5)
    value = cut.from_normal(at)
    share = (whole.above(3.5) - whole.above(value)) / (whole.above(3.5) - whole.above(4.5))
    assert share == pytest.approx(special.ndtr(at), abs=1e-9)
    assert cut.above(value) == pytest.approx(1 - share, abs=1e-9)


def test_a_weibull_starts_at_its_location():
    values = law("weibull", mean=5.0, sd=1.0, location=3.0).from_normal(NODES)
    assert (values.min(), WEIGHTS @ values) == pytest.approx((3, 5))


@pytest.mark.parametrize("coefficient", [-1, -0.4, 0.5, 1])
def test_correlated_variables_have_their_coefficient(coefficient):
    correlation = {"between": ["a", "b"], "coefficient": coefficient}
    scope = scope_of({"a": normal(), "b": normal(5, 2), "c": normal()}, [correlation])
    found = np.corrcoef([scope[name] for name in "abc"])[0]
    assert found == pytest.approx([1, coefficient, 0], abs=0.01)


def test_a_variable_can_be_the_mean_of_another_or_be_looked_up():
    table = {"x": [0, 1], "y": [10, 20]}
    scope = scope_of({"b": normal("a", 4), "a": normal(0, 3), "f": table, "c": "f(a)"})
    assert scope["b"].std() == pytest.approx(5, rel=0.01)
    assert scope["c"] == pytest.approx(np.clip(10 + 10 * scope["a"], 10, 20))


def test_correlations_that_no_variables_could_have_are_refused():
    with pytest.raises(ImpossibleStudy, match="correlations: contradict"):
        scope_of(dict.fromkeys("abc", normal()), [{"between": [*"abc"], "coefficient": -0.9}])


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(8.2081e-3, 2.52e-5), "8.208e-3 ± 0.025e-3"),
        (Estimate(6.78721, 0.0123), "6.787 ± 0.012"),
        (Estimate(663_894.2, 1628.4), "663,894 ± 1,628"),
        (Estimate(15.620968), "15.62"),
        (Estimate(2.01e-5, is_bound=True), "< 2.1e-5"),
        (Estimate(0.0), "0"),
    ],
)
def test_a_figure_is_written_to_the_digits_that_its_error_allows(estimate, text):
    assert str(estimate) == text
