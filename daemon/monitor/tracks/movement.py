"""A scalar sensor that measures movement, and so has a forecast."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from msgspec import Struct

from daemon.monitor.parts import Part, basis
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.forecasting import Due, Forecasting, ForecastState
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.site.sensors import ScalarSensor, forecast_settings
from estimators.failure_time import Forecast, ForecastSettings
from sensors.conditioning.datum import Raw
from sensors.readings import Floats

_MOVING = frozenset({"accelerating", "final", "overdue"})
# The first readings of a collapse can throw the forecast before they show a sensor to be lost.
_READINGS_STILL_MOVING = 10
_DEFAULTS = vars(ForecastSettings())


class Motion(Struct):
    readings_since_moving: int = _READINGS_STILL_MOVING
    chatters: bool = False
    """Its faults come and go."""


class MovementTrack(ScalarTrack):
    def __init__(
        self,
        name: str,
        sensor: ScalarSensor,
        plan: Plan,
        others: Mapping[str, ScalarTrack],
        on_lasting_change: Callable[[], None],
    ) -> None:
        super().__init__(name, sensor, plan, others, on_lasting_change)
        model = forecast_settings(sensor.kind, plan.forecast, sensor.forecast)
        self.forecasting = Forecasting(name, self.asset, model, sensor.silent_after)
        self.motion = Motion()
        self.interval_in_batch: Callable[[], float] | None = None
        """While a batch is skipping its readings."""
        # The calibrated model finds steps itself, and tells them from wild readings.
        self.conditioner.bridges_steps = model.model == "paper" or sensor.step is not None

    @property
    def moving(self) -> bool:
        return self.motion.readings_since_moving < _READINGS_STILL_MOVING

    @property
    def interval(self) -> float:
        """Between its last two readings."""
        return self.interval_in_batch() if self.interval_in_batch else self.state.interval

    @property
    def is_calm(self) -> bool:
        """Readings that bring no other kind of forecast change nothing but its memory."""
        latest = self.forecasting.latest
        troubled = self.moving or self.motion.chatters or "estimator" in self.state.faults
        return not (troubled or latest is None or latest.state in _MOVING or latest.reset)

    @property
    def is_behind(self) -> bool:
        return bool(self.forecasting.state.waiting)

    @property
    def forecast(self) -> Forecast | None:
        """The forecast that stands. It is `quiet` only if nothing casts doubt on that."""
        if self.state.withheld:
            return Forecast(self.time, "unknown", self.state.withheld)
        latest = self.forecasting.latest
        if latest and latest.state == "quiet" and (doubt := self._doubt()):
            return replace(latest, state="unknown", reason=doubt)
        return latest

    def _doubt(self) -> str | None:
        if self.doubted or (self.moving and self.conditioner.lurched):
            return "the sensor jumped, and may be lost"
        if self.forecasting.state.incomplete:
            return "the forecast is being rebuilt from the stored readings"
        return "the sensor's faults come and go" if self.motion.chatters else None

    def accept(self, step: Step, raw: Raw) -> bool:
        was_withheld = self.state.withheld is not None
        super().accept(step, raw)
        if self.unusable:
            return False
        points = self.conditioner.for_forecasting(self.moving)
        due = Due(raw.time, self.state.interval, points, self._temperature(raw))
        if not step.compiled:
            self.forecasting.postpone(due)
            return False
        return self._feed(step, due, announce=was_withheld and not self._says_nothing_new)

    def _temperature(self, raw: Raw) -> float | None:
        if self.thermometer is None or raw.temperature is None or raw.held:
            return None
        return self.thermometer.scale.value(raw.temperature)

    @property
    def _says_nothing_new(self) -> bool:
        """A sensor that chatters reads `unknown` with or without its fault."""
        latest = self.forecasting.latest
        return self.motion.chatters and not (latest and latest.state in _MOVING)

    def catch_up(self, step: Step) -> Iterator[tuple[float, bool]]:
        """Yields the time of each reading that had to wait, and whether it changed the forecast."""
        state = self.forecasting.state
        waiting, state.waiting = state.waiting, []
        # What the sensor showed before it was lost must still be judged.
        withheld, self.state.withheld = self.state.withheld, None
        for due in waiting:
            yield due.time, self._feed(step, due, announce=False)
        if withheld:
            step.to_review.add(self.name)

    def _feed(self, step: Step, due: Due, announce: bool) -> bool:
        try:
            fresh = self.forecasting.feed(step, due)
        except Exception as error:  # the journal would replay it, so a crash would never end
            self.forecasting.restart()
            self.set_fault(step, "estimator", f"the forecast failed and restarts ({error!r})")
            return self.withhold(step, "the forecast failed", due.time)
        if fresh and fresh.state != "unknown":
            self.set_fault(step, "estimator", None)
        latest, motion = self.forecasting.latest, self.motion
        moving = latest is not None and latest.state in _MOVING
        motion.readings_since_moving = 0 if moving else motion.readings_since_moving + 1
        if fresh or announce:
            self.announce(step, due.time, due.interval)
        return bool(fresh) or announce

    def skip(self, times: Floats, raws: Floats, values: Floats) -> None:
        super().skip(times, raws, values)
        self.motion.readings_since_moving += len(times)

    def announce(self, step: Step, time: float, interval: float | None = None) -> None:
        interval = self.state.interval if interval is None else interval
        if forecast := self.forecast:
            step.outputs.append(self.forecasting.event(forecast, time, interval, for_asset=False))

    def withhold(self, step: Step, reason: str, time: float) -> bool:
        news = self.state.withheld != reason and not self._says_nothing_new
        super().withhold(step, reason, time)
        if news:
            self.announce(step, time)
        return news

    def restart_time(self) -> None:
        super().restart_time()
        self.forecasting.restart()

    def take_memory_of(self, rebuilt: ScalarTrack) -> None:
        assert isinstance(rebuilt, MovementTrack)
        super().take_memory_of(rebuilt)
        self.forecasting.state = rebuilt.forecasting.state
        self.motion.readings_since_moving = rebuilt.motion.readings_since_moving

    def _restart_forecast(self) -> None:
        self.forecasting.state.incomplete = True
        self.rebuild()

    def parts(self) -> Iterator[Part]:
        yield from super().parts()
        yield Part(("sensor", self.name, "motion"), self, Motion, "motion")
        chosen = {k: v for k, v in vars(self.forecasting.model).items() if v != _DEFAULTS[k]}
        yield Part(
            ("sensor", self.name, "forecast"),
            self.forecasting,
            ForecastState,
            "stored",
            basis=basis(chosen, self.calibrated_by.settings, sensors=self.calibrated_by.sensors),
            on_loss=self._restart_forecast,
        )
