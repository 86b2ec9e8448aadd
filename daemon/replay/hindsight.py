"""Back-analysis: forecasts and alarms scored against a known time of failure."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from daemon.monitor.events import AlarmEvent, ForecastEvent, Output, Reading

_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_CLOCK_LEADS = (
    *(0.1, 0.3, 1, 3, 10, 30),
    *(minutes * _MINUTE for minutes in (1, 2, 5, 10, 30)),
    *(hours * _HOUR for hours in (1, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 4, 7, 14, 30, 90, 365, 1000)),
)
_CYCLE_LEADS = tuple(step * 10**power for power in range(10) for step in (1, 2, 5))
_SHORTEST_SHARE_OF_ACCELERATION = 1e-3
_MOST_LEADS_WITHOUT_ACCELERATION = 10


@dataclass(frozen=True)
class Score:
    """The forecast that stood `lead` before the failure."""

    lead: float
    forecast: ForecastEvent | None
    failure_time: float

    @property
    def error(self) -> float | None:
        """Positive where the forecast was later than the failure, which is the dangerous side."""
        t_f = self.forecast.t_f if self.forecast else None
        return None if t_f is None else t_f - self.failure_time

    @property
    def covers(self) -> bool | None:
        if self.forecast is None or self.forecast.t_f_low is None:
            return None
        high = self.forecast.t_f_high
        return self.forecast.t_f_low <= self.failure_time and (
            high is None or self.failure_time <= high
        )


@dataclass
class RuleRecord:
    first_raised: float | None = None
    standing_since: float | None = None
    """When the alarm was raised whose condition still held at the failure."""
    false_alarms: int = 0
    """Alarms whose condition ended before the failure."""


@dataclass
class _Approach:
    """One sensor's way to the failure."""

    first_reading: float = math.inf
    last_reading: float = -math.inf
    interval: float = 0.0
    onset: float | None = None
    """Of the acceleration since it was last quiet."""
    standing: dict[float, ForecastEvent] = field(default_factory=dict)
    """By lead."""
    was_final: bool = False


class Hindsight:
    def __init__(self, failure_time: float, in_cycles: bool) -> None:
        self.failure_time = failure_time
        self.rules: defaultdict[tuple[str | None, str], RuleRecord] = defaultdict(RuleRecord)
        self.stand_downs: defaultdict[str, int] = defaultdict(int)
        """For each sensor, how often it was `final` and then went quiet before the failure."""
        self._round_leads = _CYCLE_LEADS if in_cycles else _CLOCK_LEADS
        self._approaches: defaultdict[str, _Approach] = defaultdict(_Approach)

    def add(self, output: Output) -> None:
        match output:
            case Reading() if output.time <= self.failure_time and not output.late:
                self._add_reading(self._approaches[output.sensor], output.time)
            case ForecastEvent() if output.sensor and output.time <= self.failure_time:
                self._add_forecast(output.sensor, output)
            case AlarmEvent() if output.time <= self.failure_time:
                self._add_alarm(self.rules[output.asset, output.name], output)

    def leads(self, sensor: str) -> list[float]:
        """Round leads, from the onset of acceleration down to what the last readings resolve."""
        approach = self._approaches[sensor]
        half = max(self.failure_time - approach.first_reading, 0.0) / 2
        leads = [lead for lead in self._round_leads if approach.interval <= lead <= half]
        if approach.onset is None:
            return leads[:_MOST_LEADS_WITHOUT_ACCELERATION][::-1]
        length = self.failure_time - approach.onset
        shortest = _SHORTEST_SHARE_OF_ACCELERATION * length
        return [lead for lead in reversed(leads) if shortest <= lead <= length] or leads[:1]

    def scores(self, sensor: str, leads: list[float]) -> list[Score]:
        standing = self._approaches[sensor].standing
        return [Score(lead, standing.get(lead), self.failure_time) for lead in leads]

    def _add_reading(self, approach: _Approach, time: float) -> None:
        if approach.last_reading > -math.inf:
            approach.interval = time - approach.last_reading
        approach.first_reading, approach.last_reading = min(approach.first_reading, time), time

    def _add_forecast(self, sensor: str, forecast: ForecastEvent) -> None:
        approach = self._approaches[sensor]
        for lead in self._round_leads:
            if forecast.time <= self.failure_time - lead:
                approach.standing[lead] = forecast
        if forecast.state == "quiet":
            self.stand_downs[sensor] += approach.was_final
            approach.onset, approach.was_final = None, False
        elif forecast.segment_start is not None and not approach.was_final:
            # The last fits before a collapse may rest on a few seconds of it.
            approach.onset, approach.was_final = forecast.segment_start, forecast.state == "final"

    def _add_alarm(self, record: RuleRecord, alarm: AlarmEvent) -> None:
        if alarm.state == "raised":
            record.standing_since = alarm.time
            if record.first_raised is None:
                record.first_raised = alarm.time
        elif record.standing_since is not None:
            record.standing_since = None
            record.false_alarms += 1


def lead_times(hindsights: Mapping[str, Hindsight], sensor: str) -> list[float]:
    """For all models alike. The paper's segment is only its window, so it dates no onset."""
    return hindsights["calibrated"].leads(sensor)
