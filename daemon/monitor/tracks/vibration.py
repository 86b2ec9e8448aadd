"""One accelerometer: its packets in order, its windows tested, its reference learned."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from daemon.monitor.events import PacketSeen, Step, VibrationEvent
from daemon.monitor.inputs import Learned
from daemon.monitor.plan import Plan
from daemon.site.sensors import Accelerometer
from estimators.vibration import Detector, Reference, Window
from sensors.conditioning.packets import Aligned, PacketAligner, Run
from sensors.readings import Packet


class Learning(NamedTuple):
    """A reference that is due to be learned, from the packets received in this period."""

    sensor: str
    since: float
    until: float
    window_samples: int


class VibrationTrack:
    def __init__(self, name: str, sensor: Accelerometer, plan: Plan) -> None:
        self.name, self.asset, self.sensor = name, plan.asset_of(name), sensor
        references = plan.references.get(name, ())
        self.settings = (sensor.rate_hz, sensor.channels, tuple(references))
        self.window: Window | None = None
        self.faults: dict[str, str] = {}
        """Messages by cause."""
        self._aligner = PacketAligner(sensor.rate_hz, len(sensor.channels))
        self._given = [Reference.from_bytes(content) for content in references]
        self._detector = Detector(self._given) if self._given else None
        self._learned: bytes | None = None
        self._learning_since: float | None = None
        self._learning_until: float | None = None
        self._gathered = 0
        self._newest = 0.0

    @property
    def unusable(self) -> bool:
        return self._detector is None or "channel" in self.faults

    @property
    def reference(self) -> bytes | None:
        """The one in force; the first, of several over temperature."""
        return (self._learned or self.settings[2][0]) if self._detector else None

    @property
    def learning(self) -> Learning | None:
        if self._learning_since is None or self._learning_until is None:
            return None
        window, rate = self.sensor.window, self.sensor.rate_hz
        samples = round(window * rate) if window else self._given[0].window_samples
        return Learning(self.name, self._learning_since, self._learning_until, samples)

    def align(self, step: Step, packet: Packet, node: str | None, latest_time: float) -> Aligned:
        if self._newest > latest_time:  # taken on trust while the gateway's clock was wrong
            self._aligner = PacketAligner(self.sensor.rate_hz, len(self.sensor.channels))
            self._newest = packet.time
        self._newest = max(self._newest, packet.time)
        columns = None if node is None else self.sensor.columns_of(node)
        aligned = self._aligner.push(packet.time, packet.samples, columns)
        step.outputs.append(PacketSeen(packet.time, self.name, aligned.verdict))
        return aligned

    def flush(self) -> list[Run]:
        return self._aligner.flush()

    def test(self, step: Step, run: Run, temperature: float | None) -> Iterator[float]:
        """Yields the time of each window that closes, once `window` holds its verdict."""
        if self._detector is None:
            self._gather(step, len(run.samples))
            return
        try:
            windows = self._detector.skip(run.missing_before)
            windows += self._detector.feed(run.samples, temperature)
        except Exception as error:  # the journal would replay it, so a crash would never end
            self._open_detector()
            step.set_fault(
                self.faults, "estimator", f"the test failed and starts again ({error!r})"
            )
            return
        for window in windows:
            time = run.time + window.end / self.sensor.rate_hz
            self._announce(step, window, time)
            yield time

    def _announce(self, step: Step, window: Window, time: float) -> None:
        self.window = window
        names = self.sensor.channels
        faults = ", ".join(f"channel {names[f.channel]} is {f.kind}" for f in window.faults)
        if window.statistic is None and not faults:
            faults = "gaps left too little of a window to test"
        step.set_fault(self.faults, "channel", faults or None)
        step.set_fault(self.faults, "estimator", None)
        step.outputs.append(
            VibrationEvent(
                time=time,
                asset=self.asset,
                sensor=self.name,
                statistic=window.statistic,
                threshold=window.threshold,
                indication=window.indication,
                element=window.element,
                frequencies_hz=window.frequencies_hz,
                outside_temperature_range=window.outside_temperature_range,
            )
        )

    def _gather(self, step: Step, samples: int) -> None:
        if self.sensor.learn_for is None or self._learning_until is not None:
            return
        if self._learning_since is None:
            self._learning_since = step.now
        self._gathered += samples
        if self._gathered >= self.sensor.learn_for * self.sensor.rate_hz:
            self._learning_until = step.now

    def renew(self, step: Step) -> str | None:
        """Stops testing and learns anew. Returns the reason if it cannot."""
        if self.sensor.learn_for is None:
            return f"give sensors.{self.name} a learn_for, or use `brinkwatch baseline`"
        if len(self._given) > 1:
            return "references over temperature are renewed with `brinkwatch baseline`"
        self._detector = self._learned = self.window = None
        self._stop_learning()
        self.faults.clear()
        step.health_changed = True
        return None

    def adopt(self, step: Step, learned: Learned) -> None:
        if learned.since != self._learning_since:
            return  # renewed again in the meantime
        self._stop_learning()
        refusal = learned.refusal and f"no reference was learned, trying again: {learned.refusal}"
        step.set_fault(self.faults, "reference", refusal)
        if learned.reference:
            self._learned = learned.reference
            self._open_detector()
            step.health_changed = True

    def _stop_learning(self) -> None:
        self._learning_since = self._learning_until = None
        self._gathered = 0

    def _open_detector(self) -> None:
        references = [Reference.from_bytes(self._learned)] if self._learned else self._given
        self._detector = Detector(references)

    def snapshot(self) -> dict[str, Any]:
        return {
            "aligner": self._aligner.snapshot(),
            "detector": self._detector.snapshot() if self._detector else None,
            "newest": self._newest,
            "learned": self._learned,
            "learning": [self._learning_since, self._learning_until, self._gathered],
            "faults": dict(self.faults),
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._aligner.restore(snapshot["aligner"])
        self._learned, self.faults = snapshot["learned"], dict(snapshot["faults"])
        self._learning_since, self._learning_until, self._gathered = snapshot["learning"]
        self._newest, self._detector = snapshot["newest"], None
        if snapshot["detector"]:
            self._open_detector()
        if self._detector:
            self._detector.restore(snapshot["detector"])
