"""The manual's links, commands and examples."""

import re
import shlex
import tomllib

import pytest
import typer

from daemon.cli.app import app
from tests.commands import ROOT

PAGES = {page: page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [(page, block) for page, text in PAGES.items() for block in pattern.findall(text)]


def anchors(text):
    headings = re.findall(r"^#+ (.*)", re.sub(r"(?s)```.*?```", "", text), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve() if name else page
            if not target.exists() or (anchor and anchor not in anchors(PAGES[target])):
                broken.append((page.name, name, anchor))
    assert broken == []


def test_every_command_and_option_in_an_example_exists():
    commands, unknown = typer.main.get_command(app).commands, []
    examples = "".join(block for _, block in blocks("(?:sh|console)")).replace("\\\n", " ")
    lines = re.findall(r"(?:^|[$&/]|-u brinkwatch) ?brinkwatch ([^|&#\n]*)", examples, re.MULTILINE)
    for name, *words in map(shlex.split, lines):
        options = {option for parameter in commands[name].params for option in parameter.opts}
        unknown += [(name, word) for word in words if word.startswith("--") and word not in options]
    assert len(lines) > 20
    assert unknown == []


def test_every_benchmark_that_is_named_exists():
    names = set(re.findall(r"python -m benchmarks\.(\w+)", "".join(PAGES.values())))
    assert names
    assert {name for name in names if not (ROOT / f"benchmarks/{name}.py").exists()} == set()


def test_every_toml_example_parses():
    assert all(tomllib.loads(block) for _, block in blocks("toml"))


@pytest.mark.parametrize("page", sorted({page.name for page, _ in blocks("python")}))
def test_every_python_example_runs(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("".join(block for own, block in blocks("python") if own.name == page), {})
    assert capsys.readouterr().out
