"""Sensors that are computed from others, by the site file's `derive`."""

from sensors.derived.chain import CHAIN
from sensors.derived.derivation import Derivation
from sensors.derived.resultant import RESULTANT
from sensors.derived.tilt import TILT

DERIVATIONS: dict[str, Derivation] = {
    "resultant": RESULTANT,
    "tilt": TILT,
    "chain": CHAIN,
}
