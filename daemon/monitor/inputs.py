"""Everything that can happen to a monitor. The journal stores these, so their fields only grow."""

from typing import Literal

from msgspec import Struct

from daemon.site.source import SiteSource

Action = Literal[
    "acknowledge", "reset", "shelve", "unshelve", "suspend", "resume", "renew", "window", "swap"
]


class _Input(Struct, frozen=True, tag=str.lower, omit_defaults=True):
    at: float
    """The gateway's time."""


class Message(_Input, frozen=True):
    topic: str
    payload: bytes
    oversize: int | None = None
    """The true size of a payload over the limit, of which only the start is kept."""
    retained: bool = False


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
    """An alarm's id; a sensor's name for suspend, resume and renew; an asset's for a window."""
    by: str
    comment: str | None = None
    until: float | None = None
    override: bool = False
    """Reset although evidence of danger stands."""
    since: float | None = None
    contact: str | None = None
    """Who takes over in a swap, whose target is a rota. Without one, its swaps are withdrawn."""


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
    | Tick
    | Start
    | Command
    | ClockJump
    | Notice
    | Learned
    | Prepared
    | Rebuilt
    | Kernels
    | Retained
    | Unreached
)
