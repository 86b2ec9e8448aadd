"""Exports, backups, and a site that is split between two daemons."""

import shutil
import time

from sensors.times import CALENDAR, rfc3339
from tests.commands import Daemon, brinkwatch, json_lines
from tests.servers import MqttPeer, eventually
from tests.sites import COLLAPSE, failing_slope, fast, sensor


def send(peer, daemon, name, record, first):
    for start in range(0, len(record), 50):
        readings = [{"time": first + t, "value": value} for t, value in record[start : start + 50]]
        peer.publish(daemon.topic("data", name), readings)


def test_an_export_around_an_alarm_gives_the_same_alarms_in_another_folder(tmp_path, broker):
    record, first, elsewhere = failing_slope(), round(time.time()) - 1200, tmp_path / "elsewhere"
    elsewhere.mkdir()
    daemon = Daemon(tmp_path / "site", broker, sensor("a", silent_after="1 d") + COLLAPSE + fast())
    with daemon, MqttPeer(broker, daemon.topic("alarms", "#")) as peer:
        send(peer, daemon, "a", record[:500], first)
        daemon.wait_for_readings(500)
        daemon.stop()
        daemon.start()
        send(peer, daemon, "a", record[500:], first)
        daemon.wait_for_readings(len(record))
        alarm = eventually(lambda: peer.events(name="collapse"))[0]
        brinkwatch("ack", daemon.site, alarm["id"], "--by", "duty")
        daemon.wait_until_delivered()
        period = ("--from", rfc3339(CALENDAR.parse(alarm["time"]) - 60), "--to", "2100-01-01")
        brinkwatch("export", daemon.site, *period, "--out", elsewhere / "evidence.db")
        brinkwatch("backup", daemon.site, "--out", elsewhere / "brinkwatch.db")
        assert "exists" in brinkwatch("backup", daemon.site, "--out", daemon.site, status=2).stderr
    shutil.move(daemon.site, elsewhere)
    shutil.rmtree(daemon.folder)

    assert peer.events(state="acknowledged")
    for copy in ("evidence.db", "brinkwatch.db"):
        assert json_lines("replay", elsewhere / copy, type="alarm") == peer.events()
    assert (
        len(brinkwatch("read", elsewhere / "brinkwatch.db").stdout.splitlines()) == len(record) + 1
    )
    what_if = json_lines(
        "replay", elsewhere / "brinkwatch.db", "--site", elsewhere, name="collapse"
    )
    assert what_if[0]["time"] == alarm["time"]


def test_two_daemons_split_a_site_with_the_results_of_one(tmp_path, broker, influxdb):
    first, records = round(time.time()) - 600, {"a": failing_slope(600), "b": failing_slope(500, 1)}
    tables = {
        "a": sensor("a", silent_after="1 d") + COLLAPSE,
        "b": (sensor("b", silent_after="1 d") + COLLAPSE).replace('"slope"', '"pit"'),
    }

    def results(database, *nodes):
        daemons = []
        for node, own in nodes:
            daemon = Daemon(
                tmp_path / node, broker, own, influxdb, f'node = "{node}"', name="split"
            )
            text = daemon.site.read_text().replace('database = "split"', f'database = "{database}"')
            daemon.site.write_text(text)
            daemons.append(daemon.start())
        try:
            with MqttPeer(broker) as peer:
                for name, record in records.items():
                    send(peer, daemons[0], name, record, first)
            eventually(lambda: influxdb.count(database) == sum(map(len, records.values())))
            for daemon in daemons:
                daemon.wait_until_delivered()
                assert daemon.status()["rejects"] == 0
        finally:
            for daemon in daemons:
                daemon.stop()
        alarms = influxdb.query(database, "SELECT id, seq, message FROM alarm GROUP BY *")
        return alarms, influxdb.query(database, "SELECT * FROM reading, forecast GROUP BY *")

    one = results("split_one", ("main", tables["a"] + tables["b"]))
    assert {alarm["asset"] for alarm in one[0]} == {"slope", "pit"}
    assert results("split_two", ("east", tables["a"]), ("west", tables["b"])) == one
