"""JSON Lines as a table: one object a row, one key a column."""

import json
from collections.abc import Iterator
from pathlib import Path

from sensors.errors import LogError
from sensors.logs.limits import MAX_COLUMNS, MAX_NAME_CHARACTERS
from sensors.logs.text import OnBytes, read_lines

REMARKS = ("#", "//")
_MOST_EMPTY = 200  # cells for each that is filled
_CURE = "each line must hold one object"


def keys(path: Path) -> list[str]:
    """From the whole file, since a key may first appear on its last line."""
    found: dict[str, None] = {}
    filled = 0
    for count, (line, cells) in enumerate(_objects(path, None)):
        found |= dict.fromkeys(cells)
        filled += len(cells)
        if len(found) > MAX_COLUMNS or count * len(found) > _MOST_EMPTY * filled + 5_000_000:
            problem = "has too many different keys; write a time, a sensor and a value in each line"
            raise LogError(path, problem, line)
    return list(found)


def rows(path: Path, names: list[str], on_bytes: OnBytes) -> Iterator[tuple[int, list[str]]]:
    yield 0, names
    for line, cells in _objects(path, on_bytes):
        if cells:
            yield line, [cells.get(key, "") for key in names]


def _objects(path: Path, on_bytes: OnBytes) -> Iterator[tuple[int, dict[str, str]]]:
    for line, text in enumerate(read_lines(path, on_bytes), start=1):
        if not text.strip() or text.lstrip().startswith(REMARKS):
            continue
        try:
            document = json.loads(text)  # which takes the NaN that many loggers write
            cells = dict(_flat(document, "")) if isinstance(document, dict) else None
        except (ValueError, RecursionError) as error:
            raise LogError(path, f"not valid JSON ({error}); {_CURE}", line) from None
        if cells is None:
            raise LogError(path, f"holds no object; {_CURE}", line)
        yield line, cells


def _flat(document: dict[str, object], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in document.items():
        if len(prefix) + len(key) > MAX_NAME_CHARACTERS:
            raise ValueError(f"a key has over {MAX_NAME_CHARACTERS} characters")
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, "" if value is None else str(value)
