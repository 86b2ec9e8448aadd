"""A Sparkplug node that reports by exception, dies, and loses messages."""

import zlib

import pytest

from daemon.monitor.events import AlarmEvent, Reading, Reject
from daemon.monitor.inputs import Message
from sensors.payloads.sparkplug_payload import parse
from tests.sites import fast, sensor
from tests.timeline import EPOCH, Timeline
from tests.wire import SPARKPLUG, SparkplugNode, compressed

SOURCE = f'source = {{ topic = "{SPARKPLUG}", format = "sparkplug", value = "Distance" }}'
SITE = sensor("ext", SOURCE) + fast("evacuate")
# Made by the encoder of Eclipse Tahu, sparkplug-payload: births, a value of bad quality,
# a historical one, one compressed by GZIP, and a death.
ENCODED = [
    ("NBIRTH", "0880a0f1c2b134120b0a056264536571200858031800"),
    (
        "DBIRTH",
        "0880a0f1c2b13412260a0844697374616e6365100720024a100a075175616c6974791205080318c0"
        "0150fcffffff0f1801",
    ),
    ("DDATA", "08d0aff1c2b1341218100720024a0f0a075175616c69747912040803180050e7071802"),
    ("DDATA", "08b8b7f1c2b1341212100718e8a7f1c2b1342009280165000020401803"),
    (
        "DDATA",
        "12130a09616c676f726974686d200c7a04475a4950221253504256312e305f434f4d505245535345"
        "442a291f8b0800000000000003e358b0ffe3a18d2642bc02ec0a5c990c60a0ed20c10200e7113ec0"
        "18000000",
    ),
    ("NDEATH", "0880a0f1c2b134120b0a05626453657120085803"),
]


def born(make_timeline, value=1.0):
    site = make_timeline(SITE)
    node = SparkplugNode(site.message, lambda: site.now)
    node.births(value)
    return site, node


def values(site):
    return [reading.value for reading in site.of(Reading)]


def asks(site):
    return [request.topic for request in site.monitor.decoder.requests(site.now)]


def chat(site, node, minutes):
    for _ in range(minutes):
        site.wait(60)
        node.send("DDATA", {"alias": 1, "double": 20.0}, device="thermometer")


def test_the_messages_of_sparkplugs_own_encoder_are_understood():
    site = Timeline(SITE.replace("6 mm/min", "6 m/min"))
    site.wait(5)
    for kind, content in ENCODED:
        site.message(SparkplugNode.topic(kind), bytes.fromhex(content))
    assert [(r.time - EPOCH, r.value) for r in site.of(Reading)] == [(0, -4), (1, 2.5), (4, 13.5)]
    assert [reject.reason for reject in site.of(Reject)] == ["its Quality is bad (0)"]
    assert site.news() == ["offline raised"]


@pytest.mark.parametrize("quality", [0, 500, 64])
def test_a_value_that_the_node_doubts_evacuates_nobody_and_ends_in_silence(timeline, quality):
    site, node = born(timeline)
    site.wait(10)
    node.value(999.0, quality=quality)
    chat(site, node, 11)
    assert (values(site), site.news()[0]) == ([1], "silent raised")
    node.value(1.0, quality=192)
    assert "silent returned" in site.news()


def test_a_steady_sensor_on_a_live_node_is_not_silent_and_its_jump_is_seen(timeline):
    site, node = born(timeline)
    chat(site, node, 120)
    assert (set(values(site)), site.news(), asks(site), site.of(Reject)) == ({1}, [], [], [])
    assert len(values(site)) <= 5 * 12 + 1
    site.wait(1)
    node.value(60.0)
    assert site.news() == ["fast raised"]


def test_a_quiet_node_is_asked_for_a_rebirth_and_is_silent_only_if_it_gives_none(timeline):
    site, node = born(timeline)
    for _ in range(5):
        site.wait(299)
        assert not asks(site)
        site.wait(2)
        (request,) = site.monitor.decoder.requests(site.now)
        node.births(1.0, time=int(EPOCH * 1000))  # with the time of its last change
    (metric,) = parse(request.payload).metrics
    assert request.topic == "spBv1.0/mine/NCMD/edge"
    assert (metric.name, metric.boolean_value, site.news()) == ("Node Control/Rebirth", True, [])
    site.wait(601)
    assert "silent raised" in site.news()


@pytest.mark.parametrize("death", ["NDEATH", "DDEATH"])
def test_a_death_is_a_fault_at_once_and_no_value_outlives_it(timeline, death):
    site, node = born(timeline)
    node.send("NDEATH", {"name": b"bdSeq", "long": 9})
    node.send("DDEATH", device="thermometer")
    assert site.news() == []
    node.send(death, {"name": b"bdSeq", "long": node.session})
    assert site.news() == ["offline raised"]
    assert "has died" in site.of(AlarmEvent)[0].message
    chat(site, node, 11)
    assert (values(site), site.news()[0]) == ([1], "silent raised")
    node.births(1.5)
    assert {"offline returned", "silent returned"} <= set(site.news())


def test_an_alias_from_an_earlier_life_is_not_trusted():
    site, node = born(Timeline)
    node.send("NBIRTH")
    site.wait(10)
    node.value(999.0)
    assert (values(site), bool(asks(site))) == ([1], True)


def test_after_a_missed_message_no_old_value_stands_and_a_rebirth_is_asked_for(timeline):
    site, node = born(timeline)
    for _ in range(300):  # the count wraps
        node.send("NDATA")
    assert not asks(site)
    node.seq += 1
    chat(site, node, 4)
    assert (values(site), bool(asks(site))) == ([1], True)
    node.value(1.5)
    chat(site, node, 3)
    node.births(2.0)
    assert (values(site), asks(site)) == ([1, 1.5, 1.5, 2], [])


def test_back_fill_is_not_the_value_that_stands():
    site, node = born(Timeline)
    site.wait(10)
    node.value(0.5, historical=1, time=int(EPOCH * 1000) - 60_000)
    chat(site, node, 3)
    assert values(site) == [1, 0.5, 1]


def test_a_retained_birth_does_not_show_that_the_node_lives():
    site = Timeline(SITE)
    node = SparkplugNode(
        lambda *m: site.apply(Message(site.now, *m, retained=True)), lambda: site.now
    )
    node.births(1.0)
    assert asks(site)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (zlib.compress(bytes(1 << 24)), "more than 1,048,576 bytes"),
        (zlib.compress(bytes(range(200)))[:50], "cut short"),
        (b"plain", "neither DEFLATE nor GZIP"),
        (zlib.compress(compressed(b"")), "holds another"),
    ],
    ids=["huge", "cut", "plain", "nested"],
)
def test_a_compressed_payload_that_cannot_be_read_says_why(body, reason):
    (reject,) = Timeline(SITE).message(SPARKPLUG, compressed(body))
    assert reason in reject.reason


def test_a_deflated_message_is_read_through_a_broker_that_turns_dots_into_slashes():
    site = Timeline(SITE + sensor('"p1.east"'))

    def relay(topic, payload):
        site.message(topic.replace(".", "/"), compressed(zlib.compress(payload)))

    SparkplugNode(relay, lambda: site.now).births(1.0)
    site.send("p1/east", {"time": site.now, "value": 2})
    assert [(r.sensor, r.value) for r in site.of(Reading)] == [("ext", 1), ("p1.east", 2)]
