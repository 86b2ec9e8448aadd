"""The structure file: a model's matrices and where it is measured, or else its modes."""

import difflib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daemon import toml_text
from daemon.errors import InputError
from daemon.site.matrix_market import read_matrix
from estimators.vibration import ModalStructure, Structure

_EXAMPLES = {
    "damping": "damping = 0.02",
    "measured": "measured = [0, 1]",
    "mass": "mass = [[2.0, 0.0], [0.0, 1.0]]",
    "elements": "[elements.NAME] with a stiffness matrix or an energy",
    "stiffness": "stiffness = [[500.0, -500.0], [-500.0, 500.0]]",
    "frequencies_hz": "frequencies_hz = [2.1, 8.3]",
    "shapes": "shapes = [[0.7, 1.0], [1.0, -0.1]]",
    "energy": "energy = [0.31, 0.12]",
}


def read_structure(path: Path) -> Structure | ModalStructure:
    """Raises `InputError`, naming the file and the key."""
    try:
        document = toml_text.parse(toml_text.decode(path.read_bytes()))
        by_modes = document.keys() & {"frequencies_hz", "shapes"}
        return _parse_modes(document) if by_modes else _parse(document, path.parent)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except (InputError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None


def _parse(document: dict[str, Any], folder: Path) -> Structure:
    _expect_keys(document, ("damping", "measured", "mass", "elements"), within="")
    damping, measured = document["damping"], document["measured"]
    if type(damping) not in (int, float):
        raise ValueError(f"damping: must be a number, like {_EXAMPLES['damping']}")
    if not isinstance(measured, list) or any(type(index) is not int for index in measured):
        raise ValueError(f"measured: must be whole numbers, like {_EXAMPLES['measured']}")

    def matrix(value: Any, key: str) -> Any:
        if not isinstance(value, str):
            return _matrix(value, key)
        try:
            return read_matrix(folder / value)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None

    elements = {name: matrix(value, key) for name, key, value in _elements(document, "stiffness")}
    return Structure(matrix(document["mass"], "mass"), elements, tuple(measured), damping)


def _parse_modes(document: dict[str, Any]) -> ModalStructure:
    _expect_keys(document, ("frequencies_hz", "shapes", "elements"), within="")
    if not isinstance(shapes := document["shapes"], list):
        raise ValueError(f"shapes: must be a list for each mode, like {_EXAMPLES['shapes']}")
    return ModalStructure(
        _numbers(document["frequencies_hz"], "frequencies_hz"),
        [_numbers(shape, "shapes") for shape in shapes],
        {name: _numbers(value, key) for name, key, value in _elements(document, "energy")},
    )


def _elements(document: dict[str, Any], key: str) -> Iterator[tuple[str, str, Any]]:
    """Each one's name, and the full name and value of its only key."""
    tables = document["elements"]
    if not isinstance(tables, dict) or not all(isinstance(each, dict) for each in tables.values()):
        raise ValueError(f"elements: write each as a table, {_EXAMPLES['elements']}")
    for name, table in tables.items():
        if not name.strip() or not name.isprintable():
            raise ValueError(f"elements.{name!r}: give the element a printable name")
        _expect_keys(table, (key,), within=f"elements.{name}.")
        yield name, f"elements.{name}.{key}", table[key]


def _numbers(values: Any, key: str) -> list[float]:
    if not isinstance(values, list) or not all(map(_is_number, values)):
        raise ValueError(f"{key}: must be finite numbers, like {_EXAMPLES[key.split('.')[-1]]}")
    return [float(value) for value in values]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e100


def _expect_keys(table: dict[str, Any], keys: Collection[str], within: str) -> None:
    for key in table:
        if key in keys:
            continue
        if close := difflib.get_close_matches(key.lower(), keys, n=1):
            cure = f"did you mean {close[0]}?"
        elif key in _EXAMPLES and within and key not in ("stiffness", "energy"):
            cure = "move it above the first [elements.NAME] table"
        else:
            cure = f"the keys here are {', '.join(keys)}"
        raise ValueError(f"{within}{key}: unknown key; {cure}")
    for key in keys:
        if key not in table:
            raise ValueError(f"{within}{key}: is missing; add {_EXAMPLES[key]}")


def _matrix(rows: Any, key: str) -> NDArray[np.float64]:
    if not isinstance(rows, list) or not rows or not all(isinstance(row, list) for row in rows):
        raise ValueError(
            f"{key}: must be a list of rows, like {_EXAMPLES[key.split('.')[-1]]}, "
            "or the name of a Matrix Market file"
        )
    for index, row in enumerate(rows):
        if len(row) != len(rows):
            raise ValueError(
                f"{key}[{index}]: has {len(row)} numbers, but the matrix has {len(rows)} rows; "
                "make it square"
            )
        for column, value in enumerate(row):
            if not _is_number(value):
                raise ValueError(f"{key}[{index}][{column}]: {value!r} must be a finite number")
    return np.array(rows, dtype=np.float64)
