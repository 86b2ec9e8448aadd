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
    """Moves such rows a day on, unless the next shows that a second download of the day begins."""
    steps: dict[str, tuple[float, float]] = {}
    held: dict[str, tuple[Timed[Rest], float]] = {}
    unknown = (-math.inf, -math.inf)

    def released(moved: bool) -> list[Timed[Rest]]:
        if moved:
            note("0:00 after the last row of a date is taken as the midnight that ends it")
        earlier = [(midnight, *row[1:]) if moved else row for row, midnight in held.values()]
        held.clear()
        return earlier

    for row in rows:
        time, label = row[0], row[1]
        if held and label in held:
            yield from released(time > held[label][1])
        before, last = steps.get(label, unknown)
        steps[label] = (last, time)
        if last - time >= _LEAST_WAY_BACK_S and (midnight := end_of_day(row)) is not None:
            step = midnight - last
            steady = before == -math.inf or step / 2 <= last - before <= step * 2
            if 0 < step <= _LONGEST_STEP_S and steady:
                held[label], steps[label] = (row, midnight), (last, midnight)
                continue
        if held:
            yield from released(True)
        yield row
    yield from released(bool(held))
