"""The `brinkwatch` command of the working folder, with every clock and timer running fast.

python benchmarks/fast_clock.py run SITE
"""

import runpy
import selectors
import sys
import time
from collections.abc import Callable

SPEED = 25


def hastened(clock: Callable[[], float]) -> Callable[[], float]:
    start = clock()
    return lambda: start + SPEED * (clock() - start)


if __name__ == "__main__":
    time.time, time.monotonic = hastened(time.time), hastened(time.monotonic)
    select = selectors.DefaultSelector.select
    selectors.DefaultSelector.select = lambda self, timeout=None: select(
        self, timeout and timeout / SPEED
    )
    sys.path[0] = ""
    runpy.run_module("daemon", run_name="__main__")
