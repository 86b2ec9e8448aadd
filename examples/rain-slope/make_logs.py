"""Writes logs.csv: two simulated years of a slope that creeps in wet spells, and does not fail."""

import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

START = datetime(2024, 1, 1, tzinfo=UTC)
DOWNSLOPE = {"east": 0.55, "north": -0.75, "up": -0.37}


def rainfall(rng: np.random.Generator, hours: np.ndarray) -> np.ndarray:
    """Storms, most of them in winter, in a bucket's tips of 0.2 mm."""
    rain = np.zeros(len(hours))
    wetness = 1 + 0.8 * np.cos(2 * np.pi * hours / 8766)
    for start in hours[rng.random(len(hours)) < wetness / 130]:
        storm = rain[start : start + int(rng.lognormal(2.3, 0.7)) + 1]
        storm += rng.lognormal(0, 0.6) * rng.gamma(1.5, 0.7, len(storm))
    return np.round(rain / 0.2) * 0.2


def draining(inflow: np.ndarray, hours: float) -> np.ndarray:
    return np.convolve(inflow, np.exp(-np.arange(8 * hours) / hours))[: len(inflow)]


def simulate(days: int) -> dict[str, np.ndarray]:
    rng, hours = np.random.default_rng(7), np.arange(24 * days)

    def noise(size: float, wild: float = 0.0) -> np.ndarray:
        spikes = (rng.random(len(hours)) < 1 / 3000) * rng.normal(0, wild, len(hours))
        return rng.normal(0, size, len(hours)) + spikes

    rain, sun = rainfall(rng, hours), np.sin(2 * np.pi * (hours - 9) / 24)
    pressure = 22 + 0.11 * draining(draining(rain, 12) / 12, 300)
    moved = np.cumsum(0.0005 + 0.012 * np.maximum(pressure - 36, 0))
    columns = {
        "gauge (mm)": np.cumsum(rain) % 999.8,
        "pz1 (kPa)": pressure + noise(0.15),
        "pz2 (kPa)": 8 + 0.13 * draining(rain, 90) + noise(0.15),
    }
    for name, share in (("gnss1", 1.0), ("gnss2", 0.6)):
        for axis, part in DOWNSLOPE.items():
            scatter = noise(5 if axis == "up" else 2.5, wild=40)
            columns[f"{name}.{axis} (mm)"] = share * part * moved + scatter
    for name, degrees_per_mm in (("tilt1", 0.004), ("tilt2", 0.002)):
        columns[f"{name}.x (deg)"] = degrees_per_mm * moved + 0.006 * sun + noise(0.002, wild=0.1)
        columns[f"{name}.y (deg)"] = 0.3 * degrees_per_mm * moved + 0.003 * sun + noise(0.002)
    for node, share in zip("abcd", (0.0, 0.85, 0.1, 0.05), strict=True):  # it shears at 6 to 9 m
        columns[f"bh1-{node} (deg)"] = np.degrees(share * moved / 3000) + noise(0.001)
    lost = rng.random((len(columns), len(hours))) < 0.01
    for start in rng.integers(0, len(hours), 1 + days // 150):  # the radio gateway is down
        lost[:, start : start + rng.integers(6, 48)] = True
    return {name: np.where(lost[n], np.nan, columns[name]) for n, name in enumerate(columns)}


def write(path: Path, days: int = 731) -> None:
    columns = simulate(days)
    lines = [",".join(["time", *columns])]
    for hour, row in enumerate(np.column_stack(list(columns.values())).round(4).tolist()):
        cells = ("" if np.isnan(value) else f"{value:g}" for value in row)
        lines.append(f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%MZ},{','.join(cells)}")
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("logs.csv"))
