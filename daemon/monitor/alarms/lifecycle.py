"""The life of an alarm, after ISA-18.2. Every change of an alarm is a row of `TRANSITIONS`."""

from typing import Literal, NamedTuple

from daemon.monitor.events import AlarmState

Phase = Literal[
    "normal",
    "raised",
    "acknowledged",
    "returned",
    "latched",
    "latched_acknowledged",
    "shelved",
]
Trigger = Literal[
    "trip",  # the condition begins
    "release",  # it ends
    "release_latching",  # it ends, for an alarm that only a person may end
    "acknowledge",
    "reset",
    "shelve",
    "unshelve_holding",  # the shelf ends while the condition holds
    "unshelve",
    "withdraw",  # its sensor is taken out of service
]


class Transition(NamedTuple):
    phase: Phase
    announced_as: AlarmState


_RAISED = Transition("raised", "raised")
_CLEARED = Transition("normal", "cleared")
_SHELVED = Transition("shelved", "shelved")

TRANSITIONS: dict[tuple[Phase, Trigger], Transition] = {
    ("normal", "trip"): _RAISED,
    ("raised", "acknowledge"): Transition("acknowledged", "acknowledged"),
    ("raised", "release"): Transition("returned", "returned"),
    ("raised", "release_latching"): Transition("latched", "returned"),
    ("raised", "reset"): _CLEARED,
    ("raised", "shelve"): _SHELVED,
    ("raised", "withdraw"): _CLEARED,
    ("acknowledged", "release"): _CLEARED,
    ("acknowledged", "release_latching"): Transition("latched_acknowledged", "returned"),
    ("acknowledged", "reset"): _CLEARED,
    ("acknowledged", "shelve"): _SHELVED,
    ("acknowledged", "withdraw"): _CLEARED,
    ("returned", "trip"): _RAISED,
    ("returned", "acknowledge"): _CLEARED,
    ("returned", "reset"): _CLEARED,
    ("returned", "shelve"): _SHELVED,
    ("returned", "withdraw"): _CLEARED,
    ("latched", "trip"): _RAISED,
    ("latched", "acknowledge"): Transition("latched_acknowledged", "acknowledged"),
    ("latched", "reset"): _CLEARED,
    ("latched_acknowledged", "trip"): _RAISED,
    ("latched_acknowledged", "reset"): _CLEARED,
    ("shelved", "shelve"): _SHELVED,
    ("shelved", "unshelve_holding"): _RAISED,
    ("shelved", "unshelve"): _CLEARED,
    ("shelved", "withdraw"): _CLEARED,
}

ACTIVE: frozenset[Phase] = frozenset({"raised", "acknowledged", "latched", "latched_acknowledged"})
ACKNOWLEDGED: frozenset[Phase] = frozenset(
    {"acknowledged", "latched_acknowledged", "shelved", "normal"}
)
