"""A fault that keeps coming back is held as one, and counted."""

import math

from msgspec import Struct

_HELD_FROM = 3
_REPEAT_WITHIN_S = 6 * 3600.0
_SHORTEST_HOLD_S, _GAPS_TO_HOLD = 600.0, 3


class Chatter(Struct):
    count: int = 1
    gone_at: float | None = None
    """None while the fault is there."""
    longest_gap: float = 0.0

    @property
    def is_held(self) -> bool:
        return self.count >= _HELD_FROM

    @property
    def is_worth_restating(self) -> bool:
        return math.log10(self.count).is_integer()

    @property
    def over_at(self) -> float:
        """When a fault that is held may return."""
        hold = max(_SHORTEST_HOLD_S, _GAPS_TO_HOLD * self.longest_gap)
        return math.inf if self.gone_at is None else self.gone_at + hold

    def is_forgotten(self, now: float) -> bool:
        return self.gone_at is not None and now - self.gone_at > _REPEAT_WITHIN_S

    def come_back(self, now: float) -> None:
        assert self.gone_at is not None
        self.count += 1
        self.longest_gap, self.gone_at = max(self.longest_gap, now - self.gone_at), None

    def counted(self, message: str) -> str:
        plain = message.partition("; it comes and goes")[0]
        return f"{plain}; it comes and goes, {self.count:,} times so far" if self.is_held else plain
