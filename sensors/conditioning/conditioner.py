"""A scalar sensor's raw readings to values that can be judged, and the faults found on the way."""

import math
from dataclasses import dataclass

import msgspec
import numpy as np
from msgspec import Struct

from sensors.conditioning.calibration import Calibration
from sensors.conditioning.datum import Jump, Raw
from sensors.conditioning.rezeroing import Rezeros
from sensors.conditioning.scale import Scale
from sensors.conditioning.spikes import SpikeFilter
from sensors.conditioning.steps import Shock, StepWatch
from sensors.readings import LARGEST, Floats, count_leading

# A sensor pulled to its limit reads just beyond it; a broken wire reads far beyond.
_SHARE_OF_RANGE_AT_LIMIT = 0.1
_DECLARED_JUMP = 5  # times the ordinary change
_ALIKE = 1 / 3


@dataclass(frozen=True)
class Conditioning:
    calibration: Calibration | None = None
    limits: tuple[float, float] | None = None
    stuck_after_s: float | None = None
    spike: float | None = None
    rezeros: Rezeros | None = None
    watch_steps: bool = False
    least_step: float | None = None


class Findings(Struct):
    """What is known of the readings under any calibration."""

    last: Raw | None = None
    """The latest that had a value."""
    unchanged: Raw | None = None
    """The first of the latest run of equal raw values."""
    jumped: bool = False
    """The latest change was large enough for a declared re-zero."""
    doubted: list[Jump] = []
    """Steps that nobody has confirmed yet."""
    shocks: int = 0
    """How many steps and halts there have been, since each is news."""
    faults: dict[str, str] = {}
    """Messages by cause: "range" and "stuck" end by themselves; "step" and "halt" do not."""


class Filters(Struct):
    """Memory in calibrated values, which a new calibration makes void."""

    value: float | None = None
    shift: float = 0.0
    """Keeps the filters' record smooth where a value is revised, as by a first temperature."""
    bridge: float = 0.0
    """Takes the steps out of the forecaster's record."""
    steps: StepWatch = msgspec.field(default_factory=StepWatch)
    spikes: SpikeFilter = msgspec.field(default_factory=SpikeFilter)


