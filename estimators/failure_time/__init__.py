"""When will it fail? Feed a `Forecaster` times and values, and get `Forecast`s."""

from importlib import import_module
from typing import TYPE_CHECKING

from estimators.failure_time.asset import combine
from estimators.failure_time.forecast import Disturbance, Forecast, SegmentReset, State
from estimators.failure_time.settings import ForecastSettings

__all__ = [
    "Disturbance",
    "Forecast",
    "ForecastSettings",
    "Forecaster",
    "SegmentReset",
    "State",
    "combine",
    "forecast_table",
]

if TYPE_CHECKING:
    from estimators.failure_time.forecaster import Forecaster
    from estimators.failure_time.table import forecast_table
else:

    def __getattr__(name):
        """Numba takes half a second to import, which a reader of settings need not wait for."""
        module = {"Forecaster": "forecaster", "forecast_table": "table"}.get(name)
        if module is None:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{module}"), name)
