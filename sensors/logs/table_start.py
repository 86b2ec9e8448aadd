"""Find a table's first row of data among the titles and headings above it."""

from collections.abc import Callable
from typing import NamedTuple

from sensors.errors import LogError
from sensors.logs import headings
from sensors.logs.dates import is_clock, is_date
from sensors.logs.dialects.dialect import UntimedLogError
from sensors.logs.limits import SAMPLE_LINES
from sensors.logs.numbers import is_missing, is_number
from sensors.logs.rows import LogFile, Row, columns_of, holds_data, is_remark

Test = Callable[[str], bool]


class Start(NamedTuple):
    row: int
    anchor: int
    """A column that is filled in every row of data."""
    test: Test
    """Passed by the anchor's cells."""


def no_readings(file: LogFile) -> LogError:
    return UntimedLogError(
        file.path,
        f"holds no readings in its first {SAMPLE_LINES} lines; "
        "a log is a table with a time and a value in each row",
    )


def find_start(file: LogFile) -> Start:
    rows = [row for _, row in file.top]
    is_data = [not is_remark(row) and holds_data(row) for row in rows]
    if not any(is_data):
        if any(len(row) > 1 and is_clock(row[0]) and is_number(row[1]) for row in rows):
            raise LogError(file.path, "has times of day but no date; add one")
        raise no_readings(file)
    start = _by_most_rows(rows, *find_anchor([r for i, r in enumerate(rows) if is_data[i]]))
    # Most rows may stand under later headings, or be the summaries of short runs.
    if (headed := _by_headings(rows, is_data)) and (
        not start or headed.row < start.row or (headed.test is is_date and start.test is is_number)
    ):
        start = headed
    if start is None:
        raise LogError(file.path, "has no column of times")
    while start.row > 1 and _has_a_bad_time(rows, start.row - 1, start.anchor):
        start = start._replace(row=start.row - 1)
    if sum(is_data[: start.row]) > 3:
        file.note(f"the rows above line {file.top[start.row][0]} are taken as titles and headings")
    return start


def find_anchor(body: list[Row]) -> tuple[int, Test]:
    if dates := columns_of(body, is_date):
        return dates[0], is_date
    return (columns_of(body, is_number) or [0])[0], is_number


def _has_a_bad_time(rows: list[Row], index: int, anchor: int) -> bool:
    """Such a first row of data must be refused, and not be taken for the headings."""
    row = rows[index]
    time, rest = "".join(row[anchor : anchor + 1]), row[:anchor] + row[anchor + 1 :]
    if not any(map(is_number, rest)) or is_remark(row) or headings.names_time(time):
        return False
    above = (each for each in rows[:index] if len(each) >= len(row))
    names = next((each for each in above if any(map(headings.is_time_heading, each))), [])
    if not names and len(rows[index - 1]) == len(row) and not holds_data(rows[index - 1]):
        names = rows[index - 1] if ":" in time else []
    # Under headings that repeat, a row of numbers tells the columns apart, as depths do.
    complete = len(set(names)) == len(names) > 0
    return complete and (is_missing(time) or "inf" in time.lower() or any(map(str.isdigit, time)))


def _by_most_rows(rows: list[Row], anchor: int, test: Test) -> Start | None:
    timed = [len(row) > max(anchor, 1) and test(row[anchor]) for row in rows]
    for index in (i for i, row in enumerate(rows) if timed[i] and not is_remark(row)):
        # A title may hold a date or a number too, but then headings follow it.
        following = rows[index + 1] if index + 1 < len(rows) else []
        titled = len(following) > 1 and not timed[index + 1] and not any(map(is_number, following))
        above = rows[index - 1] if index else []
        headed = len(above) > 1 and (any(map(headings.names_time, above)) or above == following)
        if headed or not (titled and any(timed[index + 1 :])):
            return Start(index, anchor, test)
    return None


def _by_headings(rows: list[Row], is_data: list[bool]) -> Start | None:
    """The first data under a heading of times, unless it is one line of a title's own table."""
    times = {
        index: [i for i, name in enumerate(row) if headings.is_time_heading(name)]
        for index, row in enumerate(rows)
        if not is_data[index] and len(row) > 1
    }
    for index, columns in times.items():
        first = next((i for i in range(index + 1, len(rows))[:2] if is_data[i]), None)
        if first is None or not columns or columns[0] >= len(rows[first]):
            continue
        cell = rows[first][columns[0]]
        later = next((rows[i] for i in times if i > first and times[i]), rows[index])
        alone = not any(is_data[first + 1 : first + 2]) and rows[index][columns[0]] not in later
        if (is_date(cell) or is_number(cell)) and not alone:
            return Start(first, columns[0], is_date if is_date(cell) else is_number)
    return None
