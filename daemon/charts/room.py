"""Keeps labels from being written over each other. Places are shares of the frame."""

_LINE_HEIGHT = 0.085


class Room:
    def __init__(self, letter: float) -> None:
        """`letter` is the width of one."""
        self._letter = letter
        self._taken: list[tuple[float, float, float]] = []

    def claim(self, label: str, x: float, *rows: float) -> tuple[str, float] | None:
        """The anchor with which it fits beside x, and the first of the heights where it does."""
        width, gap = self._letter * len(label), self._letter / 2
        for y in rows if label else ():
            for anchor, left in (("start", x), ("end", x - width)):
                if 0 <= left <= 1.02 - width and self._take(left - gap, left + width + gap, y):
                    return anchor, y
        return None

    def claim_row(self, y: float) -> bool:
        return self._take(0, 1, y)

    def _take(self, left: float, right: float, y: float) -> bool:
        near = ((a, b) for a, b, other in self._taken if abs(other - y) < _LINE_HEIGHT)
        if free := not any(left < b and a < right for a, b in near):
            self._taken.append((left, right, y))
        return free
