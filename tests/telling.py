"""A gateway on a fake clock, with its contacts' real links."""

import asyncio
import time

from daemon.links.notify.contact_types import read_contact
from daemon.links.notify.link import ContactLink
from daemon.links.tasks import end
from tests.gateway import Gateway
from tests.servers import PATIENCE_S
from tests.sites import rule, sensor

SLOPE = "".join(sensor(name, 'kind = "other"', silent_after="1 year") for name in "ab")


def above(level, limit, name=None, keys="", on="a"):
    condition = f'when = "value"\nabove = "{limit} mm"\nsensors = ["{on}"]\n{keys}'
    return rule(name or level, level, condition)


RULES = above("watch", 10) + above("warning", 20, on="b")
RULES += above("evacuate", 30, keys='action = "Close the road"')


async def until(question):
    """As `eventually`, but the links run meanwhile."""
    deadline = time.monotonic() + PATIENCE_S
    while not (answer := question()):
        assert time.monotonic() < deadline, "gave up waiting"
        await asyncio.sleep(0.005)
    return answer


class Telling(Gateway):
    links, _tasks = (), ()

    async def __aenter__(self):
        self.read(after=0, a=0, b=0)
        await self.relink()
        return self

    async def __aexit__(self, *error):
        await end(*self._tasks)
        self.kill()
        for task in self._tasks:
            assert task.cancelled(), task.exception()

    async def relink(self, tables=None):
        """As at a reload: the links know only what the store holds."""
        await end(*self._tasks)
        if tables:
            self.reload(tables)
        site_file, zone = self.setup.site_file, self.setup.plan.zone
        self.links = [
            ContactLink(
                *(name, read_contact(site_file, name), recipients),
                *(self.store, lambda: self.now, zone, self._commit),
            )
            for name, recipients in self.setup.senders.items()
        ]
        self._tasks = [asyncio.create_task(link.run()) for link in self.links]

    async def _commit(self, inputs):
        self.run(*inputs)

    def run(self, *inputs):
        self.store.journal.append(inputs)
        while (progress := self.failover.engine.advance()) is not None:
            self.events += progress.events
            self.answers += progress.answers
        self.wake()

    def wake(self):
        for link in self.links:
            link.wake.set()

    async def idle(self):
        await until(lambda: not any(each.waiting for each in self.backlogs()))

    def backlogs(self):
        return [
            b for name, b in self.store.outbox.backlogs().items() if name.startswith("contact/")
        ]

    async def tell(self, **values):
        self.read(**values)
        await self.idle()

    async def order(self, action, alarm, **keys):
        assert self.command(action, alarm, **keys) is None
        await self.idle()

    def results(self, contact):
        lines = (line.details for line in self.store.audit.lines() if line.kind == "delivery")
        return [details["result"] for details in lines if details["contact"] == contact]

    def faults(self):
        deliveries = (each for link in self.links for each in link.deliveries.values())
        return {each.name: each.health.fault for each in deliveries if each.health.fault}
