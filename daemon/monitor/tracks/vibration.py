"""One accelerometer: its packets in order, its windows tested, its reference learned."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from msgspec import Struct

from daemon.monitor.events import PacketSeen, VibrationEvent
from daemon.monitor.inputs import Learned
from daemon.monitor.parts import Part, basis
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from daemon.site.sensors import Accelerometer
from estimators.vibration import Detector, Reference, Window
from sensors.conditioning.packets import Aligned, AlignerState, PacketAligner, Run
from sensors.readings import Packet

_MOST_WAITING_BYTES = 16 << 20


class Learning(NamedTuple):
    """A reference that is due to be learned, from the packets received in this period."""

    sensor: str
    since: float
    until: float
    window_samples: int


class ReferenceState(Struct):
    learned: bytes | None = None
    renewing: bool = False
    """A person has withdrawn the reference, and no new one is learned yet."""


class VibrationState(Struct):
    aligner: AlignerState | None = None
    detector: dict[str, Any] | None = None
    """Its public snapshot."""
    newest: float = 0.0
    window_time: float = -math.inf
    learning_since: float | None = None
    learning_until: float | None = None
    gathered: int = 0
    faults: dict[str, str] = {}
    waiting: list[tuple[Run, float | None]] = []
    """For the kernels to be compiled, each with its temperature."""


class VibrationTrack(Track):
    def __init__(
        self,
        name: str,
        sensor: Accelerometer,
        plan: Plan,
        thermometer: ScalarTrack | None,
        on_lasting_change: Callable[[], None],
    ) -> None:
        super().__init__(name, plan, on_lasting_change)
        self.sensor, self._thermometer = sensor, thermometer
        self.window: Window | None = None
        self._contents = plan.references.get(name, ())
        self._given = [Reference.from_bytes(content) for content in self._contents]
        self._aligner = PacketAligner(sensor.rate_hz, len(sensor.channels))
        self._state = VibrationState()
        self.reference_state = ReferenceState()

    @property
    def reference_state(self) -> ReferenceState:
        return self._reference

    @reference_state.setter
    def reference_state(self, state: ReferenceState) -> None:
        references = [Reference.from_bytes(state.learned)] if state.learned else self._given
        self._detector = Detector(references) if references and not state.renewing else None
        self._reference = state

    @property
    def state(self) -> VibrationState:
        self._state.aligner = self._aligner.save()
        self._state.detector = self._detector.snapshot() if self._detector else None
        return self._state

    @state.setter
    def state(self, state: VibrationState) -> None:
        if self._detector and state.detector:
            try:
                self._detector.restore(state.detector)
            except ValueError:
                self.reference_state = self._reference
                raise
        if state.aligner:
            self._aligner.load(state.aligner)
        self._state = state

    @property
    def time(self) -> float:
        return self._state.window_time

    @property
    def _own_faults(self) -> dict[str, str]:
        return self._state.faults

    @property
    def unusable(self) -> bool:
        return self._detector is None or "channel" in self.faults

    @property
    def is_behind(self) -> bool:
        return bool(self._state.waiting)

    @property
    def learning(self) -> Learning | None:
        state, window, rate = self._state, self.sensor.window, self.sensor.rate_hz
        if state.learning_since is None or state.learning_until is None:
            return None
        samples = round(window * rate) if window else self._given[0].window_samples
        return Learning(self.name, state.learning_since, state.learning_until, samples)

    def start(self, step: Step) -> None:
        if self.risk:
            # Of several over temperature, a study takes the first.
            in_force = (self._reference.learned or self._contents[0]) if self._detector else None
            self.risk.rest_on(step, in_force)

    def align(self, step: Step, packet: Packet, node: str | None, latest_time: float) -> Aligned:
        state = self._state
        if state.newest > latest_time:  # taken on trust while the gateway's clock was wrong
            self._aligner = PacketAligner(self.sensor.rate_hz, len(self.sensor.channels))
            state.newest, state.window_time = packet.time, -math.inf
        state.newest = max(state.newest, packet.time)
        columns = None if node is None else self.sensor.columns_of(node)
        aligned = self._aligner.push(packet.time, packet.samples, columns)
        step.outputs.append(PacketSeen(packet.time, self.name, aligned.verdict))
        return aligned

    def flush(self) -> list[Run]:
        return self._aligner.flush()

    def test(self, step: Step, run: Run) -> Iterator[float]:
        """Yields the time of each window that closes, once `window` holds its verdict."""
        waiting = self._state.waiting
        if self._detector is None:
            self._gather(step, len(run.samples))
            return
        waiting.append((run, self._temperature()))
        if step.compiled:
            yield from self.catch_up(step)
        elif len(waiting) > 1 and len(waiting) * run.samples.nbytes > _MOST_WAITING_BYTES:
            (dropped, _), (following, temperature) = waiting[:2]
            missing = dropped.missing_before + len(dropped.samples) + following.missing_before
            waiting[:2] = [(Run(following.time, following.samples, missing), temperature)]

    def catch_up(self, step: Step) -> Iterator[float]:
        waiting, self._state.waiting = self._state.waiting, []
        for run, temperature in waiting:
            for window in self._windows(step, run, temperature):
                self._state.window_time = run.time + window.end / self.sensor.rate_hz
                self._announce(step, window)
                yield self.time

    def _temperature(self) -> float | None:
        thermometer = self._thermometer
        if thermometer is None or thermometer.state.withheld or not thermometer.state.judged:
            return None
        return thermometer.scale.value(thermometer.state.judged)

    def _windows(self, step: Step, run: Run, temperature: float | None) -> list[Window]:
        if self._detector is None:
            return []
        try:
            closed = self._detector.skip(run.missing_before)
            return closed + self._detector.feed(run.samples, temperature)
        except Exception as error:  # the journal would replay it, so a crash would never end
            self.reference_state = self._reference
            self.set_fault(step, "estimator", f"the test failed and starts again ({error!r})")
            return []

    def _announce(self, step: Step, window: Window) -> None:
        self.window = window
        names = self.sensor.channels
        faults = ", ".join(f"channel {names[f.channel]} is {f.kind}" for f in window.faults)
        if window.statistic is None and not faults:
            faults = "gaps left too little of a window to test"
        self.set_fault(step, "channel", faults or None)
        self.set_fault(step, "estimator", None)
        step.outputs.append(
            VibrationEvent(
                time=self.time,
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
        state = self._state
        if self.sensor.learn_for is None or state.learning_until is not None:
            return
        if state.learning_since is None:
            state.learning_since = step.now
        state.gathered += samples
        if state.gathered >= self.sensor.learn_for * self.sensor.rate_hz:
            state.learning_until = step.now

    def renew(self, step: Step) -> str | None:
        """Stops testing and learns anew. Returns the reason if it cannot."""
        if self.sensor.learn_for is None:
            return f"give sensors.{self.name} a learn_for, or use `brinkwatch baseline`"
        if len(self._given) > 1:
            return "references over temperature are renewed with `brinkwatch baseline`"
        self.window = None
        self._stop_learning()
        self.faults.clear()
        self._use(step, ReferenceState(renewing=True))
        return None

    def adopt(self, step: Step, learned: Learned) -> None:
        if learned.since != self._state.learning_since:
            return  # renewed again in the meantime
        self._stop_learning()
        refusal = learned.refusal and f"no reference was learned, trying again: {learned.refusal}"
        self.set_fault(step, "reference", refusal)
        if learned.reference:
            self._use(step, ReferenceState(learned.reference))

    def _use(self, step: Step, reference: ReferenceState) -> None:
        self.reference_state = reference
        self._on_lasting_change()
        self.start(step)
        step.to_review.add(self.name)

    def _stop_learning(self) -> None:
        self._state.learning_since = self._state.learning_until = None
        self._state.gathered = 0

    def parts(self) -> Iterator[Part]:
        yield from super().parts()
        key, given = (
            ("sensor", self.name),
            basis(self.sensor.rate_hz, self.sensor.channels, self._contents),
        )
        yield Part(
            (*key, "reference"), self, ReferenceState, "reference_state", basis=given, lasting=True
        )
        yield Part((*key, "vibration"), self, VibrationState, basis=given)
