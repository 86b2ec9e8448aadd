import re

import pytest

from daemon.errors import InputError
from daemon.site.structure import read_structure

FILE = """\
damping = 0.02
measured = [1]
mass = [[2, 0], [0, 1.0]]

[elements.pier]
stiffness = [[900, 0], [0, 0]]

[elements."Träger 1"]
stiffness = [[500, -500], [-500, 500]]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_structure_is_read_as_editors_save_it(tmp_path, encoding):
    path = tmp_path / "deck.toml"
    path.write_text(FILE.replace(", ", ",\xa0"), encoding=encoding, newline="\r\n")
    structure = read_structure(path)
    assert list(structure.elements) == ["pier", "Träger 1"]
    assert structure.stiffness.tolist() == [[1400, -500], [-500, 500]]
    assert (structure.measured, structure.damping) == ((1,), 0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("damping = 0.02", "", "damping: is missing; add damping = 0.02"),
        ("damping", "dampnig", "dampnig: unknown key; did you mean damping?"),
        ("0.02", "2", "damping: must be a ratio"),
        ("0.02", '"2 %"', "damping: must be a number"),
        ("0.02", "0,02", "not valid TOML"),
        ("[1]", "[2]", "measured: give each channel a degree of freedom from 0 to 1"),
        ("[1]", "[true]", "measured: must be whole numbers"),
        ("[[2, 0], [0, 1.0]]", "[2, 1]", "mass: must be a list of rows"),
        ("[0, 1.0]", "[0]", "mass[1]: has 1 numbers"),
        ("1.0", "nan", "mass[1][1]: nan must be a finite number"),
        ("1.0", "-1", "mass: must be positive"),
        ("[[900, 0], [0, 0]]", "[[900]]", "elements.pier.stiffness: must be 2 × 2"),
        ("[900, 0]", "[900, 1]", "elements.pier.stiffness: must be symmetric, but [0][1]"),
        ("900", "-900", "elements.pier.stiffness: must resist"),
        ("[[900, 0], [0, 0]]", "[[9, -9], [-9, 9]]", "elements: together they leave"),
        ("[elements.pier]", "[elements.pier]\nmass = 1", "elements.pier.mass: unknown key; move"),
        ("[elements.pier]", '[elements."\\u001b[2J"]', "give the element a printable name"),
        ("[elements.pier]", "[elements]", "elements: write each as a table"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, old, new, message):
    path = tmp_path / "deck.toml"
    path.write_text(FILE.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{re.escape(message)}"):
        read_structure(path)


def test_an_unreadable_file_says_why(tmp_path):
    path = tmp_path / "deck.toml"
    with pytest.raises(InputError, match="No such file"):
        read_structure(path)


def test_a_file_in_windows_1252_keeps_its_names(tmp_path):
    for encoding in ("cp1252", "utf-8"):
        (tmp_path / encoding).write_text(FILE, encoding)
    legacy, modern = (read_structure(tmp_path / encoding) for encoding in ("cp1252", "utf-8"))
    assert list(legacy.elements) == list(modern.elements)
