"""Some loggers write the midnight that ends a day as 0:00 under that day's date."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from sensors.logs.rows import Row

_LONGEST_STEP_S = 6 * 3600
_LEAST_WAY_BACK_S = 23 * 3600 - _LONGEST_STEP_S

Rest = TypeVar("Rest")
Timed = tuple[float, str, Row, Rest]
"""A row's time, its label, its cells, and whatever else the caller needs of it."""


def mend_midnights(
    rows: Iterable[Timed[Rest]],
    end_of_day: Callable[[Timed[Rest]], float | None],
    note: Callable[[str], None],
) -> Iterator[Timed[Rest]]:
    """Moves such a row a day on, if that fits both the step before it and the row after."""
    steps: dict[str, tuple[float, float]] = {}
    held: dict[str, tuple[Timed[Rest], float]] = {}
    unknown = (-math.inf, -math.inf)

    def released(label: str, next_time: float) -> Timed[Rest]:
        row, midnight = held.pop(label)
        if next_time <= midnight:  # a second download of that day begins
            return row
        note("0:00 after the last row of a date is taken as the midnight that ends it")
        return (midnight, *row[1:])

    for row in rows:
        time, label = row[0], row[1]
        if held and label in held:
            yield released(label, time)
        before, last = steps.get(label, unknown)
        steps[label] = (last, time)
        if last - time >= _LEAST_WAY_BACK_S and (midnight := end_of_day(row)) is not None:
            step = midnight - last
            steady = before == -math.inf or step / 2 <= last - before <= step * 2
            if 0 < step <= _LONGEST_STEP_S and steady:
                held[label], steps[label] = (row, midnight), (last, midnight)
                continue
        yield row
    for label in list(held):
        yield released(label, math.inf)
