"""Writes slope.csv: twenty simulated days of a slope that fails on 2026-03-21 at 06:00 UTC."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

START = datetime(2026, 3, 1, tzinfo=UTC)
ONSET_H, FAILURE_H = 10 * 24, 20 * 24 + 6
CREEP_MM_PER_H = 0.1


def main() -> None:
    rng = np.random.default_rng(3)
    hours = np.arange(0, FAILURE_H - 1, 0.5)
    speed_up = np.maximum((FAILURE_H - ONSET_H) / (FAILURE_H - hours), 1)
    moved = np.cumsum(CREEP_MM_PER_H * speed_up * 0.5 * rng.lognormal(0, 0.1, len(hours)))
    ext1 = moved + 0.1 * np.sin(2 * np.pi * hours / 24) + rng.normal(0, 0.03, len(hours))
    ext2 = 0.02 * hours + rng.normal(0, 0.03, len(hours))
    rows = (
        f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ},{a:.2f},{b:.2f}\n"
        for hour, a, b in zip(hours.tolist(), ext1, ext2, strict=True)
    )
    Path(__file__).with_name("slope.csv").write_text("time,ext1 (mm),ext2 (mm)\n" + "".join(rows))


if __name__ == "__main__":
    main()
