"""An accelerometer's largest swings, and the raw seconds around those that pass a limit.

Packets are taken as they arrive, so a peak waits for no other node and is not resampled.
"""

import math
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from daemon.monitor.events import Excerpt
from daemon.monitor.step import Step
from sensors.readings import Packet

AROUND_S = 10.0
# A channel's level at rest, which holds gravity, is its mean over about this long.
_LEVEL_S, _SETTLING_S = 30.0, 2.0
# Packets that are older than a peak by this much come from a clock that has been put back.
_LAG_S = 3600.0
_MOST_VALUES = 1_000_000


class Swing(NamedTuple):
    time: float
    size: float
    channel: str


class PeaksState(Struct):
    levels: list[float] = []
    samples: list[int] = []
    """How many each level rests on."""
    rows: list[bytes] = []
    """Of each recent packet, as in an `Excerpt`."""
    keep_at: float | None = None


class Peaks:
    def __init__(self, sensor: str, channels: list[str], rate_hz: float) -> None:
        self._sensor, self._channels, self._rate_hz = sensor, channels, rate_hz
        self.state = PeaksState([0.0] * len(channels), [0] * len(channels))
        self.swing: Swing | None = None
        """The largest in the latest packet."""
        self.limit = math.inf
        """The lowest of the rules', in the sensor's unit."""

    def take(self, step: Step, packet: Packet, columns: list[int]) -> None:
        self.swing, samples = None, packet.samples.astype(np.float64)
        if not (finite := np.isfinite(samples)).all():
            # A log may lack some of a packet's channels.
            whole = finite.all(axis=0)
            samples, columns = samples[:, whole], np.array(columns)[whole].tolist()
        if not samples.size:
            return
        times = packet.time + np.arange(len(samples)) / self._rate_hz
        self._remember(step, times, samples, columns)
        state = self.state
        if levels := self._follow_levels(samples, columns):
            sizes = np.abs(samples - levels)
            row, column = divmod(int(sizes.argmax()), len(columns))
            channel = self._channels[columns[column]]
            self.swing = Swing(times.item(row), sizes.item(row, column), channel)
        if self.swing and self.swing.size >= self.limit and state.keep_at is None:
            # What there is goes out at once, since the blow may have been the sensor's last.
            state.keep_at = self.swing.time
            self._hand_over(step)

    def _follow_levels(
        self, samples: NDArray[np.float64], columns: list[int]
    ) -> list[float] | None:
        """The levels that this packet swings about, once enough samples show them."""
        state, count, settling = self.state, len(samples), _SETTLING_S * self._rate_hz
        fewest, levels = min(state.samples[column] for column in columns), []
        # Until the level has settled, this packet helps to find it; its median ignores a knock.
        typical = samples.sum(axis=0) / count if fewest >= settling else np.median(samples, axis=0)
        memory = _LEVEL_S * self._rate_hz
        for column, value in zip(columns, typical.tolist(), strict=True):
            level, known = state.levels[column], state.samples[column]
            weight = min(known, memory)
            state.levels[column] = (weight * level + count * value) / (weight + count)
            state.samples[column] = min(known + count, 2**40)
            levels.append(level if known >= settling else state.levels[column])
        return levels if fewest + count >= settling else None

    @property
    def file_name(self) -> str | None:
        """Of the excerpt that is being gathered."""
        if (time := self.state.keep_at) is None:
            return None
        moment = datetime.fromtimestamp(min(max(time, 0), 2e11), UTC)
        return f"{self._sensor}-{moment:%Y%m%dT%H%M%SZ}.csv"

    def _hand_over(self, step: Step) -> None:
        if name := self.file_name:
            rows = b"".join(self.state.rows)
            step.outputs.append(Excerpt(self._sensor, name, tuple(self._channels), rows))

    def _remember(
        self,
        step: Step,
        times: NDArray[np.float64],
        samples: NDArray[np.float64],
        columns: list[int],
    ) -> None:
        state, width = self.state, 1 + len(self._channels)
        if state.keep_at is not None and not -_LAG_S < times[0] - state.keep_at <= AROUND_S:
            self._hand_over(step)
            state.keep_at = None
        rows = np.full((len(times), width), math.nan)
        rows[:, 0], rows[:, 1:][:, columns] = times, samples
        state.rows.append(rows.tobytes())
        since = (times[0] if state.keep_at is None else state.keep_at) - AROUND_S
        held = sum(map(len, state.rows)) // 8
        while len(state.rows) > 1 and (
            held > _MOST_VALUES or np.frombuffer(state.rows[0])[-width] < since
        ):
            held -= len(state.rows.pop(0)) // 8
