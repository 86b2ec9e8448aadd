"""Find the columns that say which sensor a row belongs to."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable

from sensors.logs import headings
from sensors.logs.dates import is_clock, is_date
from sensors.logs.numbers import is_missing, is_number
from sensors.logs.rows import Row, columns_of

_MOST_LABELS = 6


def find_labels(
    names: Row,
    sample: list[Row],
    time_columns: Collection[int],
    every_row: Callable[[], Iterable[Row]] | None = None,
) -> list[int]:
    """None in a wide table. `every_row` finds a second station that begins beyond the sample."""
    free = [i for i, name in enumerate(names) if i not in time_columns]
    texts = set(columns_of(sample, _is_text))
    filled = [i for i in free if all(_is_label(row[i], i in texts) for row in sample)]
    has_value = any(map(headings.names_value, names))
    labels = [i for i in free if headings.names_sensor(names[i]) and (i in texts or has_value)][:1]
    named = [i for i in filled if headings.names_series(names[i], of_numbers=i not in texts)]
    for i in named[:_MOST_LABELS] if len(free) > 1 else ():
        if i not in labels and _varies(every_row() if every_row else sample, i, labels):
            labels.append(i)
    # Under any heading, a column names the sensor if it tells rows of one time apart.
    rows = [list(row) for row in dict.fromkeys(map(tuple, sample))]
    moments = [tuple(row[i] for i in (*time_columns, *labels)) for row in rows]
    for i in filled if len(set(moments)) < len(rows) else ():
        is_id = headings.bare_words(names[i])[-1:] in (["id"], ["channel"], ["sensor"], ["device"])
        is_name = i in texts and not headings.names_no_sensor(names[i], None)
        if (is_id or is_name) and _tells_apart([row[i] for row in rows], moments):
            return sorted([*labels, i])
    return sorted(labels)


def _is_text(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell) or is_date(cell) or is_clock(cell))


def _is_label(cell: str, among_text: bool) -> bool:
    return bool(cell.strip()) if among_text else cell.strip().isdigit()


def _varies(rows: Iterable[Row], column: int, labels: list[int]) -> bool:
    """Whether it has several values in the rows of one label."""
    first: dict[tuple[str, ...], str] = {}
    for row in rows:
        cell = row[column].strip()
        if cell and first.setdefault(tuple([row[i] for i in labels]), cell) != cell:
            return True
    return False


def _tells_apart(cells: list[str], moments: list[tuple[str, ...]]) -> bool:
    # A remark or a row's own id would do so too, but has many more values than a time has rows.
    few = len(set(cells)) <= 2 * max(Counter(moments).values())
    return few and len(set(zip(moments, cells, strict=True))) == len(cells)
