"""Units of measurement, under the spellings that loggers and engineers use."""

import math
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeVar

if TYPE_CHECKING:
    from sensors.readings import Floats

_Values = TypeVar("_Values", float, "Floats")

Dimension = Literal["length", "angle", "strain", "temperature", "pressure"]


class Unit(NamedTuple):
    dimension: Dimension
    scale: float
    """Size in metres, radians, strain, kelvins or pascals."""
    zero: float = 0.0


_DEGREE = math.pi / 180
_METRE_OF_WATER = 9806.65
_SPELLINGS: dict[Unit, str] = {
    Unit("length", 1.0): "m meter meters metre metres",
    Unit("length", 1e-2): "cm",
    Unit("length", 1e-3): "mm millimeter millimeters millimetre millimetres",
    Unit("length", 1e-6): "um μm micron microns",
    Unit("length", 0.0254): "in inch inches",
    Unit("length", 0.3048): "ft feet",
    Unit("angle", _DEGREE): "° deg degree degrees",
    Unit("angle", _DEGREE / 60): "arcmin",
    Unit("angle", _DEGREE / 3600): "arcsec",
    Unit("angle", 1.0): "rad",
    Unit("angle", 1e-3): "mrad mm/m",
    Unit("angle", 1e-6): "urad μrad",
    Unit("strain", 1.0): "strain m/m mm/mm",
    Unit("strain", 1e-6): "microstrain με ue ustrain um/m μm/m",
    Unit("temperature", 1.0, 273.15): "°c degc c cel celsius",
    Unit("temperature", 5 / 9, 459.67 * 5 / 9): "°f degf f fahrenheit",
    Unit("temperature", 1.0): "k kelvin",
    Unit("pressure", 1.0): "pa",
    Unit("pressure", 1e2): "hpa mbar",
    Unit("pressure", 1e3): "kpa kn/m2 kn/m²",
    Unit("pressure", 1e5): "bar",
    Unit("pressure", 1e6): "mpa",
    Unit("pressure", 6894.757): "psi",
    Unit("pressure", _METRE_OF_WATER): "mh2o mwc",
    Unit("pressure", 1e-2 * _METRE_OF_WATER): "cmh2o",
    Unit("pressure", 1e-3 * _METRE_OF_WATER): "mmh2o",
    Unit("pressure", 0.3048 * _METRE_OF_WATER): "fth2o",
    Unit("pressure", 0.0254 * _METRE_OF_WATER): "inh2o",
}
_UNITS = {spelling: unit for unit, names in _SPELLINGS.items() for spelling in names.split()}


def find_unit(spelling: str) -> Unit | None:
    # casefold also turns the micro sign into a Greek mu.
    return _UNITS.get(spelling.casefold().replace(" ", "").replace("º", "°").replace("₂", "2"))


def convert(value: _Values, source: str, target: str) -> _Values | None:
    """`value` in the target unit, or None where the two do not measure the same thing.

    A unit that is not in the table converts only to itself.
    """
    old, new = find_unit(source), find_unit(target)
    if source == target or (old is not None and old == new):
        return value
    if old is None or new is None or old.dimension != new.dimension:
        return None
    return (value * old.scale + old.zero - new.zero) / new.scale
