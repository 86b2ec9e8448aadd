"""The calibrated model: is this record accelerating beyond its own noise, and towards when?"""

import math

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats
from estimators.failure_time.empirical import least_squares
from estimators.failure_time.forecast import Disturbance
from estimators.failure_time.history import COUNT, LAST, first_since, line_r2
from estimators.failure_time.materials import MATERIALS
from estimators.failure_time.model import Acceleration, Finding, FitWatch, Jump, Unclear
from estimators.failure_time.noise import widest_swing
from estimators.failure_time.posterior import Posterior, geometric_nodes, nodes_with_mass
from estimators.failure_time.quiet import OBJECTIONS, QuietCheck
from estimators.failure_time.rates import Rates, moved_within
from estimators.failure_time.record import Record, RecordState, is_off_course
from estimators.failure_time.settings import FEWEST_READINGS, ForecastSettings
from estimators.failure_time.surges import Surges
from estimators.failure_time.survey import PLAIN_REASONS, STEADY, Survey
from estimators.failure_time.voight import NODES, Evidence, weigh
from estimators.stored import from_plain

# Failure may come this soon, in spans of the newest speed. Noise makes that span long.
_SOONEST_IN_SPANS = 0.1
_HORIZON_IN_RECORDS = 10.0
# The segment must have moved this many times the sensor's ordinary swings over such a time.
_SWINGS = 8.0
# Acceleration is declared at the first probability, and stands until it is below the second.
_ONSET_PROBABILITY, _STANDING_PROBABILITY = 0.8, 0.5
# The gate needs the first probability, or the second with a CV below the third. Noise keeps the
# probability down even close to failure.
_CONVINCING_PROBABILITY, _LIKELY_PROBABILITY, _TIGHT_CV = 0.995, 0.98, 0.055
# Under this many readings, each one may change the picture.
_SHORT_RECORD = 99
_FEWEST_READINGS_FOR_A_COURSE = 20
# Where a straight line explains this much, no curve can add enough to matter to the R² reset.
_STRAIGHT_R2 = 0.999


class CalibratedState(Struct):
    record: RecordState
    surges: Surges
    quiet: QuietCheck
    best_r2: float | None
    accelerating: bool
    segment_start: float | None
    reset_at: float
    course: list[float]

    def __post_init__(self) -> None:
        if len(self.course) not in (0, 4):
            raise ValueError("`course` must hold four numbers or none")


