"""Messages as devices really send them: local times, gaps, units in values, stored history."""

import json
from datetime import UTC, datetime

import pytest

from daemon.errors import InputError
from daemon.monitor.events import HealthEvent, Reading, Reject
from daemon.site.parsing import parse_site
from sensors.payloads import paths
from sensors.payloads.mapping import Envelope
from sensors.times import find_zone
from tests.sites import HEAD, sensor
from tests.timeline import EPOCH, Timeline
from tests.wire import CHIRPSTACK, STAMP, TIME, TTN, sourced

BATCH = 'value = "[].d", time = "[].t"'


def heard(payload, keys="", wire_format="json", unit="mm", now=EPOCH):
    """The readings that one message gives, and the reason for rejecting the rest."""
    site = Timeline(sourced("a", "up", wire_format, keys, unit), now=now)
    site.message("up", payload)
    reasons = " ".join(reject.reason for reject in site.of(Reject))
    return [(reading.time, reading.raw) for reading in site.of(Reading)], reasons


def utc(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


def test_a_time_without_a_zone_takes_the_sources_and_is_never_guessed():
    payload, keys = {"t": "2026-07-01T14:00:00", "d": 1}, 'value = "d", time = "t"'
    assert heard(payload, keys + ', timezone = "Europe/Oslo"') == ([(utc(2026, 7, 1, 12), 1)], "")
    assert "give the source a timezone" in heard(payload, keys)[1]


def test_the_sites_zone_stands_in_for_the_sources():
    source = parse_site(HEAD + sourced("a", "up", "json", BATCH)).sensors["a"].source
    envelope = Envelope("up", json.dumps([{"t": "2026-01-05 09:00", "d": 1}]).encode(), EPOCH)
    found = paths.decode(envelope, source.mapping("mm", find_zone("Europe/Oslo")))
    assert found.samples == [(utc(2026, 1, 5, 8), 1)]


@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_passes_twice_is_told_apart_by_arrival_and_by_order(order):
    keys, start = BATCH + ', timezone = "Europe/Oslo"', utc(2026, 10, 25)
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    batch = [{"t": f"2026-10-25T{clock}", "d": n} for n, clock in enumerate(clocks)]
    expected = [(start + 1800 * (n - 1), n) for n in range(6)]
    assert heard(batch[::order], keys) == (expected, "")
    for entry, reading in zip(batch, expected, strict=True):
        assert heard([entry], keys, now=reading[0] + 5) == ([reading], "")


@pytest.mark.parametrize("failed", [b"NaN", b"nan", b"-inf", b"Infinity", b"1e999"])
def test_a_number_that_json_lacks_costs_only_its_own_reading(failed):
    payload = b'[{"t": 5, "d": 1, "x": %s, "nan": "a NaN"}, {"t": 6, "d": %s}, {"t": 7, "d": 3}]'
    readings, reason = heard(payload % (failed, failed), BATCH)
    assert (readings, "not finite" in reason) == ([(5, 1), (7, 3)], True)
    site = Timeline(sensor("a"))
    site.send("a", b'{"time": %d, "value": 2, "battery": %s}' % (EPOCH, failed))
    assert [reading.raw for reading in site.of(Reading)] == [2]


def test_an_entry_without_the_value_is_passed_over():
    assert heard([{"t": 5, "d": 1}, {"t": 6}, {"t": 7, "d": 3}], BATCH) == ([(5, 1), (7, 3)], "")


@pytest.mark.parametrize("keys", [BATCH, 'value = "[?!off].d", time = "[?!off].t"'])
def test_a_value_never_takes_its_neighbours_time(keys):
    readings, reason = heard([{"t": 5}, {"t": 6, "d": 2}, {"d": 3}], keys)
    assert (readings, "has no time" in reason) == ([(6, 2)], True)


@pytest.mark.parametrize(
    ("text", "value"), [("2821 mm", 2821), ("2.5m", 2500), ("-1e1 cm", -100), (" 7 ", 7)]
)
def test_a_value_may_state_its_unit(text, value):
    assert heard({"d": text}, 'value = "d"') == ([(EPOCH, value)], "")
    assert heard(text.encode(), "", "number") == ([(EPOCH, value)], "")


@pytest.mark.parametrize("text", ["3 V", "12 errors", "1,5 mm", "1.2.3 mm", "-9999 m", "1 2"])
def test_what_only_looks_like_a_value_moves_nothing(text):
    site = Timeline(sourced("a", "up", "json", 'value = "d"'))
    site.message("up", {"d": text})
    assert not [reading for reading in site.of(Reading) if reading.value is not None]


def test_a_live_reading_and_a_history_share_one_mapping():
    keys = 'value = "d", time = "t", history = "history"'
    stored = {"history": [{"t": TIME - 120, "d": 1}, {"t": TIME - 90}, {"t": TIME - 60, "d": 2}]}
    past, live = [(TIME - 120, 1), (TIME - 60, 2)], [(TIME, 3)]
    for decoded, expected in [(stored, past), ({"d": 3}, live), (stored | {"d": 3}, past + live)]:
        assert heard(CHIRPSTACK | {"object": decoded}, keys, "chirpstack") == (expected, "")
    untimed = CHIRPSTACK | {"object": {"history": [{"d": 1}]}}
    assert heard(untimed, keys, "chirpstack") == ([], "d has 1 values, for 0 times")


def test_one_path_may_find_either_a_live_reading_or_a_history():
    keys = 'value = "d || history[].d", time = "history[].t"'
    assert heard({"d": 3}, keys) == ([(EPOCH, 3)], "")
    assert heard({"history": [{"t": 5, "d": 1}]}, keys) == ([(5, 1)], "")


@pytest.mark.parametrize(("unit", "scale"), [("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
def test_numeric_times_may_count_parts_of_a_second(unit, scale):
    batch = [{"t": int(TIME * 4) * scale // 4, "d": 1}]
    assert heard(batch, f'{BATCH}, time_unit = "{unit}"') == ([(TIME, 1)], "")


def test_chirpstacks_own_clock_outranks_a_radio_gateways():
    uplink = CHIRPSTACK | {"time": "1980-01-21T10:00:00Z", "rxInfo": [{}, {"nsTime": STAMP}]}
    assert heard(uplink, 'value = "distance"', "chirpstack") == ([(TIME, 12.5)], "")


@pytest.mark.parametrize(
    ("wire_format", "uplink"),
    [
        ("ttn", TTN | {"uplink_message": {"f_cnt": 3, "rx_metadata": [{"rssi": -90}]}}),
        ("chirpstack", CHIRPSTACK | {"object": None, "fPort": 0, "data": "Ag=="}),
        ("chirpstack", CHIRPSTACK | {"object": {}, "fPort": 2, "data": ""}),
    ],
)
def test_an_uplink_with_no_data_passes_quietly_and_is_no_reading(wire_format, uplink):
    site = Timeline(sourced("a", "up", wire_format, 'value = "distance"'))
    site.message("up", uplink)
    assert (site.of(Reject), site.of(Reading)) == ([], [])
    assert [levels.signal for levels in site.of(HealthEvent)] == [-90]


@pytest.mark.parametrize(("unit", "value"), [("/", 2.5e-4), ("ppm", 250), ("/1000", 0.25)])
def test_a_senml_ratio_is_a_strain(unit, value):
    pack = [{"bver": 26, "n": "a", "u": unit, "v": value}]
    assert heard(pack, 'value = "a"', "senml", "με") == ([(EPOCH, pytest.approx(250))], "")
    assert "cannot be turned into mm" in heard(pack, 'value = "a"', "senml")[1]


@pytest.mark.parametrize("version", [11, 42])
def test_a_senml_feature_that_is_not_known_is_refused(version):
    assert "has features" in heard([{"bver": version, "n": "a", "v": 1}], 'value = "a"', "senml")[1]


@pytest.mark.parametrize(
    ("wire_format", "keys", "message"),
    [
        ("json", 'value = "d", timezone = "Europe/Oslo"', "timezone needs time"),
        ("json", 'value = "d", history = "log"', "history needs time"),
        ("json", BATCH + ', timezone = "Oslo"', "is not a zone"),
        ("senml", 'value = "d", history = "log"', "history has no meaning"),
    ],
)
def test_a_key_that_could_have_no_effect_is_refused(wire_format, keys, message):
    with pytest.raises(InputError, match=message):
        parse_site(HEAD + sourced("a", "up", wire_format, keys))
