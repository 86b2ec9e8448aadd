"""One sensor's readings in a batch: which of them can be skipped, and skipping them."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from daemon.monitor.batches.stretch import Stretch
from daemon.monitor.events import Output
from daemon.monitor.monitor import Monitor
from daemon.monitor.step import Step
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.scalar import ScalarTrack
from sensors.readings import Batch, Sample, count_leading

# Looking ahead costs as much as taking several readings, so it is not tried for fewer.
_FEWEST, _FIRST_LOOK, _LONGEST_PAUSE = 8, 4096, 128


class _Check:
    """Knows up to which index it has passed. After failing early, it looks less far and often."""

    def __init__(self) -> None:
        self._size = _FIRST_LOOK
        self.until = self._paused_until = self._pause = 0

    def renew(self, start: int, end: int, count_passing: Callable[[int, int], int]) -> None:
        """`count_passing` is not kept: that would make a cycle, which holds on to the batch."""
        if start < max(self.until, self._paused_until) or end - start < _FEWEST:
            return
        count = count_passing(start, min(start + self._size, end))
        self.until, self._size = start + count, max(4 * count, self._size // 2, 4 * _FEWEST)
        self._pause = min(2 * self._pause + 1, _LONGEST_PAUSE) if count < _FEWEST else 0
        self._paused_until = self.until + self._pause


class SensorReadings:
    def __init__(self, monitor: Monitor, name: str, batch: Batch, places: NDArray[np.intp]) -> None:
        """A reading's place is where it stands in the batch, and its index where among these."""
        track = monitor.tracks[name]
        assert isinstance(track, ScalarTrack)
        self._monitor, self._track, self._asset = monitor, track, monitor.assets[track.asset]
        self._moves = track if isinstance(track, MovementTrack) else None
        self._stands_alone = not (
            track.risk or track.sensor.depends_on or monitor.plan.dependants.get(name)
        )
        self._times, self._raws = batch.times[places], batch.values[places]
        self._values = np.empty(len(places))
        self.places: list[int] = places.tolist()
        self.times: list[float] = self._times.tolist()
        self._ordinary, self._below = _Check(), _Check()
        # Indexes: the track has taken those before the first, and silence has heard of the second.
        self._taken = self._heard = self._skips_until = 0
        self._forecasts: list[int] = []
        """The indexes of the skipped readings that have one, the next one last."""

    @property
    def next_index(self) -> int:
        """Of the next reading that has a forecast or is not skipped."""
        return self._forecasts[-1] if self._forecasts else self._skips_until

    @property
    def is_at_a_forecast(self) -> bool:
        return bool(self._forecasts)

    @property
    def is_skipping(self) -> bool:
        return self._taken < self._skips_until

    def advance(self, place_now: Callable[[], int]) -> list[Output] | list[Output | Stretch]:
        """To the reading of `next_index`."""
        if self._forecasts:
            return self._announce(self._forecasts.pop())
        index, outputs = self._skips_until, list[Output | Stretch]()
        if self.is_skipping:
            outputs.append(self._remember(slice(self._taken, index)))
        if self._moves:
            self._moves.interval_in_batch = None
        time = self.times[index]
        outputs += self._monitor.take(time, self._track.name, Sample(time, self._raws.item(index)))
        self._taken = self._skips_until = index + 1
        if self._stands_alone and self._track.time == time:
            self._look_ahead(place_now)
        return outputs

    def hear_until(self, time: float) -> int:
        """Before a tick, which looks for silence. Gives the place of the last that it skipped."""
        heard = min(bisect_right(self.times, time), self._skips_until) - 1
        if heard < max(self._taken, self._heard):
            return 0
        self._monitor.silence.hear(Step(self.times[heard]), self._track.name, 0.0)
        self._heard = heard + 1
        return self.places[heard]

    def reconsider(self, index: int) -> bool:
        """After others' events, which came before this reading. True if it stops skipping there."""
        if index >= self._skips_until or self._is_at_rest():
            return False
        self._skips_until, self._forecasts = max(index, self._taken), []
        return True

    def _look_ahead(self, place_now: Callable[[], int]) -> None:
        start, track = self._taken, self._moves
        self._ordinary.renew(start, len(self.times), self._count_ordinary)
        if self._ordinary.until <= start + 1 or not self._is_at_rest():
            return
        self._below.renew(start, self._ordinary.until, self._count_below)
        # The last goes the usual way, and so sets all that says "latest".
        until = self._below.until - 1
        if track and until > start:
            renewals, news_at = track.forecasting.renewals(self.times[until])
            until = min(until, bisect_left(self.times, news_at) - 1)
            indexes = self._times.searchsorted(renewals)
            self._forecasts = indexes[indexes < until][::-1].tolist()
        if until > start:
            self._skips_until = until
            self._monitor.silence.sure_until[self._track.name] = self.times[until]
            if track:
                track.interval_in_batch = lambda: self._interval_at(place_now())

    def _is_at_rest(self) -> bool:
        monitor, name, asset = self._monitor, self._track.name, self._asset
        seen, outvoted = monitor.silence.presence[name], monitor.faults.losses.state.outvoted
        return (
            not (seen.absence or seen.outage or self._track.state.withheld)
            and (self._moves is None or self._moves.is_calm)
            and not any(each in asset.tracks for each in outvoted)
            and all(watch.is_at_rest(vote) for watch, vote in asset.votes_of[name])
        )

    def _count_ordinary(self, start: int, end: int) -> int:
        """The forecaster is run ahead over them."""
        times, track = self._times[start:end], self._track
        count = count_leading(times <= self._times[start - 1 : end - 1] + track.silent_after)
        values = track.ordinary_values(times[:count], self._raws[start : start + count])
        if (count := len(values)) < _FEWEST:
            return 0
        smooth = track.conditioner.smooth(values)
        if self._moves and not self._moves.forecasting.run_ahead(times[:count], smooth):
            return 0
        self._values[start : start + count] = values
        return count

    def _count_below(self, start: int, end: int) -> int:
        end = start + self._asset.windows.count_before(self._times[start:end])
        for _, vote in self._asset.votes_of[self._track.name]:
            if end > start:
                own = (each[start:end] for each in (self._times, self._raws, self._values))
                end = start + vote.measure.count_below(*own)
        return end - start

    def _interval_at(self, place: int) -> float:
        index = min(bisect_right(self.places, place), self._skips_until) - 1
        if index < self._taken:
            return self._track.state.interval
        return self.times[index] - self.times[index - 1]

    def _announce(self, index: int) -> list[Output]:
        track, time = self._moves, self.times[index]
        assert track
        step = Step(time)
        track.forecasting.skip_to(time)
        track.announce(step, time, time - self.times[index - 1])
        self._asset.forecast.announce(step, track.name, time)
        return step.outputs

    def _remember(self, skipped: slice) -> Stretch:
        track, times, raws = self._track, self._times[skipped], self._raws[skipped]
        track.skip(times, raws, self._values[skipped])
        for _, vote in self._asset.votes_of[track.name]:
            vote.measure.skip(times, raws)
        return Stretch(track.asset, track.name, times, self._values[skipped], raws)
