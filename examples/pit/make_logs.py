"""Writes logs.csv: three simulated months of a total station's rounds, in which no wall fails."""

import csv
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

START = datetime(2026, 1, 5, 2, tzinfo=UTC)
ROUND_H = 4
CREEP_MM_PER_DAY = {"north": 0.05, "northeast": 0.1, "southeast": 1.2, "south": 0.3}
AXES = ("east", "north", "up")


def simulate(days: int) -> dict[str, np.ndarray]:
    """For each point, [rounds, axes] in millimetres, and NaN where it was not seen."""
    rng, hours = np.random.default_rng(11), np.arange(0, 24 * days, ROUND_H)
    shape = (len(hours), len(AXES))
    # The instrument's pillar leans in the sun and settles, and every point seems to move with it.
    pillar = np.outer(np.sin(2 * np.pi * hours / 24), [1.5, 2.0, 0.3])
    pillar += np.cumsum(rng.normal(0, 0.15, shape), axis=0)
    fog = rng.random(len(hours)) < 0.02
    blasted = np.cumsum((hours // 24 % 7 == 3) & (hours % 24 == 12))  # Thursdays, before 14:00
    points = {name: pillar + rng.normal(0, 0.4, shape) for name in ("r1", "r2", "r3")}
    with Path(__file__).with_name("prisms.csv").open() as table:
        for prism in csv.DictReader(table):
            inwards = -np.array([float(prism["x"]), float(prism["y"]), 150.0])
            moved = CREEP_MM_PER_DAY.get(prism["asset"], 0.02) * hours / 24
            moved = rng.uniform(0.3, 1) * (moved + 3.0 * blasted * (prism["asset"] == "south"))
            wild = (rng.random((len(hours), 1)) < 1 / 4000) * rng.normal(0, 25, shape)
            seen = np.outer(moved, inwards / np.linalg.norm(inwards)) + pillar + wild
            seen += rng.normal(0, [0.8, 0.8, 1.2], shape)
            seen[rng.random(len(hours)) < 0.03] = np.nan  # dust
            points[prism["name"]] = seen
    return {name: np.where(fog[:, None], np.nan, seen) for name, seen in points.items()}


def write(path: Path, days: int = 91) -> None:
    points = simulate(days)
    lines = [",".join(["time", *(f"{name}.{axis} (mm)" for name in points for axis in AXES)])]
    for number, row in enumerate(np.hstack(list(points.values())).tolist()):
        cells = ("" if np.isnan(value) else f"{value:.1f}" for value in row)
        time = START + timedelta(hours=ROUND_H * number)
        lines.append(f"{time:%Y-%m-%dT%H:%MZ},{','.join(cells)}")
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("logs.csv"))
