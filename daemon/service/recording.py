"""Put what the monitor said into history, audit trail and outbox, in one transaction."""

import hashlib
from collections.abc import Sequence, Set
from typing import NamedTuple

from daemon.links.influx.corrections import logbook_parcels
from daemon.links.influx.points import influx_parcels
from daemon.links.mqtt.publications import mqtt_parcels
from daemon.links.notify.parcels import contact_parcels
from daemon.monitor.events import Answer, Event, Output, Reading
from daemon.monitor.inputs import Filled, Learned, Start
from daemon.monitor.plan import Plan
from daemon.service.excerpts import keep_excerpt
from daemon.site.topics import Topics
from daemon.store.audit import AuditLine
from daemon.store.journal import Entry
from daemon.store.recorder import Recorder
from daemon.store.store import Store

_NOTED = (Start, Learned)


class Progress(NamedTuple):
    events: Sequence[Event] = ()
    answers: Sequence[Answer] = ()
    destinations: Set[str] = frozenset()
    """Those with something new in the outbox."""


def record(
    store: Store,
    plan: Plan | None,
    batch: Sequence[tuple[Entry, list[Output]]],
    position: int,
    synced: bool = True,
) -> Progress:
    recorder = Recorder(store.database)
    with store.database.transaction(synced):
        for entry, outputs in batch:
            if plan and isinstance(entry.input, _NOTED):
                _note(store, plan, entry.position, entry.input)
            for output in outputs:
                recorder.add(entry.position, output)
        recorder.finish()
        parcels = contact_parcels(recorder.notifications)
        if plan:
            parcels += mqtt_parcels(Topics(plan.site), recorder.events)
        if plan and plan.writes_influxdb:
            parcels += influx_parcels(plan.site, recorder.news)
            parcels += logbook_parcels(plan, recorder.answers)
        if recorder.filled:
            store.journal.append(_fillings(batch[-1][0].input.at, recorder.filled))
        store.outbox.add(parcels)
        store.journal.mark_processed(position)
    for excerpt in recorder.excerpts:
        if store.database.path:
            keep_excerpt(store.database.path.parent, excerpt)
    return Progress(recorder.events, recorder.answers, {parcel.destination for parcel in parcels})


def _fillings(now: float, readings: Sequence[Reading]) -> list[Filled]:
    """Only the store can tell a late reading from a repeated one, so it tells the monitor."""
    periods: dict[bool, dict[str, tuple[float, float]]] = {}
    for reading in readings:
        own, time = periods.setdefault(reading.imported, {}), reading.time
        since, until = own.get(reading.sensor, (time, time))
        own[reading.sensor] = min(since, time), max(until, time)
    return [Filled(now, own, imported) for imported, own in periods.items()]


def _note(store: Store, plan: Plan, position: int, entry: Start | Learned) -> None:
    details: dict[str, object]
    if isinstance(entry, Start):
        store.history.keep_standing(plan.sensors, plan.assets)
        store.renames.follow(plan.renamed, entry.at)
        source = entry.source
        details = {"version": entry.version, "text": source.text, "files": _digests(source.files)}
        line = AuditLine(entry.at, "site", source.digest(), details)
    else:
        files = {entry.sensor: entry.reference} if entry.reference else {}
        details = {"files": _digests(files), "refusal": entry.refusal}
        line = AuditLine(entry.at, "reference", entry.sensor, details)
    store.audit.add(line, position)


def _digests(files: dict[str, bytes]) -> dict[str, str]:
    """The files themselves stay in the journal, at the audit line's position."""
    return {name: f"sha256:{hashlib.sha256(data).hexdigest()}" for name, data in files.items()}
