"""Who is on duty: by the subscriptions' hours, the rotas, and the swaps that people have made."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import tzinfo
from typing import NamedTuple

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.site.contacts import Subscription
from daemon.site.duty import Rota, Turn

LONGEST_SWAP_S = 366 * 86400.0
_MOST_SWAPS = 200


class Swap(Struct, frozen=True):
    rota: str
    contact: str
    since: float
    until: float


class Swaps(Struct, frozen=True):
    swaps: tuple[Swap, ...] = ()
    """Where two overlap, the later in this list counts."""


class OnDuty(NamedTuple):
    subscriptions: list[Subscription]
    turns: dict[str, Turn]
    """By rota."""
    until: float
    """Before this time, only a swap changes any of it."""

    def contacts(self, names: Sequence[str]) -> list[str]:
        """For a subscription's names, of which some may be rotas."""
        return [self.turns[name].contact if name in self.turns else name for name in names]


class Duty:
    def __init__(
        self,
        subscriptions: Sequence[Subscription],
        rotas: Mapping[str, Rota],
        contacts: Collection[str],
        zone: tzinfo,
        on_swap: Callable[[], None] = lambda: None,
    ) -> None:
        self._subscriptions, self.rotas, self.contacts = subscriptions, rotas, contacts
        self._zone, self._on_swap = zone, on_swap
        self.state = Swaps()
        self._known = (self.state, math.inf, OnDuty([], {}, -math.inf))

    def at(self, now: float) -> OnDuty:
        swaps, since, known = self._known
        if swaps is not self.state or not since <= now < known.until:
            hours = [each.hours_at(now, self._zone) for each in self._subscriptions]
            turns = {name: self.turn(name, now) for name in self.rotas}
            known = OnDuty(
                [each for each, (on, _) in zip(self._subscriptions, hours, strict=True) if on],
                turns,
                min((until for _, until in [*hours, *turns.values()]), default=math.inf),
            )
            self._known = (self.state, now, known)
        return known

    def swaps(self, rota: str, now: float) -> list[Swap]:
        """Those that hold, or are to come. One whose contact has left the site file does not."""
        own = (each for each in self.state.swaps if each.rota == rota)
        return [each for each in own if each.until > now and each.contact in self.contacts]

    def turn(self, rota: str, now: float) -> Turn:
        turn = self.rotas[rota].turn_at(now, self._zone)
        for swap in self.swaps(rota, now):
            if swap.since <= now:
                turn = Turn(swap.contact, swap.until)
            else:
                turn = Turn(turn.contact, min(turn.until, swap.since))
        return turn

    def swap(
        self, now: float, rota: str, contact: str | None, since: float | None, until: float | None
    ) -> str | None:
        """The refusal, if any. Without a contact, the rota's swaps are withdrawn."""
        if rota not in self.rotas:
            return f"the site has no rota {rota!r}"
        swaps = [each for each in self.state.swaps if each.until > now]
        if contact is None:
            if not self.swaps(rota, now):
                return "it has no swap to withdraw"
            swaps = [each for each in swaps if each.rota != rota]
        else:
            since = now if since is None else max(now, since)
            if contact not in self.contacts:
                return f"the site has no contact {contact!r}"
            until = self.rotas[rota].turn_at(since, self._zone).until if until is None else until
            if not since < until <= now + LONGEST_SWAP_S:
                return "a swap must end after it begins, and within a year"
            if len(swaps) >= _MOST_SWAPS:
                return f"{_MOST_SWAPS} swaps stand already; withdraw some"
            swaps.append(Swap(rota, contact, since, until))
        self.state = Swaps(tuple(swaps))
        self._on_swap()
        return None

    def part(self) -> Part:
        return Part(("duty",), self, Swaps, lasting=True)
