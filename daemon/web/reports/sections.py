"""Sections on alarms and on movement, for any report."""

from collections import Counter
from collections.abc import Iterator, Sequence

from markupsafe import Markup

from daemon.charts.document import Block, Listing, badge, bars
from daemon.charts.layout import lay_out
from daemon.charts.model import Chart
from daemon.charts.svg import element
from daemon.monitor.events import SEVERITY
from daemon.site.contacts import Level
from daemon.store.history import Span
from daemon.store.logbook import Logbook
from daemon.web.movers import Mover
from daemon.web.plots.forecasts import INVERSE_VELOCITY, TIME_LEFT
from daemon.web.plots.record import Record
from daemon.web.site_plan import sensor_levels
from daemon.web.stories import Story, stories_of
from daemon.wording import Wording, counted

_MOST_STORIES, _MOST_STEPS, _MOST_BARS, _MOST_FAULT_STORIES = 60, 14, 40, 10
HOW_MOVEMENT_IS_COUNTED = (
    "Movement is the change from the start of the period to its end. It is “within noise” where "
    "the scatter of the sensor's own readings could explain it."
)
NOUNS: dict[Level, str] = {
    "evacuate": "evacuation",
    "warning": "warning",
    "watch": "watch alarm",
    "fault": "fault",
}


def stories_in(record: Record, span: Span) -> list[Story]:
    """Of the alarms that were active in the span, as they stood at its end. Oldest first."""
    logbook = Logbook(record.store.database)
    ids = [alarm for _, alarm in reversed(logbook.alarms(span))]
    stories = stories_of(logbook, ids, record.wording, until=span[1])
    return [
        story
        for story in stories.values()
        if story.last.state == "shelved"
        or any(len(each) == 1 or each[1] >= span[0] for each in story.active)
        or story.steps[0].at >= span[0]
    ]


def worst_level(stories: Sequence[Story]) -> Level | None:
    return max((story.last.level for story in stories), key=SEVERITY.__getitem__, default=None)


def levels_in(stories: Sequence[Story]) -> dict[str, Level]:
    """By sensor, for the plan. A fault that is over says nothing of the ground."""
    alarms = (story.last for story in stories)
    return sensor_levels(alarm for alarm in alarms if alarm.active or alarm.level != "fault")


def count_by_level(stories: Sequence[Story]) -> str:
    counts = Counter(story.last.level for story in stories)
    return listed([counted(counts[level], noun) for level, noun in NOUNS.items() if counts[level]])


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def alarm_blocks(stories: Sequence[Story], span: Span, wording: Wording) -> Iterator[Block]:
    """Where there are too many to tell, the gravest are told."""
    yield _timeline(stories, span, wording)
    gravest = sorted(stories, key=lambda story: -SEVERITY[story.last.level])
    of_rules = sum(story.last.level != "fault" for story in stories)
    told = gravest[: min(_MOST_STORIES, of_rules + _MOST_FAULT_STORIES)]
    rows = [
        [Markup("{}<br>{}").format(badge(story.last.level), _name(story)), _steps(story, wording)]
        for story in sorted(told, key=lambda story: story.steps[0].at)
    ]
    rest = count_by_level(gravest[len(told) :])
    note = f"Not told here: {rest}." if rest else ""
    yield Listing("Each alarm, and what was done", ["Alarm", "Story"], rows, note, text_columns=2)


def _name(story: Story) -> str:
    return f"{story.place}: {story.last.name}"


def _timeline(stories: Sequence[Story], span: Span, wording: Wording) -> Listing:
    rows: dict[tuple[Level, str], list[tuple[float, float]]] = {}
    length = span[1] - span[0] or 1.0
    for story in sorted(stories, key=lambda story: -SEVERITY[story.last.level]):
        alarm = story.last
        name = f"{alarm.asset or 'site'}: {alarm.name}"
        for since, until, *_ in ([*each, span[1]] for each in story.active):
            if until >= span[0]:
                shares = (max(since - span[0], 0) / length, min((until - span[0]) / length, 1))
                rows.setdefault((alarm.level, name), []).append(shares)
    cells = [
        [badge(level), name, bars(stretches, level), f"{len(stretches):,}"]
        for (level, name), stretches in list(rows.items())[:_MOST_BARS]
    ]
    note = f"The bars run from {wording.time(span[0])} to {wording.time(span[1])}."
    note += f" {len(rows) - len(cells):,} lesser alarms are left out." * (len(rows) > len(cells))
    return Listing("When each was active", ["Level", "Alarm", "", "Times"], cells, note, 3)


def _steps(story: Story, wording: Wording) -> Markup:
    lines = [
        element(
            "li",
            element("time", wording.time(step.at)),
            element("span", step.words, element("q", step.comment) if step.comment else ""),
        )
        for step in story.abridged(_MOST_STEPS)
    ]
    return element("ol", *lines, class_="steps")


def telling(charts: Sequence[Chart]) -> Iterator[Block]:
    """On paper, a line stands for an empty chart. Inverse velocity is of use beside a forecast."""
    empty = [chart for chart in charts if not _has_data(chart)]
    unforecast = any(chart.title == TIME_LEFT for chart in empty)
    for chart in charts:
        if _has_data(chart) and not (unforecast and chart.title == INVERSE_VELOCITY):
            yield chart
    if unforecast:
        yield "No failure was forecast in this period."
    if rest := [c.title for c in empty if c.title not in (TIME_LEFT, INVERSE_VELOCITY)]:
        yield f"No data in this period for: {'; '.join(rest)}."


def _has_data(chart: Chart) -> bool:
    return bool(lay_out(chart).traces)


def mover_listing(title: str, movers: Sequence[Mover], latest: Sequence[Mover], of: str) -> Listing:
    """`latest` are the same sensors over the last part of the period, which `of` names."""
    now = {mover.name: mover.speed for mover in latest}
    columns: dict[str, Sequence[str | None]] = {
        "Sensor": [mover.name for mover in movers],
        "Towards": [mover.direction for mover in movers],
        "Moved": [mover.moved for mover in movers],
        "Mean speed": [mover.speed for mover in movers],
        f"In the last {of}": [now.get(mover.name) for mover in movers],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    rows = list(zip(*columns.values(), strict=True))
    return Listing(title, list(columns), rows, text_columns=1 + ("Towards" in columns))
