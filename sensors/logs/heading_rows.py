"""A table's headings, units and zone, from the rows that stand above its data."""

import re
from itertools import pairwise

from sensors.logs import headings
from sensors.logs.date_parts import rough_number
from sensors.logs.dates import is_clock, is_date
from sensors.logs.dialects.dialect import Headings
from sensors.logs.limits import MAX_NAME_CHARACTERS
from sensors.logs.numbers import is_number
from sensors.logs.rows import LogFile, Row, columns_of, is_remark, padded

_ZONE_LINE = re.compile(r"\W*time[ _]?zone\W*?[:=,\s]+([^,]+),*", re.IGNORECASE)
_LABEL = re.compile(r".*:|header|headers|fields|columns|labels", re.IGNORECASE)
_ROWS_OF_HEADINGS = 4


def headings_above(above: list[Row], sample: list[Row], file: LogFile, least: int = 2) -> Headings:
    """Rows of under `least` cells are titles."""
    zone = _stated_zone(above[:-1])
    width = max(_width(row) for row in sample)
    rows = [row for row in above if len(row) >= least][-_ROWS_OF_HEADINGS:]
    if not rows:
        return Headings(tuple(f"column{i + 1}" for i in range(max(map(len, sample)))), zone=zone)
    if file.delimiter == " ":
        rows = [_with_units_joined(row, width) for row in rows]
    at = _row_of_names(rows)
    units = next(filter(headings.is_unit_row, rows[at + 1 :]), [])
    names = _lined_up([name.strip() for name in rows[at]], sample, width, file)
    if len(names) != len(rows[at]) and units:
        units = units[1:] if len(names) < len(rows[at]) else []
    if at and any(map(is_number, names)) and not any(map(headings.names_time, names)):
        file.note(f"a row with numbers is taken as the headings: {headings.listed(names)}")
    names[0] = names[0].lstrip("#%;").strip() or names[0]
    return Headings(tuple(names), tuple(units), zone)


def _width(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


def _stated_zone(rows: list[Row]) -> str | None:
    """From a row "Timezone, Australia/Perth" or "# Time zone: UTC"."""
    lines = (" ".join(cell.strip() for cell in row[:4]).strip() for row in rows)
    found = (_ZONE_LINE.fullmatch(line) for line in lines if len(line) < MAX_NAME_CHARACTERS)
    return next((match[1].strip() for match in found if match), None)


def _with_units_joined(row: Row, width: int) -> Row:
    """Split at its spaces, "ext (mm)" has become two cells."""
    joined: Row = []
    for cell in row:
        if len(row) > width and cell.startswith(("(", "[")) and joined:
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _row_of_names(rows: list[Row]) -> int:
    """The last, unless that holds units, a remark, or how each column was processed."""
    last = len(rows) - 1
    if last and headings.is_unit_row(rows[last]) and _has_names(rows[last - 1], rows[last]):
        return last - 1
    filled = [cell.strip() for cell in rows[last] if cell.strip()]
    remark = is_remark(rows[last]) and len(rows[last][0].strip()) > 1
    if remark or len(set(filled)) < len(filled) or any(map(headings.is_unit_row, rows[1:last])):
        timed = [i for i, row in enumerate(rows) if any(map(headings.is_time_heading, row))]
        if timed:
            return timed[-1]
    if last and remark and rows[last - 1][0][:1] == rows[last][0][:1]:
        both = len(rows[last - 1]) == len(rows[last]) and len(set(filled)) < len(filled)
        return last - both  # "#YY MM DD" above "#yr mo dy"
    return last


def _has_names(row: Row, unit_row: Row) -> bool:
    return len(row) >= _width(unit_row) and all(
        name.strip() for name, unit in zip(row, unit_row, strict=False) if unit.strip()
    )


def _lined_up(names: Row, sample: list[Row], width: int, file: LogFile) -> Row:
    """Headings with one cell too many or too few, put above their own columns."""
    dates, count = columns_of(sample, is_date), _width(names)
    time = next((i for i, name in enumerate(names) if headings.is_time_heading(name)), None)
    if count == width + 1 > 2 and (
        time == dates[0] + 1 if dates else _begins_with_a_label(names, sample, file)
    ):
        return names[1:]
    if count == width - 1 and all(_width(row) == width for row in sample):
        if dates and time == dates[0] and is_clock(padded(sample[0], time + 2)[time + 1]):
            return [*names[: time + 1], "", *names[time + 1 :]]
        numbered = [row[0] for row in sample] == [str(i + 1) for i in range(len(sample))]
        if time is not None and (time + 1 in dates or (numbered and file.delimiter != ",")):
            return ["", *names]  # R writes no heading above the names of the rows
    if count > width and file.delimiter == " ":
        file.note(f"it has {count} headings above {width} columns; check that they line up")
    return names


def _begins_with_a_label(names: Row, sample: list[Row], file: LogFile) -> bool:
    """As against a last column that happens to be empty."""
    first = names[0].lstrip("#%;/*!").strip()
    if not file.delimiter or headings.names_time(first) or max(map(len, sample)) >= _width(names):
        return False
    if _LABEL.fullmatch(first) or (not first and names[0] and file.delimiter == " "):
        return True
    one_late = headings.is_time_heading(names[1]) and _rises(sample, 0) and not _rises(sample, 1)
    return one_late and not headings.counts_rows(first)


def _rises(sample: list[Row], column: int) -> bool:
    numbers = (rough_number(padded(row, column + 1)[column]) for row in sample)
    return all(a <= b for a, b in pairwise(numbers))
