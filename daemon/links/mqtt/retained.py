"""Compare the alarms that the broker retains with those in the store."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from daemon.links.mqtt.heartbeat import still_true
from daemon.links.mqtt.publications import mqtt_parcels, removal
from daemon.monitor.events import AlarmEvent, AssetEvent, Event, ForecastEvent, as_json, from_json
from daemon.monitor.plan import Plan
from daemon.site.topics import Topics
from daemon.store.store import Store


def alarm_in(payload: bytes) -> AlarmEvent | None:
    with suppress(ValueError, RecursionError):
        if isinstance(event := from_json(payload), AlarmEvent):
            return event
    return None


class RetainedAlarms:
    """Payloads are by topic. Another node's alarms are told apart by their site file's hash."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self._topics, self._site_hash, self._store = Topics(plan.site), plan.site_hash, store

    def unknown(self, retained: Mapping[str, bytes]) -> tuple[bytes, ...]:
        """This daemon's alarms, or changes in them, that never reached the store."""
        with self._store.reader() as reader:
            stored = {alarm.id: alarm.seq for alarm in reader.history.open_alarms()}
            return tuple(
                retained[topic]
                for topic, alarm in self._own(reader, retained).items()
                if (
                    alarm.seq > stored[alarm.id]
                    if alarm.id in stored
                    else not reader.audit.knows_alarm(alarm.id)
                )
            )

    def published(self) -> set[bytes]:
        with self._store.reader() as reader:
            return {as_json(alarm) for alarm in reader.history.open_alarms()}

    def mend(
        self, published: set[bytes], retained: Mapping[str, bytes], heartbeat: Iterable[AssetEvent]
    ) -> None:
        store, topics = self._store, self._topics
        with store.reader() as reader:
            own = set(self._own(reader, retained))
            own |= {t for t in retained if reader.audit.knows_alarm(t.rpartition("/")[2])}
        with store.database.transaction():
            alarms = {topics.alarm(alarm.id): alarm for alarm in store.history.open_alarms()}
            # Subscribers should not get an alarm twice, so only what is amiss is sent again.
            lost = published - set(retained.values())
            missing = [alarm for alarm in alarms.values() if lost and as_json(alarm) in lost]
            levels = store.history.standing(AssetEvent)
            latest: list[Event] = [
                *sorted(levels + still_true(heartbeat, levels), key=lambda level: level.time),
                *store.history.standing(ForecastEvent),
            ]
            store.outbox.add(mqtt_parcels(topics, [*missing, *latest]))
            store.outbox.add(map(removal, sorted(own - alarms.keys())))

    def _own(self, reader: Store, retained: Mapping[str, bytes]) -> dict[str, AlarmEvent]:
        alarms = {topic: alarm for topic in retained if (alarm := alarm_in(retained[topic]))}
        hashes = {self._site_hash, *(reader.audit.site_hashes() if alarms else ())}
        return {topic: alarm for topic, alarm in alarms.items() if alarm.site_hash in hashes}
