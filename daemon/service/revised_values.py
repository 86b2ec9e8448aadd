"""Make the store and InfluxDB agree with a whole revision. Doing it twice changes nothing."""

import math

from daemon.links.influx.corrections import Voided, corrected_parcels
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
        self._voided: list[Voided] = []
        self._voiding: dict[str, Voided] = {}
        """Those that the sensor's next reading may yet lengthen."""

    def compare(self, row: list[Stored], readings: list[Reading]) -> None:
        """All are of one time."""
        stored = {name: (raw, value) for _, name, raw, value in row}
        fresh, time = {each.sensor: each for each in readings}, row[0][0]
        for name in self.since.keys() & {*stored, *fresh}:
            if not self.since[name] <= time <= self._task.sensors[name].until:
                continue
            if name in stored and (name in fresh or self._tracks[name].inputs):
                # A derived reading that did not come again has lost an input.
                lost = Reading(time, self._task.asset, name, None, stored[name][0])
                self._compare(fresh.get(name, lost), *stored[name])
            elif name in fresh:
                self._end_voiding(name)
                self._added.append(fresh[name])
        if len(self._changed) + len(self._added) >= _VALUES_AT_ONCE:
            self.write()

    def _compare(self, now: Reading, raw: float, value: float | None) -> None:
        is_void, name = now.value is None, now.sensor
        if is_void and value is not None:
            since = self._voiding[name].since if name in self._voiding else now.time
            self._voiding[name] = Voided(now.asset, name, since, now.time)
        elif self._voiding:
            self._end_voiding(name)
        if (now.raw, now.value) != (raw, value):
            self._changed[now] = is_void if is_void != (value is None) else None

    def _end_voiding(self, name: str) -> None:
        if voided := self._voiding.pop(name, None):
            self._voided.append(voided)

    def write(self) -> None:
        plan, store = self._task.plan, self._store
        if self._changed or self._added:
            with store.database.transaction():
                ReadingsTable(store.database).renew(self._changed, self._added)
                if plan.writes_influxdb:
                    voided = [*self._voided, *self._voiding.values()]
                    points = self._changed | dict.fromkeys(self._added)
                    store.outbox.add(corrected_parcels(plan.site, voided, points))
        self._changed, self._added, self._voided, self._voiding = {}, [], [], {}
