import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.monitor.events import HealthEvent, Reading, Reject
from daemon.monitor.inputs import Message
from tests.sites import deck, sensor
from tests.timeline import EPOCH, Timeline
from tests.wire import CHIRPSTACK, EXAMPLES, SPARKPLUG, TIME, TTN, sourced, sparkplug


def readings(site):
    return [(reading.sensor, reading.time, reading.value) for reading in site.of(Reading)]


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_format_gives_its_reading(timeline, name):
    table, messages = EXAMPLES[name]
    site = timeline(table)
    for topic, payload in messages:
        site.message(topic, payload)
    assert site.of(Reject) == []
    assert readings(site) == [(name, EPOCH if name == "number" else TIME, pytest.approx(12.5))]


def test_one_uplink_feeds_several_sensors_and_carries_battery_and_the_best_signal():
    table, ((topic, payload),) = EXAMPLES["chirpstack"]
    other_device = sourced(
        "far", "application/#", "chirpstack", 'device = "far", value = "distance"'
    )
    site = Timeline(table + sourced("x", topic, "chirpstack", 'value = "tilt.x"') + other_device)
    site.message(topic, payload)
    assert sorted(readings(site)) == [("chirpstack", TIME, 12.5), ("x", TIME, 0.25)]
    (levels,) = site.of(HealthEvent, sensor="chirpstack")
    assert (levels.battery, levels.signal, levels.snr) == (3.6, -90, 7)


def test_times_inside_an_uplink_are_preferred_to_its_reception():
    site = Timeline(sourced("a", "up", "chirpstack", 'value = "log[].mm", time = "log[].t"'))
    log = [{"t": TIME - 60, "mm": 2}, {"t": TIME - 120, "mm": 1}]
    site.message("up", CHIRPSTACK | {"object": {"log": log}})
    assert readings(site) == [("a", TIME - 120, 1), ("a", TIME - 60, 2)]


def test_a_small_senml_time_is_relative_to_receipt():
    site = Timeline(sourced("a", "s", "senml", 'value = "a"'))
    site.message("s", [{"n": "a", "t": -30, "v": 1}])
    assert readings(site) == [("a", EPOCH - 30, 1)]


def test_a_negative_sparkplug_integer_keeps_its_sign():
    site = Timeline(EXAMPLES["sparkplug"][0])
    birth = sparkplug({"name": b"Distance", "alias": 7, "type": 2, "int": 3, "time": 5000})
    site.message(SPARKPLUG.replace("DDATA", "DBIRTH"), birth)
    site.message(SPARKPLUG, sparkplug({"alias": 8, "int": 1}, {"alias": 7, "int": 2**16 - 4}))
    assert [value for _, _, value in readings(site)] == [3, -4]


@pytest.mark.parametrize(
    ("name", "payload", "reason"),
    [
        ("ttn", TTN | {"simulated": True}, "simulated"),
        ("ttn", TTN | {"uplink_message": {"frm_payload": "AA=="}}, "give the device a codec"),
        ("ttn", CHIRPSTACK, "not an uplink from The Things Stack"),
        ("chirpstack", CHIRPSTACK | {"object": {"other": 1}}, "holds no reading"),
        ("senml", [{"n": "urn:dev:1:ext", "v": 1, "new_": 1}], "must be understood"),
        ("senml", [{"n": "urn:dev:1:ext", "v": 1, "u": "kg"}], "cannot be turned into mm"),
        ("sparkplug", sparkplug({"alias": 0, "double": 1.0}), "no birth has been seen"),
        ("sparkplug", b"{}", "not a Sparkplug B payload"),
        ("number", b"nan", "not a number"),
        ("json", {"channels": [{"id": "ext", "v": 1}]}, "1 values, for 0 times"),
    ],
)
def test_a_message_that_cannot_be_trusted_is_rejected_with_its_reason(name, payload, reason):
    table, messages = EXAMPLES[name]
    (reject,) = Timeline(table).message(messages[-1][0], payload)
    assert reason in reject.reason


def test_a_retained_bare_number_is_not_taken_for_a_new_reading():
    site = Timeline(EXAMPLES["number"][0])
    (reject,) = site.apply(Message(EPOCH, "plain/ext", b"1", retained=True))
    assert "retained" in reject.reason


MESSAGES = [message for _, messages in EXAMPLES.values() for message in messages] + [
    ("brinkwatch/test/data/a", b'[{"time": 1767225600, "value": 1}]'),
    ("brinkwatch/test/data/a", b'{"time": "2026-01-01T00:00:00Z", "value": 1, "battery": 3}'),
    ("brinkwatch/test/data/deck", b'{"time": 1767225600, "samples": [[1, 2, 3, 4]]}'),
    ("brinkwatch/test/data/deck", b"BWA1\4\0\0\0" + bytes(8 + 32)),
]
EVERY_FORMAT = "".join(table for table, _ in EXAMPLES.values()) + sensor("a") + deck(keys="")
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=3)
    ),
    max_leaves=5,
)


def with_one_part_replaced(document, data):
    if not (isinstance(document, dict | list) and document and data.draw(st.integers(0, 5))):
        return data.draw(ANY_JSON)
    key = data.draw(
        st.sampled_from(list(document) if isinstance(document, dict) else range(len(document)))
    )
    document[key] = with_one_part_replaced(document[key], data)
    return document


@settings(max_examples=600)
@given(st.sampled_from(MESSAGES), st.data())
def test_no_bytes_make_a_decoder_raise(message, data):
    topic, payload = message[0], bytearray(message[1])
    if payload[:1] in (b"{", b"[") and data.draw(st.booleans()):
        payload = json.dumps(with_one_part_replaced(json.loads(payload), data)).encode()
    else:
        at = data.draw(st.integers(0, len(payload)))
        payload[at : at + data.draw(st.integers(0, 8))] = data.draw(st.binary(max_size=8))
    site = Timeline(EVERY_FORMAT)
    site.message(topic, bytes(payload))
    assert len(site.of(Reject)) <= 1
    assert not site.monitor.faults.state.notices
    assert all(abs(reading.raw) <= 1e15 and reading.time >= 0 for reading in site.of(Reading))
