"""A report as one HTML file that needs nothing else, and prints on A4 and Letter.

    Document("Backtest of north-wall", ["2019 to 2024"], ["The plan raised 2 alarms a year."],
             [Section("Rules", ["A paragraph.", Listing(...), Chart(...), Chart(...)])]).html()

Every string is text, and is escaped.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import groupby
from pathlib import Path

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from daemon.charts.model import Chart
from daemon.charts.svg import element, figure
from daemon.errors import OperationError
from daemon.site.contacts import Level
from daemon.version import VERSION

_COLUMNS = 300  # about what paper resolves of a line
# Each level has a word and a shape of its own, so that colour only adds to them.
_SHAPES = {"evacuate": "✖", "warning": "▲", "watch": "◆", "fault": "■", None: "●"}


@dataclass(frozen=True)
class Listing:
    """A table whose first column names its rows."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""
    text_columns: int = 1
    """So many are set to the left. The rest are figures."""

    @property
    def cells(self) -> list[list[str]]:
        return [[_cell(cell) for cell in row] for row in self.rows]

    @property
    def is_short(self) -> bool:
        """Enough so to be kept on one page."""
        return len(self.rows) < 12 and all(len(cell) < 600 for row in self.cells for cell in row)


def _cell(cell: object) -> str:
    return cell if isinstance(cell, str) else "–" if cell is None else str(cell)


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Source:
    """An input file, word for word."""

    text: str


Block = str | Heading | Listing | Chart | Source
"""A string is a paragraph. Charts that follow each other are set side by side."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    new_page: bool = False


@dataclass(frozen=True)
class Document:
    title: str
    facts: Sequence[str]
    """Under the title: the period, the site, the inputs."""
    conclusions: Sequence[str]
    """The first is the answer to the report's question."""
    sections: Sequence[Section]
    level: Level | None = None
    """Colours the conclusions."""
    opening: Sequence[Block] = ()
    """Between the conclusions and the contents."""
    contents: bool = True

    def html(self) -> str:
        return _template().render(document=self, version=VERSION)

    def write(self, path: Path) -> None:
        """Call `daemon.overwriting.check_output` first."""
        page = self.html()
        try:
            path.write_text(page, "utf-8", errors="replace")
        except OSError as error:
            raise OperationError(f"{path}: cannot be written: {error.strerror}") from None


def badge(level: Level | None) -> Markup:
    shape = element("span", _SHAPES[level], aria_hidden="true")
    return element("span", shape, f" {level or 'no alarm'}", class_=f"badge {level or 'normal'}")


def bars(stretches: Sequence[tuple[float, float]], level: Level | None) -> Markup:
    """A cell that shows stretches of a period, each from one share of it to another."""
    places = {(round(100 * a, 1), max(0.4, round(100 * (b - a), 1))) for a, b in stretches}
    rectangles = (
        element("rect", x=f"{min(left, 99.6):g}%", width=f"{width:g}%", height="100%")
        for left, width in sorted(places)
    )
    return element("svg", *rectangles, class_=f"stretches {level or 'normal'}", role="img")


def stylesheet(name: str) -> str:
    return files("daemon.charts").joinpath(name).read_text("utf-8")


def _grouped(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    return [(kind, list(group)) for kind, group in groupby(blocks, _kind)]


def _kind(block: Block) -> str:
    kinds = (Markup, str, Heading, Listing, Chart, Source)
    return next(kind.__name__ for kind in kinds if isinstance(block, kind))


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=StrictUndefined
    )
    shared = {
        "style": Markup(stylesheet("chart.css") + stylesheet("document.css")),
        "grouped": _grouped,
        "figure": lambda chart: figure(chart, _COLUMNS),
    }
    source = files("daemon.charts").joinpath("document.html").read_text("utf-8")
    return environment.from_string(source, shared)
