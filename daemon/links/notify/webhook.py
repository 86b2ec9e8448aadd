"""A contact that takes a POST."""

import base64
import hmac
import time

import aiohttp

from daemon.errors import InputError
from daemon.links.http import TIMEOUT_S, Unavailable, post
from daemon.links.notify import messages
from daemon.links.notify.contact import Contact
from daemon.links.notify.queue import is_evacuation
from daemon.links.notify.sender import DELIVERED, Outcome, Sender
from daemon.monitor.events import Notification
from daemon.site.contacts import Address
from daemon.site.fields import read_secret
from daemon.site.loading import SiteFile

_NEVER_ACCEPTED = (400, 413, 415, 422)
_PREFIX = "whsec_"
_HURRIED_S = 10.0


class WebhookContact(Contact, Address):
    ignored_keys = ("topic",)

    secret_env: str | None = None
    secret_file: str | None = None

    def sender(self, site_file: SiteFile, key: str) -> Sender:
        url, secret = self.address(key, site_file.folder, web=True), self._secret(site_file, key)
        kind = "application/cap+xml" if self.format == "cap" else "application/json"
        webhook = _Webhook(url, kind, _signing_key(secret, key) if secret else None)
        return self.formatting(site_file.site.site, webhook)

    def advice(self, site_file: SiteFile, key: str) -> list[str]:
        if (self._secret(site_file, key) or _PREFIX).startswith(_PREFIX):
            return []
        return [
            f"{key}: the secret does not begin with {_PREFIX}, so its text is the key; give a "
            f"Standard Webhooks library {_PREFIX} and then that text in base64"
        ]

    def _secret(self, site_file: SiteFile, key: str) -> str | None:
        return read_secret(f"{key}.secret", self.secret_env, self.secret_file, site_file.folder)


def _signing_key(secret: str, key: str) -> bytes:
    if not secret.startswith(_PREFIX):
        return secret.encode()
    try:
        return base64.b64decode(f"{secret.removeprefix(_PREFIX)}==")  # spare padding is ignored
    except ValueError:
        raise InputError(f"{key}.secret: what follows {_PREFIX} must be base64") from None


class _Webhook:
    """Signed as the Standard Webhooks specification says, so that its libraries can verify it."""

    def __init__(self, url: str, content_type: str, key: bytes | None) -> None:
        self._url, self._content_type, self._key = url, content_type, key
        self._is_slow = False

    async def carry(self, notification: Notification, body: bytes) -> Outcome:
        identifier, stamp = messages.message_id(notification), f"{time.time():.0f}"
        headers = {"Content-Type": self._content_type, "webhook-id": identifier}
        headers["webhook-timestamp"] = stamp
        if self._key:
            digest = hmac.digest(self._key, f"{identifier}.{stamp}.".encode() + body, "sha256")
            headers["webhook-signature"] = f"v1,{base64.b64encode(digest).decode()}"
        # A request that hangs is better made again, unless the receiver is always that slow.
        hurried, began = is_evacuation(notification) and not self._is_slow, time.monotonic()
        reply = None
        try:
            async with aiohttp.ClientSession() as session:
                timeout_s = _HURRIED_S if hurried else TIMEOUT_S
                reply = await post(session, self._url, body, headers, timeout_s=timeout_s)
        finally:
            self._is_slow = time.monotonic() - began >= _HURRIED_S and bool(hurried or reply)
        # The reply's text is left out: error pages often repeat the secret address.
        if reply.status in _NEVER_ACCEPTED:
            return Outcome("refused", f"HTTP {reply.status}")
        if not reply.ok:
            raise Unavailable(f"HTTP {reply.status}", reply.retry_after_s)
        return DELIVERED
