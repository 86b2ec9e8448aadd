"""What sends one notification, and what it may say of the result."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from daemon.monitor.events import SEVERITY, AlarmEvent, Notification

_FRESH_S = 10.0


class Outcome(NamedTuple):
    """Of a message that is not to be tried again. Any other failure raises `Unavailable`."""

    verdict: Literal["delivered", "refused", "unheard", "unconfirmed", "skipped"]
    reason: str = ""

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}" if self.reason else self.verdict


DELIVERED = Outcome("delivered")


@dataclass
class Situation:
    """For a sender that goes by how things stand now, and not by the one message."""

    now: float
    alarms: list[AlarmEvent] = field(default_factory=list)
    """All of the site that are active."""
    memory: bytes = b""
    """What the sender last asked to have remembered."""
    store: Callable[[bytes], Awaitable[None]] | None = None

    async def remember(self, memory: bytes) -> None:
        self.memory = memory
        if self.store:
            await self.store(memory)

    def active(self, told: Collection[str], news: Notification | None = None) -> list[AlarmEvent]:
        """Those with these ids, and the one that this is news of. The gravest comes first."""
        known, wanted = {alarm.id: alarm for alarm in self.alarms}, set(told)
        if news and news.alarm.active:
            # Even an alarm that was over before it could be sent is shown; its end follows.
            is_next = news.alarm.state == "raised" or news.alarm.id in wanted
            if is_next and self.now - news.at < _FRESH_S:
                known.setdefault(news.alarm.id, news.alarm)
            wanted.add(news.alarm.id)
        found = (alarm for alarm in known.values() if alarm.id in wanted)
        return sorted(found, key=lambda alarm: (-SEVERITY[alarm.level], alarm.raised_at))


class Sender:
    follows_state = False
    """It needs a whole `Situation`, and never has two messages under way."""

    async def send(self, notification: Notification, situation: Situation) -> Outcome:
        raise NotImplementedError

    def overdue(self, situation: Situation) -> list[AlarmEvent]:
        """The alarms to tell of again, because what was last sent has ceased to be right."""
        return []


class Channel(Protocol):
    """A way that carries any body: a webhook or a topic."""

    async def carry(self, notification: Notification, body: bytes) -> Outcome: ...


Recipients = Sender | Mapping[str, Sender]
"""Several, by name, get a queue each, so that one who fails costs the others nothing."""
