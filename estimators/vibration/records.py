"""Healthy records, checked and cut into the windows that a reference is learned from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.vibration.archive import LARGEST, SMALLEST
from estimators.vibration.arrays import Floats
from estimators.vibration.faults import (
    DEAD_POWER,
    FaultKind,
    add_to_tally,
    longest_runs,
    new_tally,
    stuck_limit,
    value_faults,
)

FEWEST_WINDOWS = 5
MOST_CHANNELS = 64


@dataclass(frozen=True)
class Pieces:
    """The gapless pieces of one window, each [samples, channels]."""

    pieces: list[NDArray[Any]]
    temperature: float  # NaN if unknown

    def joined(self) -> Floats:
        """With a row of NaN at each gap."""
        gap = np.full((1, self.pieces[0].shape[1]), np.nan)
        return as_floats(
            np.concatenate([each for piece in self.pieces for each in (gap, piece)][1:])
        )


class UnusableData(ValueError):  # noqa: N818
    """The records cannot give a reference. The message says why, and what would."""


@dataclass(frozen=True)
class HealthyWindows:
    windows: list[Pieces]
    scale: Floats  # [channels]: the typical size of the difference between successive samples
    stuck_limit: Floats  # [channels]


def as_floats(samples: NDArray[Any]) -> Floats:
    """A copy in the form that the kernels take, bounded so that no product overflows."""
    floats = np.array(samples, dtype=np.float64, order="C")
    return np.clip(floats, -LARGEST, LARGEST, out=floats)


def finite_stretches(samples: NDArray[Any]) -> list[tuple[int, int]]:
    """The start and end of each stretch of rows that hold no NaN or infinity."""
    finite = np.isfinite(samples)
    if finite.all():
        return [(0, len(samples))]
    edges = np.flatnonzero(np.diff(finite.all(axis=1), prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def spread_over(windows: Sequence[Pieces], most: int) -> Sequence[Pieces]:
    return windows[:: -(-len(windows) // most)]


def describe_duration(seconds: float) -> str:
    if seconds >= 2 * 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 120 else f"{seconds:.3g} s"


def healthy_windows(
    records: Sequence[NDArray[Any]],
    rate_hz: float,
    window_samples: int,
    temperatures: Sequence[ArrayLike] | None = None,
) -> HealthyWindows:
    """Whole windows, less those in which a sensor was at fault."""
    channels = _count_channels(records)
    windows = list(_cut(records, window_samples, temperatures))
    needed = (
        f"{FEWEST_WINDOWS} windows ({describe_duration(FEWEST_WINDOWS * window_samples / rate_hz)}"
        f", {FEWEST_WINDOWS * window_samples} samples)"
    )
    if len(windows) < FEWEST_WINDOWS:
        held = sum(int(np.isfinite(record).all(axis=1).sum()) for record in records)
        raise UnusableData(
            f"the records are too short: they hold {describe_duration(held / rate_hz)}, and a "
            f"reference needs at least {needed}; record for longer, or shorten the window"
        )
    tallies = [_tally(window, channels) for window in windows]
    usual_runs = np.median([longest_runs(tally) for tally in tallies], axis=0)
    limit = np.minimum(stuck_limit(usual_runs), stuck_limit(np.array(window_samples / 32)))
    powers = np.array([_power(window) for window in windows])
    usual_power = np.maximum(np.median(powers, axis=0), SMALLEST**2)
    faults = [
        _faded(power / usual_power) | value_faults(tally, limit)
        for power, tally in zip(powers, tallies, strict=True)
    ]
    sound = [window for window, found in zip(windows, faults, strict=True) if not found]
    if len(sound) < max(FEWEST_WINDOWS, len(windows) / 2):
        every = [fault for found in faults for fault in found.items()]
        channel, kind = max(every, key=every.count)
        raise UnusableData(
            f"channel {channel + 1} of {channels} is {kind} in {every.count((channel, kind))} of "
            f"{len(windows)} windows; repair it or leave it out, and record at least {needed}"
        )
    return HealthyWindows(sound, np.sqrt(usual_power), limit)


def _count_channels(records: Sequence[NDArray[Any]]) -> int:
    if any(record.ndim != 2 or record.dtype.kind not in "fiu" for record in records):
        raise UnusableData("each record must be an array of numbers, [samples, channels]")
    counts = sorted({record.shape[1] for record in records})
    if len(counts) > 1:
        raise UnusableData(f"the records differ in their number of channels: {counts}")
    if counts and not 1 <= counts[0] <= MOST_CHANNELS:
        raise UnusableData(
            f"the records have {counts[0]} channels; a reference takes 1 to {MOST_CHANNELS}"
        )
    return int(counts[0]) if counts else 0


def _cut(
    records: Sequence[NDArray[Any]], window_samples: int, temperatures: Sequence[ArrayLike] | None
) -> Iterator[Pieces]:
    """A window's temperature is its last, as it is for the detector."""
    pieces, room = [], window_samples
    for index, record in enumerate(records):
        degrees = np.ravel([] if temperatures is None else temperatures[index]).astype(float)
        degrees = (
            np.where(np.abs(degrees) < 1e6, degrees, np.nan) if len(degrees) else np.array([np.nan])
        )
        for start, end in finite_stretches(record):
            while start < end:
                pieces.append(piece := record[start : min(end, start + room)])
                start += len(piece)
                room -= len(piece)
                if not room:
                    yield Pieces(pieces, float(degrees[(start - 1) * len(degrees) // len(record)]))
                    pieces, room = [], window_samples


def _tally(window: Pieces, channels: int) -> Floats:
    tally = new_tally(channels)
    for piece in window.pieces:
        add_to_tally(tally, as_floats(piece))
    return tally


def _power(window: Pieces) -> Floats:
    return np.asarray(
        np.mean(np.diff(as_floats(np.concatenate(window.pieces)), axis=0) ** 2, axis=0)
    )


def _faded(relative_power: Floats) -> dict[int, FaultKind]:
    faded = relative_power <= DEAD_POWER * relative_power.max()
    return {int(channel): "dead" for channel in np.flatnonzero(faded)}
