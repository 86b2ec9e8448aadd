"""A probability of failure that follows a sensor's evidence, from a model simulated beforehand."""

from dataclasses import dataclass, fields
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from estimators.reliability.diagnosis import SizeModel
from estimators.reliability.estimate import NEGLIGIBLE, reliability_index
from estimators.reliability.windows import WindowModel

VERSION = 1


@dataclass(frozen=True)
class Risk:
    """Probabilities of failure without and with the sensor's evidence. Neither is ever 0."""

    prior: float
    posterior: float
    prior_index: float
    posterior_index: float


class LiveState(msgspec.Struct):
    evidence: NDArray[np.float64]
    time: float | None


def encode_model(model: WindowModel | SizeModel) -> bytes:
    """The JSON that `LiveRisk` starts from."""
    kind = "vibration" if isinstance(model, WindowModel) else "damage_size"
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

    def save(self) -> LiveState:
        return LiveState(self._evidence.copy(), self._time)

    def load(self, state: LiveState) -> None:
        if state.evidence.shape != self._evidence.shape:
            raise ValueError("the state is of another kind of study")
        self._evidence, self._time = state.evidence.copy(), state.time


def _versioned(content: dict[str, Any]) -> dict[str, Any]:
    if content.get("version") != VERSION:
        raise ValueError(f"cannot read version {content.get('version')} of a live study")
    return content


def _risk(prior: float, posterior: float) -> Risk:
    prior, posterior = (min(max(each, NEGLIGIBLE), 1.0) for each in (prior, posterior))
    return Risk(prior, posterior, reliability_index(prior), reliability_index(posterior))
