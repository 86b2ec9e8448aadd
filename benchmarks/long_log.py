"""Time and memory of replaying 10⁶ and 10⁷ readings: python -m benchmarks.long_log"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.commands import COMMAND

SENSORS, ROWS_AT_ONCE = 10, 10_000


def write_log(path: Path, readings: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time_s," + ",".join(f"s{n} (mm)" for n in range(SENSORS)) + "\n")
        for first in range(0, readings // SENSORS, ROWS_AT_ONCE):
            times = np.arange(first, first + ROWS_AT_ONCE)
            values = 1e-3 * times[:, None] + rng.normal(0, 0.05, (ROWS_AT_ONCE, SENSORS))
            np.savetxt(file, np.column_stack([times, values]), fmt="%.3f", delimiter=",")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        for readings in (10**5, 10**6, 10**7):  # the first also fills the kernels' cache
            write_log(log, readings)
            replay = subprocess.Popen([*COMMAND, "replay", log], stdout=subprocess.DEVNULL)
            _, status, used = os.wait4(replay.pid, 0)
            assert status == 0
            seconds, megabytes = used.ru_utime + used.ru_stime, used.ru_maxrss / 1000
            print(f"{readings:>10,} readings {seconds:6.1f} s {megabytes:5.0f} MB", flush=True)


if __name__ == "__main__":
    main()
