"""Evacuations for contacts that fail, hang and throttle at random, while the daemon is killed."""

import json
import random
import re
import threading
import time
from contextlib import ExitStack
from typing import NamedTuple

from tests.commands import Daemon
from tests.receivers import HttpReceiver
from tests.servers import Mosquitto, MqttPeer, eventually
from tests.sites import contact, rule, sensor, subscription

MOODS = ("works", "fails", "hangs", "throttles")
CONTACTS = {"first": "webhook", "second": "webhook", "third": "webhook", "chat": "apprise"}


class Call(NamedTuple):
    alarm: str
    level: str
    round: int
    taken: bool
    at: float


class Contact(HttpReceiver):
    """With `quick`, it does not make an evacuation wait out a timeout or a `Retry-After`."""

    def __init__(self, quick):
        super().__init__(self._answer)
        self.mood, self.calls, self.over, self._quick = "works", [], threading.Event(), quick

    def _answer(self, request):
        body, mood = json.loads(request.body), self.mood
        text = (
            body["message"]
            if "title" in body
            else f"{body['level']} {body['asset']} alarm {body['id']}"
        )
        level, number, alarm = re.match(r"(\w+) r(\d+).*alarm (\w+)$", text, re.DOTALL).groups()
        self.calls.append(
            Call(alarm, level.lower(), int(number), mood == "works", time.monotonic())
        )
        brief = self._quick and level.lower() == "evacuate"
        if mood == "hangs":
            self.over.wait(0.2 if brief else None)
        if mood == "throttles":
            return 429, "", {"Retry-After": "0" if brief else "3600"}
        return (204 if mood == "works" else 503), "", {}

    def evacuations(self):
        """When each was first taken, by round."""
        return {c.round: c.at for c in reversed(self.calls) if c.taken and c.level == "evacuate"}


def site(contacts, rounds):
    tables = subscription(*contacts, keys='levels = ["watch", "warning", "evacuate"]')
    for name, each in contacts.items():
        url = each.url.replace("http", "json") if CONTACTS[name] == "apprise" else each.url
        tables += contact(name, CONTACTS[name], f'url = "{url}"')
    for asset in (f"r{number}" for number in range(rounds)):
        tables += sensor(asset, 'kind = "other"', asset, silent_after="1 d")
        for limit, level in enumerate(("watch", "warning", "evacuate"), start=1):
            tables += rule(
                f"{level} {asset}", level, f'when = "value"\nabove = "{limit} mm"', asset
            )
    return tables


def run(folder, rounds, kills, seed, quick=False):
    """Raises AssertionError if an evacuation fares badly; returns their delays in seconds.

    Each round raises a watch, and then a warning and an evacuation at once. Every contact meets the
    watch in one mood and the evacuation in another, and half of them then recover.
    """
    rng, contacts = random.Random(seed), {name: Contact(quick) for name in CONTACTS}
    killed, delays = (
        rng.sample(range(rounds), kills),
        {"working": [], "recovered": [], "killed": []},
    )
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "mosquitto"))
        for each in contacts.values():
            stack.callback(stack.enter_context(each).over.set)
        daemon = stack.enter_context(Daemon(folder / "site", broker, site(contacts, rounds)))
        peer = stack.enter_context(MqttPeer(broker, daemon.topic("alarms", "#")))
        for number in range(rounds):
            for value, level in ((1.5, "watch"), (9, "evacuate")):
                for each in contacts.values():
                    each.mood = rng.choice(MOODS)
                began = time.monotonic()
                peer.publish(
                    daemon.topic("data", f"r{number}"), {"time": time.time(), "value": value}
                )
                if level == "evacuate" and number in killed:
                    time.sleep(rng.uniform(0, 0.02))
                    daemon.kill()
                    daemon.start(wait=False)
                eventually(lambda name=f"{level} r{number}": peer.events(name=name))
            steady = [each for each in contacts.values() if each.mood == "works"]
            for delay in _delays(steady, number, began):
                delays["killed" if number in killed else "working"].append(delay)
            ailing = [each for each in contacts.values() if each.mood != "works"]
            mended = [each for each in ailing if rng.random() < 0.5 or number == rounds - 1]
            eventually(lambda mended=mended, n=number: all(_was_tried(c, n) for c in mended))
            for each in mended:
                each.mood = "works"
            delays["recovered"] += _delays(mended, number, time.monotonic())
        daemon.kill()
        lines = daemon.ask(lambda store: list(store.audit.lines()))
    for name, each in contacts.items():
        _judge(name, each, lines, rounds)
    return delays


def _was_tried(contact, number):
    return any(call.level == "evacuate" and not call.taken for call in contact.calls[-8:]) or (
        number in contact.evacuations()
    )


def _delays(contacts, number, since):
    """Waits until they have every evacuation so far, while lesser messages still hang or wait."""
    eventually(lambda: all(len(each.evacuations()) == number + 1 for each in contacts))
    return [max(0, each.evacuations()[number] - since) for each in contacts]


def _judge(name, contact, lines, rounds):
    own = [line for line in lines if line.kind == "delivery" and line.details["contact"] == name]
    delivered = {line.subject for line in own if line.details["result"] == "delivered"}
    assert delivered
    assert delivered <= {call.alarm for call in contact.calls if call.taken}
    assert len(contact.evacuations()) == rounds
    for number, taken_at in contact.evacuations().items():
        before = [call for call in contact.calls if call.at < taken_at]
        lesser = [call for call in before if call.level != "evacuate"]
        assert not [c for c in lesser if (c.round, c.level == "warning") >= (number, True)]
        # One may have been on its way as the evacuation was raised.
        tried_at = min(
            (c.at for c in before if (c.level, c.round) == ("evacuate", number)), default=taken_at
        )
        assert len([call for call in lesser if call.at > tried_at]) <= 1
