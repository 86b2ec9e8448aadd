"""Tables next to each other, each with times of its own: time, a, time, b."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from sensors.errors import LogError
from sensors.logs import headings
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.rows import LogFile, Row, holds_data, is_remark


def _starts(names: Row) -> list[int]:
    """Where the first heading of times stands, each time with values after it."""
    time = next((name for name in names if name[1:] and headings.is_time_heading(name)), None)
    # Spreadsheets and pandas number a heading that repeats: time, time.1, time.2.
    starts = [i for i, name in enumerate(names) if name.rstrip(".0123456789") == time]
    return starts if all(b - a > 1 for a, b in pairwise([*starts, len(names)])) else []


def _find_headings(file: LogFile) -> int | None:
    first = next((i for i, (_, row) in enumerate(file.top) if holds_data(row)), 0)
    above = range(max(0, first - 2), first)
    return next((i for i in above if len(_starts(file.top[i][1])) > 1), None)


def _read(file: LogFile) -> Iterator[Item]:
    at = _find_headings(file) or 0
    (line, names), below = file.top[at], file.top[at + 1][1]
    units = below if headings.is_unit_row(below) else []
    counts = Counter(name for name in names if name.strip() and not headings.is_time_heading(name))
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise LogError(file.path, f"two columns are headed {repeated[0]!r}; rename one", line)
    tables = [
        (start, end, Headings(tuple(names[start:end]), tuple(units[start:end]), labels=()))
        for start, end in pairwise([0, *_starts(names)[1:], len(names)])
    ]
    for number, row in islice(file.rows(), at + 1 + bool(units), None):
        if row in (names, units) or is_remark(row) or headings.is_total(row):
            continue
        if headings.is_time_heading(row[0]):
            raise LogError(file.path, "has other headings from here on; split the file", number)
        for start, end, own in tables[: len(row)]:
            cells = row[start:end]
            if any(map(str.strip, cells[1:])):
                yield number, own
                yield number, cells


DIALECT = Dialect(lambda file: _find_headings(file) is not None, _read)
