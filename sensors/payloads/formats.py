"""The wire formats, by their names in a site file."""

from sensors.payloads import lorawan, native, number, paths, senml, sparkplug
from sensors.payloads.mapping import WireFormat

FORMATS: dict[str, WireFormat] = {
    "native": native.FORMAT,
    "chirpstack": lorawan.CHIRPSTACK,
    "ttn": lorawan.THE_THINGS_STACK,
    "senml": senml.FORMAT,
    "sparkplug": sparkplug.FORMAT,
    "number": number.FORMAT,
    "json": paths.FORMAT,
}
