"""Everything that can happen to a monitor. The journal stores these, so their fields only grow."""

from typing import Literal

from msgspec import Struct

from daemon.site.contacts import RuleLevel
from daemon.site.source import SiteSource

Action = Literal[
    "acknowledge",
    "reset",
    "shelve",
    "unshelve",
    "suspend",
    "resume",
    "renew",
    "accept",
    "window",
    "swap",
    "void",
    "unvoid",
    "rezero",
    "unrezero",
    "raise",
    "note",
]


class _Input(Struct, frozen=True, tag=str.lower, omit_defaults=True):
    at: float
    """The gateway's time."""


class Message(_Input, frozen=True, gc=False):
    topic: str
    payload: bytes
    oversize: int | None = None
    """The true size of a payload over the limit, of which only the start is kept."""
    retained: bool = False


Row = tuple[float, str, float]
"""A time, a sensor, and its raw value."""


class Readings(_Input, frozen=True):
    """From a file, in the order of time."""

    rows: tuple[Row, ...]
    imported: bool = False
    """They are history. An import ends with an entry that has no rows."""


class Filled(_Input, frozen=True):
    """The store has taken readings that the sensors' memories have not seen."""

    periods: dict[str, tuple[float, float]]
    imported: bool = False


class Tick(_Input, frozen=True):
    pass


class Origin(Struct, frozen=True):
    """In format 1: a sensor's first stored value after `since`, for a rule added later."""

    sensor: str
    since: float
    value: float


class Start(_Input, frozen=True):
    version: str
    source: SiteSource
    origins: tuple[Origin, ...] = ()
    """Only in format 1."""
    reload: bool = False
    """The daemon was listening all along, so silent sensors get no new grace."""
    mirror: bytes | None = None
    """Only in format 1: the alarms as they were last mirrored outside the store."""
    refusal: str | None = None
    """Why the site file on disk is not the one in force."""


class Command(_Input, frozen=True):
    action: Action
    target: str
    """An alarm's id, or the name of a sensor, an asset or a rota, as the action needs."""
    by: str
    comment: str | None = None
    until: float | None = None
    override: bool = False
    """Reset although evidence of danger stands."""
    since: float | None = None
    contact: str | None = None
    """Who takes over in a swap, whose target is a rota. Without one, its swaps are withdrawn."""
    level: RuleLevel | None = None
    message: str | None = None
    """What a person saw, who raises an alarm."""


class Learned(_Input, frozen=True):
    """The outcome of learning a vibration reference from the packets received since `since`."""

    sensor: str
    since: float
    reference: bytes | None = None
    refusal: str | None = None


class Prepared(_Input, frozen=True):
    """The outcome of simulating a sensor's study."""

    sensor: str
    key: str
    content: bytes | None = None
    refusal: str | None = None


class ClockJump(_Input, frozen=True):
    seconds: float


class Notice(_Input, frozen=True):
    """Trouble with the gateway itself begins or, without a message, ends."""

    cause: str
    message: str | None = None
    lasts_s: float | None = None
    """For trouble that is already over: how long its fault stands."""


class Rebuilt(_Input, frozen=True):
    """The outcome of rebuilding a sensor's memory from its stored readings."""

    sensor: str
    serial: int
    parts: bytes | None = None
    refusal: str | None = None


class Episode(Struct, frozen=True):
    """An alarm that the record would have raised, had it come in order."""

    finding: bytes
    since: float
    until: float
    """Its last reading, if it still `holds`."""
    holds: bool
    follows_late_readings: bool
    """If not, an import or a correction has shown it, and nobody is told."""
    has_late_readings: bool


class Missed(_Input, frozen=True):
    """What a revision of an asset's past has shown. People may have been told of some."""

    site_hash: str
    episodes: tuple[Episode, ...]
    numbers: dict[str, int]
    """Of each revised sensor's last change."""


class Revised(_Input, frozen=True):
    """One sensor's memory, after its past has changed."""

    site_hash: str
    sensor: str
    serial: int
    number: int
    """Of the last change that it takes in."""
    whole: bool
    since: float
    left_out: bool
    """A misdated reading was."""
    parts: bytes | None = None
    refusal: str | None = None


class Kernels(_Input, frozen=True):
    """While the estimators' kernels are being compiled, their readings wait."""

    ready: bool


class Retained(_Input, frozen=True):
    """Alarms of this daemon that the broker still shows, and the store does not know."""

    alarms: tuple[bytes, ...]


class Unreached(_Input, frozen=True):
    """A message about this alarm has not got through to this contact."""

    contact: str
    alarm: str


Input = (
    Message
    | Readings
    | Filled
    | Tick
    | Start
    | Command
    | ClockJump
    | Notice
    | Learned
    | Prepared
    | Rebuilt
    | Missed
    | Revised
    | Kernels
    | Retained
    | Unreached
)
