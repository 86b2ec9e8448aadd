"""A pandas Series in, a table of forecasts out."""

import math
from dataclasses import fields
from itertools import starmap
from typing import TYPE_CHECKING, Any

import numpy as np

from estimators.failure_time.compiled import Floats
from estimators.failure_time.forecast import TIMES, Forecast
from estimators.failure_time.forecaster import Forecaster
from estimators.failure_time.settings import ForecastSettings

if TYPE_CHECKING:
    import pandas as pd

_NOT_NUMBERS = ("time", "state", "reason", "reset", "disturbances", "_quantiles")
_NUMBERS = [field.name for field in fields(Forecast) if field.name not in _NOT_NUMBERS]


def forecast_table(
    series: "pd.Series",
    settings: ForecastSettings | None = None,
    *,
    temperature: "pd.Series | None" = None,
) -> "pd.DataFrame":
    """One row for each forecast, under the label of the reading at which it was made.

    The index holds dates, durations or plain numbers, and the table's times are of the same kind.
    With dates or durations, velocity is per second. Missing values are skipped. `temperature` is
    matched to the readings by label.

    Raises ValueError unless the values are numbers and the index increases.
    """
    import pandas as pd

    values = _values("series", series)
    present = ~np.isnan(values)
    labels = series.index[present]
    times = _times(labels)
    forecaster = Forecaster(settings or ForecastSettings())
    if temperature is None:
        forecasts = forecaster.extend(times, values[present])
    else:
        readings = np.column_stack([times, values[present], _matched(temperature, labels)])
        forecasts = [*filter(None, starmap(forecaster.update, readings.tolist()))]
    issued = {int(times.searchsorted(each.time)): each for each in forecasts}

    columns: dict[str, Any] = {
        name: [getattr(each, name) for each in issued.values()] for name in ("state", "reason")
    }
    for name in _NUMBERS:
        numbers = np.array([getattr(each, name) for each in issued.values()], dtype=float)
        columns[name] = _on_axis(numbers, labels) if name in TIMES else numbers
    columns["reset"] = np.array([each.reset is not None for each in issued.values()], dtype=bool)
    for kind in ("outlier", "knock"):
        found = ([d.time for d in each.disturbances if d.kind == kind] for each in issued.values())
        columns[f"{kind}s"] = [tuple(labels[_nearest(times, time)] for time in at) for at in found]
    return pd.DataFrame(columns, index=labels[list(issued)])


def _values(name: str, series: "pd.Series") -> Floats:
    """NaN where one is missing."""
    import pandas as pd

    if not isinstance(series, pd.Series):
        raise ValueError(f"{name} must be a pandas Series, not a {type(series).__name__}")
    values: Floats = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=math.nan)
    wrong = ~np.isfinite(values) & series.notna().to_numpy()
    if wrong.any():
        label, value = series.index[wrong.argmax()], series.iloc[wrong.argmax()]
        raise ValueError(f"{name} must hold finite numbers, but has '{value}' at {label}")
    return values


def _times(labels: "pd.Index") -> Floats:
    """Dates and durations become seconds since the first."""
    if not len(labels):
        return np.empty(0)
    if labels.dtype.kind not in "mMiuf":
        raise ValueError(
            f"the index must hold dates, durations or numbers, not {labels.dtype}: "
            "convert it, with pandas.to_datetime for example"
        )
    if labels.hasnans:
        raise ValueError("the index has a missing time")
    axis = (labels - labels[0]).total_seconds() if labels.dtype.kind in "mM" else labels
    times: Floats = axis.to_numpy(float)
    if (stalls := np.flatnonzero(np.diff(times) <= 0)).size:
        before, after = labels[stalls[0]], labels[stalls[0] + 1]
        raise ValueError(f"the index must increase, but {after} follows {before}")
    return times


def _matched(temperature: "pd.Series", labels: "pd.Index") -> Floats:
    values = _values("temperature", temperature)
    if not temperature.index.is_unique:
        raise ValueError("temperature has two values under one label")
    rows = temperature.index.get_indexer(labels)
    if len(labels) and rows.max() < 0:
        raise ValueError("temperature shares no label with the series: reindex it first")
    return np.where(rows < 0, math.nan, values[rows])


def _on_axis(times: Floats, labels: "pd.Index") -> Any:
    import pandas as pd

    if labels.dtype.kind not in "mM" or not len(labels):
        return times
    # In nanoseconds, pandas cannot hold the far end of a long record's interval.
    return labels.as_unit("us")[0] + pd.TimedeltaIndex(np.rint(times * 1e6).astype("m8[us]"))


def _nearest(times: Floats, time: float) -> int:
    return int(np.abs(times - time).argmin())
