"""One scalar sensor's readings: calibrated, checked, and remembered as they came."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from msgspec import Struct

from daemon.monitor.events import Reading, RezeroEvent
from daemon.monitor.parts import Basis, Part, basis
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.changes import Changes
from daemon.monitor.tracks.track import Track
from daemon.site.sensors import ScalarSensor
from estimators.failure_time import Forecast
from sensors.conditioning.conditioner import Conditioner, Filters, Findings
from sensors.conditioning.corrections import Corrections
from sensors.conditioning.datum import Datum, Raw
from sensors.conditioning.placing import place_jumps
from sensors.conditioning.rezeroing import Rezeros
from sensors.conditioning.scale import Scale
from sensors.derived import DERIVATIONS
from sensors.derived.derivation import Settings
from sensors.readings import LOGGER_CODES, Floats, count_leading

_LONGEST_TAIL = 2000


class RebuildRequest(Struct):
    """That the sensor's stored readings be gone through again."""

    whole: bool = False
    """For the filters and the forecast too, and not only for new rules."""
    tail: list[Raw] = []
    """The readings that have come since, of which a rebuild may miss the newest."""
    tail_after: float = -math.inf


class ScalarState(Struct):
    time: float = -math.inf
    interval: float = 0.0
    judged: Raw | None = None
    """The latest reading that had a value while the sensor was in service."""
    withheld: str | None = None
    """Why its latest reading is not to be relied on."""
    faults: dict[str, str] = {}
    rebuild: RebuildRequest | None = None
    rebuild_serial: int = 0
    """Tells the answer to the latest request from those to earlier ones."""


