"""The streaming damage detector: samples in, one verdict a window out."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from estimators.stored import from_plain, to_plain
from estimators.vibration.arrays import Floats
from estimators.vibration.blocks import block_length
from estimators.vibration.faults import (
    ChannelFault,
    add_to_tally,
    dead_channels,
    new_tally,
    value_faults,
)
from estimators.vibration.records import as_floats, finite_stretches
from estimators.vibration.reference import Reference
from estimators.vibration.residual import EvidenceStream, StreamState
from estimators.vibration.statistic import fewest_blocks, moments_of
from estimators.vibration.temperature import choose_reference, criterion_at, degrees_outside

SNAPSHOT_VERSION = 1


@dataclass(frozen=True)
class Window:
    """The verdict on one window.

    `statistic` is None when the window could not be tested: a channel was at fault, or gaps left
    too little of it. `element` is named only with an indication. `frequencies_hz` follows the modes
    of the reference that was used, whose index is `reference`.
    """

    end: int
    statistic: float | None
    threshold: float
    indication: bool = False
    element: str | None = None
    frequencies_hz: tuple[float | None, ...] = ()
    outside_temperature_range: bool = False
    faults: tuple[ChannelFault, ...] = ()
    reference: int = 0


class _Snapshot(Struct):
    version: int
    references: str
    filled: int
    gap: int
    temperature: float | None
    tally: Floats
    streams: list[StreamState]


class Detector:
    """Tests a stream against one reference, or against several that cover temperature ranges.

    A window closes when `window_samples` samples have been fed, or at a gap of that length.
    """

    _temperature: float | None  # the latest in the open window
    _tally: Floats

    def __init__(self, references: Sequence[Reference]) -> None:
        if not references:
            raise ValueError("a detector needs a reference")
        if len({(each.rate_hz, each.channels, each.window_samples) for each in references}) > 1:
            raise ValueError("the references differ in rate, channels or window; learn them alike")
        if len(references) > 1 and not all(each.temperature_range for each in references):
            raise ValueError("each of several references needs a temperature range")
        self._references = tuple(references)
        self._channels, self._length = references[0].channels, references[0].window_samples
        bases = b"".join(each._fit.residual.basis.tobytes() for each in references)
        self._digest = hashlib.sha256(bases).hexdigest()
        self._open_window()

    def feed(self, samples: NDArray[Any], temperature: float | None = None) -> list[Window]:
        """Take the next [n, channels] samples. A row that holds NaN or infinity is a gap."""
        if samples.ndim != 2 or samples.shape[1] != self._channels:
            raise ValueError(f"samples must be [n, {self._channels}], not {list(samples.shape)}")
        windows, end = [], 0
        while end < len(samples):
            piece = samples[end : end + self._length - self._filled]
            end += len(piece)
            self._take(piece)
            if temperature is not None and math.isfinite(temperature):
                self._temperature = float(temperature)
            if self._filled == self._length:
                windows.append(self._close_window(end))
        return windows

    def skip(self, missing_samples: int) -> list[Window]:
        """Mark a gap. One as long as a window closes the open window on what it has."""
        if missing_samples > 0:
            self._interrupt()
            self._gap += int(missing_samples)
        return [self._close_window(0)] if self._filled and self._gap >= self._length else []

    def snapshot(self) -> dict[str, Any]:
        """An independent copy of the state, in plain values and NumPy arrays."""
        state = _Snapshot(
            version=SNAPSHOT_VERSION,
            references=self._digest,
            filled=self._filled,
            gap=min(self._gap, self._length),
            temperature=self._temperature,
            tally=self._tally,
            streams=[stream.state() for stream in self._streams],
        )
        return dict(to_plain(state))

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Raises ValueError for a snapshot that is damaged, or of another version or references."""
        if snapshot.get("version") != SNAPSHOT_VERSION:
            raise ValueError(f"cannot restore a snapshot of version {snapshot.get('version')}")
        state = from_plain(snapshot, _Snapshot)
        if state.references != self._digest:
            raise ValueError("the snapshot was taken with other references")
        self._filled, self._gap, self._temperature = state.filled, state.gap, state.temperature
        self._tally = state.tally.reshape(self._tally.shape)
        for stream, saved in zip(self._streams, state.streams, strict=True):
            stream.restore(saved)

    def _open_window(self) -> None:
        # Which reference applies is known only when the window closes, so each gathers evidence.
        self._streams = [
            EvidenceStream(each._fit.residual, self._length) for each in self._references
        ]
        self._tally = new_tally(self._channels)
        self._temperature = None
        self._filled = self._gap = 0

    def _take(self, piece: NDArray[Any]) -> None:
        taken = 0
        for start, end in finite_stretches(piece):
            if start > taken:
                self._interrupt()
            samples = as_floats(piece[start:end])
            add_to_tally(self._tally, samples)
            for stream in self._streams:
                stream.feed(samples)
            taken = end
        if taken < len(piece):
            self._interrupt()
        self._filled += len(piece)
        self._gap = 0

    def _interrupt(self) -> None:
        for stream in self._streams:
            stream.interrupt()

    def _close_window(self, end: int) -> Window:
        temperature = self._temperature
        if temperature is None:
            # Damage shows against every reference; temperature alone does not.
            window = min(map(self._judge, range(len(self._references))), key=_severity)
            outside = self._references[0].temperature_range is not None
        else:
            window = self._judge(choose_reference(self._references, temperature))
            outside = degrees_outside(self._references[window.reference], temperature) > 0
        self._open_window()
        return replace(window, end=end, outside_temperature_range=outside)

    def _judge(self, index: int) -> Window:
        reference, evidence = self._references[index], self._streams[index].evidence()
        fit = reference._fit
        blocks, parameters = evidence.residuals.shape
        enough = blocks >= max(fewest_blocks(parameters), reference._blocks // 4)
        faults = value_faults(self._tally, fit.stuck_limit)
        if enough and not faults:
            used = blocks * block_length(self._length, fit.residual.rows)
            faults = dead_channels(evidence.hankel, evidence.channel_power, used, fit.liveliness)
        if faults or not enough:
            return Window(
                end=0,
                statistic=None,
                threshold=reference.threshold,
                frequencies_hz=(None,) * len(reference.modes),
                faults=tuple(ChannelFault(*fault) for fault in sorted(faults.items())),
                reference=index,
            )
        criterion = fit.criterion
        if self._temperature is not None:
            criterion = criterion_at(reference, self._references, self._temperature)
        outcome = criterion.evaluate(moments_of(evidence, fit.residual))
        indication = outcome.statistic > outcome.threshold
        element = None if outcome.element is None else reference.elements[outcome.element]
        cycles = np.array([mode.frequency_hz for mode in reference.modes]) / reference.rate_hz
        tracked = fit.residual.track(evidence.hankel, cycles, fit.mode_shapes)
        return Window(
            end=0,
            statistic=outcome.statistic,
            threshold=outcome.threshold,
            indication=indication,
            element=element if indication else None,
            frequencies_hz=tuple(each and each * reference.rate_hz for each in tracked),
            reference=index,
        )


def _severity(window: Window) -> float:
    return math.inf if window.statistic is None else window.statistic / window.threshold
