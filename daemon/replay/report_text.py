"""What a replay's report says."""

import math
from collections.abc import Iterator, Sequence

from daemon.charts.document import Block, Document, Heading, Listing, Section, badge
from daemon.charts.model import Chart
from daemon.monitor.events import SEVERITY, ForecastEvent, VibrationEvent
from daemon.replay.back_analysis import Replayed, Scores, forecast_scores, rule_scores
from daemon.replay.hindsight import lead_times
from daemon.replay.summary import SensorSummary, Summary
from daemon.site.quantities import some_of
from daemon.store.history import Span
from daemon.web.movers import Mover, movers_in
from daemon.web.plots.chains import chains_of, profile_chart
from daemon.web.plots.choice import sensor_charts
from daemon.web.plots.record import Record
from daemon.web.reports.sections import (
    HOW_MOVEMENT_IS_COUNTED,
    NOUNS,
    alarm_blocks,
    count_by_level,
    levels_in,
    mover_listing,
    stories_in,
    telling,
    worst_level,
)
from daemon.web.site_plan import sensor_levels, site_plan
from daemon.web.stories import Story
from daemon.wording import counted

_MOST_SENSORS, _MOST_MOVERS, _MOST_SCORED = 24, 25, 6
_SEGMENTS_IN_A_CLOSE_UP = 1.1


def replay_document(
    title: str,
    record: Record,
    replayed: Replayed,
    own_notes: Sequence[str],
    readers_notes: Sequence[str],
) -> Document:
    plan, span, wording, hindsights = replayed
    failure = next((each.failure_time for each in hindsights.values()), None)
    stories, movers = stories_in(record, span), movers_in(record, span)
    found = _summaries(record, (span[0], min(span[1], math.inf if failure is None else failure)))
    names = _by_interest(record, stories, movers, found)
    sections = [Section("Alarms", list(_alarms(record, stories, span)))]
    if hindsights:
        sections.append(Section("Back-analysis", list(_back_analysis(record, replayed, names))))
    if len(movers) > 1:
        drawn = site_plan(plan, movers, levels_in(stories), None)
        of = f"The fastest {_MOST_MOVERS} of {len(movers):,}" * (len(movers) > _MOST_MOVERS)
        listing = mover_listing(of, movers[:_MOST_MOVERS], [], "")
        sections.append(
            Section("Movement", [HOW_MOVEMENT_IS_COUNTED, *filter(None, [drawn]), listing])
        )
    if chains := chains_of(plan):
        sections.append(Section("Profiles", [profile_chart(record, each, span) for each in chains]))
    estimated = [n for n in names if record.moves(n) or plan.sensors[n].kind == "acceleration"]
    others = [name for name in names if name not in estimated]
    for name in estimated[:_MOST_SENSORS]:
        sections.append(Section(name, list(_plots(record, name, span, found[name], failure))))
    each = (sensor_charts(record, n, span, failure=failure) for n in others[:_MOST_SENSORS])
    if charts := [chart for own in each for chart in own]:
        sections.append(Section("Other sensors", list(_over_time(charts))))
    if rest := estimated[_MOST_SENSORS:] + others[_MOST_SENSORS:]:
        hint = f"{some_of(rest, 50)}. Choose among them with --sensor."
        sections.append(Section("Not plotted", [hint]))
    facts = [f"{wording.time(span[0])} to {wording.time(span[1])}"]
    facts += [f"site {plan.site} ({plan.site_hash})"] * bool(plan.site_hash)
    opening: list[Block] = [Heading("Notes"), *own_notes] if own_notes else []
    if readers_notes:
        opening += [Heading("How the log was read"), *(f"– {note}" for note in readers_notes)]
    conclusions = list(_conclusions(record, replayed, stories, {n: found[n] for n in names}))
    level = worst_level(stories)
    return Document(f"Replay of {title}", facts, conclusions, sections, level, opening)


def _summaries(record: Record, span: Span) -> dict[str, SensorSummary]:
    summary = Summary()
    for name in record.plan.listed:
        for event in record.store.history.events(name, span):
            if isinstance(event, ForecastEvent | VibrationEvent):
                summary.add(event)
    return summary.sensors


def _by_interest(
    record: Record, stories: list[Story], movers: list[Mover], found: dict[str, SensorSummary]
) -> list[str]:
    """Those that raised an alarm, then those with a final forecast, then the fastest."""
    levels = sensor_levels(story.last for story in stories if story.last.level != "fault")
    places = {mover.name: place for place, mover in enumerate(movers)}
    return sorted(
        record.plan.listed,
        key=lambda n: (-SEVERITY[levels.get(n)], not found[n].last_final, places.get(n, math.inf)),
    )


