"""The daemon inside the test's process, which saves the seconds that one takes to start."""

import asyncio
import json
import logging
import threading
from concurrent.futures import Future

from msgspec.structs import asdict

from daemon.monitor.events import AlarmEvent
from daemon.service.service import Service
from daemon.service.setup import first_setup
from tests.commands import Daemon, in_process
from tests.servers import PATIENCE_S, eventually


class Inside(Daemon):
    """On a thread. It cannot be killed or signalled, so leaving it stops it."""

    clock = None

    def start(self, wait=True):
        self._events, self._loop, self._ended = [], Future(), Future()
        self._service = Service(first_setup(self.site), self._events.append, self.clock)
        self._handler = logging.FileHandler(self.folder / "log")
        logging.getLogger("brinkwatch").addHandler(self._handler)
        self.process = threading.Thread(target=self._run, daemon=True)
        self.process.start()
        if wait:
            self._await(self._service.ready.is_set)
        return self

    def _run(self):
        async def serve():
            self._loop.set_result(asyncio.get_running_loop())
            await self._service.run()

        try:
            self._ended.set_result(asyncio.run(serve()))
        except Exception as error:
            self._ended.set_exception(error)

    def _await(self, question):
        eventually(lambda: question() or self._ended.done())
        assert not self._ended.done(), self._ended.exception()

    def wait_for_log(self, words, times=1):
        self._await(lambda: self.log.count(words) >= times)

    def reload(self):
        self._loop.result().call_soon_threadsafe(self._service.reload)

    def stop(self):
        if not self._ended.done():
            self._loop.result().call_soon_threadsafe(self._service.stop)
        logging.getLogger("brinkwatch").removeHandler(self._handler)
        self._handler.close()
        self.process = None
        self._ended.result(PATIENCE_S)

    kill = stop

    def status(self):
        return json.loads(in_process("status", self.site, "--json"))

    def alarms(self, **wanted):
        found = (event for event in list(self._events) if isinstance(event, AlarmEvent))
        return [event for event in found if wanted.items() <= asdict(event).items()]
