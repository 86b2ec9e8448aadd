"""What an operator must see in five seconds: what moves, how long is left, and what to do."""

import math
from dataclasses import dataclass

from daemon.monitor.events import (
    SEVERITY,
    AlarmEvent,
    AssetEvent,
    ForecastEvent,
    RiskEvent,
    VibrationEvent,
)
from daemon.site.contacts import Level
from daemon.store.history import History
from daemon.store.status import Status
from daemon.wording import Wording, speed, vibration

_STATES = ("quiet", "unknown", "accelerating", "final", "overdue")
_HEADLINES = {
    "quiet": "Not accelerating",
    "unknown": "No forecast",
    "overdue": "Overdue: could fail now",
}


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class AssetCard:
    name: str
    level: Level | None
    action: str | None
    figures: list[Figure]
    alarms: list[AlarmEvent]
    sensors: list[str]
    gravity: tuple[float, ...]


def asset_cards(status: Status, history: History, now: float, wording: Wording) -> list[AssetCard]:
    """Worst first."""
    standing = history.standing(AssetEvent)
    levels = {event.asset: event.level for event in standing}
    windows = {event.asset: event.window_until for event in standing}
    forecasts = {f.asset: f for f in history.standing(ForecastEvent) if f.sensor is None}
    risks, cards = history.standing(RiskEvent), []
    for name, sensors in status.site.assets.items():
        alarms = [alarm for alarm in status.alarms if alarm.asset == name]
        forecast = forecasts.get(name)
        figures = _forecast_figures(forecast, status, now, wording) if forecast else []
        for sensor in sensors:
            if isinstance(window := status.latest.get(sensor), VibrationEvent):
                verdict, _, numbers = vibration(window).partition(": ")
                note = f"{numbers}, {wording.duration(max(0, now - window.time))} ago"
                figures.append(
                    Figure(f"Vibration of {sensor}", _sentence(verdict), note.strip(", "))
                )
        figures += [
            Figure(
                "Probability of failure", f"{r.posterior:.2g}", f"{r.prior:.2g} without {r.sensor}"
            )
            for r in risks
            if r.asset == name
        ]
        level = levels.get(name)
        action = next((a.action for a in alarms if a.active and a.level == level), None)
        gravity = (
            SEVERITY[level],
            _STATES.index(forecast.state if forecast else "quiet"),
            -(forecast.t_f if forecast and forecast.t_f else math.inf),
        )
        figures = figures or [Figure("State", "No estimate yet")]
        if (until := windows.get(name)) and until > now:
            note = "only an evacuation can be raised by a rule"
            figures.append(Figure("Work window", f"Until {wording.time(until)}", note))
        cards.append(AssetCard(name, level, action, figures, alarms, list(sensors), gravity))
    return sorted(cards, key=lambda card: card.gravity, reverse=True)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _forecast_figures(
    forecast: ForecastEvent, status: Status, now: float, wording: Wording
) -> list[Figure]:
    if now > forecast.valid_until:
        last = f"the last, {forecast.state}, is {wording.duration(now - forecast.time)} old"
        return [Figure("Time left", "No current forecast", last)]
    left = wording.range_left(forecast, now)
    if forecast.state in _HEADLINES or forecast.t_f is None or left in (None, "overdue"):
        headline = _HEADLINES.get(forecast.state, _HEADLINES["overdue"])
        figures = [Figure("Time left", headline, forecast.reason)]
    else:
        trust = "most likely" if forecast.state == "final" else "still uncertain; perhaps"
        figures = [
            Figure("Time left", _sentence(left or ""), f"{trust} {wording.time(forecast.t_f)}")
        ]
    sensor = status.site.sensors.get(forecast.governed_by or "")
    if sensor and forecast.velocity is not None:
        pace = speed(forecast.velocity, sensor.unit)
        figures.append(Figure("Movement", pace, f"at {forecast.governed_by}"))
    return figures
