"""Round places on an axis, and their labels."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from itertools import count, takewhile

from daemon.site.quantities import describe_duration
from daemon.wording import Wording
from sensors.times import SECONDS_IN

Ticks = list[tuple[float, str]]

_MOST_STEPS, _MOST_TIME_STEPS = 6, 9
_MINUTE, _HOUR, _DAY, _MONTH, _YEAR = 60, 3600, 86400, 2_629_800, 31_557_600
_CLOCK_STEPS = (
    *(1, 2, 5, 10, 15, 30),
    *(minutes * _MINUTE for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * _HOUR for hours in (1, 2, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 7, 14)),
)
_MONTH_STEPS = (1, 2, 3, 6, *(12 * years for years in (1, 2, 5, 10, 20, 50, 100, 1000)))
_ROUND_DURATIONS: dict[float, str] = {
    0.001: "1 ms",
    0.01: "10 ms",
    0.1: "0.1 s",
    1: "1 s",
    10: "10 s",
    _MINUTE: "1 min",
    10 * _MINUTE: "10 min",
    _HOUR: "1 h",
    6 * _HOUR: "6 h",
    _DAY: "1 d",
    7 * _DAY: "7 d",
    30 * _DAY: "30 d",
    **{years * _YEAR: f"{years} y" for years in (1, 10, 100, 1000)},
}
_A_MONDAY = datetime(2001, 1, 1)  # noqa: DTZ001 (a reading of the clock on the wall)
FIRST_TIME, LAST_TIME = -2e10, 2e11


def round_step(length: float, most: int = _MOST_STEPS) -> float:
    power = 10.0 ** math.floor(math.log10(length / most))
    return next(power * each for each in (1, 2, 5, 10, 20) if power * each * most >= length)


def _multiples(low: float, high: float, step: float) -> list[float]:
    first, last = math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6)
    return [each * step for each in range(first, last + 1)]


def number_ticks(low: float, high: float, step: float) -> Ticks:
    """With as many digits as tell one from the next, even on a survey's coordinates."""
    place, size = math.floor(math.log10(step) + 1e-9), max(abs(low), abs(high))
    values = _multiples(low, high, step)
    if size >= 1e-3 and place < 6:
        return [(value, f"{value:,.{max(0, -place)}f}") for value in values]
    digits = max(0, math.floor(math.log10(size)) - place)
    return [(value, _scientific(value, digits)) for value in values]


def _scientific(value: float, digits: int = 0) -> str:
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return f"{float(mantissa):.15g}e{int(exponent)}" if value else "0"


def decade_ticks(low: float, high: float) -> Ticks:
    first, last = math.log10(low), math.log10(high)
    values = [10.0**power for power in _multiples(first, last, math.ceil((last - first) / 8))]
    if last - first < 2.01:
        powers = range(math.floor(first), math.ceil(last) + 1)
        values = [each * 10.0**power for power in powers for each in (1, 2, 5)]
    plain = low >= 1e-3 and high <= 1e6
    return [(value, f"{value:,.7g}" if plain else _scientific(value)) for value in values]


def round_durations(low: float, high: float) -> Ticks:
    """For a logarithmic axis: from the last one up to `low`, to the first one from `high`."""
    first = max((each for each in _ROUND_DURATIONS if each <= low), default=0)
    last = min((each for each in _ROUND_DURATIONS if each >= high), default=math.inf)
    return [(each, label) for each, label in _ROUND_DURATIONS.items() if first <= each <= last]


def duration_ticks(low: float, high: float) -> Ticks:
    units = (unit for unit in (_DAY, _HOUR, _MINUTE) if high - low >= 3 * unit)
    unit = next(units, 1)
    step = round_step((high - low) / unit) * unit
    return [(at, describe_duration(at) if at else "0") for at in _multiples(low, high, step)]


def time_ticks(since: float, until: float, wording: Wording) -> Ticks:
    """On the site's calendar and clock, through short months and changes of the clock."""
    if unit := wording.axis.unit:
        low, high = since / SECONDS_IN[unit], until / SECONDS_IN[unit]
        ticks = number_ticks(low, high, round_step(high - low))
        return [(at * SECONDS_IN[unit], label) for at, label in ticks]
    since, until, zone = max(since, FIRST_TIME), min(until, LAST_TIME), wording.zone
    if since >= until:
        return []
    least = (until - since) / _MOST_TIME_STEPS
    first = datetime.fromtimestamp(since, zone)
    if step := next((each for each in _CLOCK_STEPS if each >= least), None):
        moments = _by_clock(first, step, zone)
    else:
        months = next(each for each in _MONTH_STEPS if each * _MONTH >= least)
        moments, step = _by_months(first, months, zone), months * _MONTH
    within = takewhile(lambda moment: moment.timestamp() <= until, moments)
    return [(m.timestamp(), _label(m, step)) for m in within if m.timestamp() >= since]


def _by_clock(first: datetime, step: int, zone: tzinfo) -> Iterator[datetime]:
    past = (first.replace(tzinfo=None) - _A_MONDAY) % timedelta(seconds=step)
    for each in count():
        if step <= _HOUR:  # by elapsed time, so that an hour which comes twice has its ticks twice
            start = round(first.timestamp() - past.total_seconds())
            yield datetime.fromtimestamp(start + each * step, zone)
        else:
            moment = first - past + timedelta(seconds=each * step)
            yield datetime.fromtimestamp(moment.timestamp(), zone)


def _by_months(first: datetime, months: int, zone: tzinfo) -> Iterator[datetime]:
    for month in count(math.ceil((12 * first.year + first.month - 1) / months) * months, months):
        yield datetime(month // 12, month % 12 + 1, 1, tzinfo=zone)


def _label(moment: datetime, step: float) -> str:
    if step >= _MONTH:
        return f"{moment:%Y}" if moment.month == 1 else f"{moment:%b}"
    if step >= _DAY or (moment.hour, moment.minute, moment.second) == (0, 0, 0):
        return f"{moment.day} {moment:%b}"
    return f"{moment:%H:%M:%S}" if step < _MINUTE else f"{moment:%H:%M}"