class ScalarTrack(Track):
    def __init__(
        self,
        name: str,
        sensor: ScalarSensor,
        plan: Plan,
        others: Mapping[str, "ScalarTrack"],
        on_lasting_change: Callable[[], None],
    ) -> None:
        """`others` holds the scalar sensors that it depends on."""
        super().__init__(name, plan, on_lasting_change)
        self.sensor, self.state, self.changes = sensor, ScalarState(), Changes()
        self._corrections = Corrections()
        self.revised_from = math.inf
        """In a revision: from here on, a reading may move the jumps and origins that are known."""
        self.thermometer = others.get(sensor.thermal.sensor) if sensor.thermal else None
        self.inputs = [others[each] for each in sensor.inputs if each in others]
        self.points = [others[each] for each in sensor.relative_to if each in others]
        settings = sensor.conditioning(sensor.moves, sensor.kind == "temperature", plan.zone)
        self._site_rezeros = settings.rezeros
        self.missing = frozenset() if sensor.derive else LOGGER_CODES.union(sensor.missing)
        declared = [plan.sensors[each] for each in (*sensor.inputs, name)]
        rezeros = [r for each in declared if isinstance(each, ScalarSensor) for r in each.rezero]
        self._declared = basis(rezeros, str(plan.zone)).settings if rezeros else ""
        derivation = DERIVATIONS.get(sensor.derive or "")
        geometry = sensor.derivation_settings(plan.sensors) if derivation else Settings("", "")
        self.scale: Scale = Scale(
            Datum.new(
                self._raw_unit, self.thermometer.name if self.thermometer else None, self._declared
            ),
            settings.calibration,
            self.thermometer.scale if self.thermometer else None,
            (lambda now, first: derivation.compute(now, first, geometry)) if derivation else None,
            [each.scale for each in self.inputs],
            on_lasting_change,
            points={n: each.scale for each in self.points for n in each.sensor.names(each.name)},
            is_length=bool(derivation and derivation.is_length),
        )
        self.conditioner = Conditioner(settings, self.scale)
        self.source = basis(sensor.derive, sensors=tuple(sensor.inputs))
        others_used = [*self.inputs, *self.correctors]
        self.calibrated_by: Basis = basis(
            (
                sensor.unit,
                sensor.incoming_unit,
                settings.calibration,
                sensor.derive,
                sensor.missing,
                sensor.lengths,
            ),
            [each.calibrated_by.settings for each in others_used],
            sensors=tuple(plan.dependencies(name)),
        )
        """What makes two of its values comparable."""

    @property
    def _raw_unit(self) -> str | None:
        return self.sensor.unit if self.sensor.derive else self.sensor.incoming_unit

    @property
    def time(self) -> float:
        return self.state.time

    @property
    def corrections(self) -> Corrections:
        return self._corrections

    @corrections.setter
    def corrections(self, corrections: Corrections) -> None:
        self._corrections, rezeros = corrections, self._site_rezeros
        if corrections.rezeros:
            rezeros = rezeros or Rezeros()
            rezeros = replace(rezeros, times=[*rezeros.times, *corrections.rezeros])
        self.conditioner.rezeros = rezeros

    def correct(self, corrections: Corrections) -> None:
        self.corrections = corrections
        self._on_lasting_change()

    @property
    def correctors(self) -> list["ScalarTrack"]:
        return [*filter(None, [self.thermometer]), *self.points]

    @property
    def forecast(self) -> Forecast | None:
        return None

    @property
    def faults(self) -> dict[str, str]:
        return self.conditioner.findings.faults | self.state.faults

    @property
    def _own_faults(self) -> dict[str, str]:
        return self.state.faults

    @property
    def unusable(self) -> bool:
        faults = self.conditioner.findings.faults
        return "range" in faults or "stuck" in faults

    @property
    def doubted(self) -> bool:
        """It jumped, and nobody has looked yet."""
        faults = self.conditioner.findings.faults
        return "step" in faults or "halt" in faults

    @property
    def moving(self) -> bool:
        return False

    @property
    def is_settled(self) -> bool:
        """False from a change of unit until a reading has shown what it means for the past."""
        return self.scale.unit_is_settled and all(each.is_settled for each in self.inputs)

    def towards(self, movement: Sequence[float]) -> str:
        """A movement's direction in words, if the sensor has more than one."""
        return ""

    def awaits_correction(self, raw: Raw) -> bool:
        """What corrects it has lost its memory, and has neither reported since nor failed."""
        known_before = self.thermometer and self.scale.datum.first_temperature
        if known_before and raw.temperature is None and not raw.held:
            return True
        if not raw.points and any(
            p.scale.datum.first and not p.state.withheld for p in self.points
        ):
            return True
        return any(map(ScalarTrack.awaits_correction, self.inputs, raw.inputs))

    def awaits_stable_points(self, old: Raw) -> bool:
        """The reading is from before it had stable points, and a rebuild is to supply them."""
        if self.points and self.state.rebuild and not old.points:
            return True
        return any(map(ScalarTrack.awaits_stable_points, self.inputs, old.inputs))

    def raw(self, step: Step, time: float, value: float, inputs: tuple[Raw, ...] = ()) -> Raw:
        points = self._latest_points(step) if self.points else ()
        if self.thermometer is None:
            return Raw(time, value, None, False, inputs, points)
        state = self.thermometer.state
        problem = f"its thermal correction is held, since {self.thermometer.name} is at fault"
        self.set_fault(step, "thermal", problem if state.withheld else None)
        return Raw(time, value, state.judged, bool(state.withheld), inputs, points)

    def _latest_points(self, step: Step) -> tuple[tuple[str, Raw], ...]:
        working = [each for each in self.points if not each.state.withheld]
        problem = "its correction is held, since none of its stable points works"
        self.set_fault(step, "relative_to", None if working else problem)
        return tuple((p.name, p.state.judged) for p in working or self.points if p.state.judged)

    def expect_step(self, shocks_before: int) -> None:
        """In a work window, a jump is movement that somebody made, and no sign of a lost sensor."""
        findings = self.conditioner.findings
        if findings.shocks > shocks_before and not findings.doubted[:-1]:
            findings.shocks, findings.doubted = shocks_before, []
            for cause in ("step", "halt"):
                findings.faults.pop(cause, None)

    def read(self, step: Step, raw: Raw) -> bool:
        """Stores the reading. True if it is new and has a value."""
        state, time = self.state, raw.time
        if time <= state.time:
            self.store_only(step, raw)
            return False
        if self.changes.changes:
            self.changes.follow(raw)
        if self._corrections.voids and self._corrections.is_void(time):
            step.outputs.append(Reading(time, self.asset, self.name, None, raw.value))
            state.time = time
            return False
        if time >= self.revised_from and self.scale.datum.jumps:
            self._place_jumps(raw)
        return self._condition(step, raw)

    def _place_jumps(self, raw: Raw) -> None:
        conditioner = self.conditioner
        if (last := conditioner.findings.last) and conditioner.late_value(raw) is not None:
            place_jumps(self.scale, last, raw, conditioner.rezeros, self.is_void)

    def _condition(self, step: Step, raw: Raw) -> bool:
        state, conditioner, time = self.state, self.conditioner, raw.time
        if raw.temperature:
            self.scale.note_temperature(raw.temperature)
        findings = conditioner.findings
        before = (findings.shocks, *findings.faults) if findings.faults else None
        value = conditioner.take(raw, self.moving)
        if (findings.faults or before) and before != (findings.shocks, *findings.faults):
            step.to_review.add(self.name)
        step.outputs.append(Reading(time, self.asset, self.name, value, raw.value))
        if conditioner.rezeroed_by is not None:
            step.outputs.append(RezeroEvent(time, self.asset, self.name, conditioner.rezeroed_by))
        if state.time > -math.inf:
            state.interval = time - state.time
        else:  # an alarm that was recalled without the sensor's memory has waited for this
            state.interval = 0.0
            step.to_review.add(self.name)
        state.time = time
        if request := state.rebuild:
            request.tail.append(raw)
            if len(request.tail) > _LONGEST_TAIL:
                request.tail_after = request.tail.pop(0).time
        return value is not None

    def ordinary_values(self, times: Floats, raws: Floats) -> Floats:
        """Of the leading readings that would only be remembered: no fault, jump or origin."""
        state, changes, scale = self.state, self.changes, self.scale
        pending = state.rebuild or changes.misdated or changes.in_whole < changes.count
        if pending or state.withheld or self.suspended or self.unusable or self.is_behind:
            return raws[:0]
        voids = (since for since, until in self._corrections.voids if until > state.time)
        moves_jumps = self.revised_from if scale.datum.jumps else math.inf
        end = min(scale.next_origin(state.time), moves_jumps, *voids)
        new = np.diff(times, prepend=state.time) > 0
        count = count_leading(new & (times < end) & ~np.isin(raws, [*self.missing], kind="sort"))
        return self.conditioner.ordinary_values(times[:count], raws[:count]) if count else raws[:0]

    def skip(self, times: Floats, raws: Floats, values: Floats) -> None:
        """Remembers readings with these ordinary values. The next must be ordinary too."""
        self.conditioner.skip(times, raws, values)
        self.state.time, self.state.judged = times.item(-1), self.conditioner.findings.last

    def store_only(self, step: Step, raw: Raw, imported: bool = False) -> None:
        """If the store has not had it yet, it says so, and a revision follows."""
        value = None if self._corrections.is_void(raw.time) else self.conditioner.late_value(raw)
        step.outputs.append(
            Reading(raw.time, self.asset, self.name, value, raw.value, True, imported)
        )

    def accept(self, step: Step, raw: Raw) -> bool:
        """The reading is one to judge by. True if it changes the sensor's forecast."""
        self.state.judged = raw
        self.scale.note(raw, anew=raw.time >= self.revised_from)
        if not self.unusable:
            self.state.withheld = None
        return False

    def withhold(self, step: Step, reason: str, time: float) -> bool:
        """Until the next usable reading. True if that changes the sensor's forecast."""
        self.state.withheld = reason
        return False

    def restart_time(self) -> None:
        """Its latest time lies in the future, and would make every true reading late."""
        self.state.time = -math.inf

    def confirm(self, cause: str) -> bool:
        return self.conditioner.confirm(cause)

    def start(self, step: Step) -> None:
        scale, datum, thermometer = self.scale, self.scale.datum, self.thermometer
        if datum.unit != self._raw_unit:
            scale.change_unit(self._raw_unit, self.time if self.time > -math.inf else step.now)
        if thermometer and datum.thermometer != thermometer.name:
            if datum.thermometer and datum.thermometer == thermometer.sensor.was:
                datum.thermometer = thermometer.name
                scale.changed()
            else:
                scale.change_thermometer(thermometer.name)
                findings = self.conditioner.findings
                findings.last = findings.last and findings.last.without_temperature()
        if datum.rezeros != self._declared:
            self._follow_declarations()
        self._forget_codes()
        if datum.first:
            scale.note(datum.first)  # a new rule's origin, if the sensor is younger than its time
        if self.state.rebuild:
            self.rebuild(whole=False)  # one under way was for the site file before

    def is_code(self, raw: Raw) -> bool:
        """It, or a reading that it is derived from, only says that there was no measurement."""
        return raw.value in self.missing or any(map(ScalarTrack.is_code, self.inputs, raw.inputs))

    def is_void(self, raw: Raw) -> bool:
        """It, or a reading that it is derived from, has been voided."""
        own = self._corrections.is_void(raw.time)
        return own or any(map(ScalarTrack.is_void, self.inputs, raw.inputs))

    def forget_voided(self) -> None:
        """Among the readings that its values count from."""
        kept, thermometer = self.scale.datum.first_temperature, self.thermometer

        def is_wrong(raw: Raw) -> bool:
            return thermometer.is_void(raw) if thermometer and raw is kept else self.is_void(raw)

        self.scale.forget(is_wrong)

    def forget_undeclared_jumps(self) -> None:
        rezeros = self.conditioner.rezeros
        for jump in [jump for jump in self.scale.datum.jumps if jump.declared]:
            if not (rezeros and rezeros.between(jump.before.time, jump.after.time, jumped=True)):
                self.scale.remove_jump(jump)

    def _forget_codes(self) -> None:
        """That were taken for readings, before `missing` named them."""
        state, findings = self.state, self.conditioner.findings
        first_temperature = self.scale.datum.first_temperature
        if state.judged and self.is_code(state.judged):
            state.judged = findings.last = None
            if state.rebuild:
                state.rebuild.tail = [raw for raw in state.rebuild.tail if not self.is_code(raw)]
        if self.scale.forget(lambda raw: raw is not first_temperature and self.is_code(raw)):
            self.rebuild()

    def _follow_declarations(self) -> None:
        self.scale.datum.rezeros = self._declared
        self.forget_undeclared_jumps()
        self.scale.changed()
        self.rebuild()

    def rebuild(self, whole: bool = True) -> bool:
        state = self.state
        state.rebuild = state.rebuild or RebuildRequest(tail=[*filter(None, [state.judged])])
        state.rebuild.whole |= whole
        state.rebuild_serial += 1
        return True

    def revise_from(self, time: float) -> None:
        self.changes.add(time, time, late=True)

    def take_memory_of(self, rebuilt: "ScalarTrack") -> None:
        """Its faults stay as they are, since people may have answered them."""
        state, conditioner = self.state, self.conditioner
        state.time, state.interval = max(state.time, rebuilt.time), rebuilt.state.interval
        state.judged = rebuilt.state.judged or state.judged
        conditioner.filters = rebuilt.conditioner.filters
        conditioner.findings.last = rebuilt.conditioner.findings.last
        conditioner.drop_explained_steps()

    def parts(self) -> Iterator[Part]:
        yield from super().parts()
        key, conditioner, rebuild = ("sensor", self.name), self.conditioner, self.rebuild
        source, calibrated_by = self.source, self.calibrated_by
        yield Part((*key, "readings"), self, ScalarState, basis=source, on_loss=rebuild)
        yield Part(
            (*key, "datum"), self.scale, Datum, "datum", basis=source, lasting=True, on_loss=rebuild
        )
        yield Part((*key, "corrections"), self, Corrections, "corrections", lasting=True)
        yield Part((*key, "changes"), self, Changes, "changes", basis=source)
        yield Part((*key, "findings"), conditioner, Findings, "findings", basis=source)
        yield Part(
            (*key, "filters"), conditioner, Filters, "filters", basis=calibrated_by, on_loss=rebuild
        )
