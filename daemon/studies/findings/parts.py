"""What findings are made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from daemon.charts import document
from daemon.charts.model import Chart
from estimators.reliability import Estimate, reliability_index


@dataclass(frozen=True)
class Listing(document.Listing):
    detail: bool = False
    """It is left out of the terminal."""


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
