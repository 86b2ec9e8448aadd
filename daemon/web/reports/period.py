"""The report on a period: its conclusion, movers, alarms, availability and plots."""

from collections.abc import Iterator

from daemon.charts.document import Block, Document, Heading, Listing, Section, badge
from daemon.site.quantities import some_of
from daemon.store.history import Span
from daemon.store.logbook import Logbook
from daemon.web.deeds import ACTIONS, deeds_in
from daemon.web.plots.choice import causes, compared_charts, leading_sensors, sensor_charts
from daemon.web.plots.record import Record
from daemon.web.reports.findings import AssetFindings, Findings, percent
from daemon.web.reports.sections import (
    HOW_MOVEMENT_IS_COUNTED,
    alarm_blocks,
    levels_in,
    mover_listing,
    telling,
    worst_level,
)
from daemon.web.site_plan import Backdrop, site_plan
from daemon.wording import counted

_ASSETS_IN_BRIEF, _ASSETS_IN_FULL, _ASSETS_PLOTTED = 14, 30, 10
_MOVERS_AN_ASSET, _MOST_GAPS, _MOST_DEEDS = 5, 40, 200


def period_report(record: Record, span: Span, now: float, backdrop: Backdrop | None) -> Document:
    findings, wording = Findings(record, span), record.wording
    alarms = list(alarm_blocks(findings.stories, span, wording)) if findings.stories else []
    sections = [
        Section("Movement by asset", list(_movement(findings, backdrop)), new_page=True),
        Section("Alarms and responses", [*(alarms or ["There was no alarm."]), *_deeds(findings)]),
        Section("Data availability", list(_availability(findings))),
    ]
    for asset in findings.assets[:_ASSETS_PLOTTED]:
        plots = list(_plots(findings, asset))
        sections.append(Section(f"Plots of {asset.name}", plots))
    if rest := [asset.name for asset in findings.assets[_ASSETS_PLOTTED:]]:
        sections.append(Section("Not plotted", [f"The calmer assets: {some_of(rest, 50)}."]))
    return Document(
        f"Monitoring report for {record.plan.site}",
        [f"{wording.time(span[0])} to {wording.time(span[1])}", f"written {wording.time(now)}"],
        list(findings.conclusions()),
        sections,
        worst_level(findings.stories),
        [_in_brief(findings)],
    )


def _in_brief(findings: Findings) -> Listing:
    rows = [
        [
            *(asset.name, badge(asset.highest), badge(asset.at_the_end)),
            *((asset.movers[0].name, asset.movers[0].speed) if asset.movers else (None, None)),
            percent(asset.heard),
        ]
        for asset in findings.assets[:_ASSETS_IN_BRIEF]
    ]
    headings = ["Asset", "Highest level", "At the end", "Fastest sensor", "Mean speed", "Heard"]
    more = len(findings.assets) - len(rows)
    return Listing("", headings, rows, f"And {counted(more, 'calmer asset')}." * bool(more), 4)


def _movement(findings: Findings, backdrop: Backdrop | None) -> Iterator[Block]:
    if not findings.movers:
        yield "No sensor of movement had two readings in this period."
        return
    yield HOW_MOVEMENT_IS_COUNTED
    levels = levels_in(findings.stories)
    if plan := site_plan(findings.record.plan, findings.movers, levels, backdrop):
        yield plan
    moving = [asset for asset in findings.assets if asset.movers]
    for asset in moving[:_ASSETS_IN_FULL]:
        clear = [mover for mover in asset.movers if mover.is_clear and mover.change]
        if shown := clear[:_MOVERS_AN_ASSET]:
            of = f": {len(clear):,} of {len(asset.movers):,} moved" * (len(asset.movers) > 1)
            of += f"; the fastest {len(shown)}" * (len(shown) < len(clear))
            yield mover_listing(asset.name + of, shown, findings.latest, findings.latest_length)
        else:
            yield Heading(asset.name)
            most = asset.movers[0]
            yield f"No sensor moved beyond its noise. The most was {most.moved}, at {most.name}."
    if rest := [asset.movers[0] for asset in moving[_ASSETS_IN_FULL:]]:
        title = "The fastest on each of the other assets"
        yield mover_listing(title, rest, findings.latest, findings.latest_length)


def _deeds(findings: Findings) -> Iterator[Block]:
    record, wording = findings.record, findings.record.wording
    deeds = deeds_in(Logbook(record.store.database).actions(ACTIONS, findings.span), record.plan)
    rows = [
        [wording.time(deed.time), deed.asset, deed.words(wording), deed.comment or ""]
        for deed in sorted(deeds, key=lambda deed: deed.time)
    ]
    if rows:
        note = f"The last {_MOST_DEEDS} of {len(rows):,}." * (len(rows) > _MOST_DEEDS)
        headings = ["When", "Asset", "What", "Comment"]
        yield Listing("Notes and other actions", headings, rows[-_MOST_DEEDS:], note, 4)


def _availability(findings: Findings) -> Iterator[Block]:
    span, wording, plan = findings.span, findings.record.wording, findings.record.plan
    yield (
        "A sensor counts as heard except in its gaps: times without a usable reading that are "
        "longer than it may be silent."
    )
    rows: list[list[object]] = [
        [
            *(asset.name, len(asset.availability), percent(asset.heard)),
            f"{sum(each.readings for each in asset.availability.values()):,}",
            f"{sum(each.rejected for each in asset.availability.values()):,}",
        ]
        for asset in sorted(findings.assets, key=lambda asset: asset.heard)[:_ASSETS_IN_FULL]
    ]
    note = f"The {len(rows)} least heard." * (len(rows) < len(findings.assets))
    yield Listing("", ["Asset", "Sensors", "Heard", "Readings", "Not usable"], rows, note)
    gapped = [(name, own) for name, own in findings.availability.items() if own.share_of(span) < 1]
    gapped.sort(key=lambda each: each[1].share_of(span))
    rows = [
        [
            *(name, plan.asset_of(name), wording.time(max(own.longest_gap[0], span[0]))),
            wording.duration(own.longest_gap[1] - own.longest_gap[0] or span[1] - span[0]),
            percent(own.share_of(span)),
        ]
        for name, own in gapped[:_MOST_GAPS]
    ]
    if rows:
        note = f"The worst {len(rows)} of {len(gapped):,}." * (len(rows) < len(gapped))
        headings = ["Sensor", "Asset", "Longest gap began", "And lasted", "Heard"]
        yield Listing("Sensors with gaps", headings, rows, note, text_columns=3)


def _plots(findings: Findings, asset: AssetFindings) -> Iterator[Block]:
    record, span = findings.record, findings.span
    alarms = [story.last for story in asset.stories]
    names = leading_sensors(record, asset.name, asset.movers, alarms)
    beside = [name for name in causes(record, asset.name) if name not in names]
    forecast = asset.forecast
    leading = forecast.governed_by if forecast and forecast.t_f is not None else None
    if not (leading and leading in record.plan.sensors):
        in_alarm = any(alarm.level != "fault" and names[0] in alarm.sensors for alarm in alarms)
        leading = names[0] if in_alarm or len(names) == 1 else None
    # One that shares no chart with the others would only be shown twice.
    kinds = {n: (record.plan.sensors[n].kind, record.plan.sensors[n].unit) for n in names}
    others = [n for n in names if n != leading or list(kinds.values()).count(kinds[n]) > 1]
    yield from telling(compared_charts(record, [*others, *beside], span))
    if leading:
        yield Heading(f"{leading} in detail")
        charts = sensor_charts(record, leading, span)
        yield from telling([chart for chart in charts if chart.x.kind == "time" or not others])
