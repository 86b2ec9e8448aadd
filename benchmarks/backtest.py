"""Time and memory of backtesting 3 and 30 years of 20 hourly sensors: python -m benchmarks.backtest

All twenty are on one asset, which is the hardest case to spread over the cores.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.commands import COMMAND
from tests.sites import HEAD, rule, sensor

SENSORS, HOURS_A_YEAR, FIRST_S = 20, 8766, 1_009_843_200
RULES = (
    rule("moving", "watch", 'when = "velocity"\nabove = "2 mm/d"\nover = "1 d"\nfit = "robust"'),
    rule("moved", "watch", 'when = "displacement"\nabove = "500 mm"\nsince = 2002-01-01'),
    rule("days-left", "warning", 'when = "forecast"\nwithin = "3 d"'),
    rule("fast", "evacuate", 'when = "velocity"\nabove = "2 mm/h"\nover = "1 h"\nvotes = 2'),
)


def write_site(folder: Path, years: float) -> None:
    names, rng = [f"s{n}" for n in range(SENSORS)], np.random.default_rng(0)
    sensors = "".join(sensor(name, silent_after="4 h") for name in names)
    (folder / "site.toml").write_text(HEAD + sensors + "".join(RULES))
    hours = np.arange(round(years * HOURS_A_YEAR))
    hours = hours[hours % 2000 > 12]  # an outage now and then
    with (folder / "log.csv").open("w") as file:
        file.write(",".join(["time", *names]) + "\n")
        for block in np.array_split(hours, 10 * int(1 + years)):
            steady = 0.001 * block + 0.2 * np.sin(2 * np.pi * block / 24)
            values = steady[:, None] + rng.normal(0, 0.1, (len(block), SENSORS))
            np.savetxt(file, np.column_stack([FIRST_S + 3600 * block, values]), "%.2f", ",")


def main() -> None:
    print(f"{len(os.sched_getaffinity(0))} cores")
    for years in [float(each) for each in sys.argv[1:]] or (0.05, 3, 30):  # the first compiles
        with tempfile.TemporaryDirectory() as folder:
            write_site(Path(folder), years)
            began, command = time.monotonic(), ["backtest", f"{folder}/log.csv", "--site", folder]
            quiet = subprocess.DEVNULL
            process = subprocess.Popen([*COMMAND, *command], stdout=quiet, stderr=quiet)
            _, status, used = os.wait4(process.pid, 0)
            assert status == 0
        print(
            f"{years:>4g} years {time.monotonic() - began:6.1f} s, "
            f"{used.ru_utime + used.ru_stime:6.1f} s of processor time, "
            f"largest process {used.ru_maxrss / 1000:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
