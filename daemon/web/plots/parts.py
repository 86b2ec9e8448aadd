"""What the plots of all kinds of sensor share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daemon.charts.model import Axis, Chart, Mark, Series, time_axis
from daemon.store.history import Span
from daemon.web.plots.record import Record

_ROOM_FOR_A_LIMIT = 8  # times what the data need
_ROUND_SPANS_S = (1, 10, 60, 600, 3600, 6 * 3600, 86400, 7 * 86400, 30 * 86400)


@dataclass(frozen=True)
class View:
    """Charts over one period, with the same moments marked on each."""

    record: Record
    span: Span
    marks: Sequence[Mark] = ()

    def chart(
        self,
        title: str,
        up: Axis,
        series: Sequence[Series],
        limits: Iterable[Mark] = (),
        note: str = "",
        empty: str = "No data in this period",
    ) -> Chart:
        across = time_axis(*self.span, self.record.wording)
        limits = list(dict.fromkeys(limits))
        if not up.logarithmic:
            limits = self._near(limits, series, up)
        return Chart(title, across, up, series, [*self.marks, *limits], note, empty)

    def _near(self, limits: list[Mark], series: Sequence[Series], up: Axis) -> list[Mark]:
        """A far limit would flatten the data, so it is only named."""
        heights = [np.array(up.includes, float)]
        for each in (each for each in series if each.scales and each.style != "rug"):
            x, y = np.asarray(each.x, float), np.asarray(each.y, float)
            heights.append(y[(x >= self.span[0]) & (x <= self.span[1]) & np.isfinite(y)])
        if not len(seen := np.concatenate(heights)) or seen.min() == seen.max():
            return limits
        low, high = float(seen.min()), float(seen.max())
        beyond = [max((mark.y or 0) - high, low - (mark.y or 0)) for mark in limits]
        nearest = min((each for each in beyond if each > 0), default=0)
        reach = max(high - low, nearest if nearest <= _ROOM_FOR_A_LIMIT * (high - low) else 0)
        return [replace(m, scales=far <= reach) for m, far in zip(limits, beyond, strict=True)]

    def round_span(self, parts: int, least: float = 0.0) -> float:
        """One that goes about so many times into the period."""
        wanted = max((self.span[1] - self.span[0]) / parts, least)
        if self.record.wording.axis.unit == "cycles":
            return float(10 ** np.ceil(np.log10(max(wanted, 1))))
        return next((each for each in _ROUND_SPANS_S if each >= wanted), _ROUND_SPANS_S[-1])
