"""What findings are made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from daemon.studies.chart import Chart
from estimators.reliability import Estimate, reliability_index


@dataclass(frozen=True)
class Listing:
    """A table whose first column names its rows. A `detail` is left out of the terminal."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""
    detail: bool = False

    @property
    def cells(self) -> list[list[str]]:
        return [["–" if cell is None else str(cell) for cell in row] for row in self.rows]


@dataclass(frozen=True)
class Findings:
    """The first of the `conclusions` is the answer to the study's question."""

    conclusions: Sequence[str]
    listings: Sequence[Listing]
    charts: Sequence[Chart]
    simulated: bool = True


def index_of(probability: Estimate) -> str:
    return f"{'> ' if probability.is_bound else ''}{reliability_index(probability.value):.2f}"


def in_words(name: str) -> str:
    return name.replace("_", " ").capitalize()
