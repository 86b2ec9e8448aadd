"""Corrected values, and people's corrections and notes, as points."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import msgspec

from daemon.links.influx.deletions import DELETION, Deletion
from daemon.links.influx.points import INFLUXDB, POINTS_A_WRITE, Field, line
from daemon.monitor.events import Answer, Reading
from daemon.monitor.past.correcting import CORRECTIONS
from daemon.monitor.plan import Plan
from daemon.store.outbox import Parcel


class Voided(NamedTuple):
    """Readings that follow each other, from one time to another, and have lost their values."""

    asset: str
    sensor: str
    since: float
    until: float


def corrected_parcels(
    site: str, voided: Iterable[Voided], readings: Mapping[Reading, bool | None]
) -> list[Parcel]:
    """Each reading is with whether it is void, if that has changed.

    A write can replace a field but not remove one, so void points are deleted and written anew.
    """
    lines = [_deletion(site, each) for each in voided]
    for each, is_void in readings.items():
        tags = (("asset", each.asset), ("sensor", each.sensor), ("site", site))
        fields = {"value": each.value, "raw": each.raw, "void": is_void}
        lines.append(line("reading", tags, fields, each.time))
    starts = range(0, len(lines), POINTS_A_WRITE)
    return [Parcel(INFLUXDB, lines[start : start + POINTS_A_WRITE]) for start in starts]


def _deletion(site: str, voided: Voided) -> bytes:
    tags = {"asset": voided.asset, "sensor": voided.sensor, "site": site}
    since, until = (round(time * 1e6) * 1000 for time in (voided.since, voided.until))
    return DELETION + msgspec.json.encode(Deletion("reading", tags, since, until))


def logbook_parcels(plan: Plan, answers: Iterable[Answer]) -> list[Parcel]:
    lines = []
    for command in (answer.command for answer in answers if not answer.refusal):
        if command.since is None or command.action not in (*CORRECTIONS, "note"):
            continue
        sensor = None if command.action == "note" else command.target
        asset = plan.asset_of(sensor) if sensor else command.target
        tags = (("action", command.action), ("asset", asset), ("sensor", sensor))
        fields: dict[str, Field] = {"by": command.by, "comment": command.comment}
        fields |= {"until": command.until, "made_at": command.at}
        # Points of one series and time merge, so the nanoseconds tell two entries apart.
        apart = round(command.at * 1000) % 1000
        lines.append(line("logbook", (*tags, ("site", plan.site)), fields, command.since, apart))
    return [Parcel(INFLUXDB, lines)] if lines else []
