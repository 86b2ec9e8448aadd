"""What every sensor has, whatever it measures."""

import math
from collections.abc import Callable, Iterator

from msgspec import Struct

from daemon.monitor.parts import Basis, Part
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.risk import RiskTrack
from daemon.site.sensors import Component

_PERIODS_KEPT = 100


class _Service(Struct):
    """When the sensor was out of service, by its readings' times."""

    out_since: float | None = None
    out_before: list[tuple[float, float]] = []

    def was_out_at(self, time: float) -> bool:
        if self.out_since is not None and time > self.out_since:
            return True
        return any(since < time <= until for since, until in self.out_before)


class Track:
    def __init__(self, name: str, plan: Plan, on_lasting_change: Callable[[], None]) -> None:
        self.name, self.asset = name, plan.asset_of(name)
        self.silent_after = plan.sensors[name].silent_after
        self.source = Basis()
        """What makes two of its raw readings comparable."""
        self.is_component = isinstance(plan.sensors[name], Component)
        """Its vector speaks for it, when it is silent."""
        self.risk: RiskTrack | None = None
        self.service = _Service()
        self._on_lasting_change = on_lasting_change

    @property
    def time(self) -> float:
        """Of the latest reading or window."""
        raise NotImplementedError

    @property
    def faults(self) -> dict[str, str]:
        """Messages by cause."""
        return self._own_faults

    @property
    def _own_faults(self) -> dict[str, str]:
        raise NotImplementedError

    @property
    def unusable(self) -> bool:
        raise NotImplementedError

    @property
    def is_behind(self) -> bool:
        """Readings wait for its estimator's kernels."""
        return False

    @property
    def suspended(self) -> bool:
        return self.service.out_since is not None

    @property
    def was_ever_suspended(self) -> bool:
        return self.suspended or bool(self.service.out_before)

    def set_suspended(self, step: Step, suspended: bool) -> None:
        service, time = self.service, self.time if self.time > -math.inf else step.now
        if service.out_since is not None:
            service.out_before = [*service.out_before, (service.out_since, time)][-_PERIODS_KEPT:]
        service.out_since = time if suspended else None
        self._on_lasting_change()

    def set_fault(self, step: Step, cause: str, message: str | None) -> None:
        faults = self._own_faults
        if (cause in faults) != (message is not None):
            step.to_review.add(self.name)
        if message is None:
            faults.pop(cause, None)
        else:
            faults[cause] = message

    def start(self, step: Step) -> None:
        """After every start and reload."""

    def confirm(self, cause: str) -> bool:
        """Whether a person's word ends this fault; if so, it has ended."""
        return False

    def rebuild(self, whole: bool = True) -> bool:
        """Asks for its memory to be rebuilt from stored readings. False if that cannot be done."""
        return False

    def revise_from(self, time: float) -> None:
        """Asks for its readings to be judged again, together with the other sensors'."""

    def parts(self) -> Iterator[Part]:
        yield Part(("sensor", self.name, "service"), self, _Service, "service", lasting=True)
        if self.risk:
            yield self.risk.part()
