"""A sensor's study: its windows or damage sizes in, a probability of failure out."""

import hashlib
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from daemon.monitor.events import RiskEvent, Step
from daemon.monitor.inputs import Prepared

if TYPE_CHECKING:
    from estimators.reliability.live import LiveRisk

_WAITING_OBSERVATIONS = 1000


class Preparation(NamedTuple):
    """A study that is due to be simulated."""

    sensor: str
    key: str
    study: str
    reference: bytes | None


class RiskTrack:
    def __init__(self, sensor: str, asset: str, study: str, from_windows: bool) -> None:
        self.sensor, self.asset = sensor, asset
        self.settings = self._study = study
        self.posterior: float | None = None
        self.refusal: str | None = None
        self._from_windows = from_windows
        self._reference: bytes | None = None
        self._key = self._key_for(None)
        self._prepared: bytes | None = None
        self._live: LiveRisk | None = None
        self._waiting: deque[tuple[float, float]] = deque(maxlen=_WAITING_OBSERVATIONS)

    @property
    def preparation(self) -> Preparation | None:
        if self._live or self.refusal or (self._from_windows and self._reference is None):
            return None
        return Preparation(self.sensor, self._key, self._study, self._reference)

    def rest_on(self, step: Step, reference: bytes | None) -> None:
        """The probability of indication comes from the reference, so a new one starts afresh."""
        self._reference = reference
        if (key := self._key_for(reference)) != self._key:
            step.health_changed = True
            self._key, self._prepared, self._live = key, None, None
            self.posterior = self.refusal = None
            self._waiting.clear()

    def _key_for(self, reference: bytes | None) -> str:
        return hashlib.sha256(self._study.encode() + (reference or b"")).hexdigest()[:16]

    def adopt(self, step: Step, prepared: Prepared) -> None:
        if prepared.key == self._key:
            self._prepared, self.refusal = prepared.content, prepared.refusal
            self._live = _live(prepared.content) if prepared.content else None
            step.health_changed = True

    def observe(self, time: float, value: float) -> None:
        self._waiting.append((time, value))

    def update(self, step: Step) -> Iterator[float]:
        """Yields the time of each observation, once `posterior` follows from it."""
        while self._live and self._waiting:
            time, value = self._waiting.popleft()
            if self._from_windows:
                risk = self._live.observe_window(time, bool(value))
            else:
                risk = self._live.observe_size(time, value)
            self.posterior = risk.posterior
            step.outputs.append(RiskEvent(time, self.asset, self.sensor, **vars(risk)))
            yield time

    def snapshot(self) -> dict[str, Any]:
        return {
            "key": self._key,
            "reference": self._reference,
            "prepared": self._prepared,
            "refusal": self.refusal,
            "live": self._live.snapshot() if self._live else None,
            "waiting": [list(observation) for observation in self._waiting],
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._key, self._reference = snapshot["key"], snapshot["reference"]
        self._prepared, self.refusal = snapshot["prepared"], snapshot["refusal"]
        self._waiting.extend((time, value) for time, value in snapshot["waiting"])
        if self._prepared:
            self._live = _live(self._prepared)
            self._live.restore(snapshot["live"])


def _live(prepared: bytes) -> "LiveRisk":
    from estimators.reliability.live import LiveRisk  # most sites need not load it

    return LiveRisk(prepared)
