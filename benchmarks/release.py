"""An earlier release, installed from the project's own history, to measure this tree beside."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tests.commands import ROOT

RELEASE = "be771c7"


class Version(NamedTuple):
    name: str
    python: Path
    code: Path
    """The working folder for its processes, so that they import this version."""

    @property
    def command(self) -> list[str]:
        return [str(self.python), "-m", "daemon"]


class Row(NamedTuple):
    """One line of a benchmark's table."""

    work: str
    release: str
    now: str
    target: str = ""
    met: bool = True


THIS_TREE = Version("this tree", Path(sys.executable), ROOT)


def release(commit: str = RELEASE) -> Version:
    """With the libraries that it pinned and its kernels compiled. It is kept in build/."""
    code = ROOT / "build" / commit
    version = Version(commit, code / ".venv/bin/python", code)
    if not (done := code / ".venv/installed").exists():
        print(f"installing {commit} in {code}", file=sys.stderr)
        code.mkdir(parents=True, exist_ok=True)
        files = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=files, cwd=code, check=True)
        subprocess.run([sys.executable, "-m", "venv", code / ".venv"], check=True)
        install = ["pip", "install", "--quiet", "--constraint", "constraints.txt", "."]
        subprocess.run([version.python, "-m", *install], cwd=code, check=True)
        done.touch()
    compile_kernels(version)
    return version


def compile_kernels(version: Version) -> None:
    """And the bytecode, as an install does, even where Python is told to write none."""
    packages = "daemon", "estimators", "sensors"
    subprocess.run(
        [version.python, "-m", "compileall", "-q", *packages], cwd=version.code, check=True
    )
    subprocess.run([version.python, "-m", "daemon.service.kernels"], cwd=version.code, check=True)


def show(rows: list[Row]) -> bool:
    """Prints a Markdown table, and says whether every target is met."""
    print(f"| Work | {RELEASE} | This tree | Target |\n|---|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row[:4])}{'' if row.met else ': MISSED'} |")
    return all(row.met for row in rows)
