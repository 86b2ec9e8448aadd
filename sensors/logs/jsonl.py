"""JSON Lines as a table: one object a row, one key a column."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

from sensors.errors import LogError
from sensors.logs.text import read_lines

REMARKS = ("#", "//")
_MOST_KEYS = 5000
_CURE = "each line must hold one object"


def json_rows(
    path: Path, on_bytes: Callable[[int], None] | None
) -> Iterator[tuple[int, list[str]]]:
    """Reads the file twice, since a key may first appear on its last line."""
    keys: dict[str, None] = {}
    for line, cells in _objects(path, None):
        keys |= dict.fromkeys(cells)
        if len(keys) > _MOST_KEYS:
            raise LogError(path, f"has more than {_MOST_KEYS:,} different keys", line)
    yield 0, list(keys)
    for line, cells in _objects(path, on_bytes):
        yield line, [cells.get(key, "") for key in keys]


def _objects(
    path: Path, on_bytes: Callable[[int], None] | None
) -> Iterator[tuple[int, dict[str, str]]]:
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
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, "" if value is None else str(value)
