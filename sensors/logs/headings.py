"""What a column's heading says: its role and its unit."""

import difflib
import re
from functools import lru_cache

from sensors.logs.numbers import OTHER_UNITS
from sensors.logs.options import DateOrder
from sensors.logs.zones import is_zone
from sensors.times import TimeUnit, find_time_unit
from sensors.units import find_unit

_BRACKETED = re.compile(r"[(\[\uff08]\s*+([^()\[\]:]{1,12}?)\s*+[)\]\uff09]$")
_IN_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_AFTER_COMMA = re.compile(r", ?((?i:deg) [CF]|[^\s(,]+)(?: \(.*\))?$")
_AFTER_IN = re.compile(r"(?:-in-|(?<=[a-z])In(?=[A-Z]))([^\W_]+)(?:$|-\d)")
_LONGEST_TIME_HEADING = 80
_DATE_FORM = re.compile(r"\b(y{2,4}|m{1,3}|d{1,2})[-/.](m{1,3}|d{1,2})[-/.](y{2,4}|d{1,2})\b")


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_TIME_WORDS = _set(
    "t time timer timestamp datetime date elapsed epoch unix unixtime tmstamp mjd jd decyr decyear "
    "zeit zeitstempel datum tid dato fecha tiempo"
)
YEAR_WORDS = _set("year years yr yrs yyyy decyr decyear")
_BESIDE_TIME_WORDS = _set("and stamp local utc gmt of day iso")
_SENSOR_WORDS = _set("sensor instrument channel name point prism device series")
_NUMBERED_PLACES = _set("point prism station node target site")
_SERIES_WORDS = _NUMBERED_PLACES | _set(
    "well borehole logger location tag tags parameter variable metric quantity component axis pid"
)
_NUMBERING = _set("id name no nr number code")
_VALUE_WORDS = _set("value reading measurement")
_SUMMARY_WORDS = _set("total sum mean average avg min max minimum maximum deviation median")
_COUNTERS = _set("# record recno rec no no. nr index row") | {"unnamed: 0"}
_OTHER_COUNTERS = _set("record recnbr recnum rn seq sequence sample scan line counter fcnt idx")
_FLAG_WORDS = _set("flag flags status quality qual qc qa cd code id serial sn")
_SIGMA_WORDS = _set("sigma std stdev stddev uncertainty rmse")
_SHORT_SIGMA = re.compile(r"(?:sd|sig|std|sigma) ?[enuxyzh]|.+ (?:sd|sig)|.*standard deviation.*")


def words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", heading.casefold())


def bare_words(heading: str) -> list[str]:
    """Without what stands in brackets, and with "entryId" as two words."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _IN_BRACKETS.sub(" ", heading)))


def names_time(heading: str) -> bool:
    """Whether it begins like a time, as "Time since start" and "created_at" do."""
    own = words(heading)
    begins = bool(own) and (own[0] in _TIME_WORDS or own[1:] == ["at"] or own == ["ts"])
    return begins or is_time_heading(heading)


def is_time_heading(heading: str) -> bool:
    """Whether it says nothing else than "time", with a unit or a zone."""
    return len(heading) <= _LONGEST_TIME_HEADING and _says_only_time(heading)


@lru_cache(maxsize=1024)
def _says_only_time(heading: str) -> bool:
    own = [word for word in bare_words(heading) if not word.isdigit()]
    return not _TIME_WORDS.isdisjoint(own) and all(
        word in _TIME_WORDS | _BESIDE_TIME_WORDS or stated_time_unit(word) or is_zone(word.upper())
        for word in own
    )


def names_sensor(heading: str) -> bool:
    own = [word for word in words(heading) if word not in ("id", "name")] or words(heading)
    return len(own) == 1 and own[0] in _SENSOR_WORDS


def names_series(heading: str, of_numbers: bool) -> bool:
    """Whether the column may say where or what a row measures, as "Station" does."""
    own = bare_words(heading)
    rest = [word for word in own if word not in _NUMBERING]
    if len(rest) != 1 or rest[0] not in _SENSOR_WORDS | _SERIES_WORDS or stated_unit(heading):
        return False
    return not of_numbers or len(own) > 1 or rest[0] in _NUMBERED_PLACES


def names_value(heading: str) -> bool:
    own = words(heading)
    return bool(own) and own[0] in _VALUE_WORDS


def names_unit(heading: str) -> bool:
    return words(heading) in (["unit"], ["units"])


def names_zone(heading: str) -> bool:
    return "".join(words(heading)) in ("tz", "tzcd", "timezone", "utcoffset", "gmtoffset")


def names_summary(label: str) -> bool:
    """Whether a row that begins so sums up the others."""
    return not _SUMMARY_WORDS.isdisjoint(words(label))


def is_total(row: list[str]) -> bool:
    """Whether it begins with just such a word as "Total" or "Mean"."""
    own = words(next(filter(str.strip, row), "")[:_LONGEST_TIME_HEADING])
    return len(own) == 1 and own[0] in _SUMMARY_WORDS


def names_counter(heading: str) -> bool:
    return heading.casefold() in _COUNTERS


def counts_rows(heading: str) -> bool:
    """A counter under any of its names, or under none, as pandas and R write it."""
    counts = names_counter(heading) or names_no_sensor(heading, None) or heading in ("", "n", "i")
    return counts and not names_time(heading)


def names_no_sensor(heading: str, unit: str | None) -> bool:
    """Whether it is headed like a counter, an id, a flag, an uncertainty or one more time."""
    own = [word for word in (each.rstrip("0123456789") for each in bare_words(heading)) if word]
    known = find_unit(unit or "")
    if not own or (known and known.dimension == "pressure"):  # sigma and qc are stresses too
        return False
    if not _SIGMA_WORDS.isdisjoint(own) or _SHORT_SIGMA.fullmatch(" ".join(own)):
        return True
    if len(own[0]) > 1 and is_time_heading(heading):
        return not known
    rest = [word for word in own if word not in _NUMBERING]
    counts = len(rest) == 1 and rest[0] in _OTHER_COUNTERS and not heading[-1].isdigit()
    numbers = len(own) == 2 and own[1] in _NUMBERING
    return not known and (counts or numbers or own[-1] in _FLAG_WORDS or own[0] in ("flag", "qc"))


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
    short: dict[str, TimeUnit] = {"ns": "ns", "us": "us"}
    found = (short.get(word) or find_time_unit(word) for word in reversed(words(heading)))
    return next(filter(None, found), None)


def stated_date_order(heading: str) -> DateOrder | None:
    """From "Date (MM/DD/YYYY)"."""
    match = _DATE_FORM.search(heading.casefold())
    orders: dict[str, DateOrder] = {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"}
    return orders.get("".join(part[0] for part in match.groups())) if match else None


def is_unit_row(cells: list[str]) -> bool:
    """Whether a row under the headings holds units: "s, mm, mm" or "[kPa]"."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    units = sum(
        bool(find_unit(cell) or find_time_unit(cell) or _BRACKETED.match(cell))
        or (cell in OTHER_UNITS and cell not in ("A", "N", "W", "g"))
        or cell == "-"
        for cell in filled
    )
    return units > 0 and 2 * units >= len(filled)


def suggest(name: str, known: list[str]) -> str:
    """Words that help with a misspelt column."""
    if close := difflib.get_close_matches(name, known, n=1):
        return f"did you mean {close[0]!r}?"
    return f"it has {listed(known)}"


def listed(names: list[str], most: int = 12) -> str:
    return ", ".join(map(repr, names[:most])) + (" and more" if len(names) > most else "")
