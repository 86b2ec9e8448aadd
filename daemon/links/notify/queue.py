"""Which of a recipient's messages goes next. It has no clock and sends nothing.

The messages of one alarm go in their order, or an old all-clear could follow a new evacuation.
Among alarms, nothing holds up a graver message: no request that hangs, and no `Retry-After`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from daemon.links.backoff import next_pause
from daemon.monitor.alarms.alarm import key_of
from daemon.monitor.events import SEVERITY, Notification

EVACUATION: float = SEVERITY["evacuate"]
_END_OF_EVACUATION = SEVERITY["warning"] - 0.5
_ORDERLY_S = 1.0  # so long a message waits for one under way, to keep the usual order
_MOST_UNDER_WAY = 8
_LONGEST_PAUSE_S, _EVACUATIONS_PAUSE_S, _EVACUATIONS_RETRY_AFTER_S = 30.0, 2.0, 10.0
_TRIES_IN_A_ROW = 8  # then others get their turn, in case it is this message that fails


def gravity_of(notification: Notification) -> float:
    alarm = notification.alarm
    if notification.exercise:
        return -1
    if alarm.active:
        return SEVERITY[alarm.level]
    return _END_OF_EVACUATION if alarm.level == "evacuate" else 0


def is_evacuation(notification: Notification) -> bool:
    return gravity_of(notification) == EVACUATION


@dataclass(eq=False)
class Entry:
    parcel: int
    notification: Notification
    failures: int = 0
    under_way_since: float | None = None
    gravity: float = 0.0
    """Of the gravest message that waits behind it for the same alarm, or its own."""

    def __post_init__(self) -> None:
        self.alarm = (key_of(self.notification.alarm), self.notification.exercise)

    def has_been_under_way(self, seconds: float, now: float) -> bool:
        return self.under_way_since is not None and now - self.under_way_since >= seconds


class Queue:
    def __init__(self, one_at_a_time: bool = False) -> None:
        """With `one_at_a_time`, a message that goes next takes the place of one under way."""
        self._one_at_a_time = one_at_a_time
        self.entries: dict[int, Entry] = {}
        """By parcel, which is their order."""
        self._pause_s = 0.0
        self._paused_until: dict[float, float] = {}
        """By the gravity of the message that failed. It binds none that is graver."""

    def next(self, now: float) -> Entry | None:
        """One that may be sent now."""
        firsts = [each[0] for each in self._by_alarm()]
        under_way = [each for each in self.entries.values() if each.under_way_since is not None]
        if evacuations := [each for each in firsts if each.gravity == EVACUATION]:
            firsts = sorted(evacuations, key=lambda each: each.failures)
            under_way = [each for each in under_way if each.gravity == EVACUATION]
        else:
            firsts.sort(key=lambda each: each.failures // _TRIES_IN_A_ROW)
        # Two evacuations that took each other's place in turn would never arrive.
        if len(under_way) >= (1 if evacuations and self._one_at_a_time else _MOST_UNDER_WAY):
            return None
        if not all(each.has_been_under_way(_ORDERLY_S, now) for each in under_way):
            return None
        busy = -math.inf if evacuations else max((e.gravity for e in under_way), default=-math.inf)
        free = (each for each in firsts if each.under_way_since is None and each.gravity > busy)
        return next((each for each in free if now >= self._resumes_at(each)), None)

    def overtaken(self, now: float) -> list[Entry]:
        """Messages that are stuck ahead of a new evacuation of the same alarm, and outdated."""
        return [
            first
            for first, *later in self._by_alarm()
            if first.failures or first.has_been_under_way(_ORDERLY_S, now)
            if not _calls_to_evacuate(first) and any(map(_calls_to_evacuate, later))
        ]

    def failed(self, entry: Entry, now: float, retry_after_s: float) -> None:
        entry.failures, entry.under_way_since = entry.failures + 1, None
        self._pause_s = pause_s = next_pause(self._pause_s, _LONGEST_PAUSE_S)
        if entry.gravity == EVACUATION:
            pause_s = min(pause_s, _EVACUATIONS_PAUSE_S)
            retry_after_s = min(retry_after_s, _EVACUATIONS_RETRY_AFTER_S)
        self._paused_until[entry.gravity] = now + max(pause_s, retry_after_s)

    def settled(self, entry: Entry) -> None:
        self.entries.pop(entry.parcel, None)
        self._pause_s = 0.0
        self._paused_until.pop(entry.gravity, None)

    def _resumes_at(self, entry: Entry) -> float:
        if entry.gravity == EVACUATION and not entry.failures:
            return -math.inf
        binding = (end for gravity, end in self._paused_until.items() if gravity >= entry.gravity)
        return max(binding, default=-math.inf)

    def _by_alarm(self) -> Iterator[list[Entry]]:
        alarms: dict[object, list[Entry]] = {}
        for parcel in sorted(self.entries):
            alarms.setdefault(self.entries[parcel].alarm, []).append(self.entries[parcel])
        for entries in alarms.values():
            entries[0].gravity = max(gravity_of(each.notification) for each in entries)
            yield entries


def _calls_to_evacuate(entry: Entry) -> bool:
    return is_evacuation(entry.notification) and entry.notification.alarm.state == "raised"
