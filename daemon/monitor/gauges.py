"""What each kind of rule measures on one sensor, in the rule's own unit."""

from abc import ABC, abstractmethod
from collections import deque
from typing import Any

from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.risk import RiskTrack
from daemon.monitor.tracks.vibration import VibrationTrack
from daemon.site.quantities import describe_duration, describe_number
from daemon.site.rules import (
    Direction,
    DisplacementRule,
    ForecastRule,
    RiskRule,
    Rule,
    VelocityRule,
    VibrationRule,
)

_POINTS_OVER_A_SPAN = 64


class Gauge(ABC):
    threshold: float
    release_below: float
    settings: object = ()

    @abstractmethod
    def measure(self) -> float | None:
        """None where it cannot tell, which leaves the rule as it stands."""

    @abstractmethod
    def describe(self, value: float) -> str:
        """Completes a sentence that begins with the sensor's name."""

    def forget(self) -> None:
        """Drops recent evidence, so that only new readings can trip the rule again."""
        return

    def snapshot(self) -> dict[str, Any]:
        return {}

    def restore(self, snapshot: dict[str, Any]) -> None:
        return


class ForecastGauge(Gauge):
    def __init__(self, rule: ForecastRule, track: MovementTrack) -> None:
        self._rule, self._track = rule, track
        self.threshold = rule.probability
        self.release_below = rule.probability * (1 - rule.deadband)

    def measure(self) -> float | None:
        forecast = self._track.forecast
        if forecast is None or forecast.state == "unknown" or forecast.reset:
            return None
        if forecast.t_f is None:
            return 0.0
        if self._rule.gate and forecast.state == "accelerating":
            return None  # too doubtful to raise an alarm, and so also to return one
        return forecast.probability_by(self._track.time + self._rule.within)

    def describe(self, value: float) -> str:
        forecast, within = self._track.forecast, describe_duration(self._rule.within)
        if forecast and forecast.state == "overdue":
            return "is past its forecast time of failure and still moves fast"
        percent = "over 99" if value > 0.99 else f"{100 * value:.0f}"
        return f"forecasts failure within {within} with a probability of {percent} %"


class _MovementGauge(Gauge):
    def __init__(self, rule: VelocityRule | DisplacementRule, track: MovementTrack) -> None:
        self._track = track
        self._direction: Direction | None = rule.direction
        self._unit = rule.above.written_unit
        self._scale = rule.above.amount / (rule.above.in_unit(track.sensor.unit or "") or 1.0)
        self.threshold = rule.above.amount
        self.release_below = rule.above.amount * (1 - rule.deadband)

    def _directed(self, change: float) -> float:
        if self._direction is None:
            return abs(change) * self._scale
        return (change if self._direction == "increasing" else -change) * self._scale

    def _against_limit(self, value: float) -> str:
        return f"{describe_number(value)} {self._unit} (limit {self.threshold:g} {self._unit})"


class VelocityGauge(_MovementGauge):
    """The mean velocity from the last remembered reading that is at least `over` old."""

    def __init__(self, rule: VelocityRule, track: MovementTrack) -> None:
        super().__init__(rule, track)
        self._over = rule.over
        self._past: deque[tuple[float, float]] = deque()
        self.settings = (rule.over, track.scale)

    def measure(self) -> float | None:
        time, value, past = self._track.time, self._track.value, self._past
        if not past or time - past[-1][0] >= self._over / _POINTS_OVER_A_SPAN:
            past.append((time, value))
        while len(past) > 1 and time - past[1][0] >= self._over:
            past.popleft()
        span = time - past[0][0]
        velocity = self._directed(value - past[0][1]) / max(span, self._over)
        # A record shorter than `over` can prove that the limit is passed, but not that it holds.
        return velocity if span >= self._over or velocity >= self.threshold else None

    def describe(self, value: float) -> str:
        return f"moves at {self._against_limit(value)}"

    def forget(self) -> None:
        self._past.clear()

    def snapshot(self) -> dict[str, Any]:
        return {"past": [list(point) for point in self._past]}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._past = deque((time, value) for time, value in snapshot["past"])


class DisplacementGauge(_MovementGauge):
    """The change from the first reading at or after `since`."""

    def __init__(self, rule: DisplacementRule, track: MovementTrack) -> None:
        super().__init__(rule, track)
        self.since = rule.since
        self.origin: float | None = None
        self.settings = (rule.since, track.scale)

    def measure(self) -> float | None:
        if self._track.time < self.since:
            return 0.0
        if self.origin is None:
            self.origin = self._track.value
        return self._directed(self._track.value - self.origin)

    def describe(self, value: float) -> str:
        return f"has moved {self._against_limit(value)}"

    def snapshot(self) -> dict[str, Any]:
        return {"origin": self.origin}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.origin = snapshot["origin"]


class VibrationGauge(Gauge):
    """How many of the last windows indicate damage. Returns only when none does."""

    release_below = 1.0

    def __init__(self, rule: VibrationRule, track: VibrationTrack) -> None:
        self._track = track
        self._recent: deque[bool] = deque(maxlen=rule.of)
        self.threshold = float(rule.windows)

    def measure(self) -> float | None:
        window = self._track.window
        if window is None or window.statistic is None:
            return None
        self._recent.append(window.indication)
        return float(sum(self._recent))

    def describe(self, value: float) -> str:
        text = f"indicates damage in {value:.0f} of the last {len(self._recent)} windows"
        window = self._track.window
        if window and window.element and window.indication:
            text += f", most likely in {window.element}"
        if window and window.outside_temperature_range:
            text += ", at a temperature that no reference covers"
        return text

    def forget(self) -> None:
        self._recent.clear()

    def snapshot(self) -> dict[str, Any]:
        return {"recent": list(self._recent)}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._recent.extend(snapshot["recent"])


class RiskGauge(Gauge):
    def __init__(self, rule: RiskRule, risk: RiskTrack) -> None:
        self._risk = risk
        self.threshold = rule.above
        self.release_below = rule.above * (1 - rule.deadband)

    def measure(self) -> float | None:
        return self._risk.posterior

    def describe(self, value: float) -> str:
        return f"puts the probability of failure at {value:.2g} (limit {self.threshold:g})"


def gauge_for(rule: Rule, track: MovementTrack | VibrationTrack, risk: RiskTrack | None) -> Gauge:
    match rule, track:
        case RiskRule() as rule, _ if risk:
            return RiskGauge(rule, risk)
        case ForecastRule() as rule, MovementTrack() as track:
            return ForecastGauge(rule, track)
        case VelocityRule() as rule, MovementTrack() as track:
            return VelocityGauge(rule, track)
        case DisplacementRule() as rule, MovementTrack() as track:
            return DisplacementGauge(rule, track)
        case VibrationRule() as rule, VibrationTrack() as track:
            return VibrationGauge(rule, track)
    raise TypeError(f"the rule {rule.name} does not fit {track.name}")
