"""The links of one session, and what the session asks of them together."""

from collections.abc import Awaitable, Callable, Iterable, Sequence

from daemon.links.health import Health
from daemon.links.influx.link import InfluxLink
from daemon.links.mqtt.link import MqttLink
from daemon.links.notify.contact_types import read_contact
from daemon.links.notify.link import ContactLink
from daemon.links.tasks import until_first_ends
from daemon.monitor.inputs import Message
from daemon.service.link_faults import Way, watch_links
from daemon.service.monitor_access import MonitorAccess
from daemon.service.prompting import prompt_nodes
from daemon.service.setup import Setup


class Links:
    def __init__(
        self,
        setup: Setup,
        access: MonitorAccess,
        receive: Callable[[Sequence[Message]], Awaitable[object]],
    ) -> None:
        site, store, clock = setup.site, access.failover.store, access.clock
        self._site, self._store, self._access = site, store, access
        self.mqtt = MqttLink(setup.plan, site, setup.broker, store, receive, clock)
        links: list[MqttLink | InfluxLink | ContactLink] = [self.mqtt]
        self._ways = {"broker": Way("the MQTT broker fails", [self.mqtt.health])}
        self._to_people: list[Health] = []
        for name, recipients in setup.senders.items():
            contact, zone = read_contact(setup.site_file, name), site.site.zone
            links.append(
                link := ContactLink(name, contact, recipients, store, clock, zone, access.commit)
            )
            parts = [delivery.health for delivery in link.deliveries.values()]
            self._ways[f"undelivered to {name}"] = Way(f"messages do not reach {name}", parts)
            self._to_people += [] if contact.is_device else parts
        self.influx = InfluxLink(site.site.name, setup.writer, store) if setup.writer else None
        if self.influx:
            links.append(self.influx)
            self._ways["influxdb"] = Way("points do not reach InfluxDB", [self.influx.health])
        self._links = {link.name: link for link in links}

    async def run(self) -> None:
        tasks = [link.run() for link in self._links.values()]
        if self._site.mqtt.sparkplug_rebirth and self._site.foreign_topics:
            tasks.append(prompt_nodes(self._access, self.mqtt))
        await until_first_ends(watch_links(self._access, self._ways), *tasks)

    @property
    def reach_nobody(self) -> bool:
        return bool(self._to_people) and all(each.fault for each in self._to_people)

    def wake(self, destinations: Iterable[str]) -> None:
        for name in self._links.keys() & destinations:
            self._links[name].wake.set()

    def are_busy(self) -> bool:
        """Whether any that works has something left to send. It reads the store."""
        with self._store.reader() as reader:
            backlogs, troubles = reader.outbox.backlogs(), reader.links.troubles()
        queues = {*self._links, *(each.name for way in self._ways.values() for each in way.parts)}
        return any(backlogs[n].waiting for n in queues & backlogs.keys() if not troubles.get(n))
