"""Keep lone spikes from an estimator, without looking further ahead than one reading."""

from msgspec import Struct


class SpikeFilter(Struct):
    """A jump waits for the next reading. It is dropped only if that comes back."""

    last: float | None = None
    held: tuple[float, float] | None = None

    def passed(self, time: float, value: float, limit: float) -> list[tuple[float, float]]:
        last, held = self.last, self.held
        self.held = None
        if last is not None and held:
            came_back = abs(value - last) < abs(held[1] - last) / 2
            self.last = value
            return [(time, value)] if came_back else [held, (time, value)]
        if last is not None and abs(value - last) > limit:
            self.held = (time, value)
            return []
        self.last = value
        return [(time, value)]
