"""The raw seconds around a peak, as a table in the data folder."""

import logging
import math
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from daemon.monitor.events import Excerpt
from daemon.spreadsheet import write_csv

log = logging.getLogger("brinkwatch")

MOST_BYTES = 100e6


def keep_excerpt(data_dir: Path, excerpt: Excerpt) -> None:
    """Never raises for a full disk: the journal has the same packets, and alarms must go on."""
    folder = data_dir / "peaks"
    try:
        folder.mkdir(exist_ok=True)
        with (folder / excerpt.name).open("w", encoding="utf-8", newline="") as file:
            write_csv(file, ["time", *excerpt.channels], _rows(excerpt))
        _prune(folder)
    except (OSError, OverflowError, ValueError) as error:
        log.warning("the record of a peak could not be kept in %s: %s", folder, error)


def _rows(excerpt: Excerpt) -> list[list[object]]:
    """One for each instant. Nodes that sample at other instants leave each other's cells empty."""
    rows: dict[float, list[object]] = {}
    for time, *values in (
        np.frombuffer(excerpt.rows).reshape(-1, 1 + len(excerpt.channels)).tolist()
    ):
        cells = rows.setdefault(round(time, 6), [""] * len(values))
        for column, value in enumerate(values):
            if not math.isnan(value):
                cells[column] = float(f"{value:.8g}")
    return [
        [datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ"), *rows[time]]
        for time in sorted(rows)
    ]


def _prune(folder: Path) -> None:
    files = sorted(
        ((path.stat(), path) for path in folder.glob("*Z.csv")), key=lambda each: -each[0].st_mtime
    )
    total = 0
    for status, path in files:
        if total > MOST_BYTES:
            path.unlink()
        total += status.st_size
