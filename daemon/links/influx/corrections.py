"""Corrected values, and people's corrections and notes, as points."""

from collections.abc import Iterable, Mapping

from daemon.links.influx.points import INFLUXDB, POINTS_A_WRITE, Field, line
from daemon.monitor.events import Answer, Reading
from daemon.monitor.past.correcting import CORRECTIONS
from daemon.monitor.plan import Plan
from daemon.store.outbox import Parcel


def corrected_parcels(site: str, readings: Mapping[Reading, bool | None]) -> list[Parcel]:
    """Each reading is with whether it is void, if that has changed.

    A write can replace a field but not remove one, so a void value stays there, and is marked.
    """
    lines = [
        line(
            "reading",
            (("asset", each.asset), ("sensor", each.sensor), ("site", site)),
            {"value": each.value, "raw": each.raw, "void": is_void},
            each.time,
        )
        for each, is_void in readings.items()
    ]
    starts = range(0, len(lines), POINTS_A_WRITE)
    return [Parcel(INFLUXDB, lines[start : start + POINTS_A_WRITE]) for start in starts]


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
