"""A device that is on while any alarm that it was told of is active: a relay, or a radio node."""

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from daemon.links.http import Unavailable
from daemon.links.notify.sender import Channel, Outcome, Sender, Situation
from daemon.monitor.events import AlarmEvent, Notification


class _Switch(Struct):
    told: list[str] = []
    """The ids of the alarms that hold it on."""
    latest: AlarmEvent | None = None
    sent: str | None = None
    """The topic and payload that it is known to have been sent last."""


class DeviceSender(Sender):
    follows_state = True

    def __init__(
        self, channel: Channel, topic: str, on_raise: str, on_clear: str, on_test: str | None
    ) -> None:
        self._channel, self._topic = channel, topic
        self._on_raise, self._on_clear, self._on_test = on_raise, on_clear, on_test

    async def send(self, notification: Notification, situation: Situation) -> Outcome:
        if notification.occasion == "test" and self._on_test is not None:
            # Its own topic, since only that proves the access list and the listener.
            return await self._publish(replace(notification, exercise=False), self._on_test)
        switch, alarm = _switch(situation), notification.alarm
        standing = situation.active(switch.told, notification)
        payload = self._on_raise if standing else self._on_clear
        switch.told, switch.latest = [each.id for each in standing], alarm
        # An acknowledgement must not sound a siren again that someone has silenced on the spot.
        is_call = alarm.id in switch.told and (
            alarm.state == "raised" or notification.occasion != "change"
        )
        if switch.sent == self._as_sent(payload) and not is_call:
            await situation.remember(msgspec.json.encode(switch))
            return Outcome("skipped", f"it is {'on' if standing else 'off'} already")
        switch.sent = None
        await situation.remember(msgspec.json.encode(switch))
        outcome = await self._publish(notification, payload)
        switch.sent = self._as_sent(payload)
        await situation.remember(msgspec.json.encode(switch))
        if alarm.active and not standing:
            return Outcome("skipped", "the alarm is over")
        return outcome

    def overdue(self, situation: Situation) -> list[AlarmEvent]:
        switch = _switch(situation)
        if standing := situation.active(switch.told):
            return standing[:1] * (switch.sent != self._as_sent(self._on_raise))
        if switch.latest and switch.told:
            return [replace(switch.latest, active=False, state="cleared")]
        return []

    async def _publish(self, notification: Notification, payload: str) -> Outcome:
        outcome = await self._channel.carry(notification, payload.encode())
        if outcome.verdict == "unheard" and not notification.exercise:
            raise Unavailable(outcome.reason)  # it gets the state of the moment when it is back
        return outcome

    def _as_sent(self, payload: str) -> str:
        return f"{self._topic}\n{payload}"


def _switch(situation: Situation) -> _Switch:
    try:
        return msgspec.json.decode(situation.memory, type=_Switch)
    except ValueError:
        return _Switch()
