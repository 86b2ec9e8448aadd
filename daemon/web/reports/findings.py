"""What a period's record shows, and the conclusions that follow from it."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

from daemon.monitor.events import SEVERITY, ForecastEvent
from daemon.site.contacts import Level
from daemon.site.quantities import some_of
from daemon.store.history import Span
from daemon.store.logbook import Logbook
from daemon.web.availability import Availability, availability_in
from daemon.web.movers import Mover, movers_in, per_for
from daemon.web.plots.record import Record
from daemon.web.reports.sections import NOUNS, count_by_level, stories_in, worst_level
from daemon.web.stories import Story
from daemon.wording import counted

LATEST_SHARE = 1 / 7
_WELL_HEARD = 0.9
_FORECASTS_TOLD = 3


@dataclass(frozen=True)
class AssetFindings:
    name: str
    stories: list[Story]
    movers: list[Mover]
    availability: dict[str, Availability]
    heard: float
    """The share of the period, on average over its sensors."""
    forecast: ForecastEvent | None
    """The last in the period."""

    @property
    def highest(self) -> Level | None:
        return worst_level(self.stories)

    @property
    def at_the_end(self) -> Level | None:
        return worst_level([story for story in self.stories if story.last.active])


class Findings:
    def __init__(self, record: Record, span: Span) -> None:
        self.record, self.span = record, span
        plan, length = record.plan, span[1] - span[0]
        self._began = Logbook(record.store.database).first_start() or math.inf
        self.stories = stories_in(record, span)
        self.movers = movers_in(record, span)
        latest = (span[1] - LATEST_SHARE * length, span[1])
        self.latest = movers_in(record, latest, per=per_for(record, span))
        measured = [
            name
            for name, sensor in plan.listed.items()
            if getattr(sensor, "components", None) or not getattr(sensor, "derive", None)
        ]
        self.availability = availability_in(record, measured, span)
        forecasts = {f.asset: f for f in record.store.history.last_asset_forecasts(span)}
        assets = []
        for name, sensors in plan.assets.items():
            availability = {
                each: self.availability[each] for each in sensors if each in self.availability
            }
            stories = [story for story in self.stories if story.last.asset == name]
            movers = [mover for mover in self.movers if mover.asset == name]
            heard = self._heard(availability or self.availability)
            assets.append(
                AssetFindings(name, stories, movers, availability, heard, forecasts.get(name))
            )
        place = {mover.asset: index for index, mover in reversed(list(enumerate(self.movers)))}
        self.assets = sorted(
            assets,
            key=lambda a: (-SEVERITY[a.highest], -SEVERITY[a.at_the_end], place.get(a.name, 1e9)),
        )

    def _heard(self, availability: dict[str, Availability]) -> float:
        return fmean(each.share_of(self.span) for each in availability.values())

    def conclusions(self) -> Iterator[str]:
        yield self._answer()
        wording = self.record.wording
        if self.span[0] < self._began < math.inf:
            yield f"Monitoring began at {wording.time(self._began)}. No alarm could come earlier."
        forecasts = [a.forecast for a in self.assets if a.forecast and a.forecast.t_f is not None]
        for forecast in forecasts[:_FORECASTS_TOLD]:
            yield (
                f"The last forecast for {forecast.asset} came from {forecast.governed_by} at "
                f"{wording.time(forecast.time)}, and read “{wording.forecast(forecast)}”."
                + " It had expired by the end."
                * (forecast.valid_until < self.span[1])
            )
        if rest := [forecast.asset or "" for forecast in forecasts[_FORECASTS_TOLD:]]:
            yield f"A failure was also forecast for {some_of(rest)}."
        yield from self._movement()
        yield from self._responses()
        if any(each.readings for each in self.availability.values()):
            poor = [
                n for n, each in self.availability.items() if each.share_of(self.span) < _WELL_HEARD
            ]
            heard = percent(self._heard(self.availability))
            below = f"; below {percent(_WELL_HEARD)}: {some_of(poor)}" * bool(poor)
            yield f"Sensors were heard for {heard} of the time{below}."

    @property
    def latest_length(self) -> str:
        return self.record.wording.duration(round(LATEST_SHARE * (self.span[1] - self.span[0])))

    def _answer(self) -> str:
        of_rules = [story for story in self.stories if story.last.level != "fault"]
        unheard = [asset.name for asset in self.assets if asset.heard < 0.5]
        if not of_rules and not any(each.readings for each in self.availability.values()):
            return "No readings are stored for this period, so nothing can be concluded."
        if self._began > self.span[1]:
            return "These readings are from before monitoring began, so no rule judged them."
        blind = f" For most of it, there are no data from {some_of(unheard)}." * bool(unheard)
        if not of_rules:
            ruled = "No watch, warning or evacuation stood in this period."
            return (ruled if self.record.plan.rules else "The site has no alarm rules.") + blind
        standing = [a for a in self.assets if SEVERITY[a.at_the_end] > SEVERITY["fault"]]
        standing.sort(key=lambda asset: -SEVERITY[asset.at_the_end])
        each = [f"{NOUNS[a.at_the_end]} on {a.name}" for a in standing if a.at_the_end]
        end = f"Still standing at its end: {some_of(each)}." if each else "None stood at its end."
        return f"This period had {count_by_level(of_rules)}. {end}{blind}"

    def _movement(self) -> Iterator[str]:
        clear = [mover for mover in self.movers if mover.is_clear and mover.change]
        if not clear:
            yield from ["No sensor moved beyond its own noise."] * bool(self.movers)
            return
        mover = clear[0]
        latest = next((m for m in self.latest if m.name == mover.name and m.is_clear), None)
        towards = f" towards {mover.direction}" * bool(mover.direction)
        lately = f", and at {latest.speed} in the last {self.latest_length}" if latest else ""
        yield (
            f"The fastest sensor was {mover.name} on {mover.asset}. It moved {mover.moved}"
            f"{towards}, at {mover.speed} on average{lately}."
        )
        if len(self.movers) > 1:
            counts = Counter(mover.asset for mover in clear).most_common()
            each = some_of([f"{count:,} on {asset}" for asset, count in counts])
            where = f": {each}" * (len(self.assets) > 1)
            yield f"{len(clear):,} of {len(self.movers):,} sensors moved beyond their noise{where}."

    def _responses(self) -> Iterator[str]:
        grave = [s for s in self.stories if SEVERITY[s.last.level] >= SEVERITY["warning"]]
        waits = [s.answered_at - s.steps[0].at for s in grave if s.answered_at is not None]
        if waits:
            longest = self.record.wording.duration(max(waits))
            answered = count_by_level([story for story in grave if story.answered_at is not None])
            yield f"People answered {answered}, within {longest}."
        if unanswered := [story for story in grave if story.answered_at is None]:
            yield f"Nobody had answered {count_by_level(unanswered)} by the end of the period."
        if faults := [story for story in self.stories if story.last.level == "fault"]:
            standing = sum(story.last.active for story in faults)
            end = f"with {standing or 'none'} standing at the end"
            yield f"Sensors and gateway had {counted(len(faults), 'fault')}, {end}."


def percent(share: float) -> str:
    """Rounded down, so that only the whole reads as 100 %."""
    return f"{int(1000 * share + 1e-6) / 10:g} %"
