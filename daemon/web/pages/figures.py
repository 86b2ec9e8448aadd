"""The large figures on a card. None may reassure against an alarm, or pass old news as current."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from daemon.monitor.events import AlarmEvent, ForecastEvent, RiskEvent, VibrationEvent
from daemon.site.quantities import some_of
from daemon.web.movers import reading
from daemon.web.pages.scene import Scene
from daemon.web.pages.speeds import fastest
from daemon.wording import vibration

_URGENCY = ("overdue", "final", "accelerating", "unknown", "quiet")
_HEADLINES = {"quiet": "Not accelerating", "unknown": "No forecast"}
_MOST_ACCELEROMETERS = 4


class Figure(NamedTuple):
    label: str
    value: str
    note: str = ""


def asset_forecast(scene: Scene, asset: str, own: ForecastEvent | None) -> ForecastEvent | None:
    """A sensor that people took out of service does not speak for the others. A silent one does."""
    status = scene.status
    if own is None or own.governed_by not in status.suspended:
        return own
    latest = (status.latest.get(n) for n in scene.site.assets[asset] if n not in status.suspended)
    others = [forecast for forecast in latest if isinstance(forecast, ForecastEvent)]

    def urgency(forecast: ForecastEvent) -> tuple[int, float]:
        expired = forecast.valid_until < scene.now
        return _URGENCY.index("unknown" if expired else forecast.state), forecast.t_f or math.inf

    return replace(first := min(others, key=urgency), governed_by=first.sensor) if others else own


def asset_figures(
    scene: Scene,
    asset: str,
    forecast: ForecastEvent | None,
    alarms: Sequence[AlarmEvent],
    risks: Sequence[RiskEvent],
) -> list[Figure]:
    sensors = [name for name in scene.site.assets[asset] if name in scene.site.listed]
    figures = list(figures_of(scene, sensors, forecast, alarms, risks))
    if away := [name for name in sensors if name in scene.status.suspended]:
        figures.append(
            Figure("Out of service", f"{len(away):,} of {len(sensors):,}", some_of(away))
        )
    return figures


def figures_of(
    scene: Scene,
    sensors: Sequence[str],
    forecast: ForecastEvent | None,
    alarms: Sequence[AlarmEvent],
    risks: Sequence[RiskEvent] = (),
) -> Iterator[Figure]:
    status = scene.status
    standing = [alarm for alarm in alarms if alarm.active and alarm.level != "fault"]
    # Under a mere watch on rain or water, it is worth knowing that nothing accelerates.
    grave = any(a.level != "watch" or any(map(scene.record.moves, a.sensors)) for a in standing)
    figures = [_time_left(scene, forecast, grave)] if forecast else []
    if found := fastest(scene, sensors, standing, forecast):
        figures.append(Figure("Movement", *found))
    windows = [w for name in sensors if isinstance(w := status.latest.get(name), VibrationEvent)]
    windows.sort(key=lambda window: not window.indication)
    figures += [_vibration(scene, window) for window in windows[:_MOST_ACCELEROMETERS]]
    figures += [
        Figure("Probability of failure", f"{r.posterior:.2g}", f"{r.prior:.2g} without {r.sensor}")
        for r in risks
    ]
    if not any(map(status.is_heard, sensors)):
        yield Figure("State", "Not watched", "no sensor is being heard")
    elif not figures and any(_is_estimated(scene, name) for name in sensors):
        yield Figure("State", "No estimate yet")
    elif not figures:
        yield from (_value(scene, name) for name in sensors[:_MOST_ACCELEROMETERS])
    yield from figures


def _is_estimated(scene: Scene, name: str) -> bool:
    return scene.record.moves(name) or scene.site.sensors[name].kind == "acceleration"


def _value(scene: Scene, name: str) -> Figure:
    tally, unit = scene.status.tally(name), scene.site.sensors[name].unit or ""
    if tally.last_value is None or tally.last_time is None:
        return Figure(name, "No reading")
    return Figure(name, f"{reading(tally.last_value)} {unit}".strip(), scene.ago(tally.last_time))


def _time_left(scene: Scene, forecast: ForecastEvent, in_alarm: bool) -> Figure:
    now, wording = scene.now, scene.wording
    if now > forecast.valid_until:
        last = f"the last, {forecast.state}, is {wording.duration(now - forecast.time)} old"
        return Figure("Time left", "No current forecast", last)
    if forecast.state == "quiet" and in_alarm:
        return Figure("Time left", "No forecast", "go by the alarm: failure can come without one")
    if forecast.state in _HEADLINES:
        return Figure("Time left", _HEADLINES[forecast.state], forecast.reason)
    left = wording.range_left(forecast, now)
    if forecast.state == "overdue" or forecast.t_f is None or left is None or left == "overdue":
        return Figure("Time left", "Overdue: could fail now", forecast.reason)
    trust = "most likely" if forecast.state == "final" else "still uncertain; perhaps"
    source = f", by {forecast.governed_by}" * bool(forecast.governed_by)
    return Figure("Time left", _sentence(left), f"{trust} {wording.time(forecast.t_f)}{source}")


def _vibration(scene: Scene, window: VibrationEvent) -> Figure:
    label, name = f"Vibration of {window.sensor}", window.sensor or ""
    verdict, _, numbers = vibration(window).partition(": ")
    if not (window.indication or scene.status.is_heard(name)):
        return Figure(label, "No current test", f"the last was {scene.ago(window.time)}")
    return Figure(label, _sentence(verdict), f"{numbers}, {scene.ago(window.time)}".strip(", "))


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
