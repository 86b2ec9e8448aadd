"""Replaying a long log, and the first replay after an install: python -m benchmarks.replay

The release and this tree take turns, and each keeps its least time. Processor time is that of the
whole command, with its start and its workers.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.release import THIS_TREE, Row, Version, compile_kernels, release, show
from tests.commands import ROOT
from tests.sites import COLLAPSE, HEAD, rule, sensor

SENSORS, READINGS, TURNS = 10, 10**6, 2
_ROWS_AT_ONCE = 10_000


class Cost(NamedTuple):
    processor_s: float
    wall_s: float
    megabytes: float
    """Of its largest process."""


def write_log(path: Path, readings: int) -> None:
    """A row a minute. Each sensor creeps by a fiftieth of its noise from one to the next."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time," + ",".join(f"s{n} (mm)" for n in range(SENSORS)) + "\n")
        for first in range(0, readings // SENSORS, _ROWS_AT_ONCE):
            minutes = np.arange(first, first + _ROWS_AT_ONCE)
            values = 1e-3 * minutes[:, None] + rng.normal(0, 0.05, (_ROWS_AT_ONCE, SENSORS))
            for date, row in zip(
                np.datetime64("2020-01-01T00:00:00") + 60 * minutes, values, strict=True
            ):
                file.write(f"{date}Z," + ",".join(f"{value:.3f}" for value in row) + "\n")


def write_site(path: Path) -> None:
    """Two assets, each with a velocity rule and a forecast rule."""
    tables = [sensor(f"s{n}", asset=f"slope{n % 2}") for n in range(SENSORS)]
    for asset in ("slope0", "slope1"):
        tables.append(COLLAPSE.replace('"slope"', f'"{asset}"'))
        fast = 'when = "velocity"\nabove = "5 mm/h"\nover = "1 h"'
        tables.append(rule("fast", "warning", fast, asset))
    path.write_text(HEAD + "".join(tables))


def cost_of(version: Version, *arguments: object, **environment: str) -> Cost:
    began = time.perf_counter()
    replay = subprocess.Popen(
        [*version.command, "replay", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=version.code,
        env=os.environ | environment,
    )
    _, status, used = os.wait4(replay.pid, 0)
    assert status == 0, f"{version.name} could not replay {arguments}"
    return Cost(used.ru_utime + used.ru_stime, time.perf_counter() - began, used.ru_maxrss / 1000)


def _least(*runs: tuple[object, ...]) -> list[Cost]:
    turns = [[cost_of(*run) for run in runs] for _ in range(TURNS)]
    return [Cost(*each) for each in np.min(turns, axis=0)]


def _speed(work: str, before: Cost, now: Cost) -> Row:
    was, cost = (1e6 * each.processor_s / READINGS for each in (before, now))
    figures = f"{was:.1f} µs", f"{cost:.1f} µs, {was / cost:.1f}×"
    return Row(work, *figures, "3× as fast", was >= 3 * cost)


def _first_replay(version: Version, folder: Path) -> float:
    """The README's example, with an empty cache of kernels."""
    example = ROOT / "examples/slope.csv", "--site", ROOT / "examples/site.toml"
    report = "--report", folder / "report.html"
    return cost_of(version, *example, *report, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder)).wall_s


def rows(earlier: Version) -> list[Row]:
    compile_kernels(THIS_TREE)
    with tempfile.TemporaryDirectory() as name:
        write_log(log := Path(name, "log.csv"), READINGS)
        write_site(site := Path(name, "site.toml"))
        before, now, alone = _least(
            (earlier, log), (THIS_TREE, log), (THIS_TREE, log, "--cores", 1)
        )
        with_rules = _least((earlier, log, "--site", site), (THIS_TREE, log, "--site", site))
        first = [_first_replay(each, Path(name)) for each in (earlier, THIS_TREE)]
    cores = len(os.sched_getaffinity(0))
    return [
        _speed("Replay of ten creeping sensors: processor time for a reading", before, now),
        _speed("The same under a site's rules", *with_rules),
        Row(
            f"Its wall time for 10⁶ readings, on one core and on {cores}",
            f"{before.wall_s:.1f} s",
            f"{alone.wall_s:.1f} s, {now.wall_s:.1f} s",
        ),
        Row(
            "The first replay after an install",
            *(f"{s:.1f} s" for s in first),
            "12 s",
            first[1] <= 12,
        ),
    ]


if __name__ == "__main__":
    sys.exit(not show(rows(release())))