class CalibratedModel:
    def __init__(self, settings: ForecastSettings) -> None:
        self._material = MATERIALS[settings.material]
        self._record = Record()
        self._surges = Surges.none()
        self._quiet = QuietCheck(0.0)
        self._watch = FitWatch(settings.r2_drop)
        self._accelerating = False
        self._segment_start: float | None = None
        self._reset_at = 0.0
        # Time, value, velocity and noise sd at the last look: where readings are expected.
        self._course: list[float] = []
        # Of the latest reading, for the look that follows it.
        self._off_course = False

    @property
    def bins(self) -> Floats:
        return self._record.bins

    @property
    def offset(self) -> float:
        return self._record.screen.offset

    @property
    def sustained_speed(self) -> float:
        return self._surges.sustained_speed

    def take_disturbances(self) -> list[Disturbance]:
        screen = self._record.screen
        found, screen.found = screen.found, []
        return found

    def add(self, time: float, value: float, temperature: float | None) -> bool:
        screen = self._record.screen
        was_held = bool(screen.held)
        for reading in screen.take((time, value, temperature)):
            value = self._record.keep(reading)
        course = self._course
        self._off_course = was_held or bool(
            screen.held or (course and is_off_course(time, value, *course))
        )
        return self._off_course or self._is_young

    def add_many(self, times: Floats, values: Floats, start: int, stop: int) -> tuple[int, bool]:
        if not self._is_young:
            count, self._off_course = self._record.keep_many(
                times, values, start, stop, self._course
            )
            if count:
                return count, self._off_course
        return 1, self.add(times.item(start), values.item(start), None)

    @property
    def _is_young(self) -> bool:
        return not self._course or self._record.screen.course.resolution.readings < _SHORT_RECORD

    def look(self) -> Finding | None:
        screen = self._record.screen
        if screen.held and (jump_velocity := screen.jump_velocity) is not None:
            return Finding(
                Jump(self._acceleration_with_jump()), jump_velocity, math.nan, abrupt=True
            )
        bins = self._record.bins
        if len(bins) < FEWEST_READINGS:
            return None
        seen = self._record.survey(bins, self._surges.stopped_at, self._quiet.lowest_noise)
        now, velocity = seen.now, seen.velocity
        is_known = math.isfinite(velocity)
        if is_known and len(bins) >= _FEWEST_READINGS_FOR_A_COURSE:
            self._course = [now, seen.value, velocity, seen.noise_sd]
        self._surges.note_speed(abs(velocity) if is_known else 0.0)
        found = PLAIN_REASONS[seen.plain_reason] or self._find_acceleration(bins, seen)
        self._accelerating = not isinstance(found, str)
        if isinstance(found, str):
            self._surges.note_no_acceleration(now)
            self._quiet.lowest_noise = seen.lowest_noise
            return self._follow_lapsed_segment(now, OBJECTIONS[seen.objection] or found, velocity)
        if self._material.surges and not found.doubt:
            self._surges.note_acceleration(now - found.start)
        r2 = self._r2_since(found.start)
        # A flicker of doubtful acceleration must not cut short the watch on a false start.
        if self._watch.best is None or not found.doubt:
            self._segment_start = found.start
            self._watch.begin(r2)
        return Finding(found, velocity, r2)

    def state(self) -> CalibratedState:
        return CalibratedState(
            record=self._record.state(),
            surges=self._surges,
            quiet=self._quiet,
            best_r2=self._watch.best,
            accelerating=self._accelerating,
            segment_start=self._segment_start,
            reset_at=self._reset_at,
            course=self._course,
        )

    def restore(self, plain: object) -> None:
        state = from_plain(plain, CalibratedState)
        self._record = Record(state.record)
        self._surges = state.surges
        self._quiet = state.quiet
        self._watch.best = state.best_r2
        self._accelerating = state.accelerating
        self._segment_start = state.segment_start
        self._reset_at = state.reset_at
        self._course = state.course

    def _acceleration_with_jump(self) -> Acceleration | None:
        if not (self._accelerating and (readings := self._record.screen.least_movement())):
            return None
        bins = self._record.bins_with(readings)
        seen = self._record.survey(bins, self._surges.stopped_at, self._quiet.lowest_noise)
        found = PLAIN_REASONS[seen.plain_reason] or self._find_acceleration(bins, seen)
        return found if isinstance(found, Acceleration) else None

    def _find_acceleration(self, bins: Floats, seen: Survey) -> Acceleration | str:
        """The acceleration under way, or the reason why there is none."""
        now, rates = seen.now, seen.rates
        behaviours, oldest_onset = self._material.behaviours, now - self._reset_at
        span, interval = rates.age[-2] - rates.age[-1], self._record.interval
        soonest = max(_SOONEST_IN_SPANS * span, min(interval, span) / 2)
        latest = _HORIZON_IN_RECORDS * rates.age[0]
        remaining = geometric_nodes(soonest, latest, NODES)
        evidence = weigh(rates, remaining, behaviours, oldest_onset)
        failing = evidence.failing.sum() * np.log(remaining[1] / remaining[0])
        against = evidence.steady * math.exp(self._material.log_odds_against)
        probability = float(failing / (failing + against))
        if not probability > (_STANDING_PROBABILITY if self._accelerating else _ONSET_PROBABILITY):
            return STEADY

        remaining = geometric_nodes(*nodes_with_mass(remaining, np.log(evidence.failing)), NODES)
        evidence = weigh(rates, remaining, behaviours, oldest_onset)
        posterior = _posterior(rates, remaining, evidence)
        elapsed = float(posterior.weight @ evidence.onset_age)
        last_quarter = moved_within(rates, elapsed / 4)
        quarter_before = moved_within(rates, elapsed / 2) - last_quarter
        if not last_quarter > self._material.least_speed_ratio * quarter_before:
            return "no longer speeding up"
        readings = _since(bins, now - elapsed)[:, COUNT].sum()
        if not moved_within(rates, elapsed) > _SWINGS * widest_swing(seen.noise, 2 * readings):
            return "movement is within this sensor's usual swings"
        cv = posterior.interval_cv(elapsed)
        needed = _LIKELY_PROBABILITY if cv < _TIGHT_CV else _CONVINCING_PROBABILITY
        convincing = probability > needed and readings >= FEWEST_READINGS
        doubt = None if convincing else "it could still be a passing surge"
        precedent = self._surges.compare(elapsed)
        return Acceleration(now - elapsed, posterior, cv, probability, doubt, precedent)

    def _follow_lapsed_segment(self, now: float, reason: Unclear | str, velocity: float) -> Finding:
        """A segment that no longer accelerates may yet resume, until its R² gives way."""
        if self._segment_start is None or self._watch.best is None:
            return Finding(reason, velocity, math.nan, abrupt=self._off_course)
        r2 = line_r2(self.bins, self._segment_start)
        if not _STRAIGHT_R2 < r2 <= 1:
            r2 = self._r2_since(self._segment_start)
        reset = self._watch.check(r2)
        if reset:
            self._reset_at = now
        return Finding(reason, velocity, r2, reset, self._off_course)

    def _r2_since(self, start: float) -> float:
        """Of Eq. 6, so that δ means the same in both models."""
        segment = _since(self.bins, start)
        span = segment[-1, LAST] - segment[0, LAST]
        return least_squares(segment, 1e-5 * span, 20 * span).r2


def _since(bins: Floats, start: float) -> Floats:
    return bins[first_since(bins, start) :]


def _posterior(rates: Rates, remaining: Floats, evidence: Evidence) -> Posterior:
    weight = evidence.failing / evidence.failing.sum()
    velocity = rates.direction * np.exp(evidence.log_speed)
    value = rates.value[-1] + velocity * rates.age[-1]
    speed_sd = math.sqrt(abs(weight @ evidence.log_speed_variance))
    return Posterior(weight, remaining, value, velocity, evidence.exponent, speed_sd)
