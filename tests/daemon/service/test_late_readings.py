import random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from daemon.monitor.events import ForecastEvent
from daemon.service.revising import Reviser
from tests.sites import COLLAPSE, THERMOMETER, failing_slope, fast, moved, rule, sensor
from tests.station import Station
from tests.timeline import EPOCH

HOUR, DAY = 3600, 86400
A, B = sensor("a", silent_after="6 h"), sensor("b", silent_after="6 h")
SLIDING = fast("evacuate", name="sliding")
PRISM = sensor("p", 'components = ["e", "n"]', silent_after="6 h")
RESULTANT = (
    sensor("x", 'kind = "other"', silent_after="6 h")
    + sensor("y", 'kind = "other"', silent_after="6 h")
    + sensor("r", 'derive = "resultant"\ninputs = ["x", "y"]', silent_after="6 h")
)


def slip(at=-1800, size=40, since=-HOUR, until=0):
    """Ten-second readings of ground that slips in half a minute."""
    return [(t, size * min(max((t - at) / 30, 0), 1)) for t in range(since, until + 1, 10)]


@pytest.fixture(params=[False, True], ids=["calm", "crashing"])
def station(request):
    return lambda tables: Station(tables, crashing=request.param)


def newest_first(station, name, record):
    station.send(name, record[-1])
    station.send(name, *record[:-1])
    station.settle()


@pytest.mark.parametrize("lane", [False, True], ids=["quick", "whole"])
def test_a_slip_in_back_filled_readings_evacuates_and_says_when_it_happened(station, lane):
    site, record = station(A + SLIDING), slip()
    site.send("a", record[-1])
    site.send("a", *record[:-1])
    site.settle(lanes=(lane,))
    assert site.news() == ["sliding raised", "sliding returned"]
    raised, returned = site.alarms()
    assert (raised.raised_at, raised.received_at) == (EPOCH - 1790, EPOCH)
    assert "came late show this at 2027-01-15 07:30:10 UTC" in raised.message
    assert returned.active, "an evacuation latches"
    site.settle()
    assert site.news() == []


def test_a_slip_that_was_told_and_reset_is_not_told_again_when_its_gaps_are_filled(station):
    site, record = station(A + SLIDING), slip()
    site.send("a", *record[::2])
    assert site.command("reset", "sliding") is None
    site.news()
    site.send("a", *record[1::2])
    site.settle()
    assert site.news() == []


def test_another_slip_before_the_reset_is_news(station):
    site = station(A + SLIDING)
    record = [(t, x + y) for (t, x), (_, y) in zip(slip(-3000), slip(-600), strict=True)]
    site.send("a", *record[120:])
    assert site.command("reset", "sliding") is None
    site.news()
    site.send("a", *record[:120])
    site.settle()
    assert site.news() == ["sliding raised", "sliding returned"]


def test_repeated_readings_ask_for_no_revision():
    site = Station(A + SLIDING)
    site.send("a", *slip(size=0))
    site.send("a", *slip(size=0)[:100])
    assert site.monitor.past.is_settled


def test_beyond_the_horizon_a_person_is_told_and_nobody_is_evacuated(station):
    site = station(A + SLIDING)
    newest_first(site, "a", [*slip(-3 * DAY + 600, since=-3 * DAY, until=-3 * DAY + HOUR), (0, 40)])
    assert site.news() == ["late data: sliding raised"]
    (told,) = site.alarms()
    assert (told.level, told.cause, told.asset) == ("fault", "late_data", "slope")
    assert "broke the evacuate rule sliding at 2027-01-12 08:10:10 UTC" in told.message
    site.start(A + SLIDING)
    assert site.news() == []
    assert site.command("reset", "late data: sliding") is None


def test_votes_and_delays_are_counted_by_the_times_of_the_readings(station):
    together, apart = (station(A + B + fast("evacuate", "votes = 2")) for _ in range(2))
    for site, b_slips_at in ((together, -1800), (apart, -900)):
        site.send("b", *slip(b_slips_at))
        newest_first(site, "a", slip(-1800))
    assert together.news() == ["fast raised", "fast returned"]
    assert apart.news() == []
    delayed = station(A + fast("evacuate", 'on_delay = "1 min"'))
    newest_first(delayed, "a", slip())
    assert delayed.news() == []


