"""The streaming damage detector: samples in, one verdict a window out."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from estimators.stored import from_plain, to_plain
from estimators.vibration.arrays import Floats
from estimators.vibration.faults import add_to_tally, new_tally
from estimators.vibration.linear import LinearFit, judge_evidence
from estimators.vibration.records import as_floats, finite_stretches
from estimators.vibration.reference import Reference
from estimators.vibration.residual import EvidenceStream, StreamState
from estimators.vibration.robust import judge_window
from estimators.vibration.temperature import choose_reference, degrees_outside, fit_at
from estimators.vibration.window import Window

SNAPSHOT_VERSION = 1


class _Snapshot(Struct):
    version: int
    references: str
    filled: int
    gap: int
    temperature: float | None
    tally: Floats
    streams: list[StreamState]
    samples: Floats | None = None


class Detector:
    """Tests a stream against one reference, or against several that cover temperature ranges.

    A window closes when `window_samples` samples have been fed, or at a gap of that length.
    """

    _temperature: float | None  # the latest in the open window
    _tally: Floats
    _samples: list[Floats]  # of the open window, with a row of NaN at each gap

    def __init__(self, references: Sequence[Reference]) -> None:
        if not references:
            raise ValueError("a detector needs a reference")
        if len({(each.rate_hz, each.channels, each.window_samples) for each in references}) > 1:
            raise ValueError("the references differ in rate, channels or window; learn them alike")
        if len(references) > 1 and not all(each.temperature_range for each in references):
            raise ValueError("each of several references needs a temperature range")
        if len({each.channel_names for each in references} - {()}) > 1:
            raise ValueError("the references differ in their channels' names or order")
        self._references = tuple(references)
        self._channels, self._length = references[0].channels, references[0].window_samples
        fits = [each._fit for each in references]
        bases = (f.residual.basis if isinstance(f, LinearFit) else f.model.columns for f in fits)
        self._digest = hashlib.sha256(b"".join(each.tobytes() for each in bases)).hexdigest()
        self._keeps_samples = not all(isinstance(fit, LinearFit) for fit in fits)
        self._open_window()

    def feed(self, samples: NDArray[Any], temperature: float | None = None) -> list[Window]:
        """Take the next [n, channels] samples.

        A row that holds NaN or infinity is a gap, unless its channel is so for half the window.
        """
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
            if self._samples and not self._gap:
                self._samples.append(np.full((1, self._channels), np.nan))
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
            streams=[stream.state() for stream in self._streams.values()],
            samples=np.concatenate(self._samples) if self._samples else None,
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
        for stream, saved in zip(self._streams.values(), state.streams, strict=True):
            stream.restore(saved)
        self._samples = [] if state.samples is None else [state.samples.reshape(-1, self._channels)]

    def _open_window(self) -> None:
        # Which reference applies is known only when the window closes, so each gathers evidence.
        self._streams = {
            index: EvidenceStream(each._fit.residual, self._length)
            for index, each in enumerate(self._references)
            if isinstance(each._fit, LinearFit)
        }
        self._samples = []
        self._tally = new_tally(self._channels)
        self._temperature = None
        self._filled = self._gap = 0

    def _take(self, piece: NDArray[Any]) -> None:
        if self._keeps_samples:
            self._samples.append(as_floats(np.where(np.isfinite(piece), piece, np.nan)))
        if self._streams:
            self._stream(piece)
        self._filled += len(piece)
        self._gap = 0

    def _stream(self, piece: NDArray[Any]) -> None:
        taken = 0
        for start, end in finite_stretches(piece):
            if start > taken:
                self._interrupt()
            samples = as_floats(piece[start:end])
            add_to_tally(self._tally, samples)
            for stream in self._streams.values():
                stream.feed(samples)
            taken = end
        if taken < len(piece):
            self._interrupt()

    def _interrupt(self) -> None:
        for stream in self._streams.values():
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
        reference, temperature = self._references[index], self._temperature
        fit = (
            reference._fit
            if temperature is None
            else fit_at(reference, self._references, temperature)
        )
        if isinstance(fit, LinearFit):
            window = judge_evidence(reference, fit, self._streams[index].evidence(), self._tally)
        else:
            window = judge_window(reference, fit, np.concatenate(self._samples), temperature)
        return replace(window, reference=index)


def _severity(window: Window) -> float:
    return math.inf if window.statistic is None else window.statistic / window.threshold
