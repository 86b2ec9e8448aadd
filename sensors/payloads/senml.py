"""SenML in JSON (RFC 8428), with the secondary units of RFC 8798."""

from collections.abc import Iterator
from typing import Any

from sensors.payloads.mapping import Envelope, Extract, Mapping, WireFormat
from sensors.payloads.values import PayloadError, brief, in_unit, parse_json, to_number, to_time
from sensors.readings import LOGGER_CODES, Sample
from sensors.units import find_unit

_RELATIVE_BELOW_S = 2**28
_BASE_VERSION = 10
_WITH_SECONDARY_UNITS = 26  # a version is a set of bits, one a feature (RFC 9100)
# SenML has no unit for strain but a ratio. Its "%" is the whole, like "/"; a hundredth is "/100".
_RATIOS = {"/": 1.0, "%": 1.0, "/100": 1e-2, "/1000": 1e-3, "ppm": 1e-6}
_BASE_FIELDS = ("bn", "bt", "bu", "bv", "bver")


def decode(envelope: Envelope, mapping: Mapping) -> Extract:
    found = Extract()
    for name, record in _resolved(parse_json(envelope.payload)):
        if name not in (mapping.value, mapping.battery, mapping.signal):
            continue
        try:
            value = to_number(record.get("bv", 0)) + to_number(record.get("v"), name)
            if name == mapping.value:
                found.samples.append(
                    Sample(_time(record, envelope), _scaled(value, record, mapping))
                )
            elif name == mapping.battery:
                found.battery = value
            else:
                found.signal = value
        except PayloadError as error:
            found.problems.append(str(error))
    return found


def _resolved(pack: object) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each record that has a value, by its full name, with the base fields that carry over."""
    if not isinstance(pack, list) or not all(isinstance(record, dict) for record in pack):
        raise PayloadError("a SenML pack is an array of objects")
    base: dict[str, Any] = {}
    for record in pack:
        if required := [key for key in record if key.endswith("_")]:
            raise PayloadError(f"the SenML field {brief(required[0])} must be understood")
        base |= {key: record[key] for key in _BASE_FIELDS if key in record}
        version = to_number(base.get("bver", _BASE_VERSION), "bver")
        if version > _BASE_VERSION and version != _WITH_SECONDARY_UNITS:
            raise PayloadError(f"SenML version {version:g} has features beyond those of 10 and 26")
        if record.keys() & {"v", "vs", "vb", "vd"}:
            yield f"{base.get('bn', '')}{record.get('n', '')}", base | record


def _time(record: dict[str, Any], envelope: Envelope) -> float:
    time = to_number(record.get("bt", 0), "bt") + to_number(record.get("t", 0), "t")
    return to_time(envelope.now() + time if time < _RELATIVE_BELOW_S else time)


def _scaled(value: float, record: dict[str, Any], mapping: Mapping) -> float:
    unit = str(record.get("u", record.get("bu")) or "")
    wanted = find_unit(mapping.unit or "")
    if unit in _RATIOS and wanted and wanted.dimension == "strain" and value not in LOGGER_CODES:
        return to_number(value * (_RATIOS[unit] / wanted.scale))
    return in_unit(to_number(value), unit, mapping.unit)


FORMAT = WireFormat(decode, ("value", "battery", "signal"))
