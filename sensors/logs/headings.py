"""What a column's heading says: its role and its unit."""

import re
from datetime import tzinfo

from sensors.times import TimeUnit, find_time_unit, find_zone
from sensors.units import find_unit

_BRACKETED = re.compile(r"[(\[\uff08]\s*([^()\[\]:]{1,12}?)\s*[)\]\uff09]$")
_AFTER_COMMA = re.compile(r", ?([^\s(,]+)(?: \(.*\))?$")
_AFTER_IN = re.compile(r"(?:-in-|(?<=[a-z])In(?=[A-Z]))([^\W_]+)(?:$|-\d)")
_ZONE = re.compile(r"\b(?:GMT|UTC)(?: ?[-+]\d\d?(?::?\d\d)?)?", re.IGNORECASE)

_TIME_WORDS = {"t", "time", "timer", "timestamp", "datetime", "date", "elapsed", "epoch", "unix"}
_SENSOR_WORDS = {"sensor", "instrument", "channel", "name", "point", "prism", "device", "series"}
_VALUE_WORDS = {"value", "reading", "measurement"}
_SUMMARY_WORDS = {"total", "sum", "mean", "average", "avg", "min", "max", "minimum", "maximum"}
_COUNTERS = {"#", "record", "recno", "rec", "no", "no.", "nr", "index", "row", "unnamed: 0"}


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", heading.casefold())


def names_time(heading: str) -> bool:
    words = _words(heading)
    return bool(words) and (words[0] in _TIME_WORDS or find_time_unit(heading) is not None)


def names_sensor(heading: str) -> bool:
    words = [word for word in _words(heading) if word not in ("id", "name")] or _words(heading)
    return len(words) == 1 and words[0] in _SENSOR_WORDS


def names_value(heading: str) -> bool:
    words = _words(heading)
    return bool(words) and words[0] in _VALUE_WORDS


def names_unit(heading: str) -> bool:
    return _words(heading) in (["unit"], ["units"])


def names_summary(label: str) -> bool:
    """Whether a row that begins so sums up the others."""
    return bool(_SUMMARY_WORDS.intersection(_words(label)))


def names_counter(heading: str) -> bool:
    return heading.casefold() in _COUNTERS


def stated_unit(heading: str) -> str | None:
    """The unit in "Ext 3 (m)", "Temp, °F", "pressure-in-mbar" or "crack_mm"."""
    for pattern in (_BRACKETED, _AFTER_IN, _AFTER_COMMA):
        if match := pattern.search(heading):
            return match[1]
    *name, last = re.split(r"[_ ]", heading)
    # "crack_c" is more likely the third crack meter than a temperature.
    doubtful = len(last) == 1 and last != "m" and "temp" not in heading.casefold()
    return last if name and find_unit(last) and not doubtful else None


def without_unit(heading: str) -> str:
    """ "Ext 3" of "Ext 3 (m)": a name by which the column may also be asked for."""
    return _BRACKETED.sub("", heading).rstrip(" _")


def stated_time_unit(heading: str) -> TimeUnit | None:
    return next(filter(None, map(find_time_unit, reversed(_words(heading)))), None)


def stated_zone(heading: str, above: list[list[str]]) -> tzinfo | None:
    """From "Date Time, GMT+01:00", or from a row "Timezone, Australia/Perth" above the table."""
    if match := _ZONE.search(heading.replace("_", " ")):
        return find_zone(match[0])
    for label, *rest in above[:-1]:
        if "".join(_words(label)) == "timezone" and rest and rest[0].strip():
            return find_zone(rest[0].strip())
    return None


def is_unit_row(cells: list[str]) -> bool:
    """Whether a row under the headings holds units: "s, mm, mm" or "[kPa]"."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    units = sum(
        bool(find_unit(cell) or find_time_unit(cell) or _BRACKETED.match(cell)) for cell in filled
    )
    return units > 0 and 2 * units >= len(filled)
