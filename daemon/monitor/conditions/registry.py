"""The kinds of condition, by the site file's `when`."""

from typing import Any

from daemon.monitor.conditions.acceleration import Acceleration
from daemon.monitor.conditions.combination import Combination
from daemon.monitor.conditions.condition import Condition
from daemon.monitor.conditions.displacement import Displacement
from daemon.monitor.conditions.forecast import FailureForecast
from daemon.monitor.conditions.intensity_duration import IntensityDuration
from daemon.monitor.conditions.peak import Peak
from daemon.monitor.conditions.rain_total import RainTotal
from daemon.monitor.conditions.risk import ProbabilityOfFailure
from daemon.monitor.conditions.value import Value
from daemon.monitor.conditions.velocity import Velocity
from daemon.monitor.conditions.vibration import Vibration
from daemon.site.parsing import read_kind

CONDITIONS: dict[str, type[Condition]] = {
    "forecast": FailureForecast,
    "velocity": Velocity,
    "displacement": Displacement,
    "acceleration": Acceleration,
    "value": Value,
    "total": RainTotal,
    "intensity_duration": IntensityDuration,
    "vibration": Vibration,
    "peak": Peak,
    "probability_of_failure": ProbabilityOfFailure,
    "all": Combination,
    "any": Combination,
}


def read_condition(table: dict[str, Any], key: str) -> Condition:
    """Raises InputError, beginning with `key`."""
    if isinstance(within := table.get("conditions"), list):
        table = table | {
            "conditions": [
                read_condition(each, f"{key}.conditions[{number}]")
                if isinstance(each, dict)
                else each
                for number, each in enumerate(within, start=1)
            ]
        }
    return read_kind(CONDITIONS, "when", table, key)
