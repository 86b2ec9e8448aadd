"""Relays and radio nodes, through real Mosquitto."""

import json

import pytest

from daemon.cli.notify import notify
from daemon.errors import InputError
from tests import gateway
from tests.servers import MqttPeer, eventually
from tests.sites import HEAD, contact, subscription
from tests.telling import RULES, SLOPE, Telling, above, until

RELAY = 'topic = "relay"\non_raise = "ON"\non_clear = "OFF"\n'


@pytest.fixture(autouse=True)
def at_the_broker(monkeypatch, broker):
    monkeypatch.setattr(gateway, "HEAD", HEAD.replace("mqtt://127.0.0.1:1", broker.url))


def tables(keys=RELAY, levels='["evacuate"]'):
    rules = RULES + above("evacuate", 30, "second", on="b")
    return (
        SLOPE
        + rules
        + contact("siren", "mqtt", keys)
        + subscription("siren", keys=f"levels = {levels}")
    )


def heard(peer, count):
    eventually(lambda: len(peer.received) >= count)
    return [message.payload.decode() for message in peer.received]


async def test_a_siren_sounds_until_the_last_evacuation_is_reset(tmp_path, broker):
    with MqttPeer(broker, "relay") as relay:
        async with Telling(tmp_path, tables()) as site:
            await site.tell(a=35)
            await site.order("acknowledge", "evacuate")
            await site.tell(b=35)
            await site.tell(a=0, b=0)
            await site.relink(tables() + "# changed")
            await site.order("reset", "second")
            assert heard(relay, 2) == ["ON", "ON"]
            await site.order("reset", "evacuate")
            assert heard(relay, 3) == ["ON", "ON", "OFF"]


async def test_a_relay_that_was_away_gets_the_present_and_not_what_it_missed(tmp_path, broker):
    async with Telling(tmp_path, tables()) as site:
        site.read(a=35)
        assert await until(lambda: site.results("siren")) == [
            "failed: nobody is subscribed to relay"
        ]
        site.read(after=3600, a=0)
        site.command("reset", "evacuate")
        with MqttPeer(broker, "relay") as relay:
            await site.idle()
            assert heard(relay, 1) == ["OFF"]
        assert "delivered" not in site.results("siren")


async def test_a_siren_that_moves_or_loses_its_subscription_still_follows_the_alarm(
    tmp_path, broker
):
    with MqttPeer(broker, "relay", "moved") as relay:
        async with Telling(tmp_path, tables()) as site:
            await site.tell(a=35)
            await site.relink(tables(RELAY.replace("relay", "moved"), '["fault"]'))
            await until(lambda: site.wake() or len(site.results("siren")) == 2)
            await site.tell(a=0)
            await site.order("reset", "evacuate")
            assert heard(relay, 3) == ["ON", "ON", "OFF"]
    assert [message.topic for message in relay.received] == ["relay", "moved", "moved"]


async def test_each_node_gets_a_downlink_of_its_own(tmp_path, broker):
    keys = 'devices = ["0a", "0b"]\ntopic = "application/1/device/{device}/command/down"\n'
    for key, data in (("on_raise", "AQ=="), ("on_clear", "AA==")):
        keys += f'{key} = {{ devEui = "{{device}}", fPort = 2, data = "{data}" }}\n'
    with MqttPeer(broker, "application/#") as server:
        async with Telling(tmp_path, tables(keys, '["watch"]')) as site:
            await site.tell(a=15)
            await site.tell(a=0)
            heard(server, 4)
    for device in ("0a", "0b"):
        own = [json.loads(m.payload) for m in server.received if f"/{device}/" in m.topic]
        assert own == [{"devEui": device, "fPort": 2, "data": data} for data in ("AQ==", "AA==")]


@pytest.mark.parametrize(
    ("keys", "sent"), [("", ("exercise/relay", b"ON")), ('on_test = "?"', ("relay", b"?"))]
)
def test_a_test_never_switches_the_relay_nor_is_it_retained(tmp_path, broker, keys, sent):
    (tmp_path / "site.toml").write_text(gateway.HEAD + tables(f"{RELAY}retain = true\n{keys}"))
    with MqttPeer(broker, "#") as relay:
        notify(tmp_path)
        heard(relay, 1)
    with MqttPeer(broker, "#") as newcomer:
        newcomer.publish("end", b"end")
        assert heard(newcomer, 1) == ["end"]
    assert [(message.topic, message.payload) for message in relay.received] == [sent]


def test_keys_that_could_not_have_their_effect_are_refused(tmp_path):
    for keys, problem in [
        ('topic = "t"\non_raise = "1"', "needs both on_raise and on_clear"),
        ('topic = "t"\nretain = true', "retain needs both"),
        (RELAY + 'format = "cap"', "take the place of format"),
        (RELAY + 'devices = ["x"]', "go together"),
        (RELAY.replace('"ON"', "1"), "must be text in quotes"),
        (RELAY + 'test_at = "10:00"', "needs a test_every"),
        (RELAY + 'expires_after = "1 h"', "needs format"),
    ]:
        (tmp_path / "site.toml").write_text(HEAD + tables(keys))
        with pytest.raises(InputError, match=problem):
            notify(tmp_path)
