"""A contact that is reached by mail, SMS or chat, through Apprise."""

import asyncio
import copy
import hashlib
import logging
from typing import Any, Self

from pydantic import model_validator

from daemon.errors import InputError
from daemon.links.http import Unavailable
from daemon.links.notify import messages
from daemon.links.notify.contact import Contact
from daemon.links.notify.queue import is_evacuation
from daemon.links.notify.sender import DELIVERED, Outcome, Recipients, Sender, Situation
from daemon.links.tasks import abandonable
from daemon.monitor.events import Notification
from daemon.site.contacts import Address
from daemon.site.loading import SiteFile
from daemon.site.model import Identity

_APPRISE_TIMEOUT_S = 60
# Apprise has no call that lists a service's recipients; these are the lists that they keep them in.
_RECIPIENT_LISTS = (
    *("targets", "target_phones", "target_groups", "target_contacts", "phone", "topics"),
    *("channels", "rooms", "users", "groups", "devices"),
)
# A service that allows more than ten SMS in one message is a chat.
_LONGEST_SMS = 10 * messages.SMS_CHARACTERS


class AppriseContact(Contact, Address):
    ignored_keys = ("topic",)
    needs = ("apprise", "notify")

    def sender(self, site_file: SiteFile, key: str) -> Recipients:
        site, services = site_file.site.site, self._services(site_file, key)
        if len(services) == 1:
            return _Apprise(site, services[0])
        # The digest keeps a queue from passing to another number when the address changes.
        return {
            f"{number}-{_digest(each)}": _Apprise(site, each)
            for number, each in enumerate(services, start=1)
        }

    def advice(self, site_file: SiteFile, key: str) -> list[str]:
        if any(map(_has_several, self._services(site_file, key))):
            return [
                f"{key}: this service's recipients cannot be tried one by one, so while one fails "
                "the others get repeats; give each a contact of its own"
            ]
        return []

    def _services(self, site_file: SiteFile, key: str) -> list[Any]:
        """One for each recipient: Apprise tells only whether all of them took a message."""
        import apprise

        # Its messages can quote the address.
        logging.getLogger("apprise").disabled = True
        # Its own time limit, since version 2, uses a small pool that hung services would fill.
        has_limit = hasattr(apprise.AppriseAsset, "_service_timeout")
        asset = apprise.AppriseAsset(service_timeout=0) if has_limit else None
        services = apprise.Apprise(asset=asset)
        if not services.add(self.address(key, site_file.folder, web=False)) or not len(services):
            raise InputError(
                f"{key}.url: Apprise does not know this address; see its list of services"
            )
        return [single for service in services for single in _split(service)]

    @model_validator(mode="after")
    def _sends_text(self) -> Self:
        if self.format == "cap":
            raise ValueError("CAP goes by webhook or mqtt; apprise sends text")
        return self


def _recipients(service: Any) -> dict[str, Any]:
    found = {name: vars(service).get(name) for name in _RECIPIENT_LISTS}
    return {name: each for name, each in found.items() if isinstance(each, list | set)}


def _has_several(service: Any) -> bool:
    """A service's length counts its requests, with those for Apprise's own retries."""
    return len(service) > 1 + int(getattr(service, "retry", 0))


def _split(service: Any) -> list[Any]:
    service.optional = False  # or a failure would pass for a delivery
    if not (_has_several(service) or getattr(service, "batch", False)):
        return [service]
    lists, singles = _recipients(service), []
    for name, recipients in lists.items():
        for recipient in sorted(recipients) if isinstance(recipients, set) else recipients:
            singles.append(single := copy.copy(service))
            vars(single).update({other: type(each)() for other, each in lists.items()})
            vars(single)[name] = type(recipients)([recipient])
    return singles if len(singles) > 1 else [service]


def _digest(service: Any) -> str:
    return hashlib.sha256(repr((type(service), _recipients(service))).encode()).hexdigest()[:3]


class _Apprise(Sender):
    def __init__(self, site: Identity, service: Any) -> None:
        self._site, self._service = site, service
        self._spacing_s = service.request_rate_per_sec

    async def send(self, notification: Notification, situation: Situation) -> Outcome:
        import apprise

        site, service = self._site, self._service
        has_title = service.title_maxlen > 0
        title = messages.headline(site, notification) if has_title else ""
        body = messages.as_text(site, notification)
        is_tight = not has_title or service.body_maxlen < len(body)
        if is_tight and service.body_maxlen <= _LONGEST_SMS:
            body = messages.as_short_text(site, notification)
        # Apprise would sleep for some seconds, if it has just sent a lesser message.
        spacing_s = 0 if is_evacuation(notification) else self._spacing_s
        vars(service)["request_rate_per_sec"] = spacing_s
        async with asyncio.timeout(_APPRISE_TIMEOUT_S):
            sent = await abandonable(
                lambda: apprise.Apprise(service).notify(body, title, body_format="text")
            )
        if not sent:
            raise Unavailable("the service did not take the message")
        return DELIVERED
