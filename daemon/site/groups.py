"""The site file's `[groups.NAME]` tables: the same sensor keys for every row of a table."""

import re
from collections.abc import Iterator
from copy import deepcopy
from typing import Any, Literal

from msgspec import Struct
from pydantic import ConfigDict, TypeAdapter, ValidationError

from daemon.site.fields import Table
from daemon.site.sensors import Sensor
from sensors.logs.numbers import find_decimal_mark, is_number, parse_number

_COORDINATES = ("x", "y", "z")
_SENSOR: TypeAdapter[Sensor] = TypeAdapter(Sensor)
Mark = Literal["point", "comma"]


class Group(Table):
    """All other keys are its sensors'. In their texts, {name} stands for the sensor's name."""

    model_config = ConfigDict(extra="allow")

    table: str
    decimal: Mark | None = None


class GroupTable(Struct):
    headings: list[str]
    rows: list[tuple[int, list[str]]]
    """Each with the number of its line."""
    delimiter: str


def sensors_of(group: Group, table: GroupTable) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """The line, the name and the keys of each. Raises ValueError, beginning with the line."""
    if repeated := [h for h in table.headings if h and table.headings.count(h) > 1]:
        raise ValueError(f"two columns are headed {repeated[0]!r}; keep one")
    mark = group.decimal or _decimal_mark(table)
    for line, row in table.rows:
        headings = table.headings + [""] * len(row)
        cells = {heading: cell for heading, cell in zip(headings, row, strict=False) if cell}
        try:
            if "" in cells:
                raise ValueError(f"{cells['']!r} has no heading; quote a cell that holds a comma")
            if not (name := cells.pop("name", None)):
                raise ValueError("the name is missing")
            yield line, name, _typed(_keys(_named(group.model_extra, name), cells), mark)
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None


def _decimal_mark(table: GroupTable) -> Mark:
    name = table.headings.index("name")
    cells = (cell for _, row in table.rows for index, cell in enumerate(row) if index != name)
    try:
        return find_decimal_mark(cells, table.delimiter)
    except ValueError as error:
        doubt = str(error).partition(";")[0]
        raise ValueError(f'{doubt}; give the group decimal = "point" or "comma"') from None


def _named(value: Any, name: str) -> Any:
    if isinstance(value, dict):
        return {key: _named(each, name) for key, each in value.items()}
    return value.replace("{name}", name) if isinstance(value, str) else deepcopy(value)


def _keys(keys: dict[str, Any], cells: dict[str, str]) -> dict[str, Any]:
    """A heading such as calibration.zero reaches into a table."""
    if count := sum(axis in cells for axis in _COORDINATES):
        if absent := [axis for axis in _COORDINATES[: max(count, 2)] if axis not in cells]:
            raise ValueError(f"{absent[0]} is missing from the position")
        keys["position"] = [cells.pop(axis) for axis in _COORDINATES[:count]]
    for heading, cell in cells.items():
        *tables, key = heading.split(".")
        inner = keys
        for each in tables:
            if not isinstance(inner := inner.setdefault(each, {}), dict):
                raise ValueError(f"{heading}: {each} has no keys of its own")
        inner[key] = cell
    return keys


def _typed(keys: dict[str, Any], mark: Mark) -> dict[str, Any]:
    """Cells are text, and become numbers or lists wherever the key asks for one."""
    if isinstance(forecast := keys.get("forecast"), dict):
        for key in [k for k, v in forecast.items() if isinstance(v, str) and is_number(v)]:
            number = parse_number(forecast[key], mark)
            forecast[key] = int(number) if number.is_integer() else number
    while _convert_one(keys, mark):
        pass
    return keys


def _convert_one(keys: dict[str, Any], mark: Mark) -> bool:
    try:
        _SENSOR.validate_python(keys)
    except ValidationError as error:
        for detail in error.errors():
            cell, (_, *path) = detail["input"], detail["loc"]
            if isinstance(cell, str) and detail["type"] in ("float_type", "list_type"):
                holder: Any = keys
                for step in path[:-1]:
                    holder = holder[step]
                is_list = detail["type"] == "list_type"
                holder[path[-1]] = _items(cell, mark) if is_list else _number(cell, mark, path[0])
                return True
    return False


def _items(cell: str, mark: Mark) -> list[str]:
    between = r"[;\s]+|,\s" if mark == "comma" else r"[;,\s]+"
    return [item.strip("\"'") for item in re.split(between, cell.strip("[]()")) if item]


def _number(cell: str, mark: Mark, key: object) -> float:
    try:
        return parse_number(cell, mark)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
