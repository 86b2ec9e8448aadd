"""The structure file: a model's mass, its elements' stiffnesses, and where it is measured."""

import difflib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daemon import toml_text
from daemon.errors import InputError
from estimators.vibration import Structure

_EXAMPLES = {
    "damping": "damping = 0.02",
    "measured": "measured = [0, 1]",
    "mass": "mass = [[2.0, 0.0], [0.0, 1.0]]",
    "elements": "[elements.NAME] with a stiffness matrix",
    "stiffness": "stiffness = [[500.0, -500.0], [-500.0, 500.0]]",
}


def read_structure(path: Path) -> Structure:
    """Raises `InputError`, naming the file and the key."""
    try:
        return _parse(toml_text.parse(toml_text.decode(path.read_bytes())))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except (InputError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None


def _parse(document: dict[str, Any]) -> Structure:
    _expect_keys(document, ("damping", "measured", "mass", "elements"), within="")
    damping, measured, tables = document["damping"], document["measured"], document["elements"]
    if type(damping) not in (int, float):
        raise ValueError(f"damping: must be a number, like {_EXAMPLES['damping']}")
    if not isinstance(measured, list) or any(type(index) is not int for index in measured):
        raise ValueError(f"measured: must be whole numbers, like {_EXAMPLES['measured']}")
    if not isinstance(tables, dict) or not all(isinstance(each, dict) for each in tables.values()):
        raise ValueError(f"elements: write each as a table, {_EXAMPLES['elements']}")
    elements = {}
    for name, table in tables.items():
        if not name.strip() or not name.isprintable():
            raise ValueError(f"elements.{name!r}: give the element a printable name")
        _expect_keys(table, ("stiffness",), within=f"elements.{name}.")
        elements[name] = _matrix(table["stiffness"], f"elements.{name}.stiffness")
    return Structure(_matrix(document["mass"], "mass"), elements, tuple(measured), damping)


def _expect_keys(table: dict[str, Any], keys: Collection[str], within: str) -> None:
    for key in table:
        if key in keys:
            continue
        if close := difflib.get_close_matches(key.lower(), keys, n=1):
            cure = f"did you mean {close[0]}?"
        elif key in _EXAMPLES and within:
            cure = "move it above the first [elements.NAME] table"
        else:
            cure = f"the keys here are {', '.join(keys)}"
        raise ValueError(f"{within}{key}: unknown key; {cure}")
    for key in keys:
        if key not in table:
            raise ValueError(f"{within}{key}: is missing; add {_EXAMPLES[key]}")


def _matrix(rows: Any, key: str) -> NDArray[np.float64]:
    if not isinstance(rows, list) or not rows or not all(isinstance(row, list) for row in rows):
        raise ValueError(f"{key}: must be a list of rows, like {_EXAMPLES[key.split('.')[-1]]}")
    for index, row in enumerate(rows):
        if len(row) != len(rows):
            raise ValueError(
                f"{key}[{index}]: has {len(row)} numbers, but the matrix has {len(rows)} rows; "
                "make it square"
            )
        for column, value in enumerate(row):
            if type(value) not in (int, float) or not abs(value) < 1e100:
                raise ValueError(f"{key}[{index}][{column}]: {value!r} must be a finite number")
    return np.array(rows, dtype=np.float64)
