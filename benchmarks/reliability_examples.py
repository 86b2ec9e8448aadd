"""Time each example study through the command, on every core, with its report.

    python -m benchmarks.reliability_examples

Exits 1 if one takes 30 s or more, or if the rarest failure has an error above 5 %.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples" / "studies"
LONGEST_S, LARGEST_ERROR = 30, 0.05


def main() -> int:
    met = True
    print(f"{os.cpu_count()} cores, with a load of {os.getloadavg()[0]:.1f} before the run")
    for study in sorted(EXAMPLES.glob("*.toml")):
        with tempfile.TemporaryDirectory() as folder:
            options = ["--json", "--report", f"{folder}/report.html"]
            command = [sys.executable, "-m", "daemon", "risk", str(study), *options]
            before, start = os.times(), time.perf_counter()
            output = subprocess.run(command, capture_output=True, check=True).stdout
            elapsed_s, after = time.perf_counter() - start, os.times()
        cpu_s = sum(after[2:4]) - sum(before[2:4])
        print(f"{study.name:24} {elapsed_s:5.1f} s, {cpu_s:5.1f} s of CPU")
        met &= elapsed_s < LONGEST_S
        if plans := json.loads(output).get("plans"):
            rarest = plans[0]["probability_of_failure"]
            error = rarest["standard_error"] / rarest["value"]
            print(f"  {rarest['value']:.3e} a year, with a standard error of {error:.2%}")
            met &= error <= LARGEST_ERROR
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
