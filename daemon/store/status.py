"""How a daemon stands, as far as its store can tell."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from msgspec.structs import asdict

from daemon.monitor.events import (
    AlarmEvent,
    AssetEvent,
    ForecastEvent,
    HealthEvent,
    Reject,
    VibrationEvent,
    as_dict,
)
from daemon.site.model import Site
from daemon.store.history import Tally
from daemon.store.outbox import Backlog
from daemon.store.retention import held_alarms
from daemon.store.store import Store
from sensors.times import rfc3339

_LATEST_REJECTS = 20
_ABSENCES = frozenset({"silent", "stale", "offline"})


@dataclass(frozen=True)
class Status:
    site: Site
    running: bool
    tallies: dict[str, Tally]
    latest: dict[str, ForecastEvent | VibrationEvent]
    alarms: list[AlarmEvent]
    unprocessed: int
    backlogs: dict[str, Backlog]
    troubles: dict[str, str | None]
    latest_rejects: list[Reject]
    levels: dict[str, HealthEvent]
    suspended: set[str]
    store_bytes: int
    held: list[tuple[str, float]]

    @property
    def rejects(self) -> int:
        return sum(tally.rejects for tally in self.tallies.values())

    def tally(self, sensor: str) -> Tally:
        return self.tallies.get(sensor) or Tally()

    def health(self, sensor: str) -> str:
        if sensor in self.suspended:
            return "out of service"
        faults = self.faults.get(sensor, ())
        return ", ".join(faults) or ("ok" if self.tally(sensor).readings else "not heard yet")

    @cached_property
    def faults(self) -> dict[str, list[str]]:
        """Their causes, by sensor."""
        causes: dict[str, list[str]] = {}
        for alarm in self.alarms:
            stands = alarm.active or alarm.state == "shelved"
            if alarm.level == "fault" and alarm.cause != "blind" and stands:
                for sensor in alarm.sensors:
                    causes.setdefault(sensor, []).append(alarm.cause)
        return causes

    def is_heard(self, sensor: str) -> bool:
        """It is in service, and current readings come from it."""
        absent = sensor in self.suspended or not _ABSENCES.isdisjoint(self.faults.get(sensor, ()))
        return not absent and self.tally(sensor).readings > 0

    def links(self) -> dict[str, tuple[Backlog, str | None]]:
        names = ["mqtt", *["influxdb"] * bool(self.site.influxdb), *self.backlogs, *self.troubles]
        return {n: (self.backlogs.get(n, Backlog()), self.troubles.get(n)) for n in names}

    def vitals(self) -> dict[str, int]:
        return {
            "unprocessed": self.unprocessed,
            "waiting": sum(backlog.waiting for backlog in self.backlogs.values()),
            "set_aside": sum(backlog.set_aside for backlog in self.backlogs.values()),
            "readings": sum(tally.readings for tally in self.tallies.values()),
            "rejects": self.rejects,
            "active_alarms": sum(alarm.active for alarm in self.alarms),
            "store_bytes": self.store_bytes,
        }

    def as_dict(self) -> dict[str, Any]:
        return {
            "site": self.site.site.name,
            "node": self.site.site.node,
            "running": self.running,
            "sensors": {name: self._sensor(name) for name in self.site.sensors},
            "alarms": [as_dict(alarm) for alarm in self.alarms],
            "unprocessed": self.unprocessed,
            "backlogs": {
                name: backlog._asdict() | {"trouble": trouble}
                for name, (backlog, trouble) in self.links().items()
            },
            "store_bytes": self.store_bytes,
            "held": [{"alarm": alarm, "time": rfc3339(at)} for alarm, at in self.held],
            "rejects": self.rejects,
            "latest_rejects": [asdict(r) | {"at": rfc3339(r.at)} for r in self.latest_rejects],
        }

    def _sensor(self, name: str) -> dict[str, Any]:
        sensor, tally, latest = self.site.sensors[name], self.tally(name), self.latest.get(name)
        return {
            "asset": sensor.asset or name,
            "kind": sensor.kind,
            "unit": sensor.unit,
            "description": sensor.description,
            "position": sensor.position,
            **asdict(tally),
            "last_time": None if tally.last_time is None else rfc3339(tally.last_time),
            "health": self.health(name),
            "levels": as_dict(self.levels[name]) if name in self.levels else None,
            "latest": as_dict(latest) if latest else None,
        }


def gather_status(site: Site, store: Store, running: bool) -> Status:
    history = store.history
    with store.database.snapshot():
        standing: list[ForecastEvent | VibrationEvent]
        standing = [*history.standing(ForecastEvent), *history.standing(VibrationEvent)]
        processed = store.journal.processed()
        return Status(
            site=site,
            running=running,
            tallies=history.tallies(),
            latest={event.sensor: event for event in standing if event.sensor},
            alarms=history.open_alarms(),
            unprocessed=max(0, store.journal.end() - processed),
            backlogs=store.outbox.backlogs(),
            troubles=store.links.troubles(),
            latest_rejects=history.rejects(_LATEST_REJECTS),
            levels={event.sensor or "": event for event in history.standing(HealthEvent)},
            suspended={s for asset in history.standing(AssetEvent) for s in asset.out_of_service},
            store_bytes=store.database.used_bytes(),
            held=held_alarms(store),
        )
