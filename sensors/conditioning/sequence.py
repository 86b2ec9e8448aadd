"""One node's packets, put back in order and given a steady clock."""

import math
from bisect import insort
from dataclasses import dataclass
from typing import Literal

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Samples = NDArray[np.float64]
Verdict = Literal["accepted", "duplicate", "late"]

# A missing packet is given up once two or more later ones hold this much, or so many are waiting.
WAIT_S = 5.0
MOST_WAITING = 64
REMEMBERED_PACKETS = 256
# The clock is a straight line through about this many of the latest timestamps.
CLOCK_MEMORY = 500
MOST_DRIFT = 0.01
LONG_GAP_S = 60.0
MOST_MISSING = 2**40


@dataclass(frozen=True)
class Stretch:
    """A packet in its place. `start` and `period` are by the steadied clock, `time` as stamped."""

    time: float
    start: float
    period: float
    samples: Samples
    missing_before: int


class SequenceState(Struct):
    waiting: list[tuple[float, Samples]]
    seen: Samples
    last_length: int
    next_start: float
    period: float
    jitter: float
    timed: int


class PacketSequence:
    def __init__(self, rate_hz: float) -> None:
        self._nominal_period = self._period = 1 / rate_hz
        self._waiting: list[tuple[float, Samples]] = []
        self._seen: list[float] = []
        self._last_length = 0
        self._next_start = 0.0  # by the steadied clock
        self._jitter = 0.0  # the root mean square of recent timestamps' errors, in seconds
        self._timed = 0  # packets since the clock was last set

    def push(self, time: float, samples: Samples) -> tuple[Verdict, list[Stretch]]:
        if self._is_repeat(time):
            return "duplicate", []
        if self._seen and self._lead(time, samples) < -1:
            return "late", []
        insort(self._waiting, (time, samples), key=lambda packet: packet[0])
        if not self._seen or self._lead(time, samples) <= 1:
            self._drop_strays(time)
        return "accepted", self._release(everything=False)

    def flush(self) -> list[Stretch]:
        return self._release(everything=True)

    def save(self) -> SequenceState:
        return SequenceState(
            waiting=list(self._waiting),
            seen=np.array(self._seen),
            last_length=self._last_length,
            next_start=self._next_start,
            period=self._period,
            jitter=self._jitter,
            timed=self._timed,
        )

    def load(self, state: SequenceState) -> None:
        self._waiting, self._seen = list(state.waiting), state.seen.tolist()
        self._last_length, self._next_start = state.last_length, state.next_start
        self._period, self._jitter, self._timed = state.period, state.jitter, state.timed

    def _is_repeat(self, time: float) -> bool:
        known, close = [waiting for waiting, _ in self._waiting], self._period / 4
        # Nearly every packet is newer than all that are remembered.
        if time - max(self._seen, default=-math.inf) < close:
            known += self._seen
        return any(abs(time - other) < close for other in known)

    def _lead(self, time: float, samples: Samples) -> float:
        """How far a packet lies after the place of the next one, in half packets."""
        half_packet = min(self._last_length, len(samples)) * self._period / 2
        return (time - self._next_start) / half_packet

    def _drop_strays(self, now: float) -> None:
        """The stream goes on, so packets far ahead of it had a wrong time."""
        self._waiting = [
            (time, samples)
            for time, samples in self._waiting
            if time - now < LONG_GAP_S + MOST_WAITING * len(samples) * self._period
        ]

    def _release(self, *, everything: bool) -> list[Stretch]:
        stretches = []
        while self._waiting:
            lead = self._lead(*self._waiting[0]) if self._seen else 0.0
            if lead > 1 and not everything and not self._waited_enough():
                break
            time, samples = self._waiting.pop(0)
            if lead >= -1:
                stretches.append(self._place(time, samples, lead))
        return stretches

    def _waited_enough(self) -> bool:
        held_s = sum(len(samples) for _, samples in self._waiting) * self._nominal_period
        count = len(self._waiting)
        return count > MOST_WAITING or (count > 1 and held_s >= WAIT_S)

    def _place(self, time: float, samples: Samples, lead: float) -> Stretch:
        missing = self._count_missing(time, lead) if self._seen else 0
        self._next_start += missing * self._period
        error = time - self._next_start
        # Where whole samples explain a short gap, the node's clock has run on through it.
        explained = abs(error) <= max(self._period / 20, 4 * self._jitter)
        if not self._seen or (missing and not (explained and missing * self._period < LONG_GAP_S)):
            self._next_start, self._timed = time, 1
        else:
            self._steer_clock(error, self._last_length + missing)
        stretch = Stretch(time, self._next_start, self._period, samples, missing)
        self._next_start += len(samples) * self._period
        self._last_length = len(samples)
        self._seen.append(time)
        del self._seen[:-REMEMBERED_PACKETS]
        return stretch

    def _count_missing(self, time: float, lead: float) -> int:
        error = time - self._next_start
        # A jump too short for a lost packet is still a gap if the timestamps are too good for it.
        jumped = len(self._seen) >= 8 and abs(error) > max(self._period / 2, 6 * self._jitter)
        if lead <= 1 and not jumped:
            return 0
        count = min(max(error / self._period, 1.0), MOST_MISSING)
        whole_packets = round(count / self._last_length) * self._last_length
        if whole_packets and abs(count - whole_packets) * self._period <= 4 * self._jitter:
            return whole_packets
        return round(count)

    def _steer_clock(self, error: float, samples_since: int) -> None:
        """One step of a least-squares line through the timestamps, as an alpha-beta filter."""
        n = self._timed = min(self._timed + 1, CLOCK_MEMORY)
        self._next_start += error * 2 * (2 * n - 1) / (n * (n + 1))
        period = self._period + error / samples_since * 6 / (n * (n + 1))
        limit = MOST_DRIFT * self._nominal_period
        self._period = min(max(period, self._nominal_period - limit), self._nominal_period + limit)
        memory = min(len(self._seen), 32)
        self._jitter = math.hypot(self._jitter * math.sqrt(memory - 1), error) / math.sqrt(memory)
