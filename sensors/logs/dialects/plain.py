"""Any other table: find where it begins, and where other headings follow."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from sensors.errors import LogError
from sensors.logs import headings
from sensors.logs.dates import is_date
from sensors.logs.dialects.dialect import Headings, Item
from sensors.logs.heading_rows import headings_above
from sensors.logs.limits import SAMPLE_LINES
from sensors.logs.numbers import is_missing, is_number
from sensors.logs.rows import LogFile, Row, holds_data, is_remark
from sensors.logs.table_start import find_anchor, find_start, no_readings

_MOST_NOTES = 10

Rows = list[tuple[int, Row]]


def read(file: LogFile) -> Iterator[Item]:
    start, anchor, is_time = find_start(file)
    above, body = ([row for _, row in part] for part in (file.top[:start], file.top[start:]))
    current = headings_above(above, list(filter(holds_data, body)) or body[:1], file)
    yield file.top[start][0], current
    titles = {_title(row) for row in above if not _is_headings(row, current)}
    waiting: Rows = []
    headed_at = None
    for item in islice(file.rows(), start, None):
        line, row = item
        cell = row[anchor] if anchor < len(row) else ""
        if not waiting and cell[:1].isdigit():
            yield item
        elif headed_at is None and (is_time(cell) or len(waiting) > SAMPLE_LINES):
            yield from _strays(waiting, current, file)
            yield item
            waiting = []
        elif headed_at is not None and _begins_data(row):
            yield from (each for each in waiting if _may_be_data(each[1], titles, current))
            current = _after(current, headings_above([r for _, r in waiting], [row], file))
            anchor, is_time = find_anchor([row])
            yield headed_at, current
            yield item
            waiting, headed_at = [], None
        elif len(waiting) > SAMPLE_LINES:
            raise LogError(file.path, "has headings with no readings under them", headed_at)
        else:
            waiting.append(item)
            headed_at = line if _is_headings(row, current) else headed_at
    yield from _strays(waiting, current, file)


def rows_of_numbers(file: LogFile) -> Iterator[Item]:
    """A table that has no times, from its headings on."""
    rows = [row for _, row in file.top]
    start = next((i for i, row in enumerate(rows) if _all_numbers(row)), None)
    if start is None:
        raise no_readings(file)
    given = headings_above(rows[:start], rows[start:], file, least=1)
    yield file.top[start][0], given
    for line, row in islice(file.rows(), start, None):
        if _is_headings(row, given) and row != rows[start - 1]:
            raise LogError(file.path, "has other headings from here on; split the file", line)
        if not is_remark(row) and any(is_number(c) or is_missing(c) for c in row):
            yield line, row


def _all_numbers(row: Row) -> bool:
    return any(map(is_number, row)) and all(is_number(cell) or is_missing(cell) for cell in row)


def _title(row: Row) -> str:
    return next((cell.strip() for cell in row if cell.strip()), "")


def _begins_data(row: Row) -> bool:
    return not is_remark(row) and (holds_data(row) or is_date(row[0]))


def _is_headings(row: Row, current: Headings) -> bool:
    cells = {" ".join(cell.lstrip("#%; ").split()) for cell in row} - {""}
    shared = cells & _names(current)
    if len(cells) < 2 or not (shared or any(map(headings.is_time_heading, cells))):
        return False
    if any(map(is_date, cells)):
        return False
    if any(map(is_number, cells)):
        return any(map(headings.names_time, shared)) and len(row) > 2
    return len(shared) > 1 or any(map(headings.is_time_heading, cells))


@lru_cache(maxsize=1)
def _names(current: Headings) -> frozenset[str]:
    return frozenset(" ".join(name.split()) for name in current.names)


def _may_be_data(row: Row, titles: set[str], current: Headings) -> bool:
    """Among the rows above new headings. The table refuses one that has numbers but no time."""
    return _title(row) not in titles and not _is_headings(row, current) and any(map(is_number, row))


def _strays(rows: Rows, current: Headings, file: LogFile) -> Rows:
    """Rows among the data that have no time."""
    strays = [(line, row) for line, row in rows if not _is_headings(row, current)]
    for line, row in strays:
        if len(file.notes) < _MOST_NOTES and not is_remark(row):
            texts = [c for c in row if not (is_number(c) or is_missing(c) or is_date(c))]
            if len(texts) == len(current.names):
                file.note(f"line {line} is taken as a remark, not as other headings")
    return strays


def _after(old: Headings, new: Headings) -> Headings:
    """The same headings again need not repeat their units and their zone."""
    if new.names != old.names:
        return new
    return replace(new, units=new.units or old.units, zone=new.zone or old.zone)
