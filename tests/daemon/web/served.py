"""The real page over a real store and monitor, on a fake clock and with no broker."""

import asyncio
import base64
import http.client
import json
import threading
from contextlib import suppress

from daemon.monitor.inputs import Message
from daemon.service.revising import Reviser
from daemon.web.server import serve_page
from tests.gateway import Gateway
from tests.servers import eventually, free_port

JSON = {"Content-Type": "application/json"}


def ask(port, path, body=None, login=None, headers=JSON, tls=None):
    """Status, text and headers. A body that is text goes as it is."""
    if tls:
        connection = http.client.HTTPSConnection("127.0.0.1", port, context=tls)
    else:
        connection = http.client.HTTPConnection("127.0.0.1", port)
    if login:
        headers = headers | {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}
    content = body if body is None or isinstance(body, str) else json.dumps(body)
    connection.request("GET" if body is None else "POST", path, content, headers)
    with connection.getresponse() as reply:
        answer = reply.status, reply.read().decode(errors="replace"), reply.headers
    connection.close()
    return answer


class Served(Gateway):
    """`web` are keys of the `[web]` table. While `answering` is clear, orders hang."""

    trouble = None

    def __init__(self, folder, tables, web="", port=None, **options):
        self.port, self.exercises, self.orders = port or free_port(), [], []
        self.answering, self._running = threading.Event(), threading.RLock()
        self.answering.set()
        self.tables = f'{tables}\n[web]\nlisten = "127.0.0.1:{self.port}"\n{web}\n'
        super().__init__(folder, self.tables, **options)
        self.serve()

    def __exit__(self, *error):
        self.stop_serving()
        self.kill()

    def serve(self):
        async def run():
            task, loop = asyncio.current_task(), asyncio.get_running_loop()
            self._cancel = lambda: loop.call_soon_threadsafe(task.cancel)
            await serve_page(self.setup.access, self)

        def run_until_cancelled():
            with suppress(asyncio.CancelledError):
                asyncio.run(run())

        self.store.links.report("web", "starting")
        self._thread = threading.Thread(target=run_until_cancelled, daemon=True)
        self._thread.start()
        eventually(lambda: self.store.links.troubles()["web"] is None, "the page")

    def stop_serving(self):
        self.answering.set()
        if self._thread.is_alive():
            self._cancel()
            self._thread.join()

    def url(self, path="/"):
        return f"http://127.0.0.1:{self.port}{path}"

    def get(self, path, **options):
        status, text, _ = ask(self.port, path, **options)
        assert status == 200, text
        return text

    def post(self, path, **body):
        return ask(self.port, path, {"by": "op"} | body)[:2]

    def run(self, *inputs):
        with self._running:
            super().run(*inputs)

    def revise(self):
        """As the daemon's workers do after a correction."""
        for whole in (False, True):
            for task in list(self.monitor.past.revisions(whole, self.now)):
                self.run(*Reviser(self.store, self.clock).revise(task))

    def send(self, sensor, readings):
        """Pairs of a time and a value, or a vector's values. The clock goes on to the last."""
        for start in range(0, len(readings), 500):
            some = readings[start : start + 500]
            self.now = max(self.now, some[-1][0])
            batch = [{"time": t, "values" if isinstance(v, list) else "value": v} for t, v in some]
            self.run(
                Message(self.now, f"brinkwatch/test/data/{sensor}", json.dumps(batch).encode())
            )

    # The rest is what the page asks of a daemon.

    site = property(lambda self: self.setup.site)
    site_file = property(lambda self: self.setup.site_file)
    plan = property(lambda self: self.setup.plan)
    duty = property(lambda self: self.monitor.duty)

    def clock(self):
        return self.now

    async def order(self, command):
        self.orders.append(command)
        await asyncio.to_thread(self.answering.wait)
        with self._running:
            self.run(command)
            return self.answers[-1]
