"""What a type of contact declares: its keys, and its sender."""

from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from daemon.links.notify import messages
from daemon.links.notify.cap import CapSender
from daemon.links.notify.sender import Channel, Outcome, Recipients, Sender, Situation
from daemon.monitor.events import Notification
from daemon.site.fields import Seconds, Table
from daemon.site.loading import SiteFile
from daemon.site.model import Identity
from daemon.site.windows import TimeOfDay


class Contact(Table):
    """A `[contacts.NAME]` table."""

    ignored_keys: ClassVar[tuple[str, ...]] = ()
    """Keys of other types that site files have always been allowed to carry here."""
    needs: ClassVar[tuple[str, str] | None] = None
    """A module that it imports, and the extra of Brinkwatch that installs it."""

    via: str
    format: Literal["json", "cap"] = "json"
    expires_after: Seconds = 86400.0
    fault_after: Seconds = 60.0
    test_every: Seconds | None = None
    test_at: TimeOfDay | None = None

    @property
    def is_device(self) -> bool:
        """It switches something, and tells no person what is wrong."""
        return False

    def sender(self, site_file: SiteFile, key: str) -> Recipients:
        """Reads its secrets. Raises InputError, beginning with `key`."""
        raise NotImplementedError

    def advice(self, site_file: SiteFile, key: str) -> list[str]:
        """What `check` should say of it, once its secrets can be read."""
        return []

    def formatting(self, site: Identity, channel: Channel) -> Sender:
        if self.format == "cap":
            return CapSender(site, channel, self.expires_after)
        return _JsonSender(site, channel)

    @model_validator(mode="before")
    @classmethod
    def _without_ignored_keys(cls, table: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in table.items() if key not in cls.ignored_keys}

    @model_validator(mode="after")
    def _keys_have_their_effect(self) -> Self:
        if "expires_after" in self.model_fields_set and self.format != "cap":
            raise ValueError('expires_after needs format = "cap"')
        if self.test_at is not None and (self.test_every or 1) % 86400:
            raise ValueError('test_at needs a test_every of whole days, like "7 d"')
        return self


class _JsonSender(Sender):
    def __init__(self, site: Identity, channel: Channel) -> None:
        self._site, self._channel = site, channel

    async def send(self, notification: Notification, situation: Situation) -> Outcome:
        return await self._channel.carry(notification, messages.as_json(self._site, notification))
