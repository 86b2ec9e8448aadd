"""A plan's sensors as tracks."""

from collections.abc import Callable, Container, Iterable

from daemon.monitor.plan import Plan
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.risk import RiskTrack
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from daemon.monitor.tracks.vector import VectorTrack
from daemon.monitor.tracks.vibration import VibrationTrack
from daemon.site.sensors import Accelerometer
from sensors.derived import DERIVATIONS


def build_scalar_tracks(
    plan: Plan,
    names: Iterable[str],
    forecast: Container[str],
    on_lasting_change: Callable[[], None] = lambda: None,
) -> dict[str, ScalarTrack]:
    """For the scalar sensors among these and among all that they depend on."""
    tracks: dict[str, ScalarTrack] = {}
    for name in (each for own in names for each in (*plan.dependencies(own), own)):
        sensor = plan.sensors[name]
        if name not in tracks and not isinstance(sensor, Accelerometer):
            kind = MovementTrack if sensor.moves and name in forecast else ScalarTrack
            derivation = DERIVATIONS.get(sensor.derive or "")
            if kind is MovementTrack and derivation and derivation.is_length:
                kind = VectorTrack
            tracks[name] = kind(name, sensor, plan, tracks, on_lasting_change)
    return tracks


def build_tracks(plan: Plan, on_lasting_change: Callable[[], None]) -> dict[str, Track]:
    forecast = plan.sensors if plan.forecast_only is None else plan.forecast_only
    scalars = build_scalar_tracks(plan, plan.sensors, forecast, on_lasting_change)
    tracks: dict[str, Track] = {}
    for name, sensor in plan.sensors.items():
        if accelerates := isinstance(sensor, Accelerometer):
            thermometer = scalars.get(sensor.temperature or "")
            tracks[name] = VibrationTrack(name, sensor, plan, thermometer, on_lasting_change)
        else:
            tracks[name] = scalars[name]
        if study := plan.studies.get(name):
            tracks[name].risk = RiskTrack(name, tracks[name].asset, study, accelerates)
    return tracks
