"""The real records that the forecast benchmarks share, with times in seconds or cycles."""

import csv
from collections import defaultdict
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from tests.shared_data import DATA, KABASAN, KABASAN_FAILURE_S

DAY = 86_400.0

_HELD = {
    "zion-crackmeter": ("value", "disp_upper", "disp_control"),
    "cleveland-corral-middle": ("value",),
    "cleveland-corral-middle-early": ("value", "mid_E1"),
    "stampa": ("value", "base"),
    "clapiere": ("value", "CLP5"),
}


class Record(NamedTuple):
    name: str
    times: np.ndarray
    values: np.ndarray
    failure: float | None = None


def kabasan():
    rows = np.genfromtxt(
        DATA / KABASAN, delimiter=",", skip_header=5, usecols=range(4), encoding="utf-8"
    )
    times, *sensors = rows[rows[:, 0] < KABASAN_FAILURE_S].T
    return [
        Record(f"Kaba-san Ext.{number}", times, values, KABASAN_FAILURE_S)
        for number, values in enumerate(sensors, start=3)
    ]


def achoma():
    days, metres = np.loadtxt(DATA / "failures/achoma.csv", delimiter=",", skiprows=1).T
    return Record("Achoma", days * DAY, metres, 92 * DAY)


def virkler():
    """Here `failure` is the cycle at which the crack reached its last length."""
    specimens = defaultdict(list)
    for row in _rows("fatigue/virkler.csv"):
        specimens[row["sensor"]].append((float(row["time"]), float(row["value"])))
    return [Record(name, *np.array(rows).T, rows[-1][0]) for name, rows in specimens.items()]


def ground_that_held():
    records = []
    for name, columns in _HELD.items():
        rows = _rows(f"no-failure/{name}.csv")
        for column in columns:
            read = [(_seconds(row["time"]), float(row[column])) for row in rows if row[column]]
            times, values = np.array(read).T
            records.append(Record(f"{name} {column}", times - times[0], values))
    return records


def _rows(name):
    with (DATA / name).open(newline="") as file:
        return list(csv.DictReader(file))


def _seconds(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()
