"""A contact that listens to an MQTT topic."""

from typing import Self

import aiomqtt
from pydantic import model_validator

from daemon.links.http import Unavailable
from daemon.links.mqtt.broker import Broker
from daemon.links.notify.contact import Contact, Sender
from daemon.monitor.events import Notification
from daemon.site.loading import SiteFile
from daemon.site.model import Identity


class TopicContact(Contact):
    ignored_keys = ("url", "url_env", "url_file")

    topic: str

    def sender(self, site_file: SiteFile, key: str) -> Sender:
        return _Topic(site_file.site.site, self, Broker(site_file))

    @model_validator(mode="after")
    def _is_one_topic(self) -> Self:
        if not self.topic or set(self.topic) & set("+#") or not self.topic.isprintable():
            raise ValueError("topic is required, without + or #")
        return self


class _Topic:
    def __init__(self, site: Identity, contact: TopicContact, broker: Broker) -> None:
        self._site, self._contact, self._broker = site, contact, broker

    async def send(self, notification: Notification) -> str | None:
        # A siren listens to its topic and reads no flags, so an exercise goes elsewhere.
        topic = f"{'exercise/' * notification.exercise}{self._contact.topic}"
        try:
            async with self._broker.client() as client:
                await client.publish(topic, self._contact.body(self._site, notification), qos=1)
        except aiomqtt.MqttError as error:
            raise Unavailable(f"{self._broker.url}: {error}") from None
        return None
