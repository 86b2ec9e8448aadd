"""Alarms for the terminal, from the store or from the broker."""

import asyncio
import logging
import signal
import sys

import aiomqtt

from daemon.cli.console import err, out
from daemon.cli.styles import style_of
from daemon.errors import OperationError
from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.retained import alarm_in
from daemon.links.tasks import until_first_ends
from daemon.monitor.events import AlarmEvent, as_json
from daemon.site.loading import SiteFile
from daemon.site.topics import Topics
from daemon.store.history import by_urgency
from daemon.store.lock import is_claimed
from daemon.store.store import has_store, reading_store
from daemon.wording import Wording, printable

_RETRY_S = 1.0
_UNWATCHED = "nothing is being watched"


class AlarmFeed:
    def __init__(self, site_file: SiteFile, as_json: bool) -> None:
        self._site_file, self._as_json = site_file, as_json
        self._topics = Topics(site_file.site.site.name)
        self._exercises = self._topics.under("exercise", "alarms", "")
        self._wording = Wording(zone=site_file.site.site.zone)
        self._shown: dict[str, bytes] = {}
        self._news: dict[str, str] = {}
        logging.getLogger("mqtt").setLevel(logging.CRITICAL)

    async def show_open(self) -> None:
        """The store knows best. Away from the gateway, the broker's retained alarms stand in."""
        data_dir = self._site_file.data_dir
        if has_store(data_dir):
            with reading_store(data_dir) as store:
                alarms, running = store.history.open_alarms(), is_claimed(data_dir)
        else:
            alarms, running = await self._ask_broker()
        for alarm in alarms:
            self._print(alarm)
        if not running:
            err.print(f"warning: the daemon is not running, so {_UNWATCHED}", style="bold red")
        elif not alarms:
            err.print("No open alarms.")

    async def _ask_broker(self) -> tuple[list[AlarmEvent], bool]:
        broker = Broker(self._site_file)
        try:
            retained = await broker.retained(self._topics.alarm("+"))
            nodes = await broker.retained(self._topics.status("+"))
        except aiomqtt.MqttError as error:
            missing = f"{self._site_file.data_dir} holds no store"
            raise OperationError(f"{missing}, and {broker.url} is away: {error}") from None
        alarms = sorted(filter(None, map(alarm_in, retained.values())), key=by_urgency)
        return alarms, bool(nodes) and all(b'"online"' in status for status in nodes.values())

    async def follow(self) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await until_first_ends(self._listen(Broker(self._site_file)), stop.wait())

    async def _listen(self, broker: Broker) -> None:
        while True:
            try:
                async with broker.client() as client:
                    topics = self._topics
                    await client.listen(
                        topics.alarm("+"), topics.status("+"), self._exercises + "+"
                    )
                    self._tell("broker", f"Listening to {broker.url}")
                    async for message in client.messages:
                        self._receive(message.topic.value, message.payload)
            except aiomqtt.MqttError:
                self._tell("broker", f"warning: {broker.url} is away, so no alarm can be shown")
                await asyncio.sleep(_RETRY_S)

    def _receive(self, topic: str, payload: bytes) -> None:
        if topic.startswith(self._topics.status("")):
            state = "is online" if b'"online"' in payload else f"is OFFLINE, so {_UNWATCHED}"
            self._tell(topic, f"The daemon {topic.rpartition('/')[2]} {state}")
        elif not payload:
            self._shown.pop(topic, None)
        elif self._shown.get(topic) != payload and (alarm := alarm_in(payload)):
            self._shown[topic] = payload
            self._print(alarm, exercise=topic.startswith(self._exercises))

    def _tell(self, subject: str, news: str) -> None:
        if self._news.get(subject) != news:
            self._news[subject] = news
            err.print(printable(news))

    def _print(self, alarm: AlarmEvent, exercise: bool = False) -> None:
        if self._as_json:
            print(as_json(alarm, exercise=exercise).decode())
        else:
            when, what = self._wording.time(alarm.time), self._wording.event(alarm)
            what, style = (
                (f"EXERCISE, not real: {what}", "cyan") if exercise else (what, style_of(alarm))
            )
            out.print(f"{when}  {printable(alarm.id)}  {what}", style=style)
        sys.stdout.flush()
