"""An evacuation's delay to unreliable contacts: python -m benchmarks.deliveries [SEED]"""

import statistics
import sys
import tempfile
from pathlib import Path

from tests.delivery_run import run

ROUNDS, KILLS = 40, 8
CASES = {
    "working": "From the reading, to a contact that works",
    "killed": "The same, with the daemon killed and started in between",
    "recovered": "From a contact's recovery",
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        delays = run(Path(folder), ROUNDS, KILLS, seed=int(next(iter(sys.argv[1:]), 1)))
    print(f"{ROUNDS} evacuations reached all four contacts, through {KILLS} kills.")
    for case, words in CASES.items():
        if found := delays[case]:
            median, longest = statistics.median(found), max(found)
            print(f"{words}: median {median:.2f} s, longest {longest:.2f} s, of {len(found)}")
