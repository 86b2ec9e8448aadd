import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from estimators.failure_time import Forecaster, ForecastSettings, forecast_table
from tests.estimators.failure_time.records import creep, failing_slope, forecasts, warmth

HOURS, VALUES = failing_slope(onset=60, t_f=120)
HOUR = pd.Timedelta(hours=1)


def test_a_plain_index_gives_the_forecasters_own_forecasts():
    table = forecast_table(pd.Series(VALUES, HOURS + 7), ForecastSettings(model="paper"))
    issued = forecasts(HOURS + 7, VALUES, model="paper")
    assert list(zip(table.index, table.state, strict=True)) == [(f.time, f.state) for f in issued]
    np.testing.assert_array_equal(table.t_f, np.array([f.t_f for f in issued], dtype=float))


@pytest.mark.parametrize(
    "start",
    [pd.Timestamp("2026-03-27"), pd.Timestamp("2026-03-27", tz="Europe/Zurich"), 5 * HOUR],
    ids=str,
)
def test_dates_and_durations_come_back_as_such_through_gaps(start):
    index = pd.Index([start + hour * HOUR for hour in HOURS])
    series = pd.Series(VALUES + 500 * (HOURS == 50) + 300 * (HOURS >= 70), index, dtype="Float64")
    series.iloc[[0, 20, 21]] = pd.NA
    table = forecast_table(series.drop(index[30:40]))
    last = table.iloc[-1]
    assert (table.index[0], table.index[-1], last.state) == (index[1], index[-1], "final")
    assert last.t_f_low < start + 120 * HOUR < last.t_f_high < start + 125 * HOUR
    assert last.velocity == pytest.approx(13 / 3600, rel=0.2)
    assert pd.isna(table.t_f.iloc[0])
    assert (table.outliers.sum(), table.knocks.sum()) == ((index[50],), (index[70],))


def test_a_thermometer_is_matched_by_label():
    hours, values = creep(300)
    series, heat = pd.Series(values + 36 * warmth(hours), hours), pd.Series(warmth(hours), hours)
    shuffled = forecast_table(series, temperature=heat.drop([100.0, 250.0])[::-1])
    in_order = forecast_table(series, temperature=heat.mask(np.isin(hours, (100, 250))))
    pd.testing.assert_frame_equal(shuffled, in_order)
    assert not shuffled.equals(forecast_table(series))


def test_no_readings_give_an_empty_table_with_the_same_columns():
    table = forecast_table(pd.Series([np.nan], pd.to_datetime(["2026-01-01"])))
    assert table.empty
    assert list(table) == list(forecast_table(pd.Series([1.0])))


@pytest.mark.parametrize(
    ("series", "temperature", "message"),
    [
        ([1.0, 2.0], None, "must be a pandas Series, not a list"),
        (pd.Series([1.0, 2.0, 3.0], [1, 3, 2]), None, "must increase, but 2 follows 3"),
        (pd.Series([1.0, 2.0], [1, 1]), None, "must increase, but 1 follows 1"),
        (pd.Series([1.0], ["2026-01-01"]), None, "to_datetime"),
        (pd.Series([1.0, 2.0], pd.to_datetime(["2026-01-01", None])), None, "missing time"),
        (pd.Series([1.0, "err"]), None, "has 'err' at 1"),
        (pd.Series([1.0, np.inf]), None, "has 'inf' at 1"),
        (pd.Series([1.0]), pd.Series([9.0], [5]), "shares no label"),
        (pd.Series([1.0]), pd.Series([9.0, 8.0], [0, 0]), "two values under one label"),
    ],
)
def test_bad_input_is_refused_with_its_cause(series, temperature, message):
    with pytest.raises(ValueError, match=message):
        forecast_table(series, temperature=temperature)


@pytest.mark.parametrize("time", [pd.Timestamp("2026-01-01"), datetime(2026, 1, 1, tzinfo=UTC)])
def test_the_forecaster_takes_a_date_as_unix_seconds(time):
    assert Forecaster().update(time, 1.0, temperature=pd.NA).time == 1_767_225_600


@pytest.mark.parametrize(("time", "value"), [(1.0, pd.NA), (pd.NaT, 1.0), (1.0, None)])
def test_the_forecaster_refuses_what_is_missing_by_name(time, value):
    with pytest.raises(ValueError, match="must be finite numbers"):
        Forecaster().update(time, value)


def test_pandas_is_not_imported_until_a_table_is_made():
    code = "import sys; from estimators.failure_time import *; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
