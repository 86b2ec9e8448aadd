"""Make the store and InfluxDB agree with a whole revision. Doing it twice changes nothing."""

import math

from daemon.links.influx.corrections import corrected_parcels
from daemon.monitor.events import Reading
from daemon.monitor.past.rerun import Rerun
from daemon.monitor.past.task import RevisionTask
from daemon.store.readings_table import ReadingsTable
from daemon.store.store import Store

_VALUES_AT_ONCE = 500

Stored = tuple[float, str, float, float | None]
"""Time, sensor, raw and value."""


class RevisedValues:
    def __init__(self, task: RevisionTask, store: Store, rerun: Rerun) -> None:
        self._task, self._store, self._tracks = task, store, rerun.tracks
        changes = {name: task.sensors[name].change for name in task.revised if task.whole}
        self.since = {name: change.since for name, change in changes.items() if change}
        self.earliest = min(self.since.values(), default=math.inf)
        self._changed: dict[Reading, bool | None] = {}
        self._added: list[Reading] = []

    def compare(self, row: list[Stored], readings: list[Reading]) -> None:
        """All are of one time."""
        stored = {name: (raw, value) for _, name, raw, value in row}
        fresh, time = {each.sensor: each for each in readings}, row[0][0]
        for name in self.since.keys() & {*stored, *fresh}:
            if not self.since[name] <= time <= self._task.sensors[name].until:
                continue
            if name not in stored:
                self._added.append(fresh[name])
                continue
            raw, value = stored[name]
            # A derived reading that did not come again has lost an input.
            now = fresh.get(name) or Reading(time, self._task.asset, name, None, raw)
            if (now.raw, now.value) != (raw, value) and (
                name in fresh or self._tracks[name].inputs
            ):
                is_void = now.value is None
                self._changed[now] = is_void if is_void != (value is None) else None
        if len(self._changed) + len(self._added) >= _VALUES_AT_ONCE:
            self.write()

    def write(self) -> None:
        plan, store = self._task.plan, self._store
        if self._changed or self._added:
            with store.database.transaction():
                ReadingsTable(store.database).renew(self._changed, self._added)
                if plan.writes_influxdb:
                    points = self._changed | dict.fromkeys(self._added)
                    store.outbox.add(corrected_parcels(plan.site, points))
        self._changed, self._added = {}, []
