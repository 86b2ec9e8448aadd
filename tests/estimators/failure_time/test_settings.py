import math

import pytest

from estimators.failure_time import ForecastSettings


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("model", "best"),
        ("material", "wood"),
        ("solver", "gibbs"),
        ("cv_critical", 0),
        ("cv_critical", None),
        ("r2_drop", 1.5),
        ("critical_value", math.nan),
        ("critical_value", "49.8"),
        ("window_readings", 3),
        ("window_readings", 60.5),
        ("horizon", -1),
    ],
)
def test_a_wrong_value_is_refused_by_name(field, value):
    with pytest.raises(ValueError, match=field):
        ForecastSettings(**{field: value})


@pytest.mark.parametrize("prior", ["gamma1", "gamma2", "t_f"])
def test_half_a_prior_is_refused(prior):
    with pytest.raises(ValueError, match=f"{prior}_sd"):
        ForecastSettings(**{f"{prior}_mean": 1.0})