def _conclusions(
    record: Record, replayed: Replayed, stories: list[Story], found: dict[str, SensorSummary]
) -> Iterator[str]:
    plan, wording = record.plan, record.wording
    hindsight = next(iter(replayed.hindsights.values()), None)
    of_rules = [story for story in stories if story.last.level != "fault"]
    if hindsight and plan.rules:
        standing = [
            (-SEVERITY[rule.level], since, rule.name, rule.level)
            for rule in plan.rules
            if (since := hindsight.rules[rule.asset, rule.name].standing_since) is not None
        ]
        failure = f"the failure at {wording.time(hindsight.failure_time)}"
        if standing:
            _, since, name, level = min(standing)
            before = wording.duration(hindsight.failure_time - since)
            yield f"The {NOUNS[level]} “{name}” had stood for {before} before {failure}."
        else:
            yield f"No alarm stood at {failure}."
    if plan.rules:
        yield f"The rules raised {count_by_level(of_rules) or 'no alarm'}."
    finals = {name: own for name, own in found.items() if own.last_final}
    for name, own in list(finals.items())[:3]:
        yield _final_words(replayed, name, own)
    if len(finals) > 3:
        yield f"Final forecasts also came from {some_of(list(finals)[3:])}."
    if not finals and any(map(record.moves, found)):
        known = (
            f" before the failure at {wording.time(hindsight.failure_time)}" if hindsight else ""
        )
        yield f"No forecast of a failure became final{known}."
    for name, own in found.items():
        if plan.sensors[name].kind == "acceleration":
            windows = counted(own.windows, "window")
            yield f"{name} indicated damage in {own.indications:,} of {windows}."
    if not plan.rules:
        yield "No alarm rules were applied; a site file supplies them."


def _final_words(replayed: Replayed, name: str, own: SensorSummary) -> str:
    wording, last, first = replayed.wording, own.last_final, own.first_final
    assert last
    assert first is not None
    times = f", {counted(own.finals, 'time')} in all" * (own.finals > 1)
    if (hindsight := next(iter(replayed.hindsights.values()), None)) is None:
        told = f"The last, at {wording.time(last.time)}, read “{wording.forecast(last)}”."
        return f"The forecast of {name} became final at {wording.time(first)}{times}. {told}"
    scores = hindsight.scores(name, lead_times(replayed.hindsights, name))
    covers = [score.covers for score in scores if score.covers is not None]
    held = (
        f" Its 90 % interval held the failure at {sum(covers)} of {counted(len(covers), 'lead')}."
    )
    before = wording.duration(hindsight.failure_time - first)
    became = f"The forecast of {name} became final {before} before the failure{times}."
    return became + held * bool(covers)


def _alarms(record: Record, stories: list[Story], span: Span) -> Iterator[Block]:
    if stories:
        yield from alarm_blocks(stories, span, record.wording)
    else:
        yield "No alarm was raised." if record.plan.rules else "No alarm rules were applied."
    if not record.plan.rules:
        return
    assets: dict[tuple[str, str, str], list[str]] = {}
    for rule in record.plan.rules:
        assets.setdefault((badge(rule.level), rule.name, str(rule.condition)), []).append(
            rule.asset
        )
    rows = [[*rule, some_of(on)] for rule, on in assets.items()]
    yield Listing("The rules", ["Level", "Rule", "Holds when", "On"], rows, text_columns=4)


def _back_analysis(record: Record, replayed: Replayed, names: list[str]) -> Iterator[Block]:
    def listing(scores: Scores) -> Listing:
        return Listing(*scores, text_columns=3)

    yield (
        "The lead is the time that was really left. A late forecast is the dangerous kind, and an "
        "interval holds if the failure fell within it."
    )
    if record.plan.rules:
        yield listing(rule_scores(replayed.hindsights, record.plan, record.wording))
    moving = filter(record.moves, names)
    scores = {name: forecast_scores(replayed.hindsights, name, record.wording) for name in moving}
    scored = [name for name, own in scores.items() if any(row[-1] for row in own.rows)]
    yield from (listing(scores[name]) for name in scored[:_MOST_SCORED])
    if scored[_MOST_SCORED:]:
        yield f"The forecasts of {some_of(scored[_MOST_SCORED:])} are left out."
    if unscored := [name for name in scores if name not in scored]:
        yield f"No forecast of {some_of(unscored)} stood at any lead."


def _plots(
    record: Record, name: str, span: Span, found: SensorSummary, failure: float | None
) -> Iterator[Block]:
    sensor, length = record.plan.sensors[name], span[1] - span[0]
    about = [sensor.kind.capitalize() * (sensor.kind != "other"), sensor.description]
    about += [f"on {sensor.asset}"] * bool(sensor.asset)
    if any(about):
        yield ", ".join(filter(None, about))
    yield from _over_time(sensor_charts(record, name, span, ahead=True, failure=failure))
    final = found.last_final
    if final and final.segment_start is not None:
        began = found.first_final if failure and found.finals == 1 else None
        start = min(final.segment_start, math.inf if began is None else began)
        since = max(span[0], final.time - _SEGMENTS_IN_A_CLOSE_UP * (final.time - start))
        if 0 < final.time - since < length / 2:
            yield Heading("Up to the last final forecast")
            charts = sensor_charts(record, name, (since, final.time), ahead=True, failure=failure)
            yield from _over_time(charts)


def _over_time(charts: list[Chart]) -> Iterator[Block]:
    return telling([chart for chart in charts if chart.x.kind == "time"])
