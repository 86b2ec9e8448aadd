"""Make a study file ready to be kept up to date by a sensor."""

from datetime import UTC, datetime, time
from typing import Literal

from daemon.errors import InputError
from daemon.studies.reading import parse_study, refusals
from estimators.reliability import DamageSizeStudy, SystemStudy
from estimators.reliability.damage_size import size_model
from estimators.reliability.live import LiveRisk, Model, encode_model
from estimators.reliability.loss_evidence import loss_model
from estimators.reliability.windows import live_detection, window_model
from estimators.vibration import BadReference, Reference

LiveKind = Literal["vibration", "damage_size"]


def live_kind(study_text: str) -> LiveKind:
    """The kind of sensor that the study needs. Raises InputError if it cannot run live."""
    return "vibration" if isinstance(_live_study(study_text), SystemStudy) else "damage_size"


def prepare(study_text: str, reference: bytes | None) -> bytes:
    """The slow, seeded simulation, as the JSON that `LiveRisk` starts from."""
    study = _live_study(study_text)
    model: Model
    with refusals():
        if isinstance(study, SystemStudy):
            by_size = live_detection(study).update == "size"
            model = (loss_model if by_size else window_model)(
                study, _reference(reference), _start(study)
            )
        elif reference is None:
            model = size_model(study)
        else:
            raise InputError("kind: a damage_size study needs a sensor of size, not of vibration")
    return encode_model(model)


def ceiling(study_text: str, reference: bytes | None, time: float) -> float:
    """The highest probability of failure that the sensor's evidence could give at that time."""
    live = LiveRisk(prepare(study_text, reference))
    return live.ceiling(time, _reference(reference) if reference else None)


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
