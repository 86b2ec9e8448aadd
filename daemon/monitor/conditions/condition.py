"""What every condition declares, and what it answers with.

A `Condition` is the keys in the site file. In a monitor it becomes a `Watch`, whose answer is
True, False, or None for unknown. Unknown neither raises an alarm nor returns one.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

from daemon.site.fields import Table
from daemon.site.sensors import Sensor

if TYPE_CHECKING:
    from daemon.monitor.conditions.per_sensor import SensorCondition
    from daemon.monitor.conditions.votes import Vote
    from daemon.monitor.tracks.track import Track

Sources = Mapping[str, frozenset[str]]
"""For each sensor, the measured sensors that its values come from."""


class Delays(NamedTuple):
    on: float = 0.0
    off: float = 0.0


class Evidence(NamedTuple):
    message: str
    sensors: tuple[str, ...]
    value: float | None = None
    threshold: float | None = None


class Watch(Protocol):
    @property
    def votes(self) -> Sequence["Vote"]:
        """What each sensor says, under each of the conditions within."""

    def answer(self, lost: Set[str], delays: Delays) -> bool | None:
        """True once it has held for `delays.on`; False once it is gone for `delays.off`."""

    def evidence(self) -> Evidence | None:
        """What speaks for it now."""

    def is_blind(self, lost: Set[str]) -> bool:
        """Without these sensors, it could not become true."""

    def is_carried_by(self, sensors: Set[str], lost: Set[str]) -> bool:
        """Whether it would hold if these sensors were past its limit too."""


class Condition(Table):
    when: str

    def __str__(self) -> str:
        """In words, for `check`."""
        raise NotImplementedError

    def simple_conditions(self, path: str = "") -> Iterator[tuple[str, "SensorCondition"]]:
        """Itself, or those within it, each with its place in the rule."""
        raise NotImplementedError

    def watched(self, of_asset: Mapping[str, Sensor]) -> list[str]:
        """The sensors that it judges."""
        each = (simple.watched(of_asset) for _, simple in self.simple_conditions())
        return list(dict.fromkeys(name for names in each for name in names))

    def check(self, asset: str, of_asset: Mapping[str, Sensor]) -> None:
        """Raises ValueError, beginning with the key at fault, unless it suits the asset."""
        raise NotImplementedError

    def narrowed(
        self, of_asset: Mapping[str, Sensor], recorded: Set[str], dated: bool
    ) -> Self | None:
        """For a log that has only some of the sensors, and perhaps no dates."""
        raise NotImplementedError

    def restricted(self, of_asset: Mapping[str, Sensor], sensors: Set[str]) -> Self:
        """The same in every part, but with the votes of these sensors alone."""
        raise NotImplementedError

    @property
    def needs_several(self) -> bool:
        """Whether one sensor's readings are not enough to tell if it has held."""
        raise NotImplementedError

    def watch(
        self,
        of_asset: Mapping[str, Sensor],
        tracks: Mapping[str, "Track"],
        sources: Sources,
        path: str = "",
    ) -> Watch:
        raise NotImplementedError
