"""Alarms on their way to people."""

import base64
import csv
import hmac
import io
import json
import os

from tests.commands import Daemon, brinkwatch, in_process, json_lines
from tests.inside import Inside
from tests.receivers import HttpReceiver, MailReceiver
from tests.servers import MqttPeer, eventually
from tests.sites import COLLAPSE, contact, failing_slope, fast, sensor, subscription


def deliveries(daemon, contact):
    lines = daemon.ask(lambda store: list(store.audit.lines()))
    return [line.details["result"] for line in lines if line.details.get("contact") == contact]


def test_a_forecast_evacuation_reaches_mail_and_a_webhook_that_was_down(tmp_path, broker):
    log, hook, key = tmp_path / "slope.csv", HttpReceiver(), b"a signing key"
    log.write_text("time_s,ext3\n" + "".join(f"{t},{mm}\n" for t, mm in failing_slope(600)))
    secrets = {"HOOK": f"{hook.url}/t0ken", "KEY": f"whsec_{base64.b64encode(key).decode()}"}
    with MailReceiver() as mail:
        tables = sensor("ext3") + COLLAPSE
        tables += contact("hook", "webhook", 'url_env = "HOOK"\nsecret_env = "KEY"')
        tables += contact("mail", "apprise", f'url = "{mail.url}"')
        tables += subscription("hook", "mail", keys='levels = ["evacuate"]')
        daemon = Daemon(tmp_path / "people", broker, tables, environment=os.environ | secrets)
        with daemon:
            in_process("publish", log, "--site", daemon.site, "--live")
            eventually(lambda: mail.mails and deliveries(daemon, "hook"))
            daemon.kill()
            daemon.start()
            with hook:
                daemon.wait_until_delivered()

    assert mail.mails[0]["Subject"] == "EVACUATE slope at people: collapse raised"
    assert "Do: Close the road" in mail.mails[0].get_body(["plain", "html"]).get_content()
    _, headers, body = hook.requests[0]
    wanted = {"name": "collapse", "state": "raised", "level": "evacuate", "exercise": False}
    assert wanted.items() <= json.loads(body).items()
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    assert base64.b64decode(headers["webhook-signature"][3:]) == hmac.digest(key, signed, "sha256")
    assert len({request.headers["webhook-id"] for request in hook.requests}) == len(hook.requests)

    trail = in_process("audit", daemon.site)
    results = [
        row["result"] for row in csv.DictReader(io.StringIO(trail)) if row["contact"] == "hook"
    ]
    assert (results[0].endswith("Connection refused"), results[-1]) == (True, "delivered")
    assert (
        json_lines("audit", daemon.site, kind="site")[0]["details"]["text"]
        == daemon.site.read_text()
    )
    assert not any(secret in trail + daemon.log for secret in ("t0ken", secrets["KEY"]))


def test_a_drill_is_marked_everywhere_and_leaves_the_record_alone(tmp_path, broker, influxdb):
    (tmp_path / "drill.csv").write_text("time_s,a\n0,0\n10,5\n")
    with HttpReceiver() as hook, MqttPeer(broker, "#") as peer:
        tables = sensor("a") + fast("evacuate") + contact("siren", "mqtt", 'topic = "siren"')
        tables += contact("cap", "webhook", f'url = "{hook.url}"\nformat = "cap"')
        tables += contact("police", "webhook", f'url = "{hook.url}/police"')
        tables += subscription("siren", "cap", keys="drills = true") + subscription(
            "police", name="p"
        )
        with Inside(tmp_path / "drill", broker, tables, influxdb) as daemon:
            for count in (1, 2):
                in_process("publish", tmp_path / "drill.csv", "--site", daemon.site)
                eventually(lambda count=count: len(peer.events("exercise/siren")) == count)
            daemon.wait_until_delivered()
            status = daemon.status()
            with MqttPeer(broker, "#") as newcomer:
                eventually(lambda: newcomer.events("assets/slope", level=None))
    alarms = [m for m in peer.received if b'"alarm"' in m.payload]
    assert len(alarms) == 4
    assert all("exercise/" in m.topic and json.loads(m.payload)["exercise"] for m in alarms)
    assert [(r.path, b"<status>Exercise" in r.body) for r in hook.requests] == [("/", True)] * 2
    assert not newcomer.events("exercise")
    assert (status["sensors"]["a"]["readings"], status["alarms"]) == (0, [])
    assert influxdb.query("drill", "SELECT * FROM reading, forecast, alarm") == []


def test_the_test_notification_says_whom_it_reached(tmp_path, broker):
    with HttpReceiver() as hook:
        tables = sensor("a") + contact("up", "webhook", f'url = "{hook.url}"')
        tables += contact("down", "webhook", f'url = "{HttpReceiver().url}"')
        done = brinkwatch("notify", Daemon(tmp_path / "trial", broker, tables).site, status=1)
    assert done.stdout.startswith("up: delivered\ndown: failed")
    assert json.loads(hook.requests[0].body)["exercise"]


def test_a_refused_notification_does_not_block_the_next(tmp_path, broker):
    picky = HttpReceiver(lambda request: (400 if b'"fast"' in request.body else 204, "", {}))
    tables = sensor("a") + fast() + fast("watch", name="other")
    tables += contact("hook", "webhook", f'url = "{picky.url}"') + subscription("hook")
    with picky, Inside(tmp_path / "picky", broker, tables) as daemon, MqttPeer(broker) as peer:
        daemon.trip(peer)
        eventually(lambda: deliveries(daemon, "hook") == ["refused: HTTP 400", "delivered"])
        assert daemon.status()["backlogs"]["contact/hook"]["set_aside"] == 1


def test_the_outside_watchdog_hears_nothing_while_no_alarm_could_be_raised(tmp_path, broker):
    with HttpReceiver() as watchdog:
        tables = sensor("a") + f'[watchdog]\nurl = "{watchdog.url}"\nevery = "0.1 s"\n'
        daemon = Inside(tmp_path / "watched", broker, tables)
        broker.stop()
        try:
            daemon.start(wait=False).wait_for_log("trying again")
            daemon.status()
            assert not watchdog.requests
            broker.start()
            eventually(lambda: len(watchdog.requests) >= 2)
        finally:
            daemon.stop()
