"""What an operator must see in five seconds: what moves, how long is left, and what to do."""

import math
from dataclasses import dataclass
from functools import cached_property

from daemon.monitor.events import SEVERITY, AlarmEvent, AssetEvent, ForecastEvent, RiskEvent
from daemon.site.contacts import Level
from daemon.web.pages.figures import Figure, asset_figures, asset_forecast
from daemon.web.pages.scene import Scene

_STATES = ("quiet", "unknown", "accelerating", "final", "overdue")


@dataclass(frozen=True)
class Card:
    scene: Scene
    name: str
    alarms: list[AlarmEvent]
    forecast: ForecastEvent | None
    risks: list[RiskEvent]
    window_until: float | None

    @cached_property
    def level(self) -> Level | None:
        active = (alarm.level for alarm in self.alarms if alarm.active)
        return max(active, key=SEVERITY.__getitem__, default=None)

    @property
    def action(self) -> str | None:
        own = (alarm for alarm in self.alarms if alarm.active and alarm.level == self.level)
        return next((alarm.action for alarm in own if alarm.action), None)

    @property
    def sensors(self) -> list[str]:
        """Those that raised its alarms first."""
        site = self.scene.site
        raising = (
            name for alarm in self.alarms if alarm.cause != "blind" for name in alarm.sensors
        )
        return [n for n in dict.fromkeys((*raising, *site.assets[self.name])) if n in site.listed]

    @property
    def figures(self) -> list[Figure]:
        figures = asset_figures(self.scene, self.name, self.forecast, self.alarms, self.risks)
        if self.window_until:
            until = f"Until {self.scene.wording.time(self.window_until)}"
            figures.append(
                Figure("Work window", until, "only an evacuation can be raised by a rule")
            )
        return figures

    @property
    def is_quiet(self) -> bool:
        moving = self.forecast and self.forecast.t_f is not None
        return not (self.alarms or moving or self.window_until)

    @property
    def gravity(self) -> tuple[float, ...]:
        forecast = self.forecast
        return (
            SEVERITY[self.level],
            not self.is_quiet,
            _STATES.index(forecast.state if forecast else "quiet"),
            -(forecast.t_f if forecast and forecast.t_f else math.inf),
        )


def asset_cards(scene: Scene) -> list[Card]:
    """Worst first."""
    history = scene.store.history
    windows = {e.asset: e.window_until for e in history.standing(AssetEvent) if e.window_until}
    forecasts = {f.asset: f for f in history.standing(ForecastEvent) if f.sensor is None}
    alarms: dict[str | None, list[AlarmEvent]] = {}
    for alarm in scene.status.alarms:
        alarms.setdefault(alarm.asset, []).append(alarm)
    risks = history.standing(RiskEvent)
    cards = [
        Card(
            *(scene, name, alarms.get(name, []), asset_forecast(scene, name, forecasts.get(name))),
            [risk for risk in risks if risk.asset == name],
            windows[name] if windows.get(name, 0) > scene.now else None,
        )
        for name in scene.site.assets
    ]
    return sorted(cards, key=lambda card: card.gravity, reverse=True)
