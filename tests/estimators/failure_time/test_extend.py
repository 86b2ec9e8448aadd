import itertools

import numpy as np
import pytest

from estimators.failure_time import Forecaster, ForecastSettings


def troubled(rng, count=900):
    times = 1.7e9 + np.cumsum(
        rng.choice([3600.0, 3600, 3601, 3e4], count, p=[0.5, 0.3, 0.19, 0.01])
    )
    share = np.arange(count) / count
    values = rng.uniform(0, 5) * share + rng.normal(0, 10 ** rng.uniform(-3, -1), count)
    values += rng.choice([0, 0.3]) * np.sin(times * 2 * np.pi / 86400)
    values += rng.choice([0, 2]) / (1 + np.exp(-80 * (share - 0.4)))
    values -= rng.choice([0, 0, 1]) * np.log(1.01 - share.clip(0.8))
    values[rng.integers(count, size=3)] += rng.normal(0, 5, 3)
    values[rng.integers(count) :] += rng.choice([0, -4, 1e70])
    return times, values.round(rng.choice([1, 3, 9]))


@pytest.mark.parametrize("seed", range(12))
def test_any_cutting_of_a_record_gives_the_forecasts_and_the_state_of_one_update_each(seed):
    rng = np.random.default_rng(seed)
    times, values = troubled(rng)
    settings = ForecastSettings(model="paper" if seed == 0 else "calibrated")
    slow, fast, forecasts = Forecaster(settings), Forecaster(settings), []
    expected = [*filter(None, map(slow.update, times, values))]
    cuts = np.sort(rng.integers(len(times), size=seed))
    for part in itertools.starmap(slice, itertools.pairwise([0, *cuts, None])):
        forecasts += fast.extend(times[part], values[part])
    assert forecasts == expected
    np.testing.assert_equal(fast.snapshot(), slow.snapshot())


@pytest.mark.parametrize(
    ("times", "values", "cause"),
    [
        ([6, 7, 7], [0, 0, 0], "7.0 follows 7.0"),
        ([5, 6], [0, 0], "5.0 follows 5.0"),
        ([6, 7], [0, np.nan], "finite numbers, not 7.0 and nan"),
        ([6, 7], [0], "as many times as values"),
        ([6, 7], ["a", "b"], "must be numbers"),
        (np.array(["2026-01-01"], "M8[s]"), [0], "must be numbers"),
    ],
)
def test_a_bad_reading_is_named_and_none_of_the_others_is_taken(times, values, cause):
    forecaster = Forecaster()
    forecaster.update(5, 0)
    before = forecaster.snapshot()
    with pytest.raises(ValueError, match=cause):
        forecaster.extend(times, values)
    np.testing.assert_equal(forecaster.snapshot(), before)
