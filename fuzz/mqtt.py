"""The splitter of the MQTT stream. However the stream is cut, it must find the same packets."""

from daemon.links.mqtt import intake

# Small limits let short inputs reach the code for oversized payloads.
intake.MAX_PAYLOAD_BYTES, intake._KEPT_OF_OVERSIZED_BYTES = 64, 16
intake._LONGEST_BODY_BYTES = 2 + 0xFFFF + 2 + 64
WORDS = ["\x30", "\x32", "\x00\x01t"]
FILLER = 0xFE  # stands for 20,000 bytes


def seeds() -> list[bytes]:
    """The first byte sets the size of a read."""
    small, large = b"\x32\x07\x00\x01t\x00\x01hi", b"\x30\x83\xf1\x04\x00\x01t" + b"\xfe" * 4
    return [b"\x01\x20\x02\x00\x00" + small + b"\xd0\x00", b"\x50" + small + large + small]


def _split(stream: bytes, size: int) -> tuple[list[intake.Arrival], bytes] | None:
    splitter, arrivals, others = intake.Splitter(), [], b""
    try:
        for start in range(0, len(stream), size):
            found, other = splitter.feed(stream[start : start + size])
            arrivals += found
            others += other
            assert len(splitter._unfinished) <= intake._LONGEST_BODY_BYTES + 5
    except ConnectionError:
        return None
    return arrivals, others


def check(data: bytes) -> None:
    stream = data[1:].replace(bytes([FILLER]), b"x" * 20_000, 12)
    size = 1 + sum(data[:1]) + len(stream) // 100
    assert _split(stream, size) == _split(stream, len(stream) + 1)
