"""A contact that is reached by mail, SMS or chat, through Apprise."""

import asyncio
import logging
from typing import Self

from pydantic import model_validator

from daemon.errors import InputError
from daemon.links.http import Unavailable
from daemon.links.notify import messages
from daemon.links.notify.contact import Contact, Sender
from daemon.links.tasks import abandonable
from daemon.monitor.events import Notification
from daemon.site.contacts import Address
from daemon.site.loading import SiteFile
from daemon.site.model import Identity

_APPRISE_TIMEOUT_S = 120


class AppriseContact(Contact, Address):
    ignored_keys = ("topic",)
    needs = ("apprise", "notify")

    def sender(self, site_file: SiteFile, key: str) -> Sender:
        return _Apprise(site_file.site.site, self.address(key, site_file.folder, web=False), key)

    @model_validator(mode="after")
    def _sends_text(self) -> Self:
        if self.format == "cap":
            raise ValueError("CAP goes by webhook or mqtt; apprise sends text")
        return self


class _Apprise:
    def __init__(self, site: Identity, url: str, key: str) -> None:
        import apprise

        logging.getLogger("apprise").disabled = True  # its messages can quote the address
        self._site, self._service = site, apprise.Apprise()
        if not self._service.add(url):
            raise InputError(
                f"{key}.url: Apprise does not know this address; see its list of services"
            )

    async def send(self, notification: Notification) -> str | None:
        title = messages.headline(self._site, notification)
        body = messages.as_text(self._site, notification)
        try:
            async with asyncio.timeout(_APPRISE_TIMEOUT_S):
                sent = await abandonable(
                    lambda: self._service.notify(body, title, body_format="text")
                )
        except Exception as error:  # a plug-in's bug must not end the daemon
            raise Unavailable(type(error).__name__) from None
        if not sent:
            raise Unavailable("the service did not take the message")
        return None
