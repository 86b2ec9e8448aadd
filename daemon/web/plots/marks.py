"""The moments to mark on a sensor's plots: alarms, notes, corrections and time out of service."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from daemon.charts.model import Mark
from daemon.monitor.events import AlarmEvent, Event, KnockEvent, RezeroEvent
from daemon.store.history import Span
from daemon.store.logbook import Logbook
from daemon.web.deeds import Deed, deeds_in
from daemon.web.plots.record import Record

_LONGEST_LABEL = 28
_LEAST_APART = 0.015  # of the period
_GRAVEST_FIRST = ("evacuate", "warning", "watch", "fault")


def marks_on(record: Record, sensors: Collection[str], span: Span) -> list[Mark]:
    """The gravest first, which gives them the room for labels."""
    plan = record.plan
    assets = {plan.asset_of(name) for name in sensors}
    names = {known for name in sensors for known in plan.sensors[name].names(name)}
    names |= {n for name in sensors for n in getattr(plan.sensors[name], "inputs", ())}
    names |= {getattr(plan.sensors[name], "of", name) for name in sensors}
    # A rule's alarm names only the sensors that had tripped when it was raised.
    rules = {
        (each.rule.asset, each.rule.name) for n in sensors for each in record.limits.get(n, ())
    }
    alarms = [
        alarm
        for alarm in record.store.history.alarm_events(assets, span)
        if not names.isdisjoint(alarm.sensors)
        or (alarm.asset, alarm.name) in rules
        or alarm.cause == "manual"
    ]
    entries = Logbook(record.store.database).about(names | assets, ["command"])
    deeds = [deed for deed in deeds_in(entries, plan) if deed.sensor in {None, *names}]
    marks = (*_joined(_alarms(alarms, names), span), *_deeds(deeds, record))
    # What still goes on is not shaded into the future.
    return [replace(m, until=span[1]) if m.until == math.inf else m for m in marks]


def corrections(events: Collection[Event], record: Record) -> Iterator[Mark]:
    for event in events:
        if isinstance(event, RezeroEvent | KnockEvent):
            label = "re-zero" if isinstance(event, RezeroEvent) else "knock"
            yield Mark(label, x=event.time, colour="faint", detail=record.wording.event(event))


def _alarms(events: list[AlarmEvent], names: set[str]) -> list[Mark]:
    episodes: dict[tuple[str, float], tuple[AlarmEvent, float]] = {}
    for event in events:
        first, end = episodes.get(key := (event.id, event.raised_at), (event, math.inf))
        episodes[key] = (first, end if event.active else min(end, event.time))
    later: dict[str, float] = {}
    marks: list[Mark] = []
    for alarm, end in sorted(episodes.values(), key=lambda each: -each[0].raised_at):
        end, later[alarm.id] = min(end, later.get(alarm.id, end)), alarm.raised_at
        own = alarm.cause == "manual" or not names.isdisjoint(alarm.sensors)
        label = _short(
            alarm.name if own or not alarm.sensors else f"{alarm.name} ({alarm.sensors[0]})"
        )
        detail = f"{alarm.level} {alarm.name}: {alarm.message}"
        mark = Mark(label, alarm.raised_at, None, end, alarm.level, detail, scales=False)
        marks.append(mark)
    return sorted(marks, key=lambda mark: (_GRAVEST_FIRST.index(mark.colour), mark.x))


def _joined(marks: list[Mark], span: Span) -> Iterator[Mark]:
    """An alarm that comes and goes faster than the plot can show becomes one stretch."""
    apart = _LEAST_APART * (span[1] - span[0])
    runs: list[list[Mark]] = []
    latest: dict[tuple[object, str], list[Mark]] = {}
    for mark in marks:
        run = latest.get(key := (mark.colour, mark.label.partition(" (")[0]))
        if run is None or (mark.x or 0) - (run[-1].until or 0) > apart:
            runs.append(run := [])
        latest[key] = run
        run.append(mark)
    for first, *rest in runs:
        times = f" ×{len(rest) + 1:,}" * bool(rest)
        until = max(each.until or 0 for each in (first, *rest))
        yield replace(first, label=first.label + times, until=until)


def _deeds(deeds: list[Deed], record: Record) -> Iterator[Mark]:
    for place, deed in enumerate(deeds):
        detail = deed.words(record.wording) + (f": {deed.comment}" if deed.comment else "")
        same = (each for each in deeds[place + 1 :] if each.subject == deed.subject)
        match deed.action:
            case "note":
                yield Mark(_short(deed.comment or "note"), x=deed.time, detail=detail)
            case "suspend":
                end = next((each.at for each in same if each.action == "resume"), math.inf)
                yield Mark("out of service", deed.at, None, end, "faint", detail)
            case "window" if deed.until:
                end = next((each.at for each in same if each.action == "window"), math.inf)
                yield Mark("work", deed.at, None, min(end, deed.until), "faint", detail)
            case "void":
                yield Mark("voided", deed.since, None, deed.until, "faint", detail)
            case "unvoid":
                yield Mark("restored", x=deed.since, colour="faint", detail=detail)
            case "rezero" | "unrezero":
                label = "re-zero" if deed.action == "rezero" else "re-zero undone"
                yield Mark(label, x=deed.since or deed.at, colour="faint", detail=detail)
            case "renew" | "accept":
                yield Mark("new reference", x=deed.at, colour="faint", detail=detail)


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1].rstrip()}…"
