"""Connections to the MQTT broker."""

import asyncio
import secrets
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import aiomqtt

from daemon.errors import InputError
from daemon.links.mqtt.client import Client
from daemon.links.mqtt.intake import Intake
from daemon.site.fields import read_secret
from daemon.site.links import MqttServer
from daemon.site.loading import SiteFile, blaming

_KEEPALIVE_S, _TIMEOUT_S = 20, 10.0
_END_OF_RETAINED_S = 0.5
_VERSION_5_WITHIN_S = 2.0


class Broker:
    """Makes clients for a site's broker. Secrets and certificates are checked at once."""

    def __init__(
        self, site_file: SiteFile, settings: MqttServer | None = None, key: str = "mqtt"
    ) -> None:
        """By default the site's own. `key` is the table of any other."""
        self._settings = settings = settings or site_file.site.mqtt
        self.url, folder = settings.url, site_file.folder
        with blaming(site_file.path):
            self._password = read_secret(
                f"{key}.password", settings.password_env, settings.password_file, folder
            )
            self._tls = (
                _tls_context(settings, key, folder) if self.url.startswith("mqtts") else None
            )

    def client(self, **options: Any) -> Client:
        return Client(**self._options(), **options, identifier=_passing_name())

    @asynccontextmanager
    async def publisher(self) -> AsyncIterator[Client]:
        """Speaks MQTT 5 where the broker does, since only that tells of a refused publication."""
        async with AsyncExitStack() as stack:
            client = self.client(protocol=aiomqtt.ProtocolVersion.V5)
            usual_timeout_s, client.timeout = client.timeout, _VERSION_5_WITHIN_S
            try:
                await stack.enter_async_context(client)
                client.timeout = usual_timeout_s
            except aiomqtt.MqttError:
                client = await stack.enter_async_context(self.client())
            yield client

    def listener(self) -> Intake:
        """For whatever anyone may have published, of any size. It subscribes at QoS 0."""
        return Intake(**self._options(), identifier=_passing_name())

    def intake(self, session: str, will: aiomqtt.Will) -> Intake:
        """The broker keeps the session's messages while the daemon is away."""
        return Intake(**self._options(), identifier=session, clean_session=False, will=will)

    def _options(self) -> dict[str, Any]:
        address = urlsplit(self.url)
        return {
            "hostname": address.hostname,
            "port": address.port or (8883 if self._tls else 1883),
            "username": self._settings.username,
            "password": self._password,
            "tls_context": self._tls,
            "keepalive": _KEEPALIVE_S,
            "timeout": _TIMEOUT_S,
            "max_inflight_messages": 0,
        }

    async def retained(self, *topics: str) -> dict[str, bytes]:
        found: dict[str, bytes] = {}
        async with self.listener() as client:
            await client.listen(*topics, qos=0)
            with suppress(TimeoutError):
                async with asyncio.timeout(_END_OF_RETAINED_S) as quiet:
                    while batch := await client.next_batch():
                        found |= {each.topic: each.payload for each in batch}
                        if any(each.retained for each in batch):
                            quiet.reschedule(asyncio.get_running_loop().time() + _END_OF_RETAINED_S)
        return {topic: payload for topic, payload in found.items() if payload}


def _passing_name() -> str:
    return f"brinkwatch-{secrets.token_hex(6)}"


def _tls_context(settings: MqttServer, table: str, folder: Path) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file and folder / settings.ca_file)
        key = "certificate_file or key_file"
        if settings.certificate_file:
            private_key = settings.key_file and folder / settings.key_file
            context.load_cert_chain(folder / settings.certificate_file, private_key, password="")
    except OSError as error:
        raise InputError(f"{table}.{key}: cannot be used: {error.strerror or error}") from None
    return context
