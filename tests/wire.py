"""A message of each wire format, and the sensor that reads it. All hold 12.5 at `TIME`."""

import json
import struct

from tests.sites import sensor

TIME, STAMP = 1_767_225_600.25, "2026-01-01T00:00:00.250000000Z"
SPARKPLUG = "spBv1.0/mine/DDATA/edge/ext"


def sourced(name, topic, wire_format, keys="", unit="mm"):
    source = f'source = {{ topic = "{topic}", format = "{wire_format}"{keys and ", "}{keys} }}'
    return sensor(name, source, unit=unit, silent_after="10 year")


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _field(number, value):
    """Protobuf by hand, so that the product's schema is checked against the specification's."""
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    if isinstance(value, float):
        return _varint(number << 3 | 1) + struct.pack("<d", value)
    return _varint(number << 3 | 2) + _varint(len(value)) + value


def sparkplug(*metrics, time=TIME, seq=0):
    numbers = {"name": 1, "alias": 2, "time": 3, "type": 4, "historical": 5, "null": 7}
    numbers |= {"int": 10, "long": 11, "double": 13}

    def field(key, value):
        if key == "quality":
            return _field(9, _field(1, b"Quality") + _field(2, _field(1, 3) + _field(3, value)))
        return _field(numbers[key], value)

    bodies = (b"".join(field(*item) for item in metric.items()) for metric in metrics)
    listed = b"".join(_field(2, body) for body in bodies)
    return _field(1, int(time * 1000)) + listed + _field(3, seq)


def compressed(body):
    return _field(4, b"SPBV1.0_COMPRESSED") + _field(5, body)


class SparkplugNode:
    """The node of `SPARKPLUG`, whose metric Distance has the alias 7."""

    session = 3

    def __init__(self, publish, clock):
        self._publish, self._clock, self.seq = publish, clock, 0

    @staticmethod
    def topic(kind, device="ext"):
        return f"spBv1.0/mine/{kind}/edge" + f"/{device}" * kind.startswith("D")

    def send(self, kind, *metrics, device="ext"):
        self.seq = {"NBIRTH": 0, "NDEATH": self.seq}.get(kind, (self.seq + 1) % 256)
        self._publish(
            self.topic(kind, device), sparkplug(*metrics, time=self._clock(), seq=self.seq)
        )

    def births(self, value, **keys):
        self.send("NBIRTH", {"name": b"bdSeq", "long": self.session})
        self.send("DBIRTH", {"name": b"Distance", "alias": 7, "type": 10, "double": value} | keys)

    def value(self, value, **keys):
        self.send("DDATA", {"alias": 7, "double": value} | keys)


CHIRPSTACK = {
    "time": STAMP,
    "deviceInfo": {"devEui": "0004a30b001c0530", "deviceName": "ext"},
    "object": {"distance": 12.5, "tilt": {"x": 0.25}, "battery": 3.6},
    "rxInfo": [{"rssi": -101, "snr": 2.5}, {"rssi": -90, "snr": 7}],
}
TTN = {
    "end_device_ids": {"device_id": "ext"},
    "uplink_message": {
        "received_at": STAMP,
        "decoded_payload": {"distance": 12.5},
        "rx_metadata": [{"rssi": -80, "timestamp": 2463457000}],
    },
}
SENML = [
    {"bn": "urn:dev:1:", "bt": TIME - 5, "bu": "m", "bv": 0.01, "n": "volts", "u": "V", "v": 3},
    {"n": "ext", "t": 5, "v": 0.0025},
]
VENDOR = {"ts": int(TIME * 1000), "channels": [{"id": "t", "v": 20}, {"id": "ext", "v": "12.5"}]}

# name: (site table, [(topic, payload), ...])
EXAMPLES = {
    "chirpstack": (
        sourced(
            *("chirpstack", "application/+/device/+/event/up", "chirpstack"),
            'device = "0004A30B001C0530", value = "distance", battery = "battery"',
        ),
        [("application/1/device/0004a30b001c0530/event/up", json.dumps(CHIRPSTACK).encode())],
    ),
    "ttn": (
        sourced("ttn", "v3/app@ttn/devices/ext/up", "ttn", 'value = "distance"'),
        [("v3/app@ttn/devices/ext/up", json.dumps(TTN).encode())],
    ),
    "senml": (
        sourced("senml", "senml/#", "senml", 'value = "urn:dev:1:ext"'),
        [("senml/1", json.dumps(SENML).encode())],
    ),
    "sparkplug": (
        sourced("sparkplug", SPARKPLUG, "sparkplug", 'value = "Distance"'),
        [
            (
                SPARKPLUG.replace("DDATA", "DBIRTH"),
                sparkplug({"name": b"Distance", "alias": 0, "type": 10, "null": 1}),
            ),
            (SPARKPLUG, sparkplug({"alias": 0, "double": 12.5})),
        ],
    ),
    "number": (sourced("number", "plain/ext", "number"), [("plain/ext", b" 12.5\n")]),
    "json": (
        sourced(
            *("json", "vendor/7", "json"),
            'value = "channels[?id==\'ext\'].v", time = "ts", time_unit = "ms"',
        ),
        [("vendor/7", json.dumps(VENDOR).encode())],
    ),
}
