"""Run the monitor over the journal, so that each input takes effect exactly once."""

import time
from collections.abc import Iterable
from typing import NamedTuple

from daemon.links.points import influx_parcels
from daemon.links.publications import mqtt_parcels
from daemon.monitor.events import Event, Output, Reading
from daemon.monitor.inputs import Input, Learned, Start
from daemon.monitor.monitor import Monitor
from daemon.monitor.plan import plan_site
from daemon.site.model import Site
from daemon.site.parsing import parse_site
from daemon.site.topics import Topics
from daemon.store import codec
from daemon.store.audit import AuditLine
from daemon.store.journal import Checkpoint, Entry
from daemon.store.outbox import Parcel
from daemon.store.recorder import Recorder
from daemon.store.store import Store

# A checkpoint is due when catching up would take this long, and is worth what it costs to take.
_CATCH_UP_S, _WORK_PER_COST = 2.0, 20
_LONGEST_BETWEEN_CHECKPOINTS_S = 3600.0


class Progress(NamedTuple):
    events: list[Event]
    destinations: set[str]
    """Those with something new in the outbox."""


class Replayer:
    """Journal entries in, outputs out, across changes of the site file."""

    def __init__(self) -> None:
        self.monitor: Monitor | None = None

    def resume(self, start: Start, state: bytes) -> None:
        self.monitor = Monitor(plan_site(start.source, start.version))
        self.monitor.restore(codec.unpack(state))

    def apply(self, entry: Input) -> list[Output]:
        if isinstance(entry, Start):
            successor = Monitor(plan_site(entry.source, entry.version))
            if self.monitor:
                successor.inherit(self.monitor)
            self.monitor = successor
        return self.monitor.apply(entry) if self.monitor else []


class Engine:
    """Not for two threads at once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._replayer = Replayer()
        self._site: Site | None = None
        self.position = self._start = 0
        self._recorded = store.journal.processed()
        self._at = self._checkpoint_at = 0.0
        self._work_s = self._checkpoint_cost_s = 0.0
        if checkpoint := store.journal.checkpoint():
            start = store.journal.entry(checkpoint.start)
            assert isinstance(start, Start)
            self._replayer.resume(start, checkpoint.state)
            self._site = parse_site(start.source.text)
            self.position, self._start, self._at, _ = checkpoint
            self._checkpoint_at = self._at

    @property
    def monitor(self) -> Monitor | None:
        return self._replayer.monitor

    def advance(self) -> Progress | None:
        """Takes the next batch from the journal. None when there is none."""
        entries = _up_to_next_start(self._store.journal.after(self.position))
        if not entries:
            return None
        began = time.perf_counter()
        results = [(entry, self._replayer.apply(entry.input)) for entry in entries]
        self._work_s += time.perf_counter() - began
        first, last = entries[0], entries[-1]
        if isinstance(first.input, Start):
            self._start, self._site = first.position, parse_site(first.input.source.text)
        self.position, self._at = last.position, last.input.at
        if self.position <= self._recorded:
            return Progress([], set())  # catching up after a crash: these were told before
        with self._store.database.transaction():
            progress = self._record(r for r in results if r[0].position > self._recorded)
            self._store.journal.mark_processed(self.position)
        self._recorded = self.position
        if first.position == self._start or self._checkpoint_is_due():
            self.checkpoint()
        return progress

    def drain(self) -> None:
        while self.advance():
            pass

    def _record(self, results: Iterable[tuple[Entry, list[Output]]]) -> Progress:
        recorder = Recorder(self._store.database)
        for entry, outputs in results:
            self._audit(entry)
            for output in outputs:
                recorder.add(entry.position, output)
        recorder.finish()
        events = [item for item in recorder.news if not isinstance(item, Reading)]
        parcels: list[Parcel] = []
        if site := self._site:
            parcels += mqtt_parcels(Topics(site.site.name), events)
            parcels += influx_parcels(site.site.name, recorder.news) if site.influxdb else []
        self._store.outbox.add(parcels)
        return Progress(events, {parcel.destination for parcel in parcels})

    def _audit(self, entry: Entry) -> None:
        match entry.input:
            case Start(at, version, source) if self._site:
                self._store.history.keep_standing(self._site.sensors, self._site.assets)
                details = {"version": version, "text": source.text, "files": list(source.files)}
                line = AuditLine(at, "site", source.digest(), details)
            case Learned(at, sensor, since, _, refusal):
                line = AuditLine(at, "reference", sensor, {"since": since, "refusal": refusal})
            case _:
                return
        self._store.audit.add(line, entry.position)

    def _checkpoint_is_due(self) -> bool:
        worthwhile = self._work_s > max(_CATCH_UP_S, _WORK_PER_COST * self._checkpoint_cost_s)
        return worthwhile or abs(self._at - self._checkpoint_at) > _LONGEST_BETWEEN_CHECKPOINTS_S

    def checkpoint(self) -> None:
        if self.monitor is None:
            return
        began = time.perf_counter()
        state = codec.pack(self.monitor.snapshot())
        self._store.journal.save_checkpoint(Checkpoint(self.position, self._start, self._at, state))
        self._checkpoint_cost_s = time.perf_counter() - began
        self._checkpoint_at, self._work_s = self._at, 0.0


def _up_to_next_start(entries: list[Entry]) -> list[Entry]:
    """One batch has one site file."""
    for index, entry in enumerate(entries[1:], start=1):
        if isinstance(entry.input, Start):
            return entries[:index]
    return entries
