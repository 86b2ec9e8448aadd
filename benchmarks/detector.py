"""Time the whole vibration detector beside the release's and a plain NumPy one, in one run.

    python -m benchmarks.detector

Each runs on one thread in a process of its own, and they take turns at the same windows. A figure
is the median over the turns of the mean processor time a window. Exits 1 if a target is missed.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.release import THIS_TREE, Row, Version, release, show
from estimators.vibration.simulation import Chain

CHANNELS, SAMPLES = 8, 10_000
LEARNED_FROM, TESTED, TURNS = 20, 12, 11
FASTER, AGREEMENT = 3, 1e-4
CHAIN = Chain([1.0] * CHANNELS, [700.0] * CHANNELS, range(CHANNELS))


class Case(NamedTuple):
    work: str
    packet: int = SAMPLES
    records: str = "healthy"
    references: tuple[str, str] = ("release-robust", "robust")
    """The release's, and this tree's."""
    has_target: bool = True


FORMAT_1 = ("release-robust", "release-robust")
CASES = [
    Case("Vibration test, a whole window"),
    Case("The same in packets of a second at 20 Hz", packet=20),
    Case("The same at 200 Hz", packet=200),
    Case("A whole window, against a reference of format 1", references=FORMAT_1),
    Case("The same in packets of a second at 20 Hz", packet=20, references=FORMAT_1),
    Case(
        "A whole window, conventional method", references=("release-conventional", "conventional")
    ),
    Case("A damaged window, which gets a second look", records="damaged", has_target=False),
]


class Worker(subprocess.Popen):
    def __init__(self, version: Version) -> None:
        # Given as text, the script imports from the working folder and not from its own.
        script = Path(__file__).with_name("detector_worker.py").read_text()
        super().__init__(
            [version.python, "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=version.code,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            text=True,
        )

    def ask(self, name: str, **arguments):
        print(json.dumps([name, arguments], default=str), file=self.stdin, flush=True)
        return json.loads(self.stdout.readline())


def rows(release: Version) -> list[Row]:
    with tempfile.TemporaryDirectory() as name, Worker(release) as old, Worker(THIS_TREE) as new:
        folder, rng = Path(name), np.random.default_rng(0)
        np.save(folder / "learned.npy", CHAIN.accelerations(rng, LEARNED_FROM * SAMPLES))
        np.save(folder / "healthy.npy", CHAIN.accelerations(rng, TESTED * SAMPLES))
        np.save(folder / "damaged.npy", CHAIN.accelerations(rng, TESTED * SAMPLES, {1: 0.05}))
        for worker, prefix in ((old, "release-"), (new, "")):
            for method in ("robust", "conventional"):
                worker.ask(
                    "learn",
                    records=folder / "learned.npy",
                    rate_hz=CHAIN.rate_hz,
                    window_samples=SAMPLES,
                    method=method,
                    out=folder / f"{prefix}{method}",
                )
        return [_row(case, folder, old, new) for case in CASES]


def _row(case: Case, folder: Path, old: Worker, new: Worker) -> Row:
    theirs, ours = (folder / name for name in case.references)
    asked = {"records": folder / f"{case.records}.npy", "packet": case.packet}
    contenders = [(old, theirs, False), (new, ours, False)] + case.has_target * [(new, ours, True)]
    turns = [
        [
            worker.ask("test", reference=reference, plain=plain, **asked)
            for worker, reference, plain in contenders
        ]
        for _ in range(1 + TURNS)  # the first loads the kernels
    ]
    before, now, *plain = np.median([[each[0] for each in turn] for turn in turns[1:]], axis=0)
    verdicts = [np.array(each[1]) for each in turns[-1]]
    for (_, reference, _), found in zip(contenders, verdicts, strict=True):
        if reference == ours:
            np.testing.assert_allclose(found, verdicts[1], rtol=AGREEMENT, err_msg=case.work)
    speed = f"{_milliseconds(now)}, {before / now:.1f} × as fast"
    if not case.has_target:
        return Row(case.work, _milliseconds(before), speed)
    speed += f" (plain NumPy: {_milliseconds(plain[0])})"
    return Row(case.work, _milliseconds(before), speed, f"{FASTER} ×", before >= FASTER * now)


def _milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds / TESTED:.1f} ms"


def main() -> int:
    return not show(rows(release()))


if __name__ == "__main__":
    sys.exit(main())
