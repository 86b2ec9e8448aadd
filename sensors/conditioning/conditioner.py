"""A scalar sensor's raw readings to values that can be judged, and the faults found on the way."""

import math
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec import Struct

from sensors.conditioning.calibration import Calibration
from sensors.conditioning.rezeroing import Rezeros
from sensors.conditioning.spikes import SpikeFilter
from sensors.conditioning.steps import Shock, StepWatch
from sensors.readings import LARGEST

# A sensor pulled to its limit reads just beyond it; a broken wire reads far beyond.
_SHARE_OF_RANGE_AT_LIMIT = 0.1
_DECLARED_JUMP = 5  # times the ordinary change


@dataclass(frozen=True)
class Conditioning:
    calibration: Calibration | None = None
    limits: tuple[float, float] | None = None
    stuck_after_s: float | None = None
    spike: float | None = None
    rezeros: Rezeros | None = None
    watch_steps: bool = False
    least_step: float | None = None


class _State(Struct):
    time: float = -math.inf
    raw: float | None = None
    unchanged_since: float = 0.0
    value: float | None = None
    offset: float = 0.0
    """Undoes the re-zeros that were declared or confirmed."""
    doubted_offset: float = 0.0
    """Undoes the steps that nobody has confirmed yet."""
    jumps: int = 0
    steps: StepWatch = msgspec.field(default_factory=StepWatch)
    spikes: SpikeFilter = msgspec.field(default_factory=SpikeFilter)
    faults: dict[str, str] = {}


class Conditioner:
    def __init__(self, settings: Conditioning) -> None:
        self._settings = settings
        self._state = _State()
        self.rezeroed_by: float | None = None
        """The size of a declared re-zero, at the reading that has it."""

    @property
    def faults(self) -> dict[str, str]:
        """Messages by cause: "range" and "stuck" end by themselves; "step" and "halt" do not."""
        return self._state.faults

    @property
    def jumps(self) -> int:
        """How many steps and halts there have been, since each is news."""
        return self._state.jumps

    @property
    def lurched(self) -> bool:
        """The next readings will show whether it has stopped dead."""
        return self._state.steps.lurch > 0

    def calibrated(self, raw: float, temperature: float | None) -> float | None:
        """For a late reading, which must not disturb the state."""
        calibration = self._settings.calibration
        value = calibration.apply(raw, temperature) if calibration else raw
        return value + self._state.offset if self._plausible(value) else None

    def take(
        self, time: float, raw: float, temperature: float | None, moving: bool
    ) -> float | None:
        """The value, counted across re-zeros; None for one that no sensor could measure."""
        settings, state = self._settings, self._state
        self.rezeroed_by = None
        value = settings.calibration.apply(raw, temperature) if settings.calibration else raw
        if settings.stuck_after_s:
            self._check_stuck(time, raw, settings.stuck_after_s)
        low, high = settings.limits or (-LARGEST, LARGEST)
        if low <= value <= high:
            state.faults.pop("range", None)
        else:
            state.faults["range"] = f"reads {value:g}, outside its range of {low:g} to {high:g}"
            if not self._plausible(value):
                return None
        if settings.rezeros and state.value is not None:
            self._splice_declared(time, value + state.offset - state.value, settings.rezeros)
        state.time, state.value = time, value + state.offset
        if settings.watch_steps and (
            shock := state.steps.observe(state.value, settings.least_step)
        ):
            self._note(shock, moving)
        return state.value

    def for_forecasting(self, moving: bool) -> list[tuple[float, float]]:
        """The latest reading without steps and spikes. On moving ground no jump is held back."""
        state = self._state
        assert state.value is not None
        smooth = state.value + state.doubted_offset
        if self._settings.spike is None:
            return [(state.time, smooth)]
        return state.spikes.passed(state.time, smooth, math.inf if moving else self._settings.spike)

    def confirm(self, cause: str) -> bool:
        """A person has looked: the step was a re-zero, or the sensor that halted is sound."""
        state = self._state
        if cause not in ("step", "halt") or state.faults.pop(cause, None) is None:
            return False
        if cause == "step" and state.value is not None:
            state.offset += state.doubted_offset
            state.value += state.doubted_offset
            state.doubted_offset = 0.0
            state.steps.restart(state.value)
        return True

    def _plausible(self, value: float) -> bool:
        low, high = self._settings.limits or (-LARGEST, LARGEST)
        margin = _SHARE_OF_RANGE_AT_LIMIT * (high - low) * self._settings.watch_steps
        return max(low - margin, -LARGEST) <= value <= min(high + margin, LARGEST)

    def _check_stuck(self, time: float, raw: float, patience_s: float) -> None:
        state = self._state
        if raw != state.raw:
            state.raw, state.unchanged_since = raw, time
            state.faults.pop("stuck", None)
        elif time - state.unchanged_since >= patience_s:
            state.faults["stuck"] = f"is stuck at {raw:g}"

    def _splice_declared(self, time: float, change: float, rezeros: Rezeros) -> None:
        state = self._state
        if change and rezeros.between(
            state.time, time, state.steps.is_jump(change, _DECLARED_JUMP)
        ):
            state.offset -= change
            state.steps.start = state.value
            self.rezeroed_by = change

    def _note(self, shock: Shock, moving: bool) -> None:
        state = self._state
        match shock:
            case "step":
                state.jumps += 1
                state.doubted_offset -= state.steps.step
                state.faults["step"] = f"jumped by {state.steps.step:g}: a re-zero, or a collapse"
            case "return":
                state.doubted_offset += state.steps.step
                if math.isclose(state.doubted_offset, 0, abs_tol=1e-9 * abs(state.steps.step)):
                    state.faults.pop("step", None)
            case "halt" if moving:
                state.jumps += 1
                state.faults["halt"] = "lurched and stopped dead, as at the end of its travel"

    def snapshot(self) -> dict[str, Any]:
        return dict(msgspec.to_builtins(self._state))

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._state = msgspec.convert(snapshot, _State)
