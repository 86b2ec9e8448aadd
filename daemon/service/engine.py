"""Run the monitor over the journal, so that each input takes effect exactly once."""

import hashlib
import time
import zlib
from typing import NamedTuple

import msgspec

from daemon.links.influx.points import influx_parcels
from daemon.links.mqtt.publications import mqtt_parcels
from daemon.links.notify.link import contact_parcels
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
from daemon.store.recorder import Recorder
from daemon.store.store import Store

# A checkpoint is due when catching up would take this long, and is worth what it costs to take.
_CATCH_UP_S, _WORK_PER_COST = 2.0, 100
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
        if isinstance(entry, Start) and not self._runs_under(entry):
            successor = Monitor(plan_site(entry.source, entry.version))
            if self.monitor:
                successor.inherit(self.monitor)
            self.monitor = successor
        return self.monitor.apply(entry) if self.monitor else []

    def _runs_under(self, start: Start) -> bool:
        plan = self.monitor.plan if self.monitor else None
        return bool(
            plan and (plan.site_hash, plan.version) == (start.source.digest(), start.version)
        )


class DamagedCheckpointError(Exception):
    pass


class Engine:
    """Not for two threads at once."""

    def __init__(self, store: Store, replayer: Replayer | None = None) -> None:
        self._store = store
        self._replayer = replayer or Replayer()
        self._start: Entry | None = None
        self._site: Site | None = None
        self.position = 0
        self._recorded = store.journal.processed()
        self._unrecorded: list[tuple[Entry, list[Output]]] = []
        self._at = self._checkpoint_at = 0.0
        self._work_s = self._checkpoint_cost_s = 0.0
        if replayer is None and (checkpoint := store.journal.checkpoint()):
            self._resume(checkpoint)

    def _resume(self, checkpoint: Checkpoint) -> None:
        try:
            self._begin(
                Entry(checkpoint.start, start := self._store.journal.entry(checkpoint.start))
            )
            assert isinstance(start, Start)
            self._replayer.resume(start, checkpoint.state)
        except (zlib.error, msgspec.DecodeError) as error:
            raise DamagedCheckpointError(f"its checkpoint cannot be read: {error}") from None
        self.position, self._at = checkpoint.position, checkpoint.at
        self._checkpoint_at = self._at

    def _begin(self, entry: Entry) -> None:
        if isinstance(entry.input, Start):
            self._start, self._site = entry, parse_site(entry.input.source.text)

    @property
    def monitor(self) -> Monitor | None:
        return self._replayer.monitor

    @property
    def is_catching_up(self) -> bool:
        """After a crash, with inputs whose events were told before."""
        return self.position < self._recorded

    def continued_in(self, store: Store) -> "Engine":
        """The same monitor on another store, which gets what this one failed to record."""
        successor = Engine(store, self._replayer)
        if self._start:
            position = store.journal.append([self._start.input])
            successor._begin(Entry(position, self._start.input))
            successor.position, successor._at = position, self._at
            successor._unrecorded = [
                (Entry(position, e.input), told) for e, told in self._unrecorded
            ]
            successor._record()
            successor.checkpoint()
        return successor

    def advance(self) -> Progress | None:
        """Takes the next batch from the journal. None when there is none."""
        entries = _up_to_next_start(self._store.journal.after(self.position))
        if not entries:
            return None
        began = time.perf_counter()
        for entry in entries:
            outputs = self._replayer.apply(entry.input)
            if entry.position > self._recorded:
                self._unrecorded.append((entry, outputs))
        self._work_s += time.perf_counter() - began
        self._begin(entries[0])
        self.position, self._at = entries[-1].position, entries[-1].input.at
        if self.position <= self._recorded:
            return Progress([], set())
        progress = self._record()
        if entries[0] is self._start or self._checkpoint_is_due():
            self.checkpoint()
        return progress

    def drain(self) -> None:
        while self.advance():
            pass

    def _record(self) -> Progress:
        recorder = Recorder(self._store.database)
        with self._store.database.transaction():
            for entry, outputs in self._unrecorded:
                self._audit(entry)
                for output in outputs:
                    recorder.add(entry.position, output)
            recorder.finish()
            events = [item for item in recorder.news if not isinstance(item, Reading)]
            parcels = contact_parcels(recorder.notifications)
            if site := self._site:
                parcels += mqtt_parcels(Topics(site.site.name), events)
                parcels += influx_parcels(site.site.name, recorder.news) if site.influxdb else []
            self._store.outbox.add(parcels)
            self._store.journal.mark_processed(self.position)
        self._recorded, self._unrecorded = self.position, []
        return Progress(events, {parcel.destination for parcel in parcels})

    def _audit(self, entry: Entry) -> None:
        details: dict[str, object]
        match entry.input:
            case Start(at, version, source) if self._site:
                self._store.history.keep_standing(self._site.sensors, self._site.assets)
                details = {"version": version, "text": source.text, "files": _digests(source.files)}
                line = AuditLine(at, "site", source.digest(), details)
            case Learned(at, sensor, _, reference, refusal):
                details = {"files": _digests({sensor: reference} if reference else {})}
                line = AuditLine(at, "reference", sensor, details | {"refusal": refusal})
            case _:
                return
        self._store.audit.add(line, entry.position)

    def _checkpoint_is_due(self) -> bool:
        worthwhile = self._work_s > max(_CATCH_UP_S, _WORK_PER_COST * self._checkpoint_cost_s)
        return worthwhile or abs(self._at - self._checkpoint_at) > _LONGEST_BETWEEN_CHECKPOINTS_S

    def checkpoint(self) -> None:
        if self.monitor is None or self._start is None:
            return
        began = time.perf_counter()
        state = codec.pack(self.monitor.snapshot())
        self._store.journal.save_checkpoint(
            Checkpoint(self.position, self._start.position, self._at, state)
        )
        self._checkpoint_cost_s = time.perf_counter() - began
        self._checkpoint_at, self._work_s = self._at, 0.0


def _digests(files: dict[str, bytes]) -> dict[str, str]:
    """The files themselves stay in the journal, at the audit line's position."""
    return {name: f"sha256:{hashlib.sha256(data).hexdigest()}" for name, data in files.items()}


def _up_to_next_start(entries: list[Entry]) -> list[Entry]:
    """One batch has one site file."""
    for index, entry in enumerate(entries[1:], start=1):
        if isinstance(entry.input, Start):
            return entries[:index]
    return entries
