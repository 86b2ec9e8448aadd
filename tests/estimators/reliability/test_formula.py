import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.reliability.formula import parse_formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3", -4),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 ** -1", 0.5),
        ("1.5e-3 * .2E4", 3),
        ("min(3, 1, 2) + max(λ, 0)", 5),
        ("sqrt(λ) × 3 − 1", 5),
        ("step(0) + step(-1e-9) + normal_cdf(0)", 1.5),
        ("cos(pi) + log(exp(2)) + log10(100)", 3),
    ],
)
def test_formulas_follow_the_rules_of_arithmetic(text, value):
    assert parse_formula(text).evaluate({"λ": 4.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "ends where a number"),
        ("(1 + 2", r"ends where '\)'"),
        ("2 R", "'R' at character 3"),
        ("1,5 * R", "',' at character 2"),
        ("R.real", "'.' at character 2"),
        ("__import__('os')", "at character 12"),
        ("sqrt(1, 2)", "takes one value"),
        ("max(1)", "two values or more"),
        ("1e999", "too large"),
        ("(" * 500 + "1" + ")" * 500, "nested too deeply"),
        (True, "a number, or a formula"),
        (math.nan, "finite"),
    ],
)
def test_what_is_not_arithmetic_is_refused_with_its_place(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse_formula(text)


def _joined(parts):
    (left, a), symbol, (right, b) = parts
    return f"({left}) {symbol} ({right})", {"+": a + b, "-": a - b, "*": a * b}[symbol]


SUMS = st.recursive(
    st.integers(-9, 9).map(lambda number: (str(number), number)),
    lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner).map(_joined),
    max_leaves=12,
)


@given(SUMS)
def test_any_sum_has_its_value(case):
    text, value = case
    assert parse_formula(text).evaluate({}) == value


@given(st.text("x1.e+-*/^(), ²٣", max_size=12))
def test_any_text_is_refused_or_gives_one_value_a_sample(text):
    try:
        formula = parse_formula(text)
    except ValueError:
        return
    if not formula.tables:
        value = formula.evaluate(dict.fromkeys(formula.names, np.ones(3)))
        assert np.shape(value) == ((3,) if formula.names else ())
