"""The streaming damage detector: samples in, one verdict a window out."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from estimators.stored import to_plain
from estimators.vibration.arrays import Floats
from estimators.vibration.evidence import EvidenceStream
from estimators.vibration.faults import add_to_tally, new_tally
from estimators.vibration.linear import LinearFit, judge_evidence
from estimators.vibration.records import finite_stretches
from estimators.vibration.reference import Reference
from estimators.vibration.robust import judge_window
from estimators.vibration.snapshot import VERSION, Snapshot, read_snapshot
from estimators.vibration.temperature import choose_reference, degrees_outside, fit_at
from estimators.vibration.window import Window
from estimators.vibration.window_samples import WindowSamples, keep_working_memory


class Detector:
    """Tests a stream against one reference, or against several that cover temperature ranges.

    A window closes when `window_samples` samples have been fed, or at a gap of that length.
    """

    _temperature: float | None  # the latest in the open window
    _filled: int
    _tally: Floats
    _streamed: int  # how many of the samples the streams have been given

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
        self._residuals = {
            index: fit.residual for index, fit in enumerate(fits) if isinstance(fit, LinearFit)
        }
        self._samples = WindowSamples(self._channels)
        keep_working_memory(self._length * self._channels)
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
            self._samples.extend(piece)
            end, self._filled, self._gap = end + len(piece), self._filled + len(piece), 0
            if temperature is not None and math.isfinite(temperature):
                self._temperature = float(temperature)
            if self._filled == self._length:
                windows.append(self._close_window(end))
        return windows

    def skip(self, missing_samples: int) -> list[Window]:
        """Mark a gap. One as long as a window closes the open window on what it has."""
        if missing_samples > 0:
            if self._filled and not self._gap:
                self._samples.mark_gap()
            self._gap += int(missing_samples)
        return [self._close_window(0)] if self._filled and self._gap >= self._length else []

    def snapshot(self) -> dict[str, Any]:
        """An independent copy of the state, in plain values and NumPy arrays."""
        self._stream()
        state = Snapshot(
            version=VERSION,
            references=self._digest,
            filled=self._filled,
            gap=min(self._gap, self._length),
            temperature=self._temperature,
            tally=self._tally,
            streams=[stream.state for stream in self._streams.values()],
            samples=self._samples.read() if self._samples.count else None,
        )
        return dict(to_plain(state))

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Raises ValueError for a snapshot that is damaged, or of another version or references."""
        state = read_snapshot(snapshot, self._digest, list(self._residuals.values()))
        self._filled, self._gap, self._temperature = state.filled, state.gap, state.temperature
        self._tally = state.tally.reshape(self._tally.shape)
        for stream, saved in zip(self._streams.values(), state.streams, strict=True):
            stream.restore(saved)
        self._samples.clear()
        if state.samples is not None:
            self._samples.extend(state.samples.reshape(-1, self._channels))
        self._streamed = self._samples.count

    def _open_window(self) -> None:
        # Which reference applies is known only when the window closes, so each gathers evidence.
        self._streams = {
            index: EvidenceStream(residual, self._length)
            for index, residual in self._residuals.items()
        }
        self._samples.clear()
        self._tally = new_tally(self._channels)
        self._temperature = None
        self._filled = self._gap = self._streamed = 0

    def _stream(self) -> None:
        """Brings the linear tests up to date. Only the robust test needs the samples after that."""
        if not self._streams:
            return
        samples, taken = self._samples.read(self._streamed), 0
        for start, end in finite_stretches(samples):
            if start > taken:
                self._interrupt()
            add_to_tally(self._tally, samples[start:end])
            for stream in self._streams.values():
                stream.feed(samples[start:end])
            taken = end
        if taken < len(samples):
            self._interrupt()
        if len(self._streams) == len(self._references):
            self._samples.clear()
        self._streamed = self._samples.count

    def _interrupt(self) -> None:
        for stream in self._streams.values():
            stream.interrupt()

    def _close_window(self, end: int) -> Window:
        self._stream()
        if (temperature := self._temperature) is None:
            # Damage shows against every reference; temperature alone does not.
            judged = enumerate(map(self._judge, range(len(self._references))))
            index, window = min(judged, key=lambda each: _severity(each[1]))
            outside = self._references[0].temperature_range is not None
        else:
            index = choose_reference(self._references, temperature)
            window = self._judge(index)
            outside = degrees_outside(self._references[index], temperature) > 0
        self._open_window()
        return replace(window, end=end, reference=index, outside_temperature_range=outside)

    def _judge(self, index: int) -> Window:
        reference, temperature = self._references[index], self._temperature
        fit = (
            reference._fit
            if temperature is None
            else fit_at(reference, self._references, temperature)
        )
        if isinstance(fit, LinearFit):
            return judge_evidence(reference, fit, self._streams[index].evidence(), self._tally)
        return judge_window(reference, fit, self._samples.read(), temperature)


def _severity(window: Window) -> float:
    return math.inf if window.statistic is None else window.statistic / window.threshold
