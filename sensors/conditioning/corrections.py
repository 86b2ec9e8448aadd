"""What people have said of a sensor's record. The raw readings stay as they are."""

import math

from msgspec import Struct

Period = tuple[float, float]


class Corrections(Struct, frozen=True):
    voids: tuple[Period, ...] = ()
    """The readings in these, ends included, do not count. In order, and apart."""
    rezeros: tuple[float, ...] = ()

    def is_void(self, time: float) -> bool:
        return any(since <= time <= until for since, until in self.voids)

    def voiding(self, since: float, until: float) -> "Corrections":
        touched = [(a, b) for a, b in self.voids if a <= until and since <= b]
        whole = min([since, *(a for a, _ in touched)]), max([until, *(b for _, b in touched)])
        voids = sorted([*(void for void in self.voids if void not in touched), whole])
        return Corrections(tuple(voids), self.rezeros)

    def unvoiding(self, since: float, until: float) -> "Corrections":
        before, after = math.nextafter(since, -math.inf), math.nextafter(until, math.inf)
        pieces = (p for a, b in self.voids for p in ((a, min(b, before)), (max(a, after), b)))
        return Corrections(tuple((a, b) for a, b in pieces if a <= b), self.rezeros)

    def with_rezeros(self, times: set[float]) -> "Corrections":
        return Corrections(self.voids, tuple(sorted(times)))
