"""Accelerometer packets to gapless runs of simultaneous samples.

Limits: timestamps may jitter by a fifth of a packet and clocks may drift by 1 %. A missing packet
is awaited until two later ones hold 5 s of samples, or 64 are waiting. Repeats are recognised among
the last 256 packets, and older ones count as late. A node may lag the others by two minutes or four
packets; after that its channels are NaN until it is back. A clock that steps back makes packets
late until it has caught up.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from sensors.conditioning.resampling import KEPT_S, REACH, Track, TrackState
from sensors.conditioning.sequence import PacketSequence, Samples, SequenceState, Stretch, Verdict


@dataclass(frozen=True)
class Run:
    """[n, channels] samples from `time` on, with the number that were lost just before them."""

    time: float
    samples: Samples
    missing_before: int


@dataclass(frozen=True)
class Aligned:
    runs: list[Run]
    verdict: Verdict


@dataclass(frozen=True)
class _Node:
    sequence: PacketSequence
    track: Track


class _NodeState(Struct):
    columns: tuple[int, ...]
    sequence: SequenceState
    track: TrackState


class AlignerState(Struct):
    next_number: int | None
    rearranged: bool
    nodes: list[_NodeState]
    absent: list[int] = []
    next_time: float | None = None


class PacketAligner:
    """Orders packets, finds the gaps, and joins the channels of separate nodes.

    Separate nodes are resampled to the instants of the node that carries the first channel: half a
    sample between two nodes would turn the mode shapes, and look like damage.
    """

    def __init__(self, rate_hz: float, channels: int) -> None:
        if not (0 < rate_hz < math.inf and channels > 0):
            raise ValueError("the rate and the number of channels must be above zero")
        self._rate_hz = rate_hz
        self._channels = channels
        self._nodes: dict[tuple[int, ...], _Node] = {}
        self._next_number: int | None = None  # of the leading node's next sample to come out
        self._next_time: float | None = None
        self._rearranged = False
        self.absent: list[int] = []
        """The channels of the nodes that are no longer waited for."""

    def push(
        self, time: float, samples: NDArray[Any], columns: Sequence[int] | None = None
    ) -> Aligned:
        """Take a packet whose first sample is at `time`, and which holds the channels `columns`."""
        carried = tuple(range(self._channels) if columns is None else columns)
        key, order = _in_order(carried, self._channels)
        if samples.ndim != 2 or samples.shape[1] != len(key):
            raise ValueError(f"samples must be [n, {len(key)}], not {list(samples.shape)}")
        if not math.isfinite(time):
            raise ValueError("a packet's time must be finite")
        if not len(samples):
            return Aligned([], "accepted")
        in_order = np.ascontiguousarray(samples.take(order, axis=1), dtype=np.float64)
        verdict, stretches = self._node(key).sequence.push(float(time), in_order)
        return Aligned(self._deliver(key, stretches), verdict)

    def flush(self) -> list[Run]:
        """Stop waiting for missing packets, as at the end of a log."""
        return [
            run
            for key, node in self._nodes.items()
            for run in self._deliver(key, node.sequence.flush())
        ]

    def save(self) -> AlignerState:
        nodes = [
            _NodeState(columns, node.sequence.save(), node.track.save())
            for columns, node in self._nodes.items()
        ]
        return AlignerState(
            self._next_number, self._rearranged, nodes, list(self.absent), self._next_time
        )

    def load(self, state: AlignerState) -> None:
        self._nodes = {}
        for saved in state.nodes:
            node = self._node(saved.columns)
            node.sequence.load(saved.sequence)
            node.track.load(saved.track)
        self._next_number, self._rearranged = state.next_number, state.rearranged
        self.absent, self._next_time = list(state.absent), state.next_time

    def _node(self, key: tuple[int, ...]) -> _Node:
        if key not in self._nodes:
            if any(set(key) & set(other) for other in self._nodes):
                # The channels have been dealt to the nodes anew, so nothing held still applies.
                self._nodes, self._next_number, self._rearranged = {}, None, True
                self.absent, self._next_time = [], None
            self._nodes[key] = _Node(PacketSequence(self._rate_hz), Track(len(key)))
        return self._nodes[key]

    def _deliver(self, key: tuple[int, ...], stretches: list[Stretch]) -> list[Run]:
        runs = []
        for stretch in stretches:
            if len(key) == self._channels:
                runs.append(self._run(stretch.time, stretch.samples, stretch.missing_before))
            else:
                runs += self._take(key, stretch)
        return runs

    def _take(self, key: tuple[int, ...], stretch: Stretch) -> list[Run]:
        track = self._nodes[key].track
        track.extend(stretch)
        if key[0] in self.absent and track.times[-1] + KEPT_S / 2 >= (self._next_time or -math.inf):
            self._set_absent(set(self.absent) - set(key))
        runs = self._join_nodes()
        if track.excess(stretch) > 0 and key[0] not in self.absent:
            # Those that hold it up have got no further than its oldest samples.
            needed = track.times[max(len(track.times) // 10, 2 * REACH)]
            ahead = (own for own, node in self._nodes.items() if np.any(node.track.times >= needed))
            self._set_absent(set(range(self._channels)).difference(*ahead) | set(self.absent))
            runs += self._join_nodes()
        track.drop(track.excess(stretch))
        return runs

    def _present(self) -> list[tuple[int, ...]]:
        """The leading node first."""
        return [key for key in sorted(self._nodes) if key[0] not in self.absent]

    def _set_absent(self, columns: set[int]) -> None:
        leading, self.absent = self._present()[:1], sorted(columns)
        if self._present()[:1] != leading and self._next_time is not None:
            track = self._nodes[self._present()[0]].track
            track.drop(int(np.searchsorted(track.times, self._next_time - 0.5 / self._rate_hz)))
            self._next_number, self._rearranged = None, True

    def _join_nodes(self) -> list[Run]:
        present = self._present()
        if sum(map(len, present)) + len(self.absent) < self._channels:
            return []
        leader, *others = (self._nodes[key].track for key in present)
        times, numbers, read = leader.times, leader.numbers, []
        for track in others:
            read.append(track.read(times, 1 / self._rate_hz))
            times = times[: len(read[-1].known)]
        if not (settled := len(times)):
            return []
        joined, known = np.full((settled, self._channels), np.nan), np.ones(settled, dtype=bool)
        joined[:, present[0]] = leader.samples[:settled]
        for key, each in zip(present[1:], read, strict=True):
            joined[:, key] = each.values[:settled]
            known &= each.known[:settled]
        leader.drop(settled)
        self._next_time = float(times[-1]) + 1 / self._rate_hz
        for track in others:
            track.drop_before(times[-1])

        (rows,), runs = known.nonzero(), []
        numbers = numbers[rows]
        jumps = (numbers[1:] - numbers[:-1] != 1).nonzero()[0] + 1
        for start, end in pairwise([0, *jumps.tolist(), len(rows)] if len(rows) else []):
            first = int(numbers[start])
            missing = 0 if self._next_number is None else first - self._next_number
            runs.append(self._run(float(times[rows[start]]), joined[rows[start:end]], missing))
            self._next_number = first + end - start
        return runs

    def _run(self, time: float, samples: Samples, missing: int) -> Run:
        missing, self._rearranged = max(missing, int(self._rearranged)), False
        return Run(time, samples, missing)


@lru_cache(maxsize=256)
def _in_order(columns: tuple[int, ...], channels: int) -> tuple[tuple[int, ...], NDArray[np.intp]]:
    """A packet's columns sorted, and the place of each in the packet."""
    key = tuple(sorted(map(int, columns)))
    if not key or len(set(key) & set(range(channels))) != len(key):
        raise ValueError(f"columns must be distinct and from 0 to {channels - 1}")
    return key, np.argsort(columns)