class Conditioner:
    def __init__(self, settings: Conditioning, scale: Scale) -> None:
        self._settings, self._scale = settings, scale
        self.findings, self.filters = Findings(), Filters()
        self.rezeros = settings.rezeros
        self.rezeroed_by: float | None = None
        """The size of a declared re-zero, at the reading that has it."""
        self.bridges_steps = True
        """Whether steps are taken out of the forecaster's record."""

    @property
    def lurched(self) -> bool:
        """The next readings will show whether it has stopped dead."""
        return self.filters.steps.lurch > 0

    def late_value(self, raw: Raw) -> float | None:
        """Leaves the state as it is."""
        return self._scale.value(raw) if self._plausible(self._scale.calibrated(raw)) else None

    def take(self, raw: Raw, moving: bool) -> float | None:
        """The value, counted across re-zeros; None for one that no sensor could measure."""
        settings, findings, filters, scale = (
            self._settings,
            self.findings,
            self.filters,
            self._scale,
        )
        self.rezeroed_by = None
        if settings.stuck_after_s:
            self._check_stuck(raw, settings.stuck_after_s)
        if not self._check_range(value := scale.calibrated(raw)):
            return None
        last, findings.last = findings.last, raw
        if scale.datum.unit_changes and not scale.unit_is_settled:
            scale.settle_unit(raw, last)
        if last:
            previous = scale.value(last, beside=raw)
            if filters.value is not None:
                filters.shift += filters.value - previous
            if self.rezeros:
                self._splice_declared(Jump(last, raw, declared=True), previous, self.rezeros)
        filters.value = value = scale.value(raw) if scale.datum.jumps else value
        if settings.watch_steps:
            shock = filters.steps.observe(value + filters.shift, settings.least_step)
            if shock and last:
                self._note(shock, Jump(last, raw), moving)
        return value

    def ordinary_values(self, times: Floats, raws: Floats) -> Floats:
        """Of the leading readings in which `take` would find nothing, and hold nothing back."""
        settings, filters, last = self._settings, self.filters, self.findings.last
        if not last or filters.spikes.held or filters.value != self._scale.value(last):
            return raws[:0]
        values = self._scale.calibrated_many(raws, last.time)
        if values is None or (self.rezeros and self.rezeros.may_be_in(last.time, times[-1])):
            return raws[:0]
        low, high = settings.limits or (-LARGEST, LARGEST)
        sound = (low <= values) & (values <= high)
        if settings.stuck_after_s:
            sound &= times - self._unchanged_since(times, raws) < settings.stuck_after_s
        values = values[: count_leading(sound)]
        if self._scale.datum.jumps:
            values = values + self._scale.offset(last.time)
        if settings.spike is not None and filters.spikes.last is not None:
            changes = np.diff(self.smooth(values), prepend=filters.spikes.last)
            values = values[: count_leading(np.abs(changes) <= settings.spike)]
        if settings.watch_steps:
            return values[
                : filters.steps.count_ordinary(values + filters.shift, settings.least_step)
            ]
        return values

    def skip(self, times: Floats, raws: Floats, values: Floats) -> None:
        """`take` for readings with these ordinary values. The next must be ordinary too."""
        settings, findings, filters = self._settings, self.findings, self.filters
        if settings.stuck_after_s:
            findings.unchanged = Raw(self._unchanged_since(times, raws).item(-1), raws.item(-1))
        if settings.watch_steps:
            filters.steps.skip(values + filters.shift)
        if filters.spikes.last is not None:
            filters.spikes.last = self.smooth(values[-1:]).item()
        findings.last, filters.value = Raw(times.item(-1), raws.item(-1)), values.item(-1)

    def smooth(self, values: Floats) -> Floats:
        """Ordinary values, as the forecaster gets them."""
        return values + self.filters.shift + self.filters.bridge

    def _unchanged_since(self, times: Floats, raws: Floats) -> Floats:
        before = self.findings.unchanged or Raw(-math.inf, math.nan)
        changed = raws != np.append(before.value, raws[:-1])
        return np.maximum.accumulate(np.where(changed, times, before.time))

    def for_forecasting(self, moving: bool) -> list[tuple[float, float]]:
        """The latest reading without spikes or bridged steps. Moving ground is not held back."""
        filters, last, spike = self.filters, self.findings.last, self._settings.spike
        assert last
        assert filters.value is not None
        smooth = filters.value + filters.shift + filters.bridge
        if spike is None:
            return [(last.time, smooth)]
        return filters.spikes.passed(last.time, smooth, math.inf if moving else spike)

    def confirm(self, cause: str) -> bool:
        """A person has looked: the step was a re-zero, or the sensor that halted is sound."""
        findings = self.findings
        if cause not in ("step", "halt") or findings.faults.pop(cause, None) is None:
            return False
        while cause == "step" and findings.doubted:
            self._scale.add_jump(findings.doubted.pop())
        return True

    def doubt_instead(self, steps: list[Jump], message: str | None) -> None:
        """After the past has changed. `message` is that of a step that is news."""
        findings = self.findings
        findings.doubted = steps
        if message:
            findings.faults["step"], findings.shocks = message, findings.shocks + 1
        elif not steps:
            findings.faults.pop("step", None)

    def drop_explained_steps(self) -> None:
        """After a re-zero was declared late."""
        findings, has_jump = self.findings, self._scale.has_jump
        left = [
            step for step in findings.doubted if not has_jump(step.before.time, step.after.time)
        ]
        if findings.doubted and not left:
            findings.faults.pop("step", None)
        findings.doubted = left

    def _check_range(self, value: float) -> bool:
        low, high = self._settings.limits or (-LARGEST, LARGEST)
        if low <= value <= high:
            self.findings.faults.pop("range", None)
            return True
        self.findings.faults["range"] = f"reads {value:g}, outside its range of {low:g} to {high:g}"
        return self._plausible(value)

    def _plausible(self, value: float) -> bool:
        low, high = self._settings.limits or (-LARGEST, LARGEST)
        margin = _SHARE_OF_RANGE_AT_LIMIT * (high - low) * self._settings.watch_steps
        return max(low - margin, -LARGEST) <= value <= min(high + margin, LARGEST)

    def _check_stuck(self, raw: Raw, stuck_after_s: float) -> None:
        findings = self.findings
        if findings.unchanged is None or raw.value != findings.unchanged.value:
            findings.unchanged = raw
            findings.faults.pop("stuck", None)
        elif raw.time - findings.unchanged.time >= stuck_after_s:
            findings.faults["stuck"] = f"is stuck at {raw.value:g}"

    def _splice_declared(self, jump: Jump, previous: float, rezeros: Rezeros) -> None:
        steps, times = self.filters.steps, (jump.before.time, jump.after.time)
        change = self._scale.value(jump.after) - previous
        jumped = steps.is_jump(change, _DECLARED_JUMP)
        stands_alone = jumped and self._is_only_jump(jump, change, rezeros)
        self.findings.jumped = jumped
        if change and rezeros.between(*times, stands_alone):
            self._scale.add_jump(jump)
            self.rezeroed_by = change
            if steps.start is not None:
                steps.start = previous + self.filters.shift

    def _is_only_jump(self, jump: Jump, change: float, rezeros: Rezeros) -> bool:
        """A day has one re-zero. If another jump follows at once, the first was none either."""
        scale, days = self._scale, rezeros.days_touched(jump.before.time, jump.after.time)
        for other in reversed(scale.datum.jumps) if days else ():
            times = (other.before.time, other.after.time)
            size = scale.calibrated(other.after) - scale.calibrated(other.before)
            if (
                other.declared
                and days & rezeros.days_touched(*times)
                and not rezeros.has_time(*times)
                and self.filters.steps.is_jump(size, _DECLARED_JUMP)
            ):
                if other.after.time == jump.before.time and abs(change) > _ALIKE * abs(size):
                    scale.remove_jump(other)
                return False
        return not self.findings.jumped

    def _note(self, shock: Shock, jump: Jump, moving: bool) -> None:
        findings, filters = self.findings, self.filters
        match shock:
            case "step":
                findings.shocks += 1
                findings.doubted.append(jump)
                filters.bridge -= filters.steps.step * self.bridges_steps
                findings.faults["step"] = (
                    f"jumped by {filters.steps.step:g}: a re-zero, or a collapse"
                )
            case "return":
                filters.bridge += filters.steps.step * self.bridges_steps
                del findings.doubted[-filters.steps.steps_running :]
                if not findings.doubted:
                    findings.faults.pop("step", None)
            case "halt" if moving:
                findings.shocks += 1
                findings.faults["halt"] = "lurched and stopped dead, as at the end of its travel"
