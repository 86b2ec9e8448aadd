"""`when = "all"` and `when = "any"`: conditions of conditions."""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Annotated, Self

from pydantic import Field, SerializeAsAny

from daemon.monitor.conditions.condition import Condition, Delays, Evidence, Sources, Watch
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.monitor.tracks.track import Track
from daemon.site.sensors import Sensor


class Combination(Condition):
    conditions: Annotated[list[SerializeAsAny[Condition]], Field(min_length=1)]

    def __str__(self) -> str:
        each = (f"({c})" if isinstance(c, Combination) else str(c) for c in self.conditions)
        return (" and " if self.when == "all" else " or ").join(each)

    def _placed(self, path: str) -> Iterator[tuple[str, Condition]]:
        return ((f"{path}{index}.", each) for index, each in enumerate(self.conditions))

    def simple_conditions(self, path: str = "") -> Iterator[tuple[str, SensorCondition]]:
        for place, condition in self._placed(path):
            yield from condition.simple_conditions(place)

    def check(self, asset: str, of_asset: Mapping[str, Sensor]) -> None:
        for number, condition in enumerate(self.conditions, start=1):
            try:
                condition.check(asset, of_asset)
            except ValueError as error:
                raise ValueError(f"conditions[{number}].{error}") from None

    def narrowed(
        self, of_asset: Mapping[str, Sensor], recorded: Set[str], dated: bool
    ) -> Self | None:
        kept = [c for each in self.conditions if (c := each.narrowed(of_asset, recorded, dated))]
        enough = len(self.conditions) if self.when == "all" else 1
        return self.model_copy(update={"conditions": kept}) if len(kept) >= enough else None

    def restricted(self, of_asset: Mapping[str, Sensor], sensors: Set[str]) -> Self:
        within = [each.restricted(of_asset, sensors) for each in self.conditions]
        return self.model_copy(update={"conditions": within})

    @property
    def needs_several(self) -> bool:
        return self.when == "all" or any(each.needs_several for each in self.conditions)

    def watch(
        self,
        of_asset: Mapping[str, Sensor],
        tracks: Mapping[str, Track],
        sources: Sources,
        path: str = "",
    ) -> Watch:
        within = [c.watch(of_asset, tracks, sources, place) for place, c in self._placed(path)]
        return _Combined(within, needs_all=self.when == "all")


class _Combined:
    def __init__(self, within: list[Watch], needs_all: bool) -> None:
        self._within, self._needs_all = within, needs_all
        self.votes = [vote for watch in within for vote in watch.votes]

    def _joined(self, answers: Iterable[bool | None]) -> bool | None:
        given, decisive = set(answers), not self._needs_all
        return decisive if decisive in given else None if None in given else not decisive

    def answer(self, lost: Set[str], delays: Delays) -> bool | None:
        return self._joined(watch.answer(lost, delays) for watch in self._within)

    def evidence(self) -> Evidence | None:
        found = [evidence for watch in self._within if (evidence := watch.evidence())]
        if not found:
            return None
        sensors = tuple(dict.fromkeys(name for each in found for name in each.sensors))
        message = ", and ".join(each.message for each in found)
        return found[0]._replace(message=message, sensors=sensors)

    def is_blind(self, lost: Set[str]) -> bool:
        return not self._joined(not watch.is_blind(lost) for watch in self._within)

    def is_carried_by(self, sensors: Set[str], lost: Set[str]) -> bool:
        return bool(self._joined(watch.is_carried_by(sensors, lost) for watch in self._within))
