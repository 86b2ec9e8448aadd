"""The chart model: its ticks, its clipping and its thinning."""

import re
from datetime import datetime
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.charts.clipping import clip_line, clip_outline
from daemon.charts.document import Document, Listing, Section, Source
from daemon.charts.layout import lay_out
from daemon.charts.model import Axis, Chart, Mark, Series
from daemon.charts.scale import fit
from daemon.charts.svg import figure
from daemon.charts.ticks import time_ticks
from daemon.wording import Wording

OSLO = Wording(zone=ZoneInfo("Europe/Oslo"))
MARKUP = "<img src=x onerror=alert(1)>\x1b\"'"


def moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=OSLO.zone).timestamp()


def labels(axis, *values):
    return [label for _, label in fit(axis, np.array(values, float)).ticks]


def test_month_ticks_stand_on_the_first_of_the_month():
    assert time_ticks(moment("2025-10-20"), moment("2026-03-10"), OSLO) == [
        (moment("2025-11-01"), "Nov"),
        (moment("2025-12-01"), "Dec"),
        (moment("2026-01-01"), "2026"),
        (moment("2026-02-01"), "Feb"),
        (moment("2026-03-01"), "Mar"),
    ]


@given(st.sampled_from(["2026-03-29T02", "2026-10-25T02", "1969-12-31"]), st.floats(1, 9.5))
def test_a_time_tick_says_what_the_sites_clock_says(middle, power):
    since, until = moment(middle) - 10**power / 3, moment(middle) + 10**power
    ticks = time_ticks(since, until, OSLO)
    assert 2 <= len(ticks) <= 11
    for at, label in ticks:
        local = datetime.fromtimestamp(at, OSLO.zone)
        starts = {"%H:%M:%S": {}, "%H:%M": {"second": 0}, "%-d %b": {"hour": 0, "minute": 0}}
        starts |= {"%b": {"day": 1, "hour": 0}, "%Y": {"month": 1, "day": 1, "hour": 0}}
        assert any(
            local.strftime(form) == label and local.replace(**start) == local
            for form, start in starts.items()
        )


@given(st.floats(-1e7, 1e7), st.floats(-4, 7), st.sampled_from([1, 1e-9, 1e9]))
def test_each_number_tick_has_its_own_true_label(start, power, unit):
    scale = fit(Axis(), unit * np.array([start, start + 10**power]))
    read = [float(label.replace(",", "")) for _, label in scale.ticks]
    assert len(set(read)) == len(read) >= 2
    assert scale.share(read) == pytest.approx([share for share, _ in scale.ticks], abs=1e-3)


def test_durations_are_written_as_durations():
    assert labels(Axis(kind="duration", logarithmic=True), 70, 5000) == [
        *("1 min", "10 min", "1 h", "6 h")
    ]
    assert labels(Axis(kind="duration"), 0, 4 * 86400) == ["0", "1 d", "2 d", "3 d", "4 d"]
    assert labels(Axis(ticks={1: "one", 9: "far"}), 0, 2) == ["one"]


def test_a_line_that_leaves_the_frame_keeps_its_slope():
    assert clip_line([(0, 3), (0.75, 0)]) == [[pytest.approx((0.5, 1)), (0.75, 0)]]
    assert clip_line([(0.5, 0.5), (1.5, 0)]) == [[(0.5, 0.5), (1, 0.25)]]
    assert clip_line([(-1, 0.5), (0.5, 3)]) == []
    assert (0.5, 1) in clip_outline([(0, 0), (1, 0), (1, 2)])


@given(
    st.integers(0, 2**32), st.sampled_from(["line", "dots", "flags", "band"]), st.floats(0, 0.99)
)
def test_thinning_keeps_every_extreme_and_every_episode(seed, style, missing):
    random, columns = np.random.default_rng(seed), 40
    x = np.cumsum(random.exponential(size=3000) ** 3)
    y = random.standard_cauchy(3000)
    y[np.repeat(random.random(1000) < missing, 3)] = np.nan
    upper = y + random.exponential(size=3000) if style == "band" else ()
    chart = Chart("", Axis(), Axis(), [Series("", x, y, style, upper=upper)])
    (trace,) = lay_out(chart, columns).traces
    kept = np.concatenate(trace.runs)
    assert len(kept) <= 5 * columns
    for heights in (y, upper)[: 1 + (style == "band")]:
        for index in np.flatnonzero(~np.isnan(heights))[::7]:
            near = heights[kept[np.abs(trace.x[kept] - trace.x[index]) <= 2 / columns]]
            assert near.min() <= heights[index] <= near.max()
        assert np.nanmax(heights) in heights[kept]
    for run in trace.runs if style == "line" else ():
        known = run[0] + np.flatnonzero(~np.isnan(y[run[0] : run[-1] + 1]))
        assert np.all(np.diff(trace.x[known])[np.diff(known) > 1] <= 1 / columns)


def test_a_view_between_two_points_shows_the_line_that_joins_them():
    chart = Chart("", Axis(low=4, high=5), Axis(), [Series("", [0, 10, 20], [700, 800, 9000])])
    assert (lay_out(chart).y.low, lay_out(chart).y.high) == (700, 800)


def test_points_keep_their_order_and_their_labels():
    loop = Series("", [1, 100, 10], [1, 2, 3], "marked", labels=["a", "b", "c"])
    drawn = figure(Chart("", Axis(logarithmic=True), Axis(), [loop], [Mark("limit", y=2.5)]))
    across = re.search(r'class="line[^"]*" d="M\d+ \d+l(-?\d+)[- ]\d+ ?(-?\d+)', drawn).groups()
    assert int(across[0]) == pytest.approx(-2 * int(across[1]), abs=2)
    assert {"a", "b", "c", "limit"} <= {each.text for each in ElementTree.fromstring(drawn).iter()}


@pytest.mark.parametrize("values", [[], [0, 0], [5], [np.nan], [np.inf, 1], [-1e308, 1e308], [-1]])
@pytest.mark.parametrize("logarithmic", [False, True])
def test_any_values_can_be_drawn(values, logarithmic):
    axis = Axis(logarithmic=logarithmic)
    drawn = figure(Chart("", axis, axis, [Series("a", values, values)]), with_values=True)
    assert not re.search(r"\b(nan|inf)\b", drawn)


def test_users_text_stays_text():
    series = [Series(MARKUP, [1], [1], labels=[MARKUP])] * 2
    chart = Chart(MARKUP, Axis(MARKUP), Axis(MARKUP), series, [Mark(MARKUP, x=1)], MARKUP)
    ElementTree.fromstring(figure(chart, with_values=True))
    blocks = [MARKUP, chart, Listing(MARKUP, [MARKUP], [[MARKUP]], MARKUP), Source(MARKUP)]
    assert "<img" not in Document(MARKUP, [MARKUP], [MARKUP], [Section(MARKUP, blocks)] * 3).html()
