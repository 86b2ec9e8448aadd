"""Speed, memory and flash writes, each beside the release: python -m benchmarks.gateway

Leave the machine alone while it runs. Exits 1 if a target is missed.
"""

import sys

from benchmarks import detector, flash, ingest, replay
from benchmarks.release import release, show

if __name__ == "__main__":
    earlier = release()
    rows = []
    for benchmark in (replay, detector, ingest, flash):
        print(f"running {benchmark.__name__}", file=sys.stderr)
        rows += benchmark.rows(earlier)
    sys.exit(not show(rows))
