"""aiomqtt's client, with what it lacks. Only this and `intake` reach into it."""

import asyncio
from collections.abc import Sequence
from typing import Any, Self, TypeVar

import aiomqtt
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from daemon.links.mqtt.publications import Publication
from daemon.links.tasks import end

Result = TypeVar("Result")
_MOST_AT_ONCE = 100


class HungUp(aiomqtt.MqttError):
    def __init__(self) -> None:
        super().__init__("the broker hung up")


class Client(aiomqtt.Client):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._answers: dict[int, asyncio.Future[ReasonCode]] = {}
        self._at_once, self._publishing = _MOST_AT_ONCE, asyncio.Lock()

    @property
    def gives_reasons(self) -> bool:
        """The broker says when it drops a publication."""
        return self._client.protocol == MQTTProtocolVersion.MQTTv5

    async def publish_all(self, publications: Sequence[Publication]) -> list[ReasonCode]:
        """In order, at QoS 1. Returns the broker's answer to each."""
        codes: list[ReasonCode] = []
        async with self._publishing:
            for start in range(0, len(publications), self._at_once):
                some = publications[start : start + self._at_once]
                ids = [self._client.publish(p.topic, p.payload, 1, p.retain).mid for p in some]
                answers = {each: asyncio.Future[ReasonCode]() for each in ids}
                self._answers = dict(answers)
                codes += await self._while_connected(asyncio.gather(*answers.values()))
        return codes

    async def send(self, topic: str, payload: bytes, retain: bool = False) -> ReasonCode:
        """Fails if the broker says that it refuses."""
        (code,) = await self.publish_all([Publication(topic, payload, retain)])
        if code.is_failure:
            raise aiomqtt.MqttError(f"it refuses to publish on {topic}: {code}")
        return code

    async def refusals(self, topics: Sequence[str], qos: int = 1) -> list[str]:
        """Subscribes, and returns the topics that the broker says it refuses."""
        asking = asyncio.create_task(self.subscribe([(topic, qos) for topic in topics]))
        codes = await self._while_connected(asking)
        pairs = zip(topics, codes, strict=False)
        return [topic for topic, code in pairs if getattr(code, "is_failure", False)]

    async def listen(self, *topics: str, qos: int = 1) -> None:
        """Subscribes, and fails if the broker refuses any."""
        if refused := await self.refusals(topics, qos):
            raise aiomqtt.MqttError(f"the broker refuses a subscription to {refused[0]}")

    async def _while_connected(self, answer: "asyncio.Future[Result]") -> Result:
        """aiomqtt would sit out its whole timeout for a broker that has hung up."""
        awaited: list[asyncio.Future[Any]] = [answer, self._disconnected]
        try:
            await asyncio.wait(awaited, timeout=self.timeout, return_when=asyncio.FIRST_COMPLETED)
            if answer.done():
                return answer.result()
        finally:
            await end(answer)
        if self._disconnected.done():
            raise HungUp from self._disconnected.exception()
        raise aiomqtt.MqttError("Operation timed out")

    def _on_connect(self, *arguments: Any, **options: Any) -> None:
        self._at_once = min(_MOST_AT_ONCE, getattr(arguments[-1], "ReceiveMaximum", _MOST_AT_ONCE))
        super()._on_connect(*arguments, **options)

    def _on_disconnect(self, *arguments: Any, **options: Any) -> None:
        super()._on_disconnect(*arguments, **options)
        if not self._connected.done():
            self._connected.set_exception(HungUp())

    def _on_publish(self, *arguments: Any, **options: Any) -> None:
        super()._on_publish(*arguments, **options)
        _, _, packet_id, code, _ = arguments
        if (answer := self._answers.pop(packet_id, None)) and not answer.done():
            answer.set_result(code)

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except BaseException:
            # aiomqtt leaves the socket open when a broker accepts it and then says nothing.
            self._client._sock_close()
            raise
