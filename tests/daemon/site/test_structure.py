import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import io, sparse

from daemon.errors import InputError
from daemon.site.structure import read_structure
from estimators.vibration import learn_reference
from estimators.vibration.structure import natural_modes
from tests.girder import GIRDER, Girder
from tests.structures import CHAIN, WINDOW, judge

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


def write_matrices(folder, structure):
    """As a program exports them: the mass whole, and of each element one triangle."""
    io.mmwrite(folder / "mass.mtx", sparse.coo_array(structure.mass))
    text = f'damping = 0.01\nmeasured = {list(structure.measured)}\nmass = "mass.mtx"\n'
    for name, stiffness in structure.elements.items():
        io.mmwrite(folder / f"{name}.mtx", sparse.triu(stiffness), symmetry="general")
        text += f'elements.{name}.stiffness = "{name}.mtx"\n'
    (folder / "deck.toml").write_text(text)
    return folder / "deck.toml"


def test_a_large_sparse_model_with_massless_rotations_has_a_beams_modes(tmp_path):
    fine = Girder(segments=160, supports=(0, 160), measured=(40, 80)).structure
    parts = list(fine.elements.values())
    halves = {"left": sum(parts[:80]), "right": sum(parts[80:])}
    structure = read_structure(write_matrices(tmp_path, replace(fine, elements=halves)))
    modes = structure.modes()
    assert modes.omegas[:4] / (2 * np.pi) == pytest.approx(2.4 * np.array([1, 4, 9, 16]), rel=1e-4)
    (weak,) = structure.weakened("left", [0, 1], np.array([0.5]))
    exact = natural_modes(fine.mass, halves["left"] / 2 + halves["right"])[0]
    assert weak.omegas == pytest.approx(exact[:2], rel=1e-4)


def test_nearly_massless_rotations_do_not_spoil_the_lowest_modes():
    exact = GIRDER.structure
    light = replace(exact, mass=exact.mass + 1e-18 * np.eye(len(exact.mass)))
    assert light.modes().omegas[:6] == pytest.approx(exact.modes().omegas[:6])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        ("1 2 3", "not a usable Matrix Market file"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 1 1\n", "not square"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n", "not a usable"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 1\n", "pattern entries"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 nan\n", "holds nan"),
    ],
)
def test_a_bad_matrix_file_is_named(tmp_path, content, message):
    (tmp_path / "deck.toml").write_text(FILE.replace("[[2, 0], [0, 1.0]]", '"m.mtx"'), "utf-8")
    if content:
        (tmp_path / "m.mtx").write_text(content)
    with pytest.raises(InputError, match=f"mass: .*{message}"):
        read_structure(tmp_path / "deck.toml")


def modes_file():
    model = CHAIN.structure()
    omegas, shapes = natural_modes(model.mass, model.stiffness)
    text = f"frequencies_hz = {(omegas / 2 / np.pi).tolist()}\nshapes = {shapes.T.tolist()}\n"
    for name, stiffness in model.elements.items():
        energy = np.diag(shapes.T @ stiffness @ shapes) / omegas**2
        text += f"elements.{name}.energy = {energy.tolist()}\n"
    return text


def test_modes_with_element_energies_locate_and_size_a_loss(tmp_path):
    (tmp_path / "deck.toml").write_text(modes_file())
    rng, structure = np.random.default_rng(0), read_structure(tmp_path / "deck.toml")
    healthy = CHAIN.accelerations(rng, 10 * WINDOW)
    reference = learn_reference([healthy], 20, WINDOW, structure=structure)
    windows = judge(reference, CHAIN.accelerations(rng, 4 * WINDOW, {2: 0.15}))
    assert {window.element for window in windows} == {"spring3"}
    assert [window.losses[2].share for window in windows] == pytest.approx([0.15] * 4, abs=0.03)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("frequencies_hz = [", "frequencies_hz = [9, ", "shapes: give 5 modes"),
        ("frequencies_hz = [", "frequencies_hz = [-", "frequencies_hz: give each mode"),
        ("spring1.energy = [", "spring1.energy = [3", "elements.spring1.energy: give its share"),
        ("spring1.energy = [", "spring1.energy = [true, ", "must be finite numbers"),
        ("elements", "elements.more.energy = [1, 0, 0, 0]\nelements", "mode 1 add up to 2"),
        ("spring1.energy", "spring1.stiffness", "unknown key; the keys here are energy"),
    ],
)
def test_a_mistake_in_the_modes_names_the_key(tmp_path, old, new, message):
    (tmp_path / "deck.toml").write_text(modes_file().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        read_structure(tmp_path / "deck.toml")
