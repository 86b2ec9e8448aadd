"""Site, study and structure files, with their quantities and formulas, and groups' tables."""

import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from daemon import toml_text
from daemon.errors import InputError
from daemon.service.planning import load_plan
from daemon.site import quantities
from daemon.site.loading import load_site
from daemon.site.structure import read_structure
from daemon.studies.reading import parse_study
from estimators.reliability.formula import FUNCTIONS, parse_formula
from tests.sites import HEAD

ROOT = Path(__file__).resolve().parents[1]
FOLDER = TemporaryDirectory()
FILE, TABLE = Path(FOLDER.name, "site.toml"), Path(FOLDER.name, "prisms.csv")
SITE = HEAD + '[sensors.a]\nasset = "slope"\nunit = "mm"\nsilent_after = "1 h"\n'
GROUP = '[groups.prisms]\ntable = "prisms.csv"\nunit = "mm"\nsilent_after = "1 h"\n'
STRUCTURE = (
    "damping = 0.02\nmeasured = [0, 1]\nmass = [[2.0, 0.0], [0.0, 1.0]]\n"
    "[elements.a]\nstiffness = [[900.0, -500.0], [-500.0, 500.0]]\n"
)
WORDS = [*FUNCTIONS, "inf", "nan", "1e308", "-1", "true", "[]", "{}", '""', "2026-03-01", "mm/d2"]


def _site(content: bytes) -> None:
    FILE.write_bytes(content)
    load_plan(load_site(FILE))


def _study(content: bytes) -> None:
    parse_study(toml_text.decode(content))


def _structure(content: bytes) -> None:
    FILE.write_bytes(content)
    read_structure(FILE)


def _group(content: bytes) -> None:
    TABLE.write_bytes(content)
    _site((SITE + GROUP).encode())


def _phrase(content: bytes) -> None:
    parsers = [value for name, value in vars(quantities).items() if name.startswith("parse_")]
    for parse in (*parsers, parse_formula):
        with suppress(ValueError):
            parse(content.decode(errors="replace"))


READERS = (_site, _study, _structure, _group, _phrase)


def seeds() -> list[bytes]:
    """The first byte picks the reader. The manual's examples cover most keys."""
    pages = "".join(page.read_text() for page in sorted(ROOT.glob("docs/**/*.md")))
    examples = re.findall(r"```toml\n(.*?)```", pages, re.DOTALL)
    texts = {
        _site: [(ROOT / "examples/site.toml").read_text(), *(SITE + each for each in examples)],
        _study: [path.read_text() for path in sorted(ROOT.glob("examples/studies/*.toml"))],
        _structure: [STRUCTURE],
        _group: ['name;asset;position;range\np1;wall;"1,5 2";[0, 9]\n', "name,asset\np1,wall\n"],
        _phrase: ["10 min", "100 mm/h", "1.5e1 mm/d2", "2 GB", "-R * max(1, D) ^ 2 / (S - .5)"],
    }
    return [
        bytes([READERS.index(reader)]) + re.sub(r"(?m)\s*#[^\"\n]*$", "", text).encode()
        for reader, each in texts.items()
        for text in each
    ]


def check(data: bytes) -> None:
    with suppress(InputError):
        READERS[sum(data[:1]) % len(READERS)](data[1:])
