"""A probability of failure that follows a sensor's evidence, from a model simulated beforehand."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from estimators.reliability.diagnosis import SizeModel
from estimators.reliability.estimate import NEGLIGIBLE, reliability_index
from estimators.reliability.loss_evidence import LossLikelihood, LossModel
from estimators.reliability.runs import Measured, Run, extended
from estimators.reliability.windows import WindowModel

if TYPE_CHECKING:
    from estimators.vibration import Reference

# Version 1 knew only the yes-or-no update of vibration.
VERSION = 2
Model = WindowModel | LossModel | SizeModel
_KINDS: dict[str, type[Model]] = {
    "vibration": WindowModel,
    "loss": LossModel,
    "damage_size": SizeModel,
}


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
    run: Run = msgspec.field(default_factory=Run)


def encode_model(model: Model) -> bytes:
    """The JSON that `LiveRisk` starts from."""
    kind = next(name for name, each in _KINDS.items() if isinstance(model, each))
    parts = {each.name: np.asarray(getattr(model, each.name)).tolist() for each in fields(model)}
    return msgspec.json.encode({"version": VERSION, "kind": kind, "model": parts})


class LiveRisk:
    def __init__(self, prepared: bytes) -> None:
        content = msgspec.json.decode(prepared)
        if content.get("version") not in (1, VERSION):
            raise ValueError(f"cannot read version {content.get('version')} of a live study")
        parts: dict[str, Any] = {
            name: np.array(part)[()] for name, part in content["model"].items()
        }
        self._model = _KINDS[content["kind"]](**parts)
        self.is_outdated = content["version"] == 1 and content["kind"] == "vibration"
        """It still works, but the study should be simulated again."""
        self._evidence = np.ones_like(parts.get("rates", np.empty(0)))
        self._time: float | None = None
        self._run = Run()
        self._likelihoods: dict[int, LossLikelihood] = {}

    @property
    def needs_measurements(self) -> bool:
        return isinstance(self._model, LossModel)

    def observe_window(self, time: float, indication: bool) -> Risk:
        model = self._model
        if not isinstance(model, WindowModel):
            raise TypeError("this study takes sizes, not indications")
        self._evidence = model.updated(self._evidence, time, self._elapsed_s(time), indication)
        return _risk(model.prior(time), model.posterior(self._evidence, time))

    def observe_change(self, time: float, measured: Measured, reference: "Reference") -> Risk:
        """`reference` is the one that `measured` names."""
        model = self._model
        if not isinstance(model, LossModel):
            raise TypeError("this study takes no measured change of the modes")
        is_stale = self._elapsed_s(time) > model.memory_s
        self._run = extended(Run() if is_stale else self._run, measured)
        if measured.reference not in self._likelihoods:
            self._likelihoods[measured.reference] = LossLikelihood(model, reference)
        likelihood = self._likelihoods[measured.reference]
        return _risk(model.prior(time), likelihood.posterior(self._run.agreed or measured, time))

    def observe_size(self, time: float, size: float) -> Risk:
        """The latest size stands alone: its error is the regression's, which repeats with it."""
        model = self._model
        if not isinstance(model, SizeModel):
            raise TypeError("this study takes windows, not sizes")
        shares = model.prior if np.isnan(size) else model.posterior(size)
        return _risk(float(model.prior @ model.failure), float(shares @ model.failure))

    def ceiling(self, time: float, reference: "Reference | None") -> float:
        """The highest posterior that any evidence could give at that time."""
        model = self._model
        if isinstance(model, SizeModel):
            return float(model.failure[model.prior > 0].max())
        if isinstance(model, WindowModel):
            return model.ceiling(time)
        assert reference
        return LossLikelihood(model, reference).ceiling(time)

    def _elapsed_s(self, time: float) -> float:
        before, self._time = self._time, time
        return 0.0 if before is None else time - before

    def save(self) -> LiveState:
        return LiveState(self._evidence.copy(), self._time, self._run)

    def load(self, state: LiveState) -> None:
        if state.evidence.shape != self._evidence.shape:
            raise ValueError("the state is of another kind of study")
        self._evidence, self._time, self._run = state.evidence.copy(), state.time, state.run


def _risk(prior: float, posterior: float) -> Risk:
    prior, posterior = (min(max(each, NEGLIGIBLE), 1.0) for each in (prior, posterior))
    return Risk(prior, posterior, reliability_index(prior), reliability_index(posterior))
