"""A contact that takes a POST."""

import base64
import hmac
import time

import aiohttp

from daemon.errors import InputError
from daemon.links.http import Unavailable, post
from daemon.links.notify import messages
from daemon.links.notify.contact import Contact, Sender
from daemon.monitor.events import Notification
from daemon.site.contacts import Address
from daemon.site.fields import read_secret
from daemon.site.loading import SiteFile
from daemon.site.model import Identity

_NEVER_ACCEPTED = (400, 413, 415, 422)


class WebhookContact(Contact, Address):
    ignored_keys = ("topic",)

    secret_env: str | None = None
    secret_file: str | None = None

    def sender(self, site_file: SiteFile, key: str) -> Sender:
        url = self.address(key, site_file.folder, web=True)
        secret = read_secret(f"{key}.secret", self.secret_env, self.secret_file, site_file.folder)
        return _Webhook(
            site_file.site.site, self, url, _signing_key(secret, key) if secret else None
        )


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
        body, stamp = self._contact.body(self._site, notification), f"{time.time():.0f}"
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
