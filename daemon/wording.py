"""Events in a person's words, the same in the terminal, the log, the page and a text message."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from daemon.monitor.events import (
    AlarmEvent,
    Event,
    ForecastEvent,
    HealthEvent,
    KnockEvent,
    OutlierEvent,
    RezeroEvent,
    RiskEvent,
    SegmentResetEvent,
    VibrationEvent,
)
from daemon.site.quantities import describe_duration, describe_number
from sensors.times import CALENDAR, SECONDS_IN, TimeAxis
from sensors.units import convert

_LAST_DATE_S = 250e9  # safely before the year 9999 ends, in any zone


def printable(text: str) -> str:
    """Users' text with no means to move a terminal's cursor or to forge a line of a log."""
    return "".join(c if c.isprintable() else " " for c in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def fitting_period(span_s: float, axis: TimeAxis) -> tuple[str, float]:
    """The unit of time in which to tell of rates over this span, and its seconds."""
    if axis.unit == "cycles":
        return "cycles", 1.0
    periods = (("d", 86400.0), ("h", 3600.0), ("min", 60.0))
    return next((period for period in periods if span_s >= 3 * period[1]), ("s", 1.0))


def speed(velocity: float, unit: str | None) -> str:
    """In millimetres where it is a length, and over a period that gives a readable number."""
    if unit and (millimetres := convert(abs(velocity), unit, "mm")) is not None:
        velocity, unit = millimetres, "mm"
    per, seconds = (
        ("h", 3600) if abs(velocity) * 3600 >= (1 if unit == "mm" else 0.01) else ("d", 86400)
    )
    return f"{describe_number(abs(velocity) * seconds)} {unit or 'units'}/{per}"


@dataclass(frozen=True)
class Wording:
    axis: TimeAxis = CALENDAR
    zone: tzinfo = UTC

    def time(self, seconds: float) -> str:
        if self.axis.unit:
            shown = seconds / SECONDS_IN[self.axis.unit]
            digits = f"{shown:.1f}".removesuffix(".0") if abs(shown) >= 1000 else f"{shown:.5g}"
            return f"{digits} {self.axis.unit}"
        moment = datetime.fromtimestamp(max(-2e10, min(seconds, _LAST_DATE_S)), self.zone)
        return f"{moment:%Y-%m-%d %H:%M:%S %Z}"

    def duration(self, seconds: float) -> str:
        if self.axis.unit == "cycles":
            return f"{describe_number(seconds)} cycles"
        return describe_duration(seconds)

    def range_left(self, forecast: ForecastEvent, now: float) -> str | None:
        """The 90 % interval of the time that is left."""
        if forecast.t_f_low is None:
            return None
        if forecast.t_f_high is not None and forecast.t_f_high <= now:
            return "overdue"
        low = self.duration(forecast.t_f_low - now) if forecast.t_f_low > now else "now"
        if forecast.t_f_high is None:
            return f"{low} or later"
        return f"{low} to {self.duration(forecast.t_f_high - now)}"

    def forecast(self, event: ForecastEvent) -> str:
        if event.t_f is None or event.state == "overdue":
            return f"{event.state}: {event.reason}"
        left, interval = self.duration(event.t_f - event.time), self.range_left(event, event.time)
        return f"{event.state}: failure in {left} (90 %: {interval})"

    def event(self, event: Event) -> str:
        """What happened, without when."""
        subject = event.sensor or event.asset or "site"
        match event:
            case ForecastEvent():
                text = self.forecast(event)
            case SegmentResetEvent():
                text = f"segment reset: R² fell from {event.r2_before:.3f} to {event.r2_after:.3f}"
            case OutlierEvent():
                text = f"outlier: off by {event.size:.3g}, and left out of the forecast"
            case KnockEvent():
                text = f"knock or slip of {event.size:.3g}: the forecast goes on across it"
            case VibrationEvent():
                text = vibration(event)
            case AlarmEvent():
                return printable(alarm(event))
            case RiskEvent():
                text = f"probability of failure {event.posterior:.2g} (prior {event.prior:.2g})"
            case RezeroEvent():
                text = f"re-zeroed as declared, by {event.jump:g}"
            case HealthEvent():
                levels = {"battery": event.battery, "signal": event.signal, "SNR": event.snr}
                text = ", ".join(f"{key} {x:g}" for key, x in levels.items() if x is not None)
            case _:
                text = f"level {event.level or 'normal'}"
        return printable(f"{subject} {text}")


def vibration(event: VibrationEvent) -> str:
    if event.statistic is None:
        return "could not be tested"
    verdict = "damage indicated" if event.indication else "healthy"
    if event.indication and event.change == "environment":
        verdict = "all modes moved alike, as by heat or cold"
    where = f" in {event.element}" if event.element else ""
    numbers = f"χ² {describe_number(event.statistic)} against {describe_number(event.threshold)}"
    uncovered = ", outside the references' temperatures" if event.outside_temperature_range else ""
    return f"{verdict}{where}: {', '.join([numbers, *_vibration_remarks(event)])}{uncovered}"


def _vibration_remarks(event: VibrationEvent) -> list[str]:
    remarks = []
    if event.loss is not None:
        remarks.append(
            f"a loss of {event.loss_low:.0%} to {event.loss_high:.0%}".replace("%", " %")
        )
    if event.change == "environment" and event.environment_shift:
        remarks.append(f"{100 * event.environment_shift:+.1f} % put down to the weather")
    if event.tones_hz:
        remarks.append(f"without a tone at {event.tones_hz[0]:.3g} Hz")
    return remarks + ([f"without {', '.join(event.left_out)}"] if event.left_out else [])


def alarm_status(event: AlarmEvent) -> str:
    if event.active and event.state == "returned":
        return "latched"
    if event.state == "raised" and event.by and event.cause != "manual":
        return "unshelved"
    return event.state


def alarm(event: AlarmEvent) -> str:
    by = f" by {event.by}" if event.by else ""
    head = f"{event.level.upper()} {event.asset or 'site'}/{event.name} {alarm_status(event)}{by}"
    # The message is the evidence at the raising, which a later state must not pass off as current.
    evidence = f": {event.message}" if event.state == "raised" else f" (was: {event.message})"
    return head + evidence + (f". {event.action}" if event.active and event.action else "")


class Highlights:
    """Picks the events that are news: changes of state, not every refresh."""

    def __init__(self) -> None:
        self._last: dict[object, object] = {}

    def includes(self, event: Event) -> bool:
        match event:
            case ForecastEvent() if event.sensor:
                state: object = event.state
            case RiskEvent():
                state = math.floor(math.log10(event.posterior))
            case VibrationEvent():
                state = event.indication if event.statistic is not None else None
            case _:
                return isinstance(event, AlarmEvent | SegmentResetEvent | KnockEvent | RezeroEvent)
        subject = (type(event), event.sensor)
        previous, self._last[subject] = self._last.get(subject, "unknown"), state
        return state != previous
