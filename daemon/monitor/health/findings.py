"""Each kind of fault in words."""

from collections.abc import Iterable, Iterator, Mapping

from daemon.monitor.alarms.alarm import Finding
from daemon.monitor.alarms.rule_watch import RuleWatch
from daemon.monitor.health.silence import Presence
from daemon.monitor.tracks.track import Track
from daemon.site.quantities import describe_duration, some_of

WRONG_CLOCK = "the gateway's clock is wrong, so the sensors' times are taken on trust"
_ACTIONS = {
    "stale": "Check the sensor's clock",
    "step": "Look at the sensor; if it was re-zeroed, reset this alarm",
    "halt": "Look at the sensor; if it is sound, reset this alarm",
    "file": "Mend the file or take it away; the folder's other files are being read",
    "battery": "Change the battery",
    "reload": "Correct the site file, and reload again",
    "undelivered": "Reach this contact by other means, and mend the way",
    "broker": "Check the MQTT broker",
    "influxdb": "Check InfluxDB and the way to it",
    "offline": "Check the sensor's node, and its link to the broker",
}
LINK_CAUSES = ("undelivered", "broker", "influxdb")


def cause_in(name: str) -> str:
    """A notice's name is its cause, and then perhaps whom it is about."""
    return name.partition(" ")[0]


def of_gateway(name: str, message: str) -> Finding:
    action = _ACTIONS.get(cause := cause_in(name), "Check the gateway")
    return Finding(name=name, cause=cause, message=message, action=action)


def of_outage(name: str, members: Iterable[str]) -> Finding:
    sensors = sorted(members)
    return Finding(
        name=name,
        cause="silent",
        message=f"many sensors fell silent together: {some_of(sensors)}",
        action="Check the broker, the radio gateway and their power",
        sensors=tuple(sensors),
    )


def of_vanished(what_each_had: Mapping[str, str]) -> Finding:
    each = [f"{name} (with {what})" for name, what in what_each_had.items()]
    return Finding(
        name="vanished",
        cause="vanished",
        message=f"the site file no longer has {some_of(each)}",
        action='If it was renamed, give the new name was = "OLD NAME"; if not, reset this alarm',
        sensors=tuple(what_each_had),
    )


def of_blindness(asset: str, rules: list[RuleWatch], sensors: Iterable[str]) -> Finding:
    return Finding(
        name="blind",
        cause="blind",
        asset=asset,
        message=f"no working sensor is left for {some_of([watch.rule.name for watch in rules])}",
        action="Watch the asset by other means",
        sensors=tuple(sorted(sensors)),
    )


def of_sensor(track: Track, seen: Presence, clock_trouble: str | None) -> Iterator[Finding]:
    name, limit = track.name, track.silent_after
    messages = {cause: f"{name}: {problem}" for cause, problem in track.faults.items()}
    if track.risk and track.risk.refusal:
        messages["study"] = f"{name}: its study cannot run: {track.risk.refusal}"
    absence = None if track.is_component else seen.absence
    if absence in ("stale", "behind"):
        messages["stale"] = f"{name} has sent only old times for {describe_duration(limit)}"
    elif absence and seen.heard_at is None:
        messages["silent"] = f"{name} has never reported"
    elif absence:
        messages["silent"] = f"{name} has sent nothing usable for {describe_duration(limit)}"
    for cause in messages.keys() & {"silent", "stale"} if clock_trouble else ():
        messages[cause] += f": {clock_trouble}"
    for cause, message in messages.items():
        yield Finding(
            name=cause,
            cause=cause,
            asset=track.asset,
            sensor=name,
            message=message,
            action=_ACTIONS.get(cause, "Check the sensor"),
            threshold=limit if cause in ("silent", "stale") else None,
            sensors=(name,),
        )
