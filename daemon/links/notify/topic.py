"""A contact that listens to an MQTT topic: for the alarm itself, or for payloads of its own."""

from typing import Annotated, Any, Self

import aiomqtt
import msgspec
from pydantic import Field, PlainValidator, model_validator

from daemon.links.http import Unavailable
from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.confirming import publish_and_confirm
from daemon.links.mqtt.publications import Publication
from daemon.links.notify.contact import Contact
from daemon.links.notify.device import DeviceSender
from daemon.links.notify.sender import DELIVERED, Outcome, Recipients, Sender
from daemon.monitor.events import Notification
from daemon.site.fields import Name
from daemon.site.links import MqttServer
from daemon.site.loading import SiteFile

_DEVICE = "{device}"


def _payload(value: Any) -> str:
    if not isinstance(value, str | dict):
        raise ValueError("must be text in quotes, or a table, which is sent as JSON")
    return value if isinstance(value, str) else msgspec.json.encode(value).decode()


Payload = Annotated[str, PlainValidator(_payload)]


class TopicContact(Contact):
    ignored_keys = ("url", "url_env", "url_file")

    topic: str
    broker: MqttServer | None = None
    on_raise: Payload | None = None
    on_clear: Payload | None = None
    on_test: Payload | None = None
    retain: bool = False
    devices: Annotated[list[Name], Field(min_length=1)] | None = None

    @property
    def is_device(self) -> bool:
        return self.on_raise is not None

    def sender(self, site_file: SiteFile, key: str) -> Recipients:
        broker = Broker(site_file, self.broker, f"{key}.broker" if self.broker else "mqtt")
        if not self.is_device:
            return self.formatting(site_file.site.site, _Topic(broker, self.topic))
        if self.devices is None:
            return self._device(broker, _DEVICE)
        return {name: self._device(broker, name) for name in self.devices}

    def _device(self, broker: Broker, name: str) -> Sender:
        texts = (self.topic, self.on_raise, self.on_clear, self.on_test)
        topic, on_raise, on_clear, on_test = ((text or "").replace(_DEVICE, name) for text in texts)
        channel = _Topic(broker, topic, self.retain)
        test = None if self.on_test is None else on_test
        return DeviceSender(channel, topic, on_raise, on_clear, test)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if not self.topic or set(self.topic) & set("+#") or not self.topic.isprintable():
            raise ValueError("topic is required, without + or #")
        own = self.model_fields_set & {"on_raise", "on_clear", "on_test", "retain", "devices"}
        if own and not {"on_raise", "on_clear"} <= own:
            raise ValueError(f"{min(own)} needs both on_raise and on_clear")
        if own and (self.format == "cap" or self.on_raise == self.on_clear):
            raise ValueError("on_raise and on_clear must differ, and take the place of format")
        if own and bool(self.devices) != (_DEVICE in self.topic):
            raise ValueError(f"devices and a {_DEVICE} in the topic go together")
        return self


class _Topic:
    def __init__(self, broker: Broker, topic: str, retain: bool = False) -> None:
        self._broker, self._topic, self._retain = broker, topic, retain

    async def carry(self, notification: Notification, body: bytes) -> Outcome:
        # A siren listens to its topic and reads no flags, so an exercise goes elsewhere.
        topic = f"{'exercise/' * notification.exercise}{self._topic}"
        retain = self._retain and not notification.exercise and notification.occasion != "test"
        try:
            fate = await publish_and_confirm(self._broker, Publication(topic, body, retain))
        except aiomqtt.MqttError as error:
            raise Unavailable(f"{self._broker.url}: {error}") from None
        if fate == "unheard":
            return Outcome("unheard", f"nobody is subscribed to {topic}")
        if fate == "unconfirmed":
            reason = f"the broker acknowledged it, but {topic} cannot be read back"
            return Outcome("unconfirmed", f"{reason}, so its access list may have dropped it")
        return DELIVERED