def test_late_readings_complete_a_delay_that_is_still_running(station):
    site = station(A + fast("evacuate", 'on_delay = "1 min"'))
    record = [(t, 2 * max(t + 100, 0)) for t in range(-600, 1, 10)]
    newest_first(site, "a", record)
    assert site.news() == ["fast raised"]
    site.live("a", [(10, 220), (20, 220), (30, 220)])
    assert site.news() == ["fast returned"]


def test_an_earlier_origin_that_comes_late_adds_its_displacement(station):
    site = station(A + moved())
    site.send("a", (-20, 60), (-10, 60))
    site.send("a", (-HOUR, 0))
    site.settle()
    assert site.news() == ["moved raised"]


def test_a_forecast_takes_back_filled_readings():
    site, record = Station(A + COLLAPSE), [(t - 1190, x) for t, x in failing_slope()]
    newest_first(site, "a", record)
    assert site.news() == ["collapse raised"]
    forecast = [e for e in site.events if isinstance(e, ForecastEvent) and e.sensor][-1]
    assert forecast.state == "final"
    assert forecast.t_f == pytest.approx(EPOCH + 10, abs=3)


def test_a_lowered_threshold_does_not_evacuate_for_the_past_because_of_one_late_reading(station):
    site, record = station(A + SLIDING.replace("6 mm", "600 mm")), slip()
    site.send("a", *record[:10], *record[11:])
    site.start(A + SLIDING)
    site.send("a", record[10])
    site.settle()
    assert site.news() == []


def test_readings_from_a_time_out_of_service_raise_nothing(station):
    site = station(A + SLIDING)
    site.live("a", [(0, 0)])
    site.command("suspend", "a")
    site.live("a", [(600, 40)])
    site.command("resume", "a")
    site.live("a", [(610, 40)])
    site.send("a", *slip(300, since=10, until=590))
    site.settle()
    assert not site.alarms(name="sliding")


def test_a_reading_dated_ahead_does_not_blind_its_sensor(station):
    site = station(A + fast() + COLLAPSE)
    site.live("a", [(0, 0), (10, 0)])
    site.send("a", (300, 0))
    site.live("a", [(20, 0)])
    site.settle()
    site.live("a", [(30, 5)])
    assert site.news() == ["fast raised"], "at once, with no worker"
    site.live("a", [(t, 5 + 0.01 * t) for t in range(40, 400, 7)])
    site.settle()
    assert site.monitor.past.is_settled
    assert site.values("a")[300] == 0
    assert not site.alarms(level="fault")


def test_a_slip_right_behind_a_reading_dated_ahead_is_raised_and_stays(station):
    site = station(A + fast())
    site.live("a", [(0, 0), (10, 0)])
    site.send("a", (300, 0))
    site.live("a", [(20, 5), (30, 10)])
    site.settle(lanes=(False,))
    assert site.news() == ["fast raised"]
    site.settle()
    assert site.news() == []


@pytest.mark.parametrize(("tables", "axes"), [(RESULTANT, "xyr"), (PRISM, ("p.e", "p.n", "p"))])
def test_axes_in_separate_batches_give_every_value(station, tables, axes):
    site, times = station(tables + moved()), range(-100, 1, 10)
    site.send(axes[0], *((t, 0.6 * (t + 100)) for t in times))
    site.send(axes[1], *((t, 0.8 * (t + 100)) for t in times))
    site.settle()
    assert site.values(axes[2]) == pytest.approx({t: t + 100 for t in times})
    assert site.news() == ["moved raised"]


def test_a_confirmed_step_moves_to_its_place_when_its_gap_is_filled(station):
    site = station(A.replace("\n\n", '\nstep = "20 mm"\n') + SLIDING + moved())
    record = [(t, 0.01 * (t + HOUR) - 28 * (t > -600)) for t in range(-HOUR, 1, 10)]
    site.send("a", *record[:290], *record[310:])
    assert site.command("reset", "step") is None
    site.news()
    site.send("a", *record[290:310])
    site.settle()
    assert site.news() == []
    assert site.displacement("a") == pytest.approx(36, abs=0.11)


