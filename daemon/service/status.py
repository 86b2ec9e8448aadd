"""How a daemon stands, as far as its store can tell."""

from dataclasses import dataclass
from typing import Any

from msgspec.structs import asdict

from daemon.monitor.events import AlarmEvent, ForecastEvent, Reject, VibrationEvent, as_dict
from daemon.site.model import Site
from daemon.store.history import Tally
from daemon.store.outbox import Backlog
from daemon.store.store import Store
from sensors.times import rfc3339

_LATEST_REJECTS = 20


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

    @property
    def rejects(self) -> int:
        return sum(tally.rejects for tally in self.tallies.values())

    def tally(self, sensor: str) -> Tally:
        return self.tallies.get(sensor) or Tally()

    def links(self) -> dict[str, tuple[Backlog, str | None]]:
        names = ["mqtt", *["influxdb"] * bool(self.site.influxdb), *self.backlogs, *self.troubles]
        return {n: (self.backlogs.get(n, Backlog()), self.troubles.get(n)) for n in names}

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
            "rejects": self.rejects,
            "latest_rejects": [asdict(r) | {"at": rfc3339(r.at)} for r in self.latest_rejects],
        }

    def _sensor(self, name: str) -> dict[str, Any]:
        sensor, tally, latest = self.site.sensors[name], self.tally(name), self.latest.get(name)
        return {
            "asset": sensor.asset or name,
            "kind": sensor.kind,
            "unit": sensor.unit,
            **asdict(tally),
            "last_time": None if tally.last_time is None else rfc3339(tally.last_time),
            "latest": as_dict(latest) if latest else None,
        }


def gather_status(site: Site, store: Store, running: bool) -> Status:
    history = store.history
    with store.database.reading():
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
        )
