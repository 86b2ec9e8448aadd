"""Events as MQTT publications."""

from collections.abc import Iterable

import msgspec

from daemon.monitor.events import AlarmEvent, AssetEvent, Event, ForecastEvent, as_json
from daemon.site.topics import Topics
from daemon.store.outbox import Parcel

MQTT = "mqtt"


class Publication(msgspec.Struct, frozen=True, array_like=True):
    topic: str
    payload: bytes
    retain: bool = True


def topic_levels(event: Event) -> tuple[str, ...] | None:
    match event:
        case AlarmEvent():
            return "alarms", event.id
        case AssetEvent():
            return "assets", event.asset or ""
        case ForecastEvent():
            return "forecasts", *filter(None, (event.asset, event.sensor))
    return None


def mqtt_parcels(topics: Topics, events: Iterable[Event]) -> list[Parcel]:
    """Every alarm event, and the newest of everything else."""
    parcels, newest = [], {}
    for event in events:
        if isinstance(event, AlarmEvent):
            topic = topics.alarm(event.id)
            parcels.append(_parcel(Publication(topic, as_json(event)), urgent=True))
            if event.state == "cleared":
                parcels.append(removal(topic))
        elif levels := topic_levels(event):
            newest[topics.under(*levels)] = event
    for topic, event in newest.items():
        parcel = _parcel(Publication(topic, as_json(event)), urgent=isinstance(event, AssetEvent))
        parcels.append(parcel._replace(subject=topic))
    return parcels


def level_publications(topics: Topics, levels: Iterable[AssetEvent]) -> list[Publication]:
    return [Publication(topics.under("assets", e.asset or ""), as_json(e)) for e in levels]


def exercise_parcels(topics: Topics, events: Iterable[Event]) -> list[Parcel]:
    """Never retained, and behind everything that is real."""
    return [
        _parcel(
            Publication(topics.under("exercise", *levels), as_json(event, exercise=True), False)
        )
        for event in events
        if (levels := topic_levels(event))
    ]


def removal(topic: str) -> Parcel:
    return _parcel(Publication(topic, b""), urgent=True)


def _parcel(publication: Publication, urgent: bool = False) -> Parcel:
    return Parcel(MQTT, [msgspec.msgpack.encode(publication)], urgent)
