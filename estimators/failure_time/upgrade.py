"""Read a snapshot of any release. An old one is first rewritten as today's would be."""

import math
from typing import Any

from msgspec import Struct

from estimators.failure_time.calibrated import CalibratedState
from estimators.failure_time.course import Reading
from estimators.failure_time.cycle import CycleSearch
from estimators.failure_time.history import COUNT, TIME, VALUE, HistoryState
from estimators.failure_time.noise import Noise
from estimators.failure_time.quiet import QuietCheck
from estimators.failure_time.record import RecordState
from estimators.failure_time.screen import Screen
from estimators.failure_time.settings import FEWEST_READINGS
from estimators.failure_time.snapshot import VERSION, Snapshot, StoredForecast, StoredWarning
from estimators.failure_time.surges import Surges
from estimators.failure_time.warning import Warned
from estimators.stored import from_plain, to_plain


class _Heading(Struct):
    version: Any
    model: Any


class _Forecasts1(Struct):
    latest: dict[str, Any] | None
    warning: dict[str, Any] | None


class _Noise1(Noise):
    last_value: float | None
    smallest_step: float
    quantised: bool


class _Calibrated1(Struct):
    history: HistoryState
    noise: _Noise1
    best_r2: float | None
    accelerating: bool
    segment_start: float | None
    reset_at: float
    course: list[float]


def read_snapshot(plain: dict[str, Any], model: str) -> Snapshot:
    """Raises ValueError if it is damaged, newer than this code, or of another model."""
    heading = from_plain(plain, _Heading)
    if heading.version not in range(1, VERSION + 1):
        raise ValueError(f"the snapshot's version is {heading.version!r}, not 1 to {VERSION}")
    if heading.model != model:
        raise ValueError(f"the snapshot's model is {heading.model!r}, not {model!r}")
    return from_plain(_from_version_1(plain) if heading.version == 1 else plain, Snapshot)


def _from_version_1(plain: dict[str, Any]) -> dict[str, Any]:
    old, changes = from_plain(plain, _Forecasts1), dict[str, Any]()
    if old.latest is not None:
        changes["latest"] = old.latest | {"disturbances": []}
    if old.warning is not None:
        final = from_plain(old.warning | {"disturbances": []}, StoredForecast).restored()
        if final.t_f is None or final.segment_start is None:
            raise ValueError("the snapshot is damaged: its `warning` has no time of failure")
        changes["warning"] = to_plain(StoredWarning.of(Warned.by(final, math.inf)))
    if plain["model"] == "calibrated":
        state = from_plain(plain.get("model_state"), _Calibrated1)
        changes["model_state"] = to_plain(_calibrated_from_version_1(state))
    return plain | changes


def _calibrated_from_version_1(old: _Calibrated1) -> CalibratedState:
    """It had no screen, which must not hold the next ten readings back as a new one would."""
    screen, history, noise = Screen.empty(), old.history, Noise(old.noise.rows)
    newest = history.bins[-FEWEST_READINGS:, [TIME, VALUE]].tolist()
    readings: list[Reading] = [(time, value, None) for time, value in newest]
    if len(readings) < FEWEST_READINGS:
        screen.held, history, noise = readings, HistoryState(history.bins[:0]), Noise.unknown()
    else:
        screen.course.resolution.smallest_change = old.noise.smallest_step
        screen.course.resolution.readings = int(history.bins[:, COUNT].sum())
        screen.course.resolution.repeats = old.noise.quantised
        screen.course.resolution.update_size()
        screen.course.estimate(readings)
    return CalibratedState(
        record=RecordState(screen, CycleSearch.empty(), history, noise),
        surges=Surges.none(),
        quiet=QuietCheck(0.0),
        best_r2=old.best_r2,
        accelerating=old.accelerating,
        segment_start=old.segment_start,
        reset_at=old.reset_at,
        course=old.course,
    )
