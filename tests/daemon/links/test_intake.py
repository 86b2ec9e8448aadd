import tracemalloc

import paho.mqtt.client as paho
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from daemon.links.mqtt.intake import Arrival, Splitter
from daemon.links.mqtt.publications import Publication
from daemon.links.mqtt.wire import Receipts, publish_packet
from sensors.payloads.values import MAX_PAYLOAD_BYTES

PING_RESPONSE, CONNECTED = b"\xd0\x00", b"\x20\x02\x00\x00"
ARRIVALS = st.builds(
    Arrival,
    topic=st.text(min_size=1, max_size=20),
    payload=st.binary(max_size=10) | st.sampled_from([100, 200, 17_000]).map(bytes),
    retained=st.booleans(),
    packet_id=st.just(b"") | st.integers(1, 65535).map(lambda number: number.to_bytes(2)),
    oversize=st.none(),
)


def as_paho_sends(arrival, protocol=paho.MQTTv311):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=protocol)
    client._sock, client._packet_queue = object(), lambda _, packet, *rest: bytes(packet)
    number, qos = int.from_bytes(arrival.packet_id), len(arrival.packet_id) // 2
    packet = client._send_publish(
        number, arrival.topic.encode(), arrival.payload, qos, arrival.retained
    )
    client._sock = None
    return packet


@given(st.lists(ARRIVALS | st.sampled_from([PING_RESPONSE, CONNECTED])), st.integers(1, 300))
def test_however_the_stream_is_cut_publications_come_out_whole_and_the_rest_passes(packets, size):
    stream = b"".join(p if isinstance(p, bytes) else as_paho_sends(p) for p in packets)
    splitter = Splitter()
    fed = [splitter.feed(stream[start : start + size]) for start in range(0, len(stream), size)]
    assert [a for arrivals, _ in fed for a in arrivals] == [
        p for p in packets if isinstance(p, Arrival)
    ]
    assert b"".join(rest for _, rest in fed) == b"".join(p for p in packets if isinstance(p, bytes))


@pytest.mark.parametrize("excess", [0, 1, 65_537, 70_000, 20 * MAX_PAYLOAD_BYTES])
@pytest.mark.parametrize("size", [1000, 65_536])
def test_a_payload_over_the_limit_is_never_held_and_the_next_is_read(excess, size):
    large = Arrival("large", b"x" * (MAX_PAYLOAD_BYTES + excess), False, b"\0\1")
    small = Arrival("small", b"1", False, b"")
    stream, splitter, arrivals = as_paho_sends(large) + as_paho_sends(small), Splitter(), []
    tracemalloc.start()
    for start in range(0, len(stream), size):
        arrivals += splitter.feed(stream[start : start + size])[0]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    cut = replace(large, payload=b"x" * 4096, oversize=len(large.payload))
    assert arrivals == [cut if excess else large, small]
    assert peak < 4 * MAX_PAYLOAD_BYTES


@pytest.mark.parametrize(
    "stream", [b"\x90\xff\xff\xff\x7f", b"\x30\x03\x00\x09a", b"\x30\xff\xff\xff\xff"]
)
def test_what_is_not_mqtt_ends_the_connection(stream):
    with pytest.raises(ConnectionError):
        Splitter().feed(stream)


@given(ARRIVALS.filter(lambda arrival: arrival.packet_id), st.booleans())
def test_a_publication_is_written_as_paho_writes_it(arrival, version_5):
    publication = Publication(arrival.topic, arrival.payload, arrival.retained)
    packet = publish_packet(publication, int.from_bytes(arrival.packet_id), version_5)
    assert packet == as_paho_sends(arrival, paho.MQTTv5 if version_5 else paho.MQTTv311)


@pytest.mark.parametrize("size", [1, 3, 1000])
def test_only_the_awaited_answers_are_taken_out_of_the_stream(size):
    taken, refused = b"\x40\x02\x00\x01", b"\x40\x04\x01\x02\x87\x00"
    others = [b"\x40\x02\x00\x09", PING_RESPONSE, as_paho_sends(Arrival("t", taken * 50, 0, b""))]
    stream, receipts = others[0] + refused + others[1] + others[2] + taken, Receipts()
    receipts.expect([1, 2, 258])
    rest = [receipts.feed(stream[start : start + size]) for start in range(0, len(stream), size)]
    assert b"".join(rest) == b"".join(others)
    assert (receipts.reasons, receipts.awaited) == ({1: 0, 258: 0x87}, {2})
