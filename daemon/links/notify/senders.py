"""The ways to reach a contact. Each sends one notification, or says why it could not."""

import asyncio
import base64
import hmac
import logging
import time
from typing import Protocol

import aiohttp
import aiomqtt

from daemon.errors import InputError
from daemon.links.http import Unavailable, post
from daemon.links.mqtt.broker import Broker
from daemon.links.notify import messages
from daemon.links.tasks import abandonable
from daemon.monitor.events import Notification
from daemon.site.contacts import Contact
from daemon.site.fields import read_secret
from daemon.site.loading import SiteFile, blaming
from daemon.site.model import Identity

_NEVER_ACCEPTED = (400, 413, 415, 422)
_APPRISE_TIMEOUT_S = 120


class Sender(Protocol):
    async def send(self, notification: Notification) -> str | None:
        """The refusal, if this notification can never be delivered. Raises `Unavailable`."""
        ...


def sender_for(site_file: SiteFile, name: str) -> Sender:
    contact, site, key = site_file.site.contacts[name], site_file.site.site, f"contacts.{name}"
    if contact.via == "mqtt":
        return _Topic(site, contact, Broker(site_file))
    with blaming(site_file.path):
        url = contact.address(key, site_file.folder, web=contact.via == "webhook")
        if contact.via == "apprise":
            return _Apprise(site, url, key)
        secret = read_secret(
            f"{key}.secret", contact.secret_env, contact.secret_file, site_file.folder
        )
        return _Webhook(site, contact, url, _signing_key(secret, key) if secret else None)


def _body(site: Identity, contact: Contact, notification: Notification) -> bytes:
    return (messages.as_cap if contact.format == "cap" else messages.as_json)(site, notification)


def _signing_key(secret: str, key: str) -> bytes:
    try:
        return base64.b64decode(secret[6:]) if secret.startswith("whsec_") else secret.encode()
    except ValueError:
        raise InputError(f"{key}.secret: what follows whsec_ must be base64") from None


class _Webhook:
    """Signed as the Standard Webhooks specification says, so that its libraries can verify it."""

    def __init__(self, site: Identity, contact: Contact, url: str, key: bytes | None) -> None:
        self._site, self._contact, self._url, self._key = site, contact, url, key

    async def send(self, notification: Notification) -> str | None:
        body, stamp = _body(self._site, self._contact, notification), f"{time.time():.0f}"
        identifier = messages.message_id(notification)
        kind = "application/cap+xml" if self._contact.format == "cap" else "application/json"
        headers = {"Content-Type": kind, "webhook-id": identifier, "webhook-timestamp": stamp}
        if self._key:
            digest = hmac.digest(self._key, f"{identifier}.{stamp}.".encode() + body, "sha256")
            headers["webhook-signature"] = f"v1,{base64.b64encode(digest).decode()}"
        async with aiohttp.ClientSession() as session:
            reply = await post(session, self._url, body, headers)
        # The reply's text is left out: error pages often repeat the secret address.
        if reply.status in _NEVER_ACCEPTED:
            return f"HTTP {reply.status}"
        if not reply.ok:
            raise Unavailable(f"HTTP {reply.status}", reply.retry_after_s)
        return None


class _Topic:
    def __init__(self, site: Identity, contact: Contact, broker: Broker) -> None:
        self._site, self._contact, self._broker = site, contact, broker

    async def send(self, notification: Notification) -> str | None:
        # A siren listens to its topic and reads no flags, so an exercise goes elsewhere.
        topic = f"{'exercise/' * notification.exercise}{self._contact.topic}"
        try:
            async with self._broker.client() as client:
                await client.publish(topic, _body(self._site, self._contact, notification), qos=1)
        except aiomqtt.MqttError as error:
            raise Unavailable(f"{self._broker.url}: {error}") from None
        return None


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
