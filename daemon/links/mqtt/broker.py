"""Connections to the MQTT broker."""

import asyncio
import secrets
import socket
import ssl
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import aiomqtt

from daemon.errors import InputError
from daemon.links.mqtt.client import Client
from daemon.links.mqtt.intake import Intake
from daemon.site.fields import read_secret
from daemon.site.loading import SiteFile, blaming

_KEEPALIVE_S = 20
_END_OF_RETAINED_S = 0.5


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

    def client(self) -> Client:
        return Client(**self._options(), identifier=f"brinkwatch-{secrets.token_hex(6)}")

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
            "max_inflight_messages": 0,
            "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        }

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