def test_a_revision_is_adopted_although_more_has_come_meanwhile():
    site, record = Station(A + SLIDING), slip(until=-100)
    site.send("a", record[-1])
    site.send("a", *record[100:-1])
    results = site.revised(False) + site.revised(True)
    site.send("a", *record[:100])
    site.send("a", (-90, 40), (-80, 40))
    site.enter(*results)
    assert site.news() == ["sliding raised", "sliding returned"]
    assert site.monitor.tracks["a"].time == EPOCH - 80
    assert not site.monitor.past.is_settled
    site.settle()
    assert site.monitor.past.is_settled
    assert site.news() == []


def test_a_store_that_has_lost_the_latest_readings_returns_no_alarm():
    site = Station(A + moved("warning"))
    site.send("a", (-60, 0), (-10, 60))
    site.store.database.change("DELETE FROM readings")
    site.send("a", (-30, 1))
    (task,) = site.monitor.past.revisions(False, site.now)
    site.enter(*Reviser(site.store, lambda: site.now).revise(task))
    assert site.news() == ["moved raised", "rebuild raised"]


def test_a_whole_revision_starts_from_a_checkpoint_and_ends_the_same():
    record = failing_slope(600)
    calm, late = Station(A + COLLAPSE), Station(A + COLLAPSE)
    calm.live("a", record)
    late.live("a", record[:400])
    late.engine.checkpoint()
    late.live("a", record[420:])
    late.store.database.change("DELETE FROM readings WHERE time < ?", EPOCH + 390)
    late.send("a", *record[400:420])
    late.settle()
    assert late.monitor.tracks["a"].forecast == calm.monitor.tracks["a"].forecast


WARM = sensor(
    "w", 'thermal = { sensor = "t", reference = 10, per_degree = 0.5 }', silent_after="6 h"
)
EVERYTHING = (
    *(A, B, RESULTANT, THERMOMETER.replace("10 min", "6 h"), WARM, COLLAPSE, moved("watch")),
    fast("evacuate", 'sensors = ["r", "w"]\non_delay = "10 s"', name="one"),
    fast("evacuate", 'sensors = ["a", "b"]\nvotes = 2', name="two"),
    rule(
        "robust",
        "evacuate",
        'when = "velocity"\nabove = "6 mm/min"\nover = "1 min"\nfit = "robust"',
    ),
)


def _records(rng):
    times = range(-600, 1, 10)
    slips = [(rng.randrange(-550, -20), rng.choice([0, 0, 8, 40])) for _ in range(2)]

    def ground(share):
        moved = [sum(size * min(max((t - at) / 30, 0), 1) for at, size in slips) for t in times]
        return [
            (t, share * x + t / 500 + rng.gauss(0, 0.01)) for t, x in zip(times, moved, strict=True)
        ]

    warmth = [(t, 10 + t % 70 / 20) for t in times]
    warm = [(t, x + 0.5 * (c - 10)) for (t, x), (_, c) in zip(ground(1), warmth, strict=True)]
    own = {name: ground(rng.choice([0, 1])) for name in "abxy"}
    return {"t": warmth, **own, "w": warm}


@settings(max_examples=12, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_any_order_batching_and_repetition_ends_as_the_sorted_record_does(seed):
    rng = random.Random(seed)
    records = _records(rng)
    in_order, shuffled = Station("".join(EVERYTHING)), Station("".join(EVERYTHING))
    for index in range(len(records["a"])):
        for name, record in records.items():
            in_order.send(name, record[index])
    assert in_order.monitor.past.is_settled
    batches = []
    for name, record in records.items():
        left = rng.sample(record, len(record)) if rng.random() < 0.3 else list(record)
        while left:
            size = rng.choice([1, 5, 20, 61])
            batches += [(name, left[:size])] * rng.choice([1, 1, 2])
            del left[:size]
    waiting = []
    for name, batch in rng.sample(batches, len(batches)):
        shuffled.send(name, *batch)
        if rng.random() < 0.1:  # the workers take their time
            shuffled.enter(*waiting)
            waiting = shuffled.revised(whole=rng.random() < 0.5)
    shuffled.enter(*waiting)
    shuffled.settle()

    for name in "abrw":
        assert shuffled.values(name) == pytest.approx(in_order.values(name))
        assert shuffled.displacement(name) == pytest.approx(in_order.displacement(name))
        ours, theirs = (
            site.monitor.tracks[name].forecasting.latest for site in (shuffled, in_order)
        )
        assert ours == theirs
    evacuations = [{a.name for a in s.alarms(level="evacuate")} for s in (in_order, shuffled)]
    assert evacuations[0] <= evacuations[1]
