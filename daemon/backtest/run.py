"""One asset's monitor on its way through the history. It can be put down, and taken up twice."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from daemon.backtest.episodes import Tally
from daemon.backtest.failures import Failure
from daemon.backtest.overlay import raw_per_mm
from daemon.backtest.study import AssetStudy
from daemon.backtest.trial_rules import TrialRules
from daemon.monitor import codec
from daemon.monitor.carry_over import carry_over
from daemon.monitor.events import AlarmEvent, Output
from daemon.monitor.monitor import Monitor
from daemon.monitor.parts import Part
from daemon.replay.playback import feed, start
from daemon.replay.recording import Item
from sensors.readings import Sample

_READINGS_BETWEEN_REPORTS = 500


class Bookmark(NamedTuple):
    position: int
    """In the history."""
    monitor: bytes
    own: bytes


class Run:
    def __init__(
        self, study: AssetStudy, bookmark: Bookmark | None, advance: Callable[[int], None]
    ) -> None:
        self._study, self._advance, self.tally = study, advance, Tally()
        plan, self._position = study.plan, bookmark.position if bookmark else 0
        self._monitor = (
            carry_over(plan, codec.unpack(bookmark.monitor)) if bookmark else Monitor(plan)
        )
        self._trials = TrialRules(plan, self._monitor.assets[study.asset], study.sweeps)
        if bookmark:
            for part, saved in zip(self._parts(), codec.unpack(bookmark.own), strict=True):
                part.load(part.read(saved))
        else:
            self._count(start(self._monitor, study.start))

    def _parts(self) -> Iterator[Part]:
        yield Part(("tally",), self, Tally, "tally")
        yield from self._trials.parts()

    def bookmark(self) -> Bookmark:
        own = codec.pack(part.save() for part in self._parts())
        return Bookmark(self._position, codec.pack(self._monitor.save()), own)

    def play(self, until: float = math.inf) -> None:
        self._count(feed(self._monitor, self._items(until)))
        if until == math.inf:
            self._count(self._monitor.flush(self._study.history.last))

    def fail(self, failure: Failure) -> dict[str, float]:
        """From its onset, where the run must stand. Gives the warning of each alarm that warned."""
        study, tracks = self._study, self._monitor.tracks
        gains = raw_per_mm(study.plan, tracks, study.failing, failure.seed)
        codes = {name: getattr(tracks[name], "missing", ()) for name in gains}

        def moved(item: Item) -> Item:
            time, name, content = item
            if name not in gains or not isinstance(content, Sample) or content.value in codes[name]:
                return item
            return time, name, Sample(time, content.value + gains[name] * failure.moved_mm(time))

        self._count(feed(self._monitor, map(moved, self._items(failure.time))))
        return self.tally.warnings(failure.onset, failure.time)

    def _items(self, until: float) -> Iterator[Item]:
        for item in self._study.history.items(self._position):
            if item[0] >= until:
                return
            self._position += 1
            if self._position % _READINGS_BETWEEN_REPORTS == 0:
                self._advance(_READINGS_BETWEEN_REPORTS)
            yield item

    def _count(self, outputs: Iterable[Output]) -> None:
        tried = self._trials.step.outputs
        for output in outputs:
            if type(output) is AlarmEvent and output.asset == self._study.asset:
                self.tally.add(output, of_the_plan=True)
            while tried:
                if isinstance(event := tried.pop(0), AlarmEvent):
                    self.tally.add(event, of_the_plan=False)
