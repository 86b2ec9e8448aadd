"""For how much of a period each sensor was heard."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from daemon.charts.thinning import Floats
from daemon.monitor.events import VibrationEvent
from daemon.store.history import Span
from daemon.web.plots.record import Record


@dataclass
class Availability:
    """A gap is a time without a usable reading that is longer than `longest_s`."""

    longest_s: float
    last: float
    readings: int = 0
    rejected: int = 0
    missing_s: float = 0.0
    longest_gap: Span = (0.0, 0.0)

    def add(self, times: Floats) -> None:
        if not len(times):
            return
        starts = np.append(self.last, times[:-1])
        gaps, self.last = times - starts, float(times[-1])
        self.missing_s += float(gaps[gaps > self.longest_s].sum())
        widest = int(gaps.argmax())
        if gaps[widest] > max(self.longest_s, self.longest_gap[1] - self.longest_gap[0]):
            self.longest_gap = (float(starts[widest]), float(times[widest]))

    def share_of(self, span: Span) -> float:
        return max(0.0, 1 - self.missing_s / (span[1] - span[0])) if self.readings else 0.0


def availability_in(record: Record, names: Collection[str], span: Span) -> dict[str, Availability]:
    sensors = record.plan.sensors
    found = {name: Availability(sensors[name].silent_after, span[0]) for name in names}
    scalars = [name for name in names if sensors[name].kind != "acceleration"]
    for stretch in record.stretches(scalars, span):
        for name, course in stretch.items():
            found[name].add(course.times)
            found[name].readings += len(course.times)
            found[name].rejected += len(course.rejected)
    for name in set(names).difference(scalars):
        events = record.store.history.events(name, span)
        windows = [event for event in events if isinstance(event, VibrationEvent)]
        times = np.array([window.time for window in windows if window.statistic is not None])
        own = found[name]
        own.readings, own.rejected = len(times), len(windows) - len(times)
        if len(times) > 1:  # a window may be longer than the sensor may be silent
            own.longest_s = max(own.longest_s, 1.5 * float(np.median(np.diff(times))))
        own.add(times)
    for own in found.values():
        own.add(np.array([span[1]]))
    return found
