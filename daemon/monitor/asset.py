"""One asset: its sensors, and the rules that judge them."""

from collections.abc import Iterator

from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.alarms.rule_watch import RuleWatch
from daemon.monitor.asset_forecast import AssetForecast
from daemon.monitor.conditions.votes import Vote, sources_of
from daemon.monitor.parts import Part
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from daemon.monitor.work_windows import WorkWindows

_ALL_BUT_RISK = ("reading", "forecast")


class Asset:
    def __init__(
        self, name: str, tracks: dict[str, Track], plan: Plan, open_alarms: OpenAlarms
    ) -> None:
        self.name, self.tracks = name, tracks
        sensors = plan.assets[name]
        sources = sources_of(sensors)
        self.rules = [
            RuleWatch(rule, rule.condition.watch(sensors, tracks, sources), open_alarms)
            for rule in plan.rules
            if rule.asset == name
        ]
        self.votes_of: dict[str, list[tuple[RuleWatch, Vote]]] = {each: [] for each in tracks}
        for watch in self.rules:
            for vote in watch.condition.votes:
                self.votes_of[vote.sensor].append((watch, vote))
        self.forecast = AssetForecast(name, tracks if plan.asset_forecasts else {})
        self.windows = WorkWindows(name, plan)
        self.lost: set[str] = set()
        """Sensors that cannot be relied on now: absent, faulty or out of service."""
        self._absent: set[str] = set()
        self._out_of_service: set[str] = set()

    def set_trouble(self, sensor: str, trouble: str | None, absent: bool) -> bool:
        """True if the sensor has thereby been lost or regained."""
        was_lost, suspended = sensor in self.lost, self.tracks[sensor].suspended
        for names, is_one in (
            (self.lost, trouble is not None),
            (self._absent, absent and not suspended),
            (self._out_of_service, suspended),
        ):
            (names.add if is_one else names.discard)(sensor)
        return was_lost != (trouble is not None)

    @property
    def has_absent_sensors(self) -> bool:
        return bool(self._absent)

    @property
    def out_of_service(self) -> tuple[str, ...]:
        return tuple(sorted(self._out_of_service))

    def judge(
        self, step: Step, sensor: str, time: float, news: tuple[str, ...] = _ALL_BUT_RISK
    ) -> None:
        at_work = self.windows.end_after(time) is not None
        for watch, vote in self.votes_of[sensor]:
            if vote.measure.follows in news:
                watch.observe(step, vote, time, self.lost, at_work)
                if vote.state.tripped and watch.is_out_of_step(time):
                    vote.track.revise_from(time)

    def expects_a_step(self, sensor: str, time: float) -> bool:
        """Not of a sensor in a warning: its loss may be an evacuation, and that never waits."""
        warned = (
            w.holds and v.state.tripped and w.rule.level != "watch"
            for w, v in self.votes_of[sensor]
        )
        return self.windows.end_after(time) is not None and not any(warned)

    def judge_risk(self, step: Step, track: Track) -> None:
        for time in track.risk.update(step) if track.risk else ():
            self.judge(step, track.name, time, ("risk",))

    def judge_again(self, step: Step, track: Track, only_changed_rules: bool = False) -> None:
        """Its latest reading, after a change in what that means. An old one says nothing of now."""
        if not isinstance(track, ScalarTrack) or track.name in self.lost or track.state.rebuild:
            return
        raw = track.state.judged
        if raw and track.is_settled and step.now - raw.time <= track.silent_after:
            for watch, vote in self.votes_of[track.name]:
                if watch.state.changed or not only_changed_rules:
                    at_work = self.windows.end_after(raw.time) is not None
                    watch.observe(step, vote, raw.time, self.lost, at_work)

    def start(self, step: Step) -> None:
        """A changed rule need not wait for the next reading."""
        if any(watch.state.changed for watch in self.rules):
            for track in self.tracks.values():
                self.judge_again(step, track, only_changed_rules=True)
        for watch in self.rules:
            if watch.state.changed:
                watch.state.changed, watch.state.since = False, step.now

    def dismiss(self, key: str) -> None:
        """At a reset. A sensor that still works keeps its record, and may raise the alarm again."""
        for watch in (watch for watch in self.rules if watch.key == key):
            for vote in watch.condition.votes:
                if vote.state.tripped:
                    vote.dismiss(forget=vote.sensor in self.lost)

    def blind_rules(self) -> list[RuleWatch]:
        return [watch for watch in self.rules if watch.condition.is_blind(self._unable(watch))]

    def _unable(self, watch: RuleWatch) -> set[str]:
        refused = [v.sensor for v in watch.on_risk if v.track.risk and v.track.risk.refusal]
        refused += [vote.sensor for vote in watch.condition.votes if vote.measure.is_blind]
        return self.lost.union(refused) if refused else self.lost

    def parts(self) -> Iterator[Part]:
        yield from (self.forecast.part(), self.windows.part())
        for watch in self.rules:
            yield from watch.parts()
