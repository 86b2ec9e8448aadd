"""One accelerometer: its packets in order, its windows tested, its reference learned."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct, field

from daemon.monitor.events import PacketSeen
from daemon.monitor.inputs import Learned
from daemon.monitor.parts import Part, basis
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.peaks import Peaks, PeaksState
from daemon.monitor.tracks.risk import RiskTrack
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from daemon.monitor.tracks.vibration_text import channel_trouble, window_event
from daemon.site.sensors import Accelerometer
from estimators.vibration import Detector, Reference, Window, seasons
from estimators.vibration.channels import known_names, order_by_name
from estimators.vibration.seasons import Gathered
from sensors.conditioning.packets import Aligned, AlignerState, PacketAligner, Run
from sensors.readings import Packet

_MOST_WAITING_BYTES = 16 << 20
_MOST_TEMPERATURES, _MOST_UNKEPT = 2000, 4


class Learning(NamedTuple):
    """A reference that is due to be learned, from the packets received in this period."""

    sensor: str
    since: float
    until: float
    window_samples: int
    temperatures: tuple[tuple[float, float], ...] = ()
    """Each with the time of the samples that it came with."""
    widened: bytes | None = None
    """A reference that is in force already, and has only to be kept."""


class ReferenceState(Struct):
    learned: bytes | None = None
    renewing: bool = False
    """A person has withdrawn the reference, and no new one is learned yet."""
    widened: bytes | None = None
    """The learned or given reference, with the seasons that it has taken in since."""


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
    left_out: list[str] = []
    tested: bool = False
    """Whether the latest window was, without the channels that it left out."""
    temperatures: list[tuple[float, float]] = []
    """While a reference is being learned."""
    seasons: Gathered = field(default_factory=Gathered)
    unkept: list[tuple[float, bytes]] = []
    """Widened references, each with its time, that a worker has still to keep."""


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
        self._peaks: Peaks | None = None
        self.reference_state = ReferenceState()

    @property
    def risk(self) -> RiskTrack | None:
        return self._risk

    @risk.setter
    def risk(self, risk: RiskTrack | None) -> None:
        self._risk = risk
        if risk:
            risk.references = lambda: self._in_force

    @property
    def reference_state(self) -> ReferenceState:
        return self._reference

    @reference_state.setter
    def reference_state(self, state: ReferenceState) -> None:
        own = state.widened if state.widened and self.sensor.widen else state.learned
        references = [Reference.from_bytes(own)] if own else self._given
        self._in_force = [] if state.renewing else references
        self._detector = Detector(self._in_force) if self._in_force else None
        self._order = order_by_name(known_names(self._in_force), self.sensor.channels)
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
    def cannot_test(self) -> bool:
        return self._detector is None or ("channel" in self.faults and not self._state.tested)

    @property
    def unusable(self) -> bool:
        return self.cannot_test and self._peaks is None

    def watch_peaks(self) -> Peaks:
        self._peaks = self._peaks or Peaks(self.name, self.sensor.channels, self.sensor.rate_hz)
        return self._peaks

    @property
    def is_behind(self) -> bool:
        return bool(self._state.waiting)

    @property
    def learning(self) -> Learning | None:
        state, window, rate = self._state, self.sensor.window, self.sensor.rate_hz
        for time, widened in state.unkept[:1]:
            return Learning(self.name, time, time, 0, widened=widened)
        if state.learning_since is None or state.learning_until is None:
            return None
        samples = round(window * rate) if window else self._given[0].window_samples
        return Learning(
            self.name,
            state.learning_since,
            state.learning_until,
            samples,
            tuple(state.temperatures),
        )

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
        columns = self.sensor.columns_of(node)
        aligned = self._aligner.push(packet.time, packet.samples, columns)
        step.outputs.append(PacketSeen(packet.time, self.name, aligned.verdict))
        if self._peaks:
            self._peaks.swing = None
            if aligned.verdict == "accepted" and not self.suspended:
                self._peaks.take(step, packet, columns)
        return aligned

    def flush(self) -> list[Run]:
        return self._aligner.flush()

    def test(self, step: Step, run: Run) -> Iterator[float]:
        """Yields the time of each window that closes, once `window` holds its verdict."""
        waiting = self._state.waiting
        if self._detector is None:
            self._gather(step, run)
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
                self._widen(step, window)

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
            return closed + self._detector.feed(run.samples.take(self._order, axis=1), temperature)
        except Exception as error:  # the journal would replay it, so a crash would never end
            self.reference_state = self._reference
            self.set_fault(step, "estimator", f"the test failed and starts again ({error!r})")
            return []

    def _announce(self, step: Step, window: Window) -> None:
        self.window, state, names = window, self._state, self.sensor.channels
        faults = {names[self._order[each.channel]]: str(each.kind) for each in window.faults}
        if window.statistic is None:
            faults |= self._silent_channels()
        trouble = (sorted(faults), window.statistic is not None)
        # The fault is told again when more is lost, but not for each window's own cost.
        if trouble != (state.left_out, state.tested) or not faults:
            self.set_fault(step, "channel", channel_trouble(self.sensor, faults, window))
        if trouble != (state.left_out, state.tested):
            state.left_out, state.tested = trouble
            step.to_review.add(self.name)
        self.set_fault(step, "estimator", None)
        reference = self._in_force[window.reference]
        step.outputs.append(
            window_event(self.time, self.asset, self.name, window, reference, list(faults))
        )
        if self.risk:
            self.risk.note_change(self.time, window)

    def _silent_channels(self) -> dict[str, str]:
        return {self.sensor.channels[column]: "silent" for column in self._aligner.absent}

    def _gather(self, step: Step, run: Run) -> None:
        state = self._state
        self.set_fault(step, "channel", channel_trouble(self.sensor, self._silent_channels(), None))
        if self.sensor.learn_for is None or state.learning_until is not None:
            return
        if state.learning_since is None:
            state.learning_since = step.now
        state.gathered += int(np.isfinite(run.samples).all(axis=1).sum())
        due = (
            state.temperatures[-1][0] + self.sensor.learn_for / _MOST_TEMPERATURES
            if state.temperatures
            else -math.inf
        )
        if run.time >= due and (temperature := self._temperature()) is not None:
            state.temperatures.append((run.time, temperature))
            del state.temperatures[: -2 * _MOST_TEMPERATURES]
        if state.gathered >= self.sensor.learn_for * self.sensor.rate_hz:
            state.learning_until = step.now

    def _widen(self, step: Step, window: Window) -> None:
        if self.sensor.widen and len(self._in_force) == 1:
            wider = seasons.gather(self._state.seasons, self._in_force[0], window, self.time)
            if wider:
                self._use_wider(step, wider, self.time)

    def accept(self, step: Step) -> str | None:
        """Takes the recently indicated windows as healthy. Returns the reason if it cannot."""
        if not self.sensor.widen:
            return f"sensors.{self.name} has widen = false"
        if len(self._in_force) != 1:
            return "it needs exactly one reference in force"
        try:
            wider = seasons.accept(self._state.seasons, self._in_force[0])
        except ValueError as error:
            return str(error)
        self.window = None
        self._use_wider(step, wider, step.now)
        return None

    def _use_wider(self, step: Step, wider: Reference, time: float) -> None:
        content, open_window = wider.to_bytes(), self._detector and self._detector.snapshot()
        self._use(step, ReferenceState(self._reference.learned, widened=content))
        if self._detector and open_window:
            self._detector.restore(open_window)
        self._state.unkept = [*self._state.unkept[1 - _MOST_UNKEPT :], (time, content)]

    def renew(self, step: Step) -> str | None:
        """Stops testing and learns anew. Returns the reason if it cannot."""
        if self.sensor.learn_for is None:
            return f"give sensors.{self.name} a learn_for, or use `brinkwatch baseline`"
        if len(self._given) > 1:
            return "references over temperature are renewed with `brinkwatch baseline`"
        self.window, self._state.seasons = None, Gathered()
        self._stop_learning()
        self.faults.clear()
        self._state.left_out = []
        self._use(step, ReferenceState(renewing=True))
        return None

    def adopt(self, step: Step, learned: Learned) -> None:
        state = self._state
        if any(time == learned.since for time, _ in state.unkept):
            state.unkept = [each for each in state.unkept if each[0] != learned.since]
            return
        if learned.since != state.learning_since:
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
        self._state.gathered, self._state.temperatures = 0, []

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
        if self._peaks:
            scale = basis(self.sensor.channels, self.sensor.unit)
            yield Part((*key, "peaks"), self._peaks, PeaksState, basis=scale)
