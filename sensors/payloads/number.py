"""A bare number, timed by its arrival."""

from sensors.payloads.mapping import Envelope, Extract, Mapping, WireFormat
from sensors.payloads.paths import lenient_number
from sensors.readings import Sample


def decode(envelope: Envelope, mapping: Mapping) -> Extract:
    value = lenient_number(envelope.payload.decode(errors="replace").strip(), "the payload")
    return Extract([Sample(envelope.now(), value)])


FORMAT = WireFormat(decode)
