"""The published procedure: fit Eq. 6 to a sliding window, and keep all once the gate passes."""

import math

from msgspec import Struct

from estimators.failure_time.compiled import Floats
from estimators.failure_time.empirical import grid_posterior, least_squares, priors_for
from estimators.failure_time.forecast import Disturbance
from estimators.failure_time.history import COUNT, FIRST, LAST, History, HistoryState
from estimators.failure_time.metropolis import sampled_posterior
from estimators.failure_time.model import LEAST_R2, Acceleration, Finding, FitWatch
from estimators.failure_time.settings import FEWEST_READINGS, ForecastSettings
from estimators.failure_time.velocity import recent_velocity
from estimators.stored import from_plain

# Eq. 6 also fits steady creep, and one stray last reading. Neither is acceleration.
_LEAST_GAIN = 6.0
# The measured speed as a share of the fitted curve's.
_SLOWED = 0.4


class PaperState(Struct):
    segment: HistoryState
    keeping_all: bool
    best_r2: float | None


class PaperModel:
    """It takes every reading as it comes."""

    offset = 0.0
    sustained_speed = math.inf

    def __init__(self, settings: ForecastSettings) -> None:
        self._settings = settings
        self._solve = grid_posterior if settings.solver == "grid" else sampled_posterior
        self._segment = History()
        self._watch = FitWatch(settings.r2_drop)
        self._keeping_all = False

    @property
    def bins(self) -> Floats:
        return self._segment.bins

    def take_disturbances(self) -> list[Disturbance]:
        return []

    def add(self, time: float, value: float, temperature: float | None) -> bool:
        self._segment.add(time, value)
        return False

    def add_many(self, times: Floats, values: Floats, start: int, stop: int) -> tuple[int, bool]:
        for index in range(start, stop):
            self._segment.add(times.item(index), values.item(index))
        return stop - start, False

    def look(self) -> Finding | None:
        if not self._keeping_all:
            self._segment.keep_last(self._settings.window_readings)
        bins = self.bins
        if bins[:, COUNT].sum() < FEWEST_READINGS:
            return None
        priors = priors_for(bins, self._settings)
        fit = least_squares(bins, priors.nearest, priors.farthest)
        velocity = recent_velocity(bins)
        if reset := self._watch.check(fit.r2):
            self._segment.keep_last(1)
            self._keeping_all = False
            return Finding("no acceleration", velocity, fit.r2, reset=reset)
        remaining = fit.t_f - bins[-1, LAST]
        if self._keeping_all and abs(velocity) * remaining < _SLOWED * abs(fit.slope):
            # The segment is kept: the movement may resume, and if not, R² will end it.
            return Finding("movement has slowed", velocity, fit.r2)
        self._keeping_all = False
        # A fit pressed against the horizon would pass the gate on the strength of the prior alone.
        if not (fit.gain > _LEAST_GAIN and fit.r2 > LEAST_R2 and remaining < 0.9 * priors.farthest):
            self._watch.best = None
            return Finding("no acceleration", velocity, fit.r2)
        if self._watch.best is None:
            self._watch.begin(fit.r2)
        posterior = self._solve(bins, priors, fit)
        cv = posterior.cv(elapsed=bins[-1, LAST] - bins[0, FIRST])
        if not math.isfinite(cv):
            return Finding("the model does not fit these readings", velocity, fit.r2)
        self._keeping_all = cv < self._settings.cv_critical
        acceleration = Acceleration(float(bins[0, FIRST]), posterior, cv)
        return Finding(acceleration, velocity, fit.r2)

    def state(self) -> PaperState:
        return PaperState(self._segment.state(), self._keeping_all, self._watch.best)

    def restore(self, plain: object) -> None:
        state = from_plain(plain, PaperState)
        self._segment.restore(state.segment)
        self._keeping_all = state.keeping_all
        self._watch.best = state.best_r2
