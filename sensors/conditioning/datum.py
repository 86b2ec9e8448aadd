"""What a sensor's values count from. All of it is raw, so it stays true under any calibration."""

from msgspec import Struct, structs

LONG_AGO = -1e18
"""Before every reading. Unlike minus infinity, it can be written as JSON."""


class Raw(Struct, frozen=True, array_like=True, gc=False):
    """A reading as it came, with the other readings that its value is computed from."""

    time: float
    value: float
    temperature: "Raw | None" = None
    held: bool = False
    """The thermometer had failed, so `temperature` is an old one."""
    inputs: "tuple[Raw, ...]" = ()
    """Of a derived sensor."""
    points: "tuple[tuple[str, Raw], ...]" = ()
    """The latest readings of the stable points that it is relative to, by name."""

    def without_temperature(self) -> "Raw":
        return structs.replace(self, temperature=None)


class Jump(Struct, frozen=True):
    """A change from one reading to the next that was no movement."""

    before: Raw
    after: Raw
    declared: bool = False
    """In the site file, as opposed to confirmed by a person afterwards."""


class UnitChange(Struct):
    """Turns raw values up to `until` into the unit that came next."""

    until: float
    factor: float
    offset: float
    settled: bool = False


class Datum(Struct):
    """No field has a default, so that a stored one that lacks any is known to be damaged."""

    unit: str | None
    """Of the raw values that arrive now."""
    thermometer: str | None
    rezeros: str
    """The declarations under which `jumps` were found."""
    first: Raw | None
    first_temperature: Raw | None
    """Stands in for readings from before the thermometer's first."""
    origins: dict[float, Raw]
    """The first reading at or after each time that a rule counts from."""
    jumps: list[Jump]
    unit_changes: list[UnitChange]
    rebuild_from: float
    """Before this, the jumps are known only as a sum."""
    origin_values: dict[float, float]
    """Of origins that are known only by a stored value, until their reading has been looked for."""

    @classmethod
    def new(cls, unit: str | None, thermometer: str | None, rezeros: str) -> "Datum":
        return cls(unit, thermometer, rezeros, None, None, {}, [], [], LONG_AGO, {})
