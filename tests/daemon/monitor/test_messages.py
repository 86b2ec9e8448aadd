import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.monitor.events import Event, ForecastEvent, Reading, Reject, as_json, from_json
from tests.sites import COLLAPSE, deck, failing_slope, fast, sensor
from tests.timeline import EPOCH, Timeline

SLOPE = sensor("a") + fast() + COLLAPSE


@pytest.mark.parametrize(
    ("name", "payload", "reason"),
    [
        ("a", b"", "not valid JSON"),
        ("a", b"\xff\x00", "not valid JSON"),
        ("a", b"[" * 100_000, "nested more than 32"),
        ("a", b"12.5", "expected {"),
        ("a", b"[]", "no readings"),
        ("a", {"value": 1}, '"time" is missing'),
        ("a", {"time": EPOCH, "value": "1"}, "not a number"),
        ("a", {"time": EPOCH, "value": True}, "not a number"),
        ("a", {"time": EPOCH, "value": None}, "not a number"),
        ("a", {"time": EPOCH, "value": float("nan")}, "not finite"),
        ("a", {"time": EPOCH, "value": 1e300}, "not finite"),
        ("a", {"time": "yesterday", "value": 1}, "neither RFC 3339"),
        ("a", {"time": "2027-01-15T08:00:00", "value": 1}, "names no zone"),
        ("a", {"time": EPOCH + 3600, "value": 1}, "in the future"),
        ("a", {"time": EPOCH * 1000, "value": 1}, "numbers count seconds"),
        ("a", {"time": -5, "value": 1}, "before 1970"),
        ("nobody", {"time": EPOCH, "value": 1}, "no sensor for this topic"),
        ("deck", {"time": EPOCH, "samples": [[1, 2]]}, "2 channels, not 4"),
        ("deck", {"time": EPOCH, "samples": [[1, 2, 3, 4], [1]]}, "all of one length"),
        ("deck", {"time": EPOCH, "samples": [[1, 2, 3, 1e39]]}, "not finite"),
        ("deck", b"BWA1" + bytes(15), "no whole number"),
    ],
)
def test_a_bad_message_is_rejected_with_its_reason(name, payload, reason):
    site = Timeline(sensor("a") + deck(keys=""))
    (reject,) = site.send(name, payload)
    assert reason in reject.reason


def test_one_bad_reading_in_an_array_costs_none_of_the_others():
    site = Timeline(sensor("a"))
    site.send("a", [{"time": EPOCH, "value": 2}, {"time": 5}, {"time": EPOCH - 1, "value": 1}])
    assert [(r.value, r.late) for r in site.of(Reading)] == [(1, False), (2, False)]
    assert site.of(Reject)[0].reason == 'item 2: the key "value" is missing (1 of 3 readings)'


def test_a_late_reading_is_kept_but_not_used():
    site = Timeline(SLOPE)
    site.read(after=100, a=0)
    (late,) = site.send("a", {"time": "2027-01-15T09:00:50+01:00", "value": 500})
    assert (late.time, late.late) == (EPOCH + 50, True)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 300), min_size=1, max_size=8))
def test_any_cutting_of_a_record_into_messages_gives_the_same_forecasts(sizes):
    readings = [{"time": EPOCH - 300 + t, "value": value} for t, value in failing_slope(300)]
    whole, cut = Timeline(SLOPE), Timeline(SLOPE)
    whole.send("a", readings)
    while readings:
        sizes.append(size := sizes.pop(0))
        cut.send("a", readings[:size])
        del readings[:size]
    assert cut.of(ForecastEvent) == whole.of(ForecastEvent)


def test_a_checkpoint_at_every_reading_changes_no_output():
    steady, forgetful = Timeline(SLOPE), Timeline(SLOPE, forgetful=True)
    for site in (steady, forgetful):
        site.play("a", failing_slope(400))
    assert "collapse raised" in steady.news()
    assert forgetful.outputs == steady.outputs


@given(st.lists(st.floats(-1e15, 1e15), min_size=1, max_size=80))
def test_events_are_strict_json_whatever_the_values(values):
    site = Timeline(SLOPE)
    for value in values:
        site.read(a=value)
    assert not {"estimator raised", "internal raised"} & set(site.news())
    for event in site.of(Event):
        json.loads(as_json(event), parse_constant=pytest.fail)
        assert type(from_json(as_json(event))) is type(event)
