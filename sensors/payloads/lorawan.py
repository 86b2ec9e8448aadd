"""Uplinks from ChirpStack 4 and The Things Stack 3. Paths start at the codec's output."""

from functools import partial
from typing import NamedTuple

from sensors.payloads.mapping import Envelope, Extract, Mapping, WireFormat
from sensors.payloads.paths import KEYS, extract, find, level
from sensors.payloads.values import PayloadError, parse_json


class _Server(NamedTuple):
    title: str
    devices: str
    decoded: str
    port: str
    undecoded: str
    time: str
    gateways: str


_CHIRPSTACK = _Server(
    "ChirpStack 4",
    "deviceInfo.[devEui, deviceName]",
    "object",
    "fPort",
    "data",
    "rxInfo[].nsTime || time",  # `time` may come from a radio gateway's own, wrong clock
    "rxInfo",
)
_THE_THINGS_STACK = _Server(
    "The Things Stack",
    "end_device_ids.[device_id, dev_eui]",
    "uplink_message.decoded_payload",
    "uplink_message.f_port",
    "uplink_message.frm_payload",
    "uplink_message.received_at || received_at",
    "uplink_message.rx_metadata",
)


def _decode(server: _Server, envelope: Envelope, mapping: Mapping) -> Extract:
    document = parse_json(envelope.payload)
    names = [name.casefold() for name in find(server.devices, document) if isinstance(name, str)]
    if not names:
        raise PayloadError(f"not an uplink from {server.title}")
    if mapping.device and mapping.device.casefold() not in names:
        return Extract()
    if find("simulated", document) == [True]:
        raise PayloadError("the uplink is marked as simulated")
    decoded = find(server.decoded, document)
    # Port 0 carries only the network's own commands.
    has_data = find(server.port, document) != [0] and any(find(server.undecoded, document))
    if has_data and not decoded:
        raise PayloadError(f"the uplink is not decoded; give the device a codec in {server.title}")
    stamp = next(iter(find(server.time, document)), None)
    found = extract(decoded[0], mapping, envelope, stamp) if decoded else Extract()
    found.expected = not (has_data or any(decoded))
    if not mapping.signal:
        found.signal = level(find(f"{server.gateways}[].rssi", document))
    found.snr = level(find(f"{server.gateways}[].snr", document))
    return found


_KEYS = ("device", *KEYS)
CHIRPSTACK = WireFormat(partial(_decode, _CHIRPSTACK), _KEYS, has_paths=True)
THE_THINGS_STACK = WireFormat(partial(_decode, _THE_THINGS_STACK), _KEYS, has_paths=True)
