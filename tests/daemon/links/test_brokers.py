"""Real Mosquitto with access lists, overlapping subscriptions and a second daemon."""

import glob
import json
import socket
import time
from contextlib import contextmanager, suppress
from itertools import product
from socketserver import BaseRequestHandler, ThreadingTCPServer
from threading import Thread
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.cli.notify import notify
from daemon.errors import OperationError
from daemon.links.mqtt import confirming, publishing
from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.filters import without_overlaps
from daemon.service import link_faults, prompting
from daemon.site.topics import matches
from tests.commands import in_process
from tests.inside import Inside
from tests.receivers import HttpReceiver
from tests.servers import Mosquitto, MqttPeer, eventually, free_port
from tests.sites import contact, sensor, subscription
from tests.telling import RULES, SLOPE
from tests.wire import SPARKPLUG, SparkplugNode, sourced

SIREN = contact("siren", "mqtt", 'topic = "siren"')


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(link_faults, "_EVERY_S", 0.02)
    monkeypatch.setattr(prompting, "_EVERY_S", 0.02)
    monkeypatch.setattr(publishing, "_REFUSED_AGAIN_S", 0.05)
    monkeypatch.setattr("daemon.links.mqtt.broker._END_OF_RETAINED_S", 0.05)


def guarded(tmp_path, *denied):
    """Returns the broker, and the access list that lets everything pass but these topics."""
    rules = tmp_path / "acl"
    rules.write_text("".join(f"topic deny {topic}\n" for topic in denied) + "topic readwrite #\n")
    return Mosquitto(tmp_path / "mosquitto", f"allow_anonymous true\nacl_file {rules}"), rules


def allow_all(broker, rules):
    rules.write_text("topic readwrite #\n")
    broker.process.send_signal(1)


def read(peer, daemon, **values):
    for name, value in values.items():
        peer.publish(daemon.topic("data", name), {"time": time.time(), "value": value})


def results(daemon):
    lines = daemon.ask(lambda store: list(store.audit.lines()))
    return [line.details["result"] for line in lines if line.kind == "delivery"]


def readings(daemon):
    return daemon.ask(lambda store: {n: t.readings for n, t in store.history.tallies().items()})


def test_a_siren_that_the_access_list_cuts_off_is_a_fault_and_never_delivered(tmp_path):
    broker, rules = guarded(tmp_path, "siren", "exercise/siren")
    tables = SLOPE + RULES + SIREN + 'fault_after = "0.1 s"\n'
    tables += subscription("siren", keys='levels = ["evacuate"]')
    daemon = Inside(tmp_path / "site", broker, tables)
    with broker, MqttPeer(broker, "siren") as siren:
        with pytest.raises(OperationError, match="not known to have reached siren"):
            notify(daemon.site)
        with daemon:
            read(siren, daemon, a=35)
            (fault,) = eventually(lambda: daemon.alarms(cause="undelivered"))
            assert "refuses to publish on siren: Not authorized" in fault.message
            assert {result.partition(":")[0] for result in results(daemon)} == {"failed"}
            allow_all(broker, rules)
            eventually(lambda: daemon.alarms(cause="undelivered", state="returned"))
            eventually(lambda: siren.events(name="evacuate"))
    assert results(daemon)[-1] == "delivered"


@pytest.mark.parametrize("version", [5, 3])
def test_notify_says_only_what_is_known(tmp_path, monkeypatch, capsys, version):
    if version == 3:
        monkeypatch.setattr(Broker, "publisher", Broker.client)
        monkeypatch.setattr(confirming, "_READ_BACK_S", 1.0)
    broker, _ = guarded(tmp_path, "exercise/denied")
    tables = "".join(contact(n, "mqtt", f'topic = "{n}"') for n in ("heard", "denied", "idle"))
    with (
        broker,
        MqttPeer(broker, "exercise/heard"),
        pytest.raises(OperationError, match=r"denied$"),
    ):
        notify(Inside(tmp_path / "site", broker, SLOPE + tables).site)
    said = [line.split(": ")[1] for line in capsys.readouterr().out.splitlines()]
    assert (
        said
        == {5: ["delivered", "failed", "unheard"], 3: ["delivered", "unconfirmed", "delivered"]}[
            version
        ]
    )


def test_alarms_that_the_access_list_drops_are_a_fault_and_are_sent_once_it_allows(tmp_path):
    broker, rules = guarded(tmp_path, "brinkwatch/+/alarms/#")
    daemon = Inside(tmp_path / "site", broker, SLOPE + RULES)
    with broker, MqttPeer(broker, "#") as peer:
        with pytest.raises(OperationError, match="refuses to publish on brinkwatch/site/alarms/"):
            in_process("check", daemon.site)
        with daemon:
            read(peer, daemon, a=35)
            (fault,) = eventually(lambda: daemon.alarms(cause="broker"))
            eventually(lambda: peer.events("assets/slope", level="evacuate"))
            allow_all(broker, rules)
            eventually(lambda: peer.events("alarms", name="evacuate"))
            eventually(lambda: daemon.alarms(cause="broker", state="returned"))
    assert "refuses to publish on brinkwatch/site/alarms/#" in fault.message


