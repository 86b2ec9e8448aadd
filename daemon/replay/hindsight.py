"""Back-analysis: forecasts and alarms scored against a known time of failure."""

from collections import defaultdict
from dataclasses import dataclass

from daemon.monitor.events import AlarmEvent, ForecastEvent, Output
from daemon.replay.recording import Recording

_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_CLOCK_LEADS = (
    *(0.1, 0.3, 1, 3, 10, 30),
    *(minutes * _MINUTE for minutes in (1, 2, 5, 10, 30)),
    *(hours * _HOUR for hours in (1, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 4, 7, 14, 30, 90, 365, 1000)),
)
_CYCLE_LEADS = tuple(step * 10**power for power in range(10) for step in (1, 2, 5))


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


def lead_times(recording: Recording, span: float) -> list[float]:
    """Round leads, from half of the record down to what its readings can resolve."""
    interval = (
        (recording.last_time - recording.first_time) * len(recording.sensors) / recording.size
    )
    ladder = _CYCLE_LEADS if recording.axis.unit == "cycles" else _CLOCK_LEADS
    fitting = [lead for lead in ladder if max(interval, span / 1000) <= lead <= span / 2]
    return fitting[::-1] or [span / 2]


class Hindsight:
    def __init__(self, failure_time: float, leads: list[float]) -> None:
        self.failure_time, self.leads = failure_time, leads
        self.rules: defaultdict[tuple[str | None, str], RuleRecord] = defaultdict(RuleRecord)
        self.stand_downs: defaultdict[str, int] = defaultdict(int)
        """For each sensor, how often it was `final` and then went quiet before the failure."""
        self._standing: defaultdict[str, dict[float, ForecastEvent]] = defaultdict(dict)
        self._was_final: set[str] = set()

    def add(self, output: Output) -> None:
        if isinstance(output, ForecastEvent) and output.sensor and output.time <= self.failure_time:
            self._add_forecast(output.sensor, output)
        elif isinstance(output, AlarmEvent) and output.time <= self.failure_time:
            record = self.rules[output.asset, output.name]
            if output.state == "raised":
                record.standing_since = output.time
                if record.first_raised is None:
                    record.first_raised = output.time
            elif record.standing_since is not None:
                record.standing_since = None
                record.false_alarms += 1

    def _add_forecast(self, sensor: str, forecast: ForecastEvent) -> None:
        for lead in self.leads:
            if forecast.time <= self.failure_time - lead:
                self._standing[sensor][lead] = forecast
        if forecast.state == "final":
            self._was_final.add(sensor)
        elif forecast.state == "quiet" and sensor in self._was_final:
            self._was_final.remove(sensor)
            self.stand_downs[sensor] += 1

    def scores(self, sensor: str) -> list[Score]:
        standing = self._standing[sensor]
        return [Score(lead, standing.get(lead), self.failure_time) for lead in self.leads]
