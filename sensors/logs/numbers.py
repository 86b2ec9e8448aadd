"""Numbers in cells: either decimal mark, grouped thousands, and the marks of a missing value."""

import math
import re
from collections.abc import Iterable

from sensors.logs.options import DecimalMark
from sensors.readings import LARGEST, LOGGER_CODES
from sensors.units import find_unit

_MISSING = {"", "-", "--", "—", "–", "na", "n/a", "#n/a", "#nv", "nan", "null", "none", "missing"}
_SPREADSHEET_ERROR = re.compile(r"#[a-z/0]+[!?]")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,]+)")

OTHER_UNITS = {
    *("%", "%H", "%RH", "V", "mV", "A", "mA", "W", "Ω", "Hz", "kHz", "dB", "dBm", "g", "N", "kN"),
    *("mm/h", "mm/d", "m/s", "mm/s", "km/h", "m/s²", "L/s", "ppm", "lux"),
}
"""Common ones that are never converted."""
_LONGEST = 100

SUSPECT_CODES = frozenset({-999.0, -999.9, -999.99, -9999.9, -9999.99, 99999.0, 999999.0})
"""Often a failed measurement, but not so surely as to be left out."""
_CODES = LOGGER_CODES | SUSPECT_CODES

_TIDY = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
_NUMBER = (
    r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[GROUP ']\d{3})+)(?:[MARK]\d*)?|[MARK]\d+)(?:[eE][-+]?\d+)?"
)
_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(_NUMBER.replace("MARK", ".").replace("GROUP", ","), re.ASCII),
    "comma": re.compile(_NUMBER.replace("MARK", ",").replace("GROUP", "."), re.ASCII),
}
_TO_PYTHON: dict[DecimalMark, dict[int, int | None]] = {
    "point": str.maketrans("", "", ", '"),
    "comma": str.maketrans(",", ".", ". '"),
}


def _marks_that_fit(cell: str) -> list[DecimalMark]:
    if len(cell) > _LONGEST:
        return []
    tidy = split_unit(cell)[0].translate(_TIDY).strip()
    return [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(tidy)]


def is_number(cell: str) -> bool:
    return ":" not in cell and bool(_PATTERNS["point"].fullmatch(cell) or _marks_that_fit(cell))


def is_missing(cell: str) -> bool:
    text = cell.strip().casefold()
    return text in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(text))


def find_decimal_mark(cells: Iterable[str], delimiter: str) -> DecimalMark:
    """The mark that the cells prove. Raises ValueError where 1,234 could be either."""
    doubtful = None
    for cell in cells:
        marks = _marks_that_fit(cell) if "." in cell or "," in cell else []
        if len(marks) == 1:
            return marks[0]
        if marks and ("," in cell or (delimiter == ";" and "." in cell)):
            doubtful = doubtful or cell
    if doubtful is None:
        return "point"
    if delimiter == ";" and "," in doubtful:
        return "comma"
    raise ValueError(
        f"{doubtful.strip()!r} may have a decimal mark or grouped thousands; "
        "give --decimal point or --decimal comma"
    )


def parse_number(cell: str, mark: DecimalMark) -> float:
    """Raises ValueError for anything but a number; NaN and infinity pass."""
    if (mark == "point" or "." not in cell) and "_" not in cell:
        try:
            return float(cell if mark == "point" else cell.replace(",", "."))
        except ValueError:
            pass
    tidy = cell.translate(_TIDY).strip()
    if not _PATTERNS[mark].fullmatch(tidy):
        raise ValueError(f"{cell.strip()[:40]!r} is not a number with a decimal {mark}")
    return float(tidy.translate(_TO_PYTHON[mark]))


def parse_value(cell: str, mark: DecimalMark) -> float:
    """A measured value, or NaN where the cell says that there is none."""
    try:
        value = float(cell) if mark == "point" and "_" not in cell else parse_number(cell, mark)
    except ValueError:
        if is_missing(cell):
            return math.nan
        value = parse_number(cell, mark)
    return value if abs(value) <= LARGEST and value not in LOGGER_CODES else math.nan


def plain_values(cells: list[str], mark: DecimalMark) -> list[float] | None:
    """What `parse_value` gives, at a third of the cost; None unless each is an ordinary number."""
    text = "".join(cells)
    if "_" in text or (mark == "comma" and "." in text):
        return None
    try:
        values = list(
            map(float, cells if mark == "point" else [c.replace(",", ".") for c in cells])
        )
    except ValueError:
        return None
    return values if math.hypot(*values) <= LARGEST and _CODES.isdisjoint(values) else None


def split_unit(cell: str) -> tuple[str, str | None]:
    """The number and the unit of "28.1 mm"; any other cell is left whole."""
    match = _WITH_UNIT.fullmatch(cell.strip()) if len(cell) <= _LONGEST else None
    return (match[1], match[2]) if match and _is_unit(match[2]) else (cell, None)


def _is_unit(text: str) -> bool:
    return text in OTHER_UNITS or find_unit(text) is not None