def test_a_refused_subscription_is_a_fault_and_stops_no_alarm(tmp_path):
    denied = [
        {"acltype": "subscribePattern", "topic": topic, "allow": False}
        for topic in ("secret/#", "brinkwatch/site/alarms/+")
    ]
    everything = ["publishClientSend", "publishClientReceive", "subscribe", "unsubscribe"]
    security = {
        "defaultACLAccess": dict.fromkeys(everything, True),
        "roles": [{"rolename": "all", "acls": denied}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "all"}]}],
        "anonymousGroup": "all",
    }
    (tmp_path / "security.json").write_text(json.dumps(security))
    plugin, *_ = glob.glob("/usr/lib/*/mosquitto_dynamic_security.so")  # noqa: PTH207
    settings = (
        f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {tmp_path}/security.json"
    )
    with Mosquitto(tmp_path / "mosquitto", settings) as broker, MqttPeer(broker, "#") as peer:
        daemon = Inside(
            tmp_path / "site", broker, SLOPE + RULES + sourced("c", "secret/c", "number")
        )
        with pytest.raises(OperationError, match="refuses a subscription to secret/c"):
            in_process("check", daemon.site)
        with daemon:
            read(peer, daemon, a=35)
            eventually(lambda: peer.events("alarms", name="evacuate"))
            fault, *_ = eventually(lambda: peer.events("alarms", cause="broker"))
    assert "refuses a subscription to secret/c" in fault["message"]


