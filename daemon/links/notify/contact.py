"""What a type of contact declares: its keys, and how to send it one notification."""

from typing import Any, ClassVar, Literal, Protocol

from pydantic import model_validator

from daemon.links.notify import messages
from daemon.monitor.events import Notification
from daemon.site.fields import Table
from daemon.site.loading import SiteFile
from daemon.site.model import Identity


class Sender(Protocol):
    async def send(self, notification: Notification) -> str | None:
        """The refusal, if this notification can never be delivered. Raises `Unavailable`."""
        ...


class Contact(Table):
    """A `[contacts.NAME]` table."""

    ignored_keys: ClassVar[tuple[str, ...]] = ()
    """Keys of other types that site files have always been allowed to carry here."""
    needs: ClassVar[tuple[str, str] | None] = None
    """A module that it imports, and the extra of Brinkwatch that installs it."""

    via: str
    format: Literal["json", "cap"] = "json"

    def sender(self, site_file: SiteFile, key: str) -> Sender:
        """Reads its secrets. Raises InputError, beginning with `key`."""
        raise NotImplementedError

    def body(self, site: Identity, notification: Notification) -> bytes:
        return (messages.as_cap if self.format == "cap" else messages.as_json)(site, notification)

    @model_validator(mode="before")
    @classmethod
    def _without_ignored_keys(cls, table: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in table.items() if key not in cls.ignored_keys}
