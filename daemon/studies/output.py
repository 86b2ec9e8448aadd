"""A finished study for the terminal, for programs, and as one HTML file that needs nothing else."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import msgspec
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from daemon.charts.document import Block, Document, Section, Source
from daemon.studies.findings import findings_of
from daemon.studies.findings.parts import Findings
from daemon.studies.reading import AnyStudy, kind_of
from daemon.version import VERSION
from daemon.wording import printable


@dataclass(frozen=True)
class Outcome:
    """`source` is the text of the study file."""

    title: str
    source: str
    study: AnyStudy
    result: object
    reference: str | None = None
    """Its file's name."""

    def json(self) -> str:
        head = {
            "kind": kind_of(self.study),
            "title": self.title,
            "seed": self.study.seed,
            "samples": self.study.samples,
            "version": VERSION,
        }
        return msgspec.json.encode(head | msgspec.to_builtins(self.result)).decode()

    def text(self) -> Iterator[RenderableType]:
        yield _plain(self.title, "bold")
        yield from map(_plain, self._findings.conclusions)
        for listing in self._findings.listings:
            if listing.detail:
                continue
            table = Table(box=None, pad_edge=False, header_style="dim")
            for place, heading in enumerate(listing.headings):
                table.add_column(
                    _plain(heading), justify="right" if place else "left", overflow="fold"
                )
            for row in listing.cells:
                table.add_row(*map(_plain, row))
            yield from ("", _plain(listing.title, "bold"), table)
            if listing.note:
                yield _plain(listing.note, "dim")
        yield from ("", _plain(self._method, "dim"))

    def html(self) -> str:
        findings = self._findings
        inputs: list[Block] = [self._method, Source(self.source)]
        if self.reference:
            inputs.insert(1, f"The vibration reference was {self.reference}.")
        sections = [Section("Figures", findings.listings), Section("Inputs", inputs)]
        if findings.charts:
            sections.insert(0, Section("Charts", findings.charts))
        facts = [f"A {kind_of(self.study).replace('_', '-')} study"]
        return Document(self.title, facts, findings.conclusions, sections, contents=False).html()

    @cached_property
    def _findings(self) -> Findings:
        return findings_of(self.study, self.result)

    @property
    def _method(self) -> str:
        if not self._findings.simulated:
            return "Computed by quadrature, with no sampling error."
        return (
            f"{self.study.samples:,} samples, seed {self.study.seed}. "
            "± is one standard error, and < an upper bound."
        )


def _plain(words: str, style: str = "") -> Text:
    return Text(printable(words), style)