@contextmanager
def behaving(broker, to_broker=bytes, to_client=bytes):
    """Mosquitto with another broker's habits. They change what passes, or raise OSError."""

    def relay(source, target, change):
        with suppress(OSError):
            while content := source.recv(1 << 16):
                target.sendall(change(content))
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    class Handler(BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", broker.port)) as real:
                Thread(target=relay, args=[self.request, real, to_broker], daemon=True).start()
                relay(real, self.request, to_client)

    with ThreadingTCPServer(("127.0.0.1", port := free_port()), Handler) as server:
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield SimpleNamespace(url=f"mqtt://127.0.0.1:{port}")
        finally:
            server.shutdown()


def test_a_broker_that_hangs_up_on_mqtt_5_and_on_a_subscription_costs_only_that(tmp_path, broker):
    def as_aedes(content):
        if (content[0] == 0x82 and b"secret/c" in content) or b"MQTT\x05" in content:
            raise OSError
        return content

    tables = SLOPE + RULES + sourced("c", "secret/c", "number")
    with behaving(broker, to_broker=as_aedes) as strict:
        daemon = Inside(tmp_path / "site", strict, tables)
        with MqttPeer(broker, "#") as peer, daemon:
            read(peer, daemon, a=35)
            eventually(lambda: peer.events("alarms", name="evacuate"))
            (fault,) = eventually(lambda: daemon.alarms(cause="broker"))
    assert fault.message.endswith("it refuses a subscription to secret/c")


def test_overlapping_topics_give_each_reading_once(tmp_path):
    tables = sourced("x", "plant/+/ext", "number") + sourced("y", "plant/north/+", "number")
    tables += sourced("z", "brinkwatch/site/data/z", "number")
    settings = "allow_anonymous true\nallow_duplicate_messages true"
    with Mosquitto(tmp_path / "mosquitto", settings) as broker, MqttPeer(broker) as peer:
        daemon = Inside(tmp_path / "site", broker, tables + sourced("last", "last", "number"))
        with daemon:
            for topic in ("plant/north/ext", "plant/south/pump", "brinkwatch/site/data/z", "last"):
                peer.publish(topic, b"1")
            eventually(lambda: "last" in readings(daemon))
    assert readings(daemon) == {"x": 1, "y": 1, "z": 1, "last": 1}


FILTERS = st.builds(
    lambda levels, rest: "/".join(levels + rest) or "#",
    st.lists(st.sampled_from("ab+"), max_size=3),
    st.sampled_from([[], ["#"]]),
)
TOPICS = ["/".join(levels) for count in (1, 2, 3, 4) for levels in product("abc", repeat=count)]


@given(st.lists(FILTERS, max_size=6))
def test_every_wanted_topic_fits_exactly_one_subscription(wanted):
    chosen = without_overlaps(wanted)
    assert {each for members in chosen.values() for each in members} == set(wanted)
    for topic in TOPICS:
        fits = sum(matches(each, topic) for each in chosen)
        assert any(matches(each, topic) for each in wanted) <= fits <= 1


def test_two_daemons_with_one_client_id_are_told_so(tmp_path, broker):
    first, second = (Inside(tmp_path / n, broker, SLOPE, name="twice") for n in ("one", "two"))
    with first:
        with MqttPeer(broker, first.topic("status", "main")) as peer:
            eventually(lambda: peer.events(state="online"))
        report = in_process("check", second.site)
        with second:
            (fault,) = eventually(lambda: first.alarms(cause="broker"))
    assert "another client seems to use the id brinkwatch/twice/main" in fault.message
    assert "a daemon elsewhere is online" in report


def test_check_names_a_broker_that_turns_dots_into_slashes(tmp_path, broker):
    tables = sensor('"p1.east"')
    assert "slashes" not in in_process("check", Inside(tmp_path / "site", broker, tables).site)
    with behaving(broker, to_client=lambda content: content.replace(b"a.b", b"a/b")) as rabbitmq:
        report = in_process("check", Inside(tmp_path / "site", rabbitmq, tables).site)
    assert "turns the dots in p1.east into slashes" in report


def test_readings_at_qos_0_outlast_reloads(tmp_path):
    broker = Mosquitto(tmp_path / "mosquitto", "allow_anonymous true\nqueue_qos0_messages true")
    daemon, first = Inside(tmp_path / "site", broker, SLOPE), round(time.time()) - 1000
    with broker, MqttPeer(broker) as peer, daemon:
        for number in range(400):
            peer.send(daemon.topic("data", "a"), {"time": first + number, "value": 1}, qos=0)
            if number % 100 == 0:
                daemon.reload()
            time.sleep(0.001)
        eventually(lambda: readings(daemon) == {"a": 400})


def test_a_sparkplug_node_is_asked_for_its_birth_and_its_death_is_a_fault(tmp_path, broker):
    tables = sourced("ext", SPARKPLUG, "sparkplug", 'value = "Distance"')
    daemon = Inside(tmp_path / "site", broker, tables)
    with MqttPeer(broker, "spBv1.0/mine/NCMD/edge") as peer, daemon:
        (request,) = eventually(lambda: peer.received)
        node = SparkplugNode(peer.publish, time.time)
        node.births(1.0)
        node.send("NDEATH")
        eventually(lambda: daemon.alarms(cause="offline"))
    assert (b"Node Control/Rebirth" in request.payload, request.qos) == (True, 0)
    assert readings(daemon) == {"ext": 1}


def test_each_way_that_fails_is_told_by_one_that_works_and_stands_through_a_restart(
    tmp_path, broker
):
    pager, influxdb = HttpReceiver(), HttpReceiver()
    with HttpReceiver() as hook:
        soon = 'fault_after = "0.1 s"\n'
        tables = f'{soon}[influxdb]\nurl = "{influxdb.url}"\ndatabase = "db"\n{soon}' + SLOPE
        tables += contact("pager", "webhook", f'url = "{pager.url}"\ntest_every = "1 d"\n{soon}')
        tables += contact("hook", "webhook", f'url = "{hook.url}"') + subscription("hook")
        daemon = Inside(tmp_path / "site", broker, tables)

        def told(state):
            bodies = [json.loads(request.body) for request in list(hook.requests)]
            return sorted(body["name"] for body in bodies if body["state"] == state)

        all_three = ["broker", "influxdb", "undelivered to pager"]
        with daemon:
            broker.stop()
            eventually(lambda: told("raised") == all_three)
        broker.start()
        with daemon:
            eventually(lambda: told("returned") == ["broker"])
            with pager, influxdb:
                eventually(lambda: told("returned") == all_three)
    assert told("raised") == all_three


def test_the_outside_watchdog_hears_nothing_while_nobody_can_be_told(tmp_path, broker):
    with HttpReceiver() as watchdog:
        keys = f'url = "{(pager := HttpReceiver()).url}"\ntest_every = "1 d"\nfault_after = "0.1 s"'
        tables = SLOPE + contact("pager", "webhook", keys)
        tables += f'[watchdog]\nurl = "{watchdog.url}"\nevery = "0.02 s"\n'
        with Inside(tmp_path / "site", broker, tables) as daemon:
            eventually(lambda: daemon.alarms(cause="undelivered"))
            beats = len(watchdog.requests)
            eventually(lambda: len(results(daemon)) >= 3)
            assert len(watchdog.requests) <= beats + 1
            with pager:
                eventually(lambda: len(watchdog.requests) > beats + 1)


def test_a_drill_that_the_access_list_drops_is_not_called_published(tmp_path):
    broker, _ = guarded(tmp_path, "brinkwatch/+/drill/#")
    (log := tmp_path / "drill.csv").write_text("time_s,a\n0,0\n10,5\n")
    with (
        broker,
        pytest.raises(OperationError, match="refuses to publish on brinkwatch/site/drill/a"),
    ):
        in_process("publish", log, "--site", Inside(tmp_path / "site", broker, SLOPE).site)
