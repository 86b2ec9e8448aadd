"""No command replaces one of its inputs, or a file of another kind than it writes."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from daemon.errors import InputError

_HEAD_BYTES = 1 << 16


class Kind(NamedTuple):
    name: str
    beginning: bytes
    """A regular expression for how such a file begins."""


REPORT = Kind("a report", rb"\s*<!doctype html>.*?\xc2\xb7 Brinkwatch</title>")
REFERENCE = Kind("a reference", rb"PK\x03\x04.{26}\w+\.npy")
DRAWING = Kind("a drawing", rb'<svg xmlns="http://www\.w3\.org/2000/svg"')


def check_output(option: str, path: Path, kind: Kind, inputs: Iterable[Path | None] = ()) -> None:
    """Raises InputError unless `path` may be written. Call it before any long work."""
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: {option} must name a file in a folder that exists")
        if any(each and _is_same(each, path) for each in inputs):
            raise InputError(f"{path}: this would replace an input; choose another {option}")
        if not path.is_file():  # it is new, or a pipe or a terminal
            return
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another {option}") from None
    if head and not re.match(kind.beginning, head, re.DOTALL):
        raise InputError(
            f"{path} exists and is not {kind.name} of Brinkwatch's, so it is left as it is; "
            f"give {option} the name of the file to write"
        )


def _is_same(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)  # also through links
    return one.resolve() == other.resolve()
