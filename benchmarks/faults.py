"""The long fault run, beside an undisturbed one: python -m benchmarks.faults [SEED]"""

import sys
import tempfile
from pathlib import Path

from tests.fault_run import compare

MESSAGES, KILLS = 100_000, 50

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        found = compare(Path(folder), MESSAGES, KILLS, seed=int(next(iter(sys.argv[1:]), 1)))
    print(f"After {KILLS} kills, equal to an undisturbed run:", found)
