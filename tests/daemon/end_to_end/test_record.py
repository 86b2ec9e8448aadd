"""Late readings, history, corrections and folders, with the real daemon, broker and InfluxDB."""

import json
import subprocess
import time

import numpy as np
import pytest

from daemon.errors import InputError
from sensors.times import rfc3339
from tests.commands import COMMAND, ROOT, Daemon, in_process
from tests.servers import MqttPeer, eventually
from tests.sites import fast, moved, rule, sensor

DAY = 86400


def batch(peer, daemon, name, readings):
    peer.publish(daemon.topic("data", name), [{"time": t, "value": x} for t, x in readings])


def test_the_order_of_arrival_does_not_matter(tmp_path, broker):
    def on(asset, keys):
        return rule(asset, "evacuate", keys, asset=asset)

    sliding = 'when = "velocity"\nabove = "6 mm/min"\nover = "10 s"'
    tables = (
        *(sensor(name, asset=name) for name in ("filled", "ahead", "dropped")),
        *(sensor(name, 'kind = "other"', asset="apart") for name in "xy"),
        sensor("r", 'derive = "resultant"\ninputs = ["x", "y"]', asset="apart"),
        *(on(asset, sliding) for asset in ("filled", "ahead", "dropped")),
        moved(name="apart", asset="apart"),
        '[[folders]]\npath = "inbox"\nsettle = "100 ms"\n',
    )
    daemon = Daemon(tmp_path / "order", broker, "".join(tables))
    with MqttPeer(broker, daemon.topic("alarms", "#")) as peer, daemon:
        now = int(time.time())
        slip = [(now - 600 + 10 * n, 40.0 * (n > 30)) for n in range(61)]
        batch(peer, daemon, "filled", slip[-1:])
        batch(peer, daemon, "filled", slip[:-1])
        for reading in ((now - 30, 0), (now + 290, 0), (now - 20, 0), (now - 10, 20), (now, 40)):
            batch(peer, daemon, "ahead", [reading])
        batch(peer, daemon, "x", [(now - 10 + n, 6.0 * n) for n in range(11)])
        batch(peer, daemon, "y", [(now - 10 + n, 8.0 * n) for n in range(11)])
        eventually((daemon.folder / "inbox").is_dir)
        lines = "".join(f"{rfc3339(t)},{x}\n" for t, x in slip)
        (daemon.folder / "inbox" / "round.csv").write_text("time,dropped\n" + lines)

        for name in ("filled", "ahead", "apart", "dropped"):
            eventually(lambda name=name: peer.events(name=name, active=True), name)
        for name in ("filled", "dropped"):
            assert peer.events(name=name)[0]["raised_at"] == rfc3339(slip[31][0])
        sql = "SELECT value FROM readings WHERE sensor = 'r' ORDER BY time"
        wanted = [(10.0 * n,) for n in range(11)]
        eventually(lambda: daemon.ask(lambda store: store.database.query(sql)) == wanted)

        seen = ("--level", "warning", "--message", "Cracks", "--by", "patrol")
        said = in_process("raise", daemon.site, "filled", *seen)
        (alarm,) = eventually(lambda: peer.events(cause="manual", by="patrol", message="Cracks"))
        assert alarm["id"] in said
        (daemon.folder / "inbox" / "next.csv.part").touch()
        assert "inbox has 1 file like *." in in_process("check", daemon.site)
        daemon.stop()
    assert "NOBODY HAS BEEN TOLD" in in_process("raise", daemon.site, "filled", *seen)
    in_process("note", daemon.site, "filled", "--comment", "Drain cleared", "--by", "patrol")
    assert "Drain cleared" in in_process("audit", daemon.site)


def test_a_site_imports_goes_live_is_knocked_and_stands_down_through_a_kill_at_every_step(
    tmp_path, broker, influxdb
):
    tables = sensor("a", silent_after="2 d") + moved() + fast("evacuate")
    daemon, now = Daemon(tmp_path / "story", broker, tables, influxdb), int(time.time()) - 200
    times = np.arange(now - 3 * 365 * DAY, now - DAY, DAY / 2)
    # It crept 30 mm, and one wild week went far beyond the limit.
    values = np.linspace(0, 30, len(times)) + 500 * (abs(times - times[900]) < 3 * DAY)
    log = tmp_path / "years.csv"
    log.write_text(
        "time,a\n" + "".join(f"{rfc3339(t)},{x}\n" for t, x in zip(times, values, strict=True))
    )

    def kill():
        daemon.kill()
        daemon.start()

    def act(action, *arguments):
        return in_process(action, daemon.site, *arguments, "--by", "engineer")

    def active():
        alarms = daemon.ask(lambda store: store.history.open_alarms())
        return {alarm.name: alarm.id for alarm in alarms if alarm.active}

    with MqttPeer(broker, daemon.topic("alarms", "#")) as peer, daemon:
        importing = [*COMMAND, "import", log, "--site", daemon.site]
        with subprocess.Popen(
            importing, cwd=ROOT, stderr=subprocess.PIPE, stdout=subprocess.PIPE
        ) as cut:
            daemon.wait_for_readings(1)
            kill()
            assert b"Traceback" not in cut.communicate()[1]
        assert "were there already" in in_process(*importing[3:])
        batch(peer, daemon, "a", [(now + 10 * n, 30) for n in range(3)])
        daemon.wait_for_readings(len(times) + 3)
        assert not peer.events(level="evacuate")

        batch(peer, daemon, "a", [(now + 30, 110)])
        eventually(lambda: len(active()) == 2)
        kill()
        with pytest.raises(InputError, match="still holds"):
            act("reset", active()["moved"])
        assert "a jump of 80 mm" in act("rezero", "a", "--at", rfc3339(now + 25))
        daemon.kill()
        for alarm in active().values():
            act("reset", alarm)
        act("void", "a", "--from", rfc3339(times[880]), "--to", rfc3339(times[920]))
        daemon.start()
        batch(peer, daemon, "a", [(now + 40, 110), (now + 50, 110)])
        daemon.wait_for_readings(len(times) + 6)
        assert not active()

        batch(peer, daemon, "a", [(now + 60, 131)])  # with the imported creep, that is 51 mm
        eventually(lambda: len(active()) == 2)
        daemon.wait_until_delivered()
        daemon.stop()

    assert influxdb.count("story") == len(times) + 7 - 41
    assert influxdb.count("story", field="void") == 41
    (top,) = influxdb.query("story", "SELECT max(value), raw FROM reading")
    assert (top["max"], top["raw"]) == (51, 131)
    assert [row["action"] for row in influxdb.query("story", "SELECT * FROM logbook")] == [
        "void",
        "rezero",
    ]

    period = ("--from", rfc3339(now - 60), "--to", rfc3339(time.time() + 60))
    in_process("export", daemon.site, *period, "--out", tmp_path / "evidence.db")
    events = map(json.loads, in_process("replay", tmp_path / "evidence.db", "--json").splitlines())
    replayed = [event for event in events if event.get("name") == "moved"]
    assert [(e["state"], e["value"]) for e in replayed] == [
        *((state, 110) for state in ("raised", "returned", "cleared")),
        ("raised", 51),
    ]
