"""Site text to a `Site`, or to one message that names the key and the cure."""

import difflib
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeVar

import msgspec
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from daemon import toml_text
from daemon.errors import InputError
from daemon.site.fields import Table, not_one_of
from daemon.site.groups import Group, GroupTable, sensors_of
from daemon.site.model import Site

ATable = TypeVar("ATable", bound=Table)

_TYPES = {
    "string_type": "text in quotes",
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}


def parse_site(text: str, files: Mapping[str, bytes] | None = None) -> Site:
    """`files` holds the groups' tables, as `GroupTable` in JSON."""
    tables = tuple((files or {}).get(group.table, b"") for group in groups_in(text).values())
    return _parse_site(text, tables)


# A start asks several times, and a large site takes a while.
_document = lru_cache(maxsize=1)(toml_text.parse)


def groups_in(text: str) -> dict[str, Group]:
    groups = _document(text).get("groups", {})
    if not isinstance(groups, dict) or not all(isinstance(g, dict) for g in groups.values()):
        raise InputError("groups: write each as a table of its own, like [groups.prisms]")
    return {name: read_table(Group, keys, f"groups.{name}") for name, keys in groups.items()}


@lru_cache(maxsize=1)
def _parse_site(text: str, tables: tuple[bytes, ...]) -> Site:
    document = {key: value for key, value in _document(text).items() if key != "groups"}
    own, places = document.get("sensors", {}), dict[str, str]()
    sensors = dict(own) if isinstance(own, dict) else {}
    for (key, group), table in zip(groups_in(text).items(), tables, strict=True):
        where = f"groups.{key}: {group.table}"
        try:
            for line, name, keys in sensors_of(group, msgspec.json.decode(table, type=GroupTable)):
                if sensors.setdefault(name, keys) is not keys:
                    raise ValueError(f"line {line}: there is already a sensor {name!r}; rename one")
                places[name] = f"{where}: line {line}"
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None
    try:
        return read_table(Site, document | {"sensors": sensors} if places else document)
    except InputError as error:
        named = (n for n in places if str(error).startswith((f"sensors.{n}.", f"sensors.{n}:")))
        if faulty := max(named, key=len, default=None):
            raise InputError(f"{places[faulty]}: {str(error).removeprefix('sensors.')}") from None
        raise


def read_table(model: type[ATable], table: dict[str, Any], key: str = "") -> ATable:
    """`key` is where the table stands in the site file."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the more useful report.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        where, problem = ".".join(filter(None, (key, _key(first, table)))), _problem(first)
        raise InputError(f"{where}: {problem}" if where else problem) from None


def read_kind(
    kinds: Mapping[str, type[ATable]], chooser: str, table: dict[str, Any], key: str
) -> ATable:
    """A table whose keys depend on the kind that its key `chooser` names."""
    if chooser not in table:
        raise InputError(f"{key}.{chooser}: required, but missing")
    if not isinstance(kind := table[chooser], str) or kind not in kinds:
        raise InputError(f"{key}.{chooser}: {not_one_of(kind, kinds)}")
    return read_table(kinds[kind], table, key)


def _key(detail: ErrorDetails, document: dict[str, Any]) -> str:
    path = [str(part) for part in detail["loc"] if part != "[key]"]
    if path[:1] == ["sensors"] and isinstance(document.get("sensors"), dict):
        del path[2:3]  # the tag of pydantic's union
    if len(path) > 1 and isinstance(index := detail["loc"][1], int):
        entry = document[path[0]][index]
        name = entry.get("name") if isinstance(entry, dict) else None
        path[:2] = [f"{path[0]}[{name or index + 1}]"]
    return ".".join(path)


def _problem(detail: ErrorDetails) -> str:
    kind, context, key = detail["type"], detail.get("ctx", {}), (detail["loc"] or ("",))[-1]
    if kind == "extra_forbidden":
        return f"unknown key; {_cure_for_unknown(str(key))}"
    if kind == "missing":
        return "required, but missing"
    if kind == "literal_error":
        also = ", or 'acceleration'" if key == "kind" else ""
        return f"{detail['input']!r} is not one of {context['expected']}{also}"
    if kind == "too_short":
        return "must not be empty"
    if kind in _TYPES:
        return f"must be {_TYPES[kind]}"
    return detail["msg"].removeprefix("Value error, ").removeprefix("Input ")


def _cure_for_unknown(key: str) -> str:
    known = {name for table in _tables(Table) for name in table.model_fields}
    if f"{key}_env" in known:
        return f"secrets stay out of the site file, so use {key}_env or {key}_file"
    if key in known:
        return "it does not belong in this table"
    close = difflib.get_close_matches(key.lower(), sorted(known), n=1)
    return f"did you mean {close[0]}?" if close else "remove it"


def _tables(base: type[Table]) -> Iterator[type[Table]]:
    for table in base.__subclasses__():
        yield table
        yield from _tables(table)
