"""When will it fail? Feed a `Forecaster` times and values, and get `Forecast`s."""

from estimators.failure_time.asset import combine
from estimators.failure_time.forecast import Forecast, SegmentReset, State
from estimators.failure_time.forecaster import Forecaster
from estimators.failure_time.settings import ForecastSettings

__all__ = ["Forecast", "ForecastSettings", "Forecaster", "SegmentReset", "State", "combine"]
