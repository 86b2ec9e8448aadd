"""Every wire format, and accelerations as JSON and as frames, through the monitor's decoder."""

import json

from daemon.monitor.decoding import Decoder
from daemon.monitor.inputs import Message
from daemon.monitor.planning import plan_site
from daemon.site.source import SiteSource
from sensors.readings import LARGEST, Sample
from tests.sites import HEAD, deck, sensor
from tests.wire import CHIRPSTACK, EXAMPLES, SPARKPLUG, TIME, sourced

KEYS = 'value = "d", time = "t", history = "log", timezone = "Europe/Oslo"'
TABLES = [
    *(table for table, _ in EXAMPLES.values()),
    sourced("stored", "stored", "chirpstack", KEYS),
    sourced("batch", "batch", "json", 'value = "[].v.d", time = "[].t", time_unit = "ns"'),
    sourced("strain", "senml/#", "senml", 'value = "s"', unit="με"),
    sensor("a"),
    sensor("p", 'components = ["x", "y"]'),
    deck(keys=""),
]
PLAN = plan_site(SiteSource(HEAD + "".join(TABLES)))
STORED = {"d": "2 m", "log": [{"t": "2025-10-26T02:30:00", "d": 1}, {"t": 5}]}
MESSAGES = [
    *(message for _, messages in EXAMPLES.values() for message in messages),
    (SPARKPLUG.replace("DDATA", "DDEATH"), b"\x08\x01\x18\x02"),
    ("spBv1.0/mine/NBIRTH/edge", b"\x08\x01\x12\x0b\x0a\x05bdSeq\x20\x08\x58\x01\x18\x00"),
    ("spBv1.0/mine/NDEATH/edge", b"\x08\x01\x12\x0b\x0a\x05bdSeq\x20\x08\x58\x01"),
    (SPARKPLUG, b"\x22\x12SPBV1.0_COMPRESSED\x2a\x0a\x78\x9c\xe3\x60\x04\x00\x00\x13\x00\x0a"),
    (SPARKPLUG, b"\x12\x15\x10\x00\x50\x01\x4a\x0f\x0a\x07Quality\x12\x04\x10\x00\x18\x00"),
    ("stored", json.dumps(CHIRPSTACK | {"object": STORED, "fPort": 1, "data": "AA=="}).encode()),
    ("batch", b'[{"t": 1767225600000000000, "v": {"d": NaN}}, {"t": "12", "v": {}}]'),
    ("senml/1", b'[{"bver": 26, "n": "s", "u": "ppm", "v": 1, "t": -5}]'),
    ("brinkwatch/test/data/a", b'[{"time": 1767225600, "value": 1}]'),
    ("brinkwatch/test/data/a", b'{"time": "2026-01-01T00:00:00Z", "value": 1, "battery": 3}'),
    ("brinkwatch/test/data/p", b'{"time": 1767225600, "values": [1, 2]}'),
    ("brinkwatch/test/data/deck", b'{"time": 1767225600, "samples": [[1, 2, 3, 4]]}'),
    ("brinkwatch/test/data/deck", b"BWA1\4\0\0\0" + bytes(8 + 32)),
]
TOPICS = sorted({topic for topic, _ in MESSAGES})
BETWEEN = b"\xff\xfe\xff"
WORDS = ["NaN", "-inf", "1e999", "null", "true", "[]", "{}", '""', "\\ud800", "0001-01-01T00:00"]
WORDS += ["9999-12-31T23:59", "+23:59", "²", "Quality", "algorithm", "GZIP", "DEFLATE", "nsTime"]


def seeds() -> list[bytes]:
    """Messages in a row, since a format may have memory. The first byte of each picks its topic."""
    single = [bytes([TOPICS.index(topic)]) + payload for topic, payload in MESSAGES]
    sparkplug = [each for each in single if TOPICS[each[0]].startswith("spB")]
    return [*single, BETWEEN.join(sparkplug)]


def check(data: bytes) -> None:
    decoder = Decoder(PLAN)
    for each in data.split(BETWEEN)[:8]:
        decoded = decoder.decode(Message(TIME, TOPICS[sum(each[:1]) % len(TOPICS)], each[1:]))
        for delivery in decoded.deliveries:
            assert 0 <= delivery.content.time <= TIME + PLAN.future_tolerance_s
            assert not isinstance(delivery.content, Sample) or abs(delivery.content[1]) <= LARGEST
        if decoded.reject:
            decoded.reject.reason.encode()  # it is stored
