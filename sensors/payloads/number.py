"""A bare number, timed by its arrival."""

from sensors.payloads.lenient import lenient_value
from sensors.payloads.mapping import Envelope, Extract, Mapping, WireFormat
from sensors.readings import Sample


def decode(envelope: Envelope, mapping: Mapping) -> Extract:
    text = envelope.payload.decode(errors="replace").strip()
    value = lenient_value(text, mapping.unit, "the payload")
    return Extract([Sample(envelope.now(), value)])


FORMAT = WireFormat(decode)
