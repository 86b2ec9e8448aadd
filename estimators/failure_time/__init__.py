"""When will it fail? Feed a `Forecaster` times and values, and get `Forecast`s."""

from typing import TYPE_CHECKING

from estimators.failure_time.asset import combine
from estimators.failure_time.forecast import Forecast, SegmentReset, State
from estimators.failure_time.settings import ForecastSettings

__all__ = ["Forecast", "ForecastSettings", "Forecaster", "SegmentReset", "State", "combine"]

if TYPE_CHECKING:
    from estimators.failure_time.forecaster import Forecaster
else:

    def __getattr__(name):
        """Numba takes half a second to import, which a reader of settings need not wait for."""
        if name != "Forecaster":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from estimators.failure_time.forecaster import Forecaster

        return Forecaster
