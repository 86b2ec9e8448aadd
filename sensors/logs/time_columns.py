"""Find the columns that hold a table's times. They must behave like times, or be named."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

from sensors.logs import dates, headings
from sensors.logs.date_parts import PartFinder, Parts, rough_number
from sensors.logs.labels import find_labels
from sensors.logs.numbers import is_number
from sensors.logs.options import LogOptions
from sensors.logs.rows import Row, columns_of
from sensors.logs.zones import zone_named_in
from sensors.times import find_time_unit
from sensors.units import find_unit

_CURE = "name the column of times with --time-column"
_OPTION = " (--time-column)"
_OTHER_EVENTS = frozenset(
    {"base", "baseline", "reference", "ref", "zero", "initial", "installed", "installation"}
    | {"calibrated", "calibration", "received", "uploaded", "exported", "modified", "updated"}
)
_MOST_CANDIDATES = 8


class NoTimeColumnError(ValueError):
    """No column behaves like a time. `stamp` heads one that would, if it did not stand still."""

    def __init__(self, message: str, stamp: str | None = None) -> None:
        super().__init__(message)
        self.stamp = stamp


class TimeFinder:
    """Raises ValueError where it is unclear, and tells `note` of each guess."""

    def __init__(
        self,
        names: Row,
        units: Sequence[str | None],
        sample: list[Row],
        options: LogOptions,
        note: Callable[[str], None],
    ) -> None:
        self._names, self._units, self._options, self._note = names, units, options, note
        self._sample = [list(row) for row in dict.fromkeys(map(tuple, sample))]
        self._parts = PartFinder(names, self._sample)
        self.dates = [i for i in columns_of(self._sample, dates.is_date) if i < len(names)]
        self._numbers = [i for i in columns_of(self._sample, is_number) if i < len(names)]
        self._uncounted = [i for i in self._numbers if not headings.counts_rows(names[i])]
        self._timed = [i for i in self._numbers if headings.names_time(names[i])]
        del self._timed[_MOST_CANDIDATES:]

    def named(self, columns: list[int]) -> Parts:
        day = self._day_in(columns[0], named=True)
        if len(columns) == 1:
            return self._parts.completed(day) if day else {"number": columns[0]}
        headed = self._parts.day()
        if headed and set(headed.values()) <= set(columns):
            day = headed
        parts = self._parts.in_order(columns, day)
        zone = self._parts.completed(parts).get("zone")
        return parts if zone is None else parts | {"zone": zone}

    def found(self) -> Parts:
        days = [day for i in range(len(self._names)) if (day := self._day_in(i))]
        days += filter(None, [self._parts.day()])
        if days:
            return self._dated([self._parts.completed(day) for day in days[:_MOST_CANDIDATES]])
        if self._parts.clocks:
            name = self._names[self._parts.clocks[0]]
            if (number := self._number(guess=False)) is None:
                raise ValueError(f"column {name!r} has times of day but no date; add one")
            return number
        if (number := self._number(guess=True)) is None:
            raise NoTimeColumnError(
                f"no column behaves like a time; {_CURE}, "
                "or the parts of a date, like --time-column year,month,day",
                next((self._names[i] for i in self._timed if not self._varies([i])), None),
            )
        return number

    def _day_in(self, column: int, named: bool = False) -> Parts | None:
        if column in self.dates:
            return {"date": column}
        name = self._names[column]
        if column not in self._numbers or self._options.time_unit:
            return None
        if self._options.date_order and "date" in headings.bare_words(name):
            unix = all(rough_number(row[column]) > 1e8 for row in self._sample)
            if not unix:
                return {"digits": column}
        could_be = named or column in self._timed or not (self._timed or self.dates)
        valid = (dates.from_digits(row[column]) is not None for row in self._sample)
        if could_be and sum(valid) > 0.75 * len(self._sample):
            measured = self._units[column] and not headings.names_time(name)
            is_id = not named and column not in self._timed and headings.names_no_sensor(name, None)
            in_units = headings.stated_time_unit(name) not in (None, "d")
            return None if measured or is_id or in_units else {"digits": column}
        return None

    def _dated(self, candidates: list[Parts]) -> Parts:
        parts = self._among(candidates) if len(candidates) > 1 else candidates[0]
        columns, heading = list(parts.values()), self._heading(parts)
        if not self._behaves(columns):
            # The date may be that of the whole record.
            if number := self._number(guess=False):
                self._note(f"column {self._heading(number)} is taken as the time{_OPTION}")
                return number
            raise NoTimeColumnError(
                f"most rows have the same time in {heading}; {_CURE}, "
                "or the column that tells the rows apart with --sensor-column",
                ",".join(self._names[i] for part, i in parts.items() if part != "zone"),
            )
        others = [self._names[i] for i in self._timed if i not in columns and self._varies([i])]
        days_only = len(parts) == 1 and not any(":" in row[columns[0]] for row in self._sample)
        if others and days_only and not self._tells_rows_apart(columns):
            both = f"{self._names[columns[0]]},{others[0]}"
            raise ValueError(
                f"it is unclear what {others[0]!r} adds to the date; "
                f"give --time-column {both!r} if it is the hour, or name the column of times"
            )
        if len(candidates) > 1:
            self._note(f"of several dates, {heading} is taken as the time{_OPTION}")
        elif parts.keys() - {"date", "clock", "half", "zone"}:
            self._note(f"the date and time are taken from {heading}{_OPTION}")
        return parts

    def _among(self, candidates: list[Parts]) -> Parts:
        """Each test narrows the choice, unless no column would be left."""
        most = max(self._count(list(parts.values())) for parts in candidates)
        tests: list[Callable[[Parts, str], object]] = [
            lambda parts, _: 2 * self._count(list(parts.values())) > most,
            lambda _, name: _OTHER_EVENTS.isdisjoint(headings.bare_words(name)),
            lambda parts, _: self._count(list(parts.values())) == most,
            lambda parts, _: "date" in parts,
            lambda _, name: headings.is_time_heading(name),
            lambda parts, name: zone_named_in(name) or self._states_its_zone(parts),
            lambda _, name: "utc" in name.casefold(),
            lambda _, name: not {"start", "begin", "from"}.isdisjoint(headings.bare_words(name)),
        ]
        for test in tests:
            passed = [p for p in candidates if test(p, self._names[next(iter(p.values()))])]
            candidates = passed or candidates
        columns = {tuple(row[i] for row in self._sample for i in p.values()) for p in candidates}
        if len(columns) > 1:
            either = " or ".join(self._heading(parts) for parts in candidates)
            raise ValueError(f"the time of a reading may be {either}; {_CURE}")
        return candidates[0]

    def _states_its_zone(self, parts: Parts) -> bool:
        cell = self._sample[0][parts["date"]].strip() if "date" in parts else ""
        return cell.endswith("Z") or (cell[-6:-5] in ("+", "-") and cell[-3:-2] == ":")

    def _number(self, guess: bool) -> Parts | None:
        """A column headed as a time or, as a guess, the first if its numbers run one way."""
        for i in sorted(self._timed, key=lambda i: not self._varies([i])):
            measures = find_unit(self._units[i] or "") is not None  # "T (°C)"
            plain = len(headings.words(self._names[i])[0]) > 1 or i in self._uncounted[:1]
            if not measures and self._behaves([i]) and ((plain and guess) or self._runs_one_way(i)):
                return {"number": i}
        units = [i for i in self._numbers if _is_a_unit_of_time(self._names[i])]
        for i in units[:_MOST_CANDIDATES] if guess else ():
            if self._runs_one_way(i) or (i == 0 and len(self._names[i]) > 3 and self._behaves([i])):
                if i != self._numbers[0]:
                    self._note(f"column {self._names[i]!r} is taken as the time{_OPTION}")
                return {"number": i}
        for i in self._guesses() if guess else ():
            if self._runs_one_way(i):
                self._note(f"column {self._names[i]!r} is taken as the time{_OPTION}")
                return {"number": i}
        return None

    def _guesses(self) -> list[int]:
        others = self._uncounted
        unix = [i for i in others if 1e9 < rough_number(self._sample[0][i]) < 4e18]
        first = others[:1] if len(others) > 1 else self._numbers[:1]
        return [i for i in (*unix[:3], *first) if not find_unit(self._units[i] or "")]

    def _heading(self, parts: Parts) -> str:
        return ", ".join(repr(self._names[i]) for part, i in parts.items() if part != "zone")

    def _count(self, columns: list[int]) -> int:
        return len({tuple(row[i] for i in columns) for row in self._sample})

    def _varies(self, columns: list[int]) -> bool:
        return self._count(columns) > 1

    def _tells_rows_apart(self, columns: list[int]) -> bool:
        if 2 * self._count(columns) >= len(self._sample):
            return True
        labels = self._labels(columns)
        return 2 * self._count([*columns, *labels]) >= len(self._sample)

    def _behaves(self, columns: list[int]) -> bool:
        """Rows may be shuffled, or a coarse time may stand in several in a run, but not both."""
        runs = sum(1 for _ in groupby([row[i] for i in columns] for row in self._sample))
        return 1 < self._count(columns) >= 0.9 * runs or self._tells_rows_apart(columns)

    def _runs_one_way(self, column: int) -> bool:
        series, labels = defaultdict(list), self._labels([column])
        for row in self._sample:
            series[tuple(row[i] for i in labels)].append(rough_number(row[column]))
        steps = [b - a for each in series.values() for a, b in pairwise(each)]
        onward = max(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
        return onward >= 0.9 * len(steps) if steps else not labels

    def _labels(self, time_columns: list[int]) -> list[int]:
        if self._options.sensor_column in self._names:
            return [self._names.index(self._options.sensor_column)]
        return find_labels(self._names, self._sample, time_columns)


def _is_a_unit_of_time(heading: str) -> bool:
    in_years = not headings.YEAR_WORDS.isdisjoint(headings.bare_words(heading)[-1:])
    return in_years or find_time_unit(heading) is not None
