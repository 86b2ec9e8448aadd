"""Connections to the MQTT broker. All that reaches into aiomqtt's insides is here."""

import asyncio
import secrets
import socket
import ssl
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import urlsplit

import aiomqtt

from daemon.errors import InputError
from daemon.site.fields import read_secret
from daemon.site.loading import SiteFile, blaming

_KEEPALIVE_S = 20
_END_OF_RETAINED_S = 0.5


class Client(aiomqtt.Client):
    """Good for one connection: an acknowledgement sent on a later one would delete whichever new
    message has taken over its packet id."""

    def take_over_acknowledging(self) -> None:
        self._client.manual_ack_set(True)

    def acknowledge(self, messages: Iterable[aiomqtt.Message]) -> None:
        for message in messages:
            self._client.ack(message.mid, message.qos)

    async def next_batch(self, most: int) -> list[aiomqtt.Message]:
        """Waits for one message, and adds those that are already here."""
        batch = [await anext(self.messages)]
        while len(batch) < most and not self._queue.empty():
            batch.append(self._queue.get_nowait())
        return batch

    async def listen(self, *topics: str, qos: int = 1) -> None:
        """Subscribes, and fails if the broker's access list says no."""
        codes = await self.subscribe([(topic, qos) for topic in topics])
        for topic, code in zip(topics, codes, strict=True):
            if getattr(code, "is_failure", False):
                raise aiomqtt.MqttError(f"the broker refuses a subscription to {topic}")

    async def __aenter__(self) -> "Client":
        try:
            return await super().__aenter__()
        except BaseException:
            # aiomqtt leaves the socket open when a broker accepts it and then says nothing.
            self._client._sock_close()
            raise


class Broker:
    """Makes clients for a site's broker. Secrets and certificates are checked at once."""

    def __init__(self, site_file: SiteFile) -> None:
        self._settings = settings = site_file.site.mqtt
        self.url = settings.url
        with blaming(site_file.path):
            self._password = read_secret(
                "mqtt.password", settings.password_env, settings.password_file, site_file.folder
            )
            self._tls = _tls_context(site_file) if self.url.startswith("mqtts") else None

    def client(self, session: str | None = None, will: aiomqtt.Will | None = None) -> Client:
        """With a `session` name, the broker keeps messages for the client while it is away."""
        address = urlsplit(self.url)
        client = Client(
            address.hostname or "",
            address.port or (8883 if self._tls else 1883),
            username=self._settings.username,
            password=self._password,
            tls_context=self._tls,
            identifier=session or f"brinkwatch-{secrets.token_hex(6)}",
            clean_session=session is None,
            will=will,
            keepalive=_KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = 10_000
        return client

    async def retained(self, topic: str) -> dict[str, bytes]:
        found = {}
        async with self.client() as client:
            await client.listen(topic, qos=0)
            with suppress(TimeoutError):
                async with asyncio.timeout(_END_OF_RETAINED_S) as quiet:
                    async for message in client.messages:
                        found[message.topic.value] = message.payload
                        if message.retain:
                            quiet.reschedule(asyncio.get_running_loop().time() + _END_OF_RETAINED_S)
        return {topic: payload for topic, payload in found.items() if payload}


def _tls_context(site_file: SiteFile) -> ssl.SSLContext:
    settings, folder = site_file.site.mqtt, site_file.folder
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file and folder / settings.ca_file)
        key = "certificate_file or key_file"
        if settings.certificate_file:
            private_key = settings.key_file and folder / settings.key_file
            context.load_cert_chain(folder / settings.certificate_file, private_key, password="")
    except OSError as error:
        raise InputError(f"mqtt.{key}: cannot be used: {error.strerror or error}") from None
    return context
