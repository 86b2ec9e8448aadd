"""The keys that all conditions share which measure each sensor by itself."""

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field

from daemon.monitor.conditions.condition import Condition, Sources, Watch
from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.votes import Vote, Votes
from daemon.monitor.tracks.track import Track
from daemon.site.fields import Count, Name
from daemon.site.sensors import Component, ScalarSensor, Sensor


class SensorCondition(Condition):
    misfit_key: ClassVar[str] = "when"
    """The key to blame where it fits no sensor."""

    sensors: Annotated[list[Name], Field(min_length=1)] | None = None
    """Narrows it to these of the asset's sensors."""
    votes: Count = 1
    deadband: Annotated[float, Field(ge=0, lt=1)] = 0.2

    def fits(self, sensor: Sensor) -> bool:
        raise NotImplementedError

    def measure(self, track: Any) -> Measure:
        """`track` is that of a sensor which fits."""
        raise NotImplementedError

    def delay_s(self, sensor: Sensor, references: Sequence[bytes]) -> float:
        """How long it can take to show, on top of the time between readings."""
        return 0.0

    def why_never(self, name: str, sensor: Sensor) -> str | None:
        """The reason, if this sensor fits but could never trip it."""
        return None

    def simple_conditions(self, path: str = "") -> Iterator[tuple[str, "SensorCondition"]]:
        yield path + self.when, self

    def watched(self, of_asset: Mapping[str, Sensor]) -> list[str]:
        if self.sensors is not None:
            return list(dict.fromkeys(self.sensors))
        fitting = self._fitting(of_asset)
        # A rain gauge also reads millimetres, but a rule on an asset's movement does not mean it.
        moving = [name for name, s in fitting.items() if isinstance(s, ScalarSensor) and s.moves]
        return moving or list(fitting)

    def _fitting(self, of_asset: Mapping[str, Sensor]) -> dict[str, Sensor]:
        return {n: s for n, s in of_asset.items() if self.fits(s) and not isinstance(s, Component)}

    def check(self, asset: str, of_asset: Mapping[str, Sensor]) -> None:
        for name in self.sensors or ():
            if name not in of_asset:
                raise ValueError(f"sensors: {name!r} is not a sensor of {asset!r}")
        watched = self.watched(of_asset)
        misfits = [name for name in watched if not self.fits(of_asset[name])]
        if misfits or not watched:
            have = ", ".join(
                f"{name} ({of_asset[name].kind} in {of_asset[name].unit or 'no unit'})"
                for name in misfits or of_asset
            )
            raise ValueError(f"{self.misfit_key}: {self} does not fit {have}")
        if self.votes > len(watched):
            raise ValueError(f"votes: the rule watches only {len(watched)} sensors")

    def narrowed(
        self, of_asset: Mapping[str, Sensor], recorded: Set[str], dated: bool
    ) -> Self | None:
        sensors = [name for name in self.watched(of_asset) if name in recorded]
        return self.model_copy(update={"sensors": sensors}) if sensors else None

    def restricted(self, of_asset: Mapping[str, Sensor], sensors: Set[str]) -> Self:
        own = [name for name in self.watched(of_asset) if name in sensors]
        return self.model_copy(update={"sensors": own})

    @property
    def needs_several(self) -> bool:
        return self.votes > 1

    def watch(
        self,
        of_asset: Mapping[str, Sensor],
        tracks: Mapping[str, Track],
        sources: Sources,
        path: str = "",
    ) -> Watch:
        watched = (tracks[name] for name in self.watched(of_asset))
        votes = [Vote(track, self.measure(track), path + self.when) for track in watched]
        return Votes(votes, self.votes, sources)
