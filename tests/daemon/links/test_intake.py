import paho.mqtt.client as paho
from hypothesis import given
from hypothesis import strategies as st

from daemon.links.mqtt.intake import Arrival, Splitter

PING_RESPONSE, CONNECTED = b"\xd0\x00", b"\x20\x02\x00\x00"
ARRIVALS = st.builds(
    Arrival,
    topic=st.text(min_size=1, max_size=20),
    payload=st.binary(max_size=10) | st.sampled_from([100, 200, 17_000]).map(bytes),
    retained=st.booleans(),
    packet_id=st.just(b"") | st.integers(1, 65535).map(lambda number: number.to_bytes(2)),
)


def as_paho_sends(arrival):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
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
