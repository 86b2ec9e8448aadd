"""Time and memory of replaying 10⁶ and 10⁷ readings: python -m benchmarks.long_log"""

import tempfile
from pathlib import Path

from benchmarks.release import THIS_TREE, compile_kernels
from benchmarks.replay import cost_of, write_log


def main() -> None:
    compile_kernels(THIS_TREE)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        for readings in (10**6, 10**7):
            write_log(log, readings)
            seconds, _, megabytes = cost_of(THIS_TREE, log, "--cores", 1)
            print(f"{readings:>10,} readings {seconds:6.1f} s {megabytes:5.0f} MB", flush=True)


if __name__ == "__main__":
    main()
