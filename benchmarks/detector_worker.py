"""One version's side of `benchmarks.detector`: a question in JSON a line, and an answer to each.

It runs in that version's Python, so it uses only what `estimators.vibration` has always exported.
"""

import json
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np

from estimators.vibration import Detector, Reference, learn_reference


def learn(records, rate_hz, window_samples, out, **settings):
    reference = learn_reference([np.load(records)], rate_hz, window_samples, **settings)
    Path(out).write_bytes(reference.to_bytes())


@cache
def detector(reference, plain):
    references = [Reference.from_bytes(Path(reference).read_bytes())]
    if plain:
        from benchmarks.plain_detector import PlainDetector

        return PlainDetector(references)
    return Detector(references)


def test(reference, records, packet, plain):
    """The processor time that all the records took, and each window's verdict."""
    samples, feed = np.load(records), detector(reference, plain).feed
    packets = [samples[start : start + packet] for start in range(0, len(samples), packet)]
    began = time.process_time()
    windows = [window for each in packets for window in feed(each)]
    seconds = time.process_time() - began
    return seconds, [(float(each.statistic), bool(each.indication)) for each in windows]


if __name__ == "__main__":
    # Once a large block has been freed, as in any daemon that has run for a while, glibc keeps
    # memory at hand. Before that, page faults make the release up to two thirds slower.
    np.empty(24 << 20, np.uint8)
    for line in sys.stdin:
        name, arguments = json.loads(line)
        print(json.dumps({"learn": learn, "test": test}[name](**arguments)), flush=True)
