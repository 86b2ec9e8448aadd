"""A sensor's study: its windows or damage sizes in, a probability of failure out."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from msgspec import Struct

from daemon.monitor.events import RiskEvent
from daemon.monitor.inputs import Prepared
from daemon.monitor.parts import Part, basis, typed
from daemon.monitor.step import Step

if TYPE_CHECKING:
    from estimators.reliability.live import LiveRisk, Risk
    from estimators.vibration import Reference, Window

_WAITING_OBSERVATIONS, _WAITING_CHANGES = 1000, 50


class Preparation(NamedTuple):
    """A study that is due to be simulated."""

    sensor: str
    key: str
    study: str
    reference: bytes | None


class RiskState(Struct):
    key: str
    reference: bytes | None = None
    prepared: bytes | None = None
    refusal: str | None = None
    live: Any = None
    """A `LiveState`, whose module most sites need not load."""
    waiting: list[tuple[float, float]] = []
    posterior: float | None = None
    changes: list[tuple[float, Any]] = []
    """What the last of the waiting windows measured, each the fields of a `Measured`."""


class RiskTrack:
    def __init__(self, sensor: str, asset: str, study: str, from_windows: bool) -> None:
        self.sensor, self.asset = sensor, asset
        self._study, self._from_windows = study, from_windows
        self._state = RiskState(self._key_for(None))
        self._live: LiveRisk | None = None
        self.references: Callable[[], Sequence[Reference]] = tuple
        """Its accelerometer's, which may have been widened since the study was simulated."""

    @property
    def state(self) -> RiskState:
        self._state.live = self._live.save() if self._live else None
        return self._state

    @state.setter
    def state(self, state: RiskState) -> None:
        self._live = _live(state.prepared, state.live) if state.prepared else None
        self._state = state

    @property
    def posterior(self) -> float | None:
        return self._state.posterior

    @property
    def refusal(self) -> str | None:
        return self._state.refusal

    @property
    def preparation(self) -> Preparation | None:
        state = self._state
        is_ready = self._live and not self._live.is_outdated
        if is_ready or state.refusal or (self._from_windows and state.reference is None):
            return None
        return Preparation(self.sensor, state.key, self._study, state.reference)

    def rest_on(self, step: Step, reference: bytes | None) -> None:
        """Evidence has a meaning only by its reference, so a new one starts afresh."""
        if (key := self._key_for(reference)) != self._state.key:
            self.state = RiskState(key, reference)
            step.to_review.add(self.sensor)

    def _key_for(self, reference: bytes | None) -> str:
        return hashlib.sha256(self._study.encode() + (reference or b"")).hexdigest()[:16]

    def adopt(self, step: Step, prepared: Prepared) -> None:
        state = self._state
        if prepared.key == state.key:
            state.prepared, state.refusal = prepared.content, prepared.refusal
            self._live = _live(prepared.content) if prepared.content else None
            step.to_review.add(self.sensor)

    def note_change(self, time: float, window: "Window") -> None:
        """Before the window is observed."""
        if departure := window._departure:
            parts = (departure.change, departure.own, departure.shared)
            change = (time, [window.reference, *(each.tolist() for each in parts)])
            self._state.changes = [*self._state.changes[1 - _WAITING_CHANGES :], change]

    def observe(self, time: float, value: float) -> None:
        self._state.waiting.append((time, value))
        del self._state.waiting[:-_WAITING_OBSERVATIONS]

    def update(self, step: Step) -> Iterator[float]:
        """Yields the time of each observation, once `posterior` follows from it."""
        state = self._state
        while self._live and state.waiting:
            time, value = state.waiting.pop(0)
            if (risk := self._observed(self._live, time, value)) is None:
                continue
            state.posterior = risk.posterior
            step.outputs.append(RiskEvent(time, self.asset, self.sensor, **vars(risk)))
            yield time

    def _observed(self, live: "LiveRisk", time: float, value: float) -> "Risk | None":
        from estimators.reliability.runs import Measured

        if not self._from_windows:
            return live.observe_size(time, value)
        changes = self._state.changes
        self._state.changes = [each for each in changes if each[0] > time]
        if not live.needs_measurements:
            return live.observe_window(time, bool(value))
        for measured in (Measured(*fields) for at, fields in changes if at == time):
            return live.observe_change(time, measured, self.references()[measured.reference])
        return None

    def part(self) -> Part:
        return Part(("sensor", self.sensor, "risk"), self, RiskState, basis=basis(self._study))


def _live(prepared: bytes, state: object = None) -> "LiveRisk":
    from estimators.reliability.live import LiveRisk, LiveState  # most sites need not load it

    live = LiveRisk(prepared)
    if state is not None:
        live.load(state if isinstance(state, LiveState) else typed(state, LiveState))
    return live
