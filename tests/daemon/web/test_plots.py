"""What the plots keep of a store, and that they measure as the rules do."""

import json
import re
from contextlib import closing
from html import unescape

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.charts.layout import lay_out
from daemon.charts.svg import figure
from daemon.monitor.events import AlarmEvent, ForecastEvent, Reading, VibrationEvent
from daemon.monitor.inputs import Message
from daemon.monitor.planning import plan_site
from daemon.site.source import SiteSource
from daemon.store.database import Database
from daemon.store.recorder import Recorder
from daemon.store.store import Store
from daemon.web.movers import movers_in
from daemon.web.plots import record as records
from daemon.web.plots.choice import sensor_charts
from daemon.web.plots.limits import limits_of
from daemon.web.plots.record import Record
from daemon.wording import Wording
from tests.sites import HEAD, deck, rule, sensor
from tests.station import Station
from tests.timeline import EPOCH

WEEK = (EPOCH, EPOCH + 7 * 86400)
PLAN = plan_site(SiteSource(HEAD + sensor("a") + deck('learn_for = "1 d"\nwindow = "500 s"')))


def record_of(outputs, plan=PLAN):
    recorder = Recorder(database := Database(None))
    with database.transaction():
        for output in outputs:
            recorder.add(0, output)
        recorder.finish()
    return Record(Store(database), plan, limits_of(plan), Wording())


def charts_of(outputs, name="a", span=WEEK, **options):
    record = record_of(outputs)
    with closing(record.store.database):
        return {chart.title: chart for chart in sensor_charts(record, name, span, **options)}


def drawn(chart, name):
    """The times and values that are left after thinning."""
    traces = [trace for trace in lay_out(chart).traces if trace.series.name == name]
    kept = [
        (np.asarray(t.series.x)[run], np.asarray(t.series.y)[run]) for t in traces for run in t.runs
    ]
    return np.concatenate(kept, axis=1) if kept else np.empty((2, 0))


def forecast(time, left=None, **keys):
    times = {"t_f": time + left, "t_f_low": time + left / 50} if left else {}
    state = "final" if left else "quiet"
    return ForecastEvent(time, "slope", "a", state, "", time + 3600, **times | keys)


def window(time, statistic, **keys):
    return VibrationEvent(time, "bridge", "deck", statistic, 20.0, statistic > 20, **keys)


@settings(max_examples=8)
@given(st.sets(st.integers(0, 2999), min_size=1, max_size=25), st.integers(0, 99))
def test_thinning_keeps_every_extreme_indication_and_forecast_episode(rare, seed):
    times, noise = np.linspace(*WEEK, 3000).tolist(), np.random.default_rng(seed).random(3000)
    peaks = {index: (-1) ** index * (8.2 + noise[index]) for index in rare}
    outputs = [
        Reading(t, "slope", "a", float(peaks.get(n, noise[n])), 0) for n, t in enumerate(times)
    ]
    outputs += [forecast(t, 600 + n if n in rare else None) for n, t in enumerate(times)]
    outputs += [window(t, 1.0 + n % 9 + 30 * (n in rare)) for n, t in enumerate(times)]
    with pytest.MonkeyPatch.context() as patch:  # so that they are also thinned as they are read
        patch.setattr(records, "MOST_READINGS", 2500)
        patch.setattr(records, "_SLICES", 1000)
        charts = charts_of(outputs) | charts_of(outputs, "deck")
    moved = drawn(charts["Movement"], "a")
    left = drawn(charts["Time left"], "most likely")
    flagged = drawn(charts["Damage test"], "damage indicated")
    for index in rare:
        near = [each[1][np.abs(each[0] - times[index]) < 3100] for each in (moved, left, flagged)]
        assert near[0].min() <= peaks[index] <= near[0].max()
        assert near[1].min() <= 600 + index + 1e-3
        assert len(near[2])
    assert "No failure forecast" not in figure(charts["Time left"])


def test_time_left_shows_its_lower_end_and_an_overdue_forecast():
    outputs = [forecast(EPOCH + 600 * n, 86400) for n in range(9)] + [forecast(EPOCH + 6000, -60)]
    chart = charts_of(outputs)["Time left"]
    assert lay_out(chart).y.low <= 86400 / 50
    assert drawn(chart, "overdue")[0].tolist() == [EPOCH + 6000]
    assert "No failure forecast" not in figure(charts_of(outputs[-1:])["Time left"])


def test_the_inverse_velocity_line_heads_for_its_own_zero():
    span, zero_at = (EPOCH, EPOCH + 36000), EPOCH + 72000
    outputs = [
        forecast(t, zero_at - t, velocity=1 / (zero_at - t), inverse_velocity_t_f=zero_at)
        for t in np.linspace(EPOCH, EPOCH + 18000, 20).tolist()
    ]
    drawing = figure(charts_of(outputs, span=span)["Inverse velocity"])
    x, y, across, down = map(
        int, re.search(r'"dashed.*?M(\d+) (\d+)l(\d+) (\d+)', drawing).groups()
    )
    assert x + across == 2000  # it leaves by the side, well above zero
    assert x + across * (1000 - y) / down == pytest.approx(4000, rel=0.01)


