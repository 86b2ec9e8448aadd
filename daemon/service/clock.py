"""The gateway's clock, and the noticing of its jumps."""

import time

_SMALLEST_JUMP_S = 2.0


class Clock:
    def __init__(self) -> None:
        self._offset = self._wall_minus_steady()

    def __call__(self) -> float:
        return time.time()

    def jump(self) -> float | None:
        """By how much the clock was set since this was last asked, if it was."""
        before, self._offset = self._offset, self._wall_minus_steady()
        return self._offset - before if abs(self._offset - before) > _SMALLEST_JUMP_S else None

    def _wall_minus_steady(self) -> float:
        return self() - time.monotonic()
