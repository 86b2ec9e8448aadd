"""The smallest movement that a record shows: one count of the sensor, or one slip of the ground.

Either makes a staircase of smooth movement. Its steps are no knocks, and no changes of speed.
"""

from msgspec import Struct

# An angle computed from several axes also shifts a little when another axis steps. A jump of up
# to this many such shifts is one count, if it comes twice and no reading lies in between.
_MOST_SHIFTS_IN_A_COUNT = 100.3
_SAME_SIZE = 0.103
_BETWEEN_COUNTS = (0.253, 0.703)
# Jumps are slips from the third in one direction, unless the wait has grown by this factor.
_LONGER_WAIT = 1.503
# Slipping is over when none has come for this many waits.
_WAITS = 4
_SHARE_OF_A_SLIP = 0.301


class Jump(Struct):
    """A jump that lasted: the number of its reading, its size, and the level before it."""

    reading: int
    size: float
    level: float


class Resolution(Struct):
    size: float
    """The larger of a count and a slip, or 0 if the record shows neither."""
    readings: int
    smallest_change: float
    repeats: bool
    """Whether two readings running have been equal, as only a quantised sensor's are."""
    count: float
    on_a_count: float
    """The value after the last whole count."""
    last_jump: float
    slip: float
    slip_wait: int
    last_slip: int
    jumps: list[Jump]

    @classmethod
    def unknown(cls) -> "Resolution":
        return cls(0.0, 0, 0.0, False, 0.0, 0.0, 0.0, 0.0, 0, 0, [])

    def update_size(self) -> None:
        self.size = max(self.smallest_change * self.repeats, self.count, self.slip)

    def add(self, before: float, value: float) -> None:
        """Learn from two accepted readings."""
        self.readings += 1
        change = abs(value - before)
        if change == 0:
            self.repeats = True
        elif change < self.smallest_change or self.smallest_change == 0:
            self.smallest_change = change
        elif not (self.count or self.slip):
            return
        self._check(value, change)
        self.update_size()

    def _check(self, value: float, change: float) -> None:
        """Forget a count that readings fall within, and a slip that no longer comes."""
        if self.count:
            counts = abs(value - self.on_a_count) / self.count
            if counts > _BETWEEN_COUNTS[1]:
                self.on_a_count = value
            elif counts > _BETWEEN_COUNTS[0]:
                self.count = 0.0
        if self.slip:
            if change > _SHARE_OF_A_SLIP * self.slip:
                self.last_slip = self.readings
            elif self.readings - self.last_slip > _WAITS * self.slip_wait:
                self.slip = 0.0

    def is_count(self, before: float, value: float) -> bool:
        """Learn from a jump, however long it lasts."""
        size, earlier = abs(value - before), self.last_jump
        self.last_jump = size
        small = self.repeats and size < _MOST_SHIFTS_IN_A_COUNT * self.smallest_change
        if self.count or not (small and abs(size - earlier) < _SAME_SIZE * size):
            return False
        self.count, self.on_a_count = size, before
        self.update_size()
        return True

    def is_slip(self, size: float, level: float) -> bool:
        """Learn from a jump that lasted."""
        self.jumps = [*self.jumps[-2:], Jump(self.readings, size, level)]
        if len(self.jumps) < 3:
            return False
        first, second, third = self.jumps
        one_way = (first.size > 0) == (second.size > 0) == (third.size > 0)
        # Re-zeros also recur, but they undo the movement between them.
        undone = (second.level - third.level) / third.size > _SHARE_OF_A_SLIP
        wait = second.reading - first.reading
        if not one_way or undone or third.reading - second.reading > _LONGER_WAIT * wait:
            return False
        self.slip = sorted(abs(jump.size) for jump in self.jumps)[1]
        self.slip_wait, self.last_slip = wait, self.readings
        self.update_size()
        return True
