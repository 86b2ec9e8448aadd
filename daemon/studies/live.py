"""A study kept up to date by a sensor. Opens no file and never asks the time."""

from dataclasses import dataclass, fields
from datetime import UTC, datetime, time
from typing import Any, Literal

import msgspec
import numpy as np

from daemon.errors import InputError
from daemon.studies.reading import parse_study, refusals
from estimators.reliability import DamageSizeStudy, SystemStudy, reliability_index
from estimators.reliability.damage_size import size_model
from estimators.reliability.diagnosis import SizeModel
from estimators.reliability.estimate import NEGLIGIBLE
from estimators.reliability.windows import WindowModel, live_detection, window_model
from estimators.vibration import BadReference, Reference

VERSION = 1
LiveKind = Literal["vibration", "damage_size"]


@dataclass(frozen=True)
class Risk:
    """Probabilities of failure without and with the sensor's evidence. Neither is ever 0."""

    prior: float
    posterior: float
    prior_index: float
    posterior_index: float


def live_kind(study_text: str) -> LiveKind:
    """The kind of sensor that the study needs. Raises InputError if it cannot run live."""
    return "vibration" if isinstance(_live_study(study_text), SystemStudy) else "damage_size"


def prepare(study_text: str, reference: bytes | None) -> bytes:
    """The slow, seeded simulation, as the JSON that `LiveRisk` starts from."""
    study = _live_study(study_text)
    model: WindowModel | SizeModel
    with refusals():
        if isinstance(study, SystemStudy):
            kind, model = "vibration", window_model(study, _reference(reference), _start(study))
        elif reference is None:
            kind, model = "damage_size", size_model(study)
        else:
            raise InputError("kind: a damage_size study needs a sensor of size, not of vibration")
    parts = {each.name: np.asarray(getattr(model, each.name)).tolist() for each in fields(model)}
    return msgspec.json.encode({"version": VERSION, "kind": kind, "model": parts})


class LiveRisk:
    def __init__(self, prepared: bytes) -> None:
        content = _versioned(msgspec.json.decode(prepared))
        parts: dict[str, Any] = {
            name: np.array(part)[()] for name, part in content["model"].items()
        }
        self._model = (WindowModel if content["kind"] == "vibration" else SizeModel)(**parts)
        self._evidence = np.ones_like(parts.get("rates", np.empty(0)))
        self._time: float | None = None

    def observe_window(self, time: float, indication: bool) -> Risk:
        model = self._model
        if not isinstance(model, WindowModel):
            raise TypeError("this study takes sizes, not windows")
        elapsed_s = 0.0 if self._time is None else time - self._time
        self._evidence = model.updated(self._evidence, time, elapsed_s, indication)
        self._time = time
        return _risk(model.prior(time), model.posterior(self._evidence, time))

    def observe_size(self, time: float, size: float) -> Risk:
        """The latest size stands alone: its error is the regression's, which repeats with it."""
        model = self._model
        if not isinstance(model, SizeModel):
            raise TypeError("this study takes windows, not sizes")
        shares = model.prior if np.isnan(size) else model.posterior(size)
        return _risk(float(model.prior @ model.failure), float(shares @ model.failure))

    def snapshot(self) -> dict[str, Any]:
        return {"version": VERSION, "evidence": self._evidence.copy(), "time": self._time}

    def restore(self, snapshot: dict[str, Any]) -> None:
        evidence = np.array(_versioned(snapshot)["evidence"], dtype=np.float64)
        if evidence.shape != self._evidence.shape:
            raise ValueError("the snapshot is of another kind of study")
        self._evidence, self._time = evidence, snapshot["time"]


def _live_study(text: str) -> SystemStudy | DamageSizeStudy:
    study = parse_study(text)
    if isinstance(study, SystemStudy):
        with refusals():
            live_detection(study)
    elif not isinstance(study, DamageSizeStudy):
        raise InputError("kind: only system and damage_size studies run live")
    return study


def _reference(content: bytes | None) -> Reference:
    if content is None:
        raise InputError("kind: a system study needs an accelerometer with a reference")
    try:
        return Reference.from_bytes(content)
    except BadReference as error:
        raise InputError(f"reference: {error}") from None


def _start(study: SystemStudy) -> float:
    if study.commissioned is None:
        return 0.0
    return datetime.combine(study.commissioned, time(), UTC).timestamp()


def _versioned(content: dict[str, Any]) -> dict[str, Any]:
    if content.get("version") != VERSION:
        raise ValueError(f"cannot read version {content.get('version')} of a live study")
    return content


def _risk(prior: float, posterior: float) -> Risk:
    prior, posterior = (min(max(each, NEGLIGIBLE), 1.0) for each in (prior, posterior))
    return Risk(prior, posterior, reliability_index(prior), reliability_index(posterior))