def test_modal_frequencies_are_set_against_the_reference_and_not_the_first_in_view():
    damaged = {"frequencies_hz": (1.96, None)}
    outputs = [window(EPOCH + 500 * n, 99.0, **damaged, reference_hz=(2.0, 5.0)) for n in range(5)]
    chart = charts_of(outputs, "deck")["Modal frequencies against the reference"]
    assert drawn(chart, "mode 1")[1] == pytest.approx([-2] * 5)
    older = charts_of([window(EPOCH, 99.0, **damaged)], "deck")
    assert drawn(older["Frequency of mode 1"], "mode 1")[1].tolist() == [1.96]


VECTOR = 'components = ["east", "north"]'
COUNTER = 'kind = "rain"\nreports = "counter"'


@pytest.mark.parametrize(
    ("keys", "condition", "title"),
    [
        ("", 'when = "velocity"\nabove = "30 cm/d"\nover = "5 min"', "Velocity"),
        ("", 'when = "velocity"\nabove = "20 mm/h"\nover = "9 min"\nfit = "robust"', "Velocity"),
        (VECTOR, 'when = "velocity"\nabove = "0.02 m/h"\nover = "5 min"', "Velocity"),
        ("", 'when = "acceleration"\nabove = "50 mm/h2"\nover = "10 min"', "Acceleration"),
        (VECTOR, 'when = "displacement"\nabove = "1 cm"\nsince = 2020-01-01', "Displacement"),
        ("", 'when = "value"\nabove = "1 cm"', "Movement"),
        (COUNTER, 'when = "total"\nabove = "5 mm"\nover = "10 min"', "Rain in"),
        (
            COUNTER,
            'when = "intensity_duration"\ncurve = [["5 min", "4 mm"], ["1 h", "9 mm"]]',
            "curve",
        ),
    ],
)
def test_a_plot_meets_its_limit_where_the_rule_does(keys, condition, title):
    site = Station(sensor("a", keys) + rule("it", "watch", condition))
    for minute in range(50):
        site.wait(60)
        value = 1 + 2e-4 * minute**3
        value = 0 if keys == COUNTER and minute == 20 else value  # the counter drops out once
        reading = {"values": [0.6 * value, -0.8 * value]} if keys == VECTOR else {"value": value}
        payload = json.dumps({"time": site.now} | reading).encode()
        site.enter(Message(site.now, "brinkwatch/test/data/a", payload))
    (alarm,) = (each for each in site.store.history.standing(AlarmEvent) if each.name == "it")
    plan = plan_site(SiteSource(HEAD + sensor("a", keys) + rule("it", "watch", condition)))
    record = Record(site.store, plan, limits_of(plan), Wording())
    chart = next(c for c in sensor_charts(record, "a", (EPOCH, site.now)) if title in c.title)
    times, values = chart.series[0].x, chart.series[0].y
    assert [mark.y for mark in chart.marks if mark.y is not None] == [alarm.threshold]
    assert times[np.argmax(values >= alarm.threshold)] == alarm.raised_at
    assert values[times == alarm.raised_at] == pytest.approx([alarm.value], rel=1e-3)
    assert "it: " in unescape(figure(chart))


def test_noise_is_not_ranked_as_movement_and_a_sudden_movement_is():
    names, random = [f"s{n}" for n in range(40)], np.random.default_rng(3)
    plan = plan_site(SiteSource(HEAD + "".join(map(sensor, names))))
    values = random.normal(0, 1, (40, 100)) * np.append([0.1, 1], np.full(38, 3))[:, None]
    values[0] += np.linspace(0, 1, 100)
    values[1, -1] += 30
    times = np.linspace(*WEEK, 100).tolist()
    outputs = [
        Reading(time, "slope", name, value, 0)
        for name, own in zip(names, values.tolist(), strict=True)
        for time, value in zip(times, own, strict=True)
    ]
    movers = movers_in(record_of(outputs, plan), WEEK)
    assert [(m.name, round(m.change)) for m in movers if m.is_clear] == [
        ("s1", pytest.approx(30, abs=3)),
        ("s0", 1),
    ]


def test_a_jump_between_two_periods_counts_in_the_second_and_a_wild_reading_in_none():
    outputs = [Reading(EPOCH + 60 * n, "slope", "a", 8.0 * (n > 10), 0) for n in range(21)]
    spans = [(EPOCH, EPOCH + 630), (EPOCH + 630, EPOCH + 1200)]
    assert [movers_in(record_of(outputs), span)[0].change for span in spans] == [0, 8]
    outputs[15] = Reading(EPOCH + 900, "slope", "a", -40.0, 0)
    assert movers_in(record_of(outputs), (EPOCH + 900, EPOCH + 1200))[0].change == 0


def test_a_vectors_rezero_on_a_day_is_no_movement():
    tables = sensor("a", f"{VECTOR}\nrezero = [2027-01-16]", silent_after="3 h")
    site = Station(tables)
    for hour in range(48):
        site.wait(3600)
        values = [0.1 * hour, 0.01 * (hour % 2) + 90 * (hour > 25)]
        payload = json.dumps({"time": site.now, "values": values}).encode()
        site.enter(Message(site.now, "brinkwatch/test/data/a", payload))
    plan = plan_site(SiteSource(HEAD + tables))
    (mover,) = movers_in(Record(site.store, plan, limits_of(plan), Wording()), (EPOCH, site.now))
    assert (mover.change, mover.direction) == (pytest.approx(4.7, abs=0.15), "E 90°")
