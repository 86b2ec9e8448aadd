"""What users stored with a release opens, whole, in every later one. Never change a fixture."""

import json
import lzma
import os
import shutil
import sqlite3
import tarfile
import time
import zlib
from contextlib import closing
from pathlib import Path

import pytest

from daemon.monitor import codec
from daemon.monitor.events import ForecastEvent, RiskEvent, VibrationEvent
from daemon.service.engine import Engine
from daemon.service.revising import Reviser
from daemon.store.database import FILE_NAME, FORMAT
from daemon.store.store import open_store
from daemon.version import VERSION
from estimators.vibration import Detector, Reference
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from sensors.times import CALENDAR
from tests.commands import Daemon, brinkwatch, json_lines
from tests.formats.make_folder import AFTER_REZERO, BEFORE_REZERO, TABLES, vibration
from tests.formats.story import FAILURE_S, HELD_BACK, RECORD, reading
from tests.gateway import Gateway
from tests.receivers import HttpReceiver
from tests.servers import MqttPeer, eventually
from tests.sites import fast, moved, sensor
from tests.timeline import EPOCH

HERE = Path(__file__).parent


@pytest.fixture(params=range(1, FORMAT + 1))
def data_dir(request, tmp_path):
    fixture = HERE / f"store-{request.param}.db.xz"
    (tmp_path / FILE_NAME).write_bytes(lzma.decompress(fixture.read_bytes()))
    return tmp_path


def test_a_stored_site_goes_on_from_its_checkpoint(data_dir):
    with open_store(data_dir) as store:
        (evacuation,) = [a for a in store.history.open_alarms() if a.level == "evacuate"]
        assert (evacuation.acknowledged, evacuation.comment) == (True, "on my way")
        assert store.history.standing(RiskEvent)
        assert store.outbox.next("influxdb", 1)[1][0].startswith(b"alarm,")
        assert {line.kind for line in store.audit.lines()} == {"site", "alarm", "command"}

        store.journal.append([reading("a", *point) for point in RECORD[-HELD_BACK:]])
        Engine.resumed(store).drain()
        tally = store.history.tallies()["a"]
        assert (tally.readings, tally.late, tally.rejects) == (len(RECORD), 0, 1)
        (forecast,) = [f for f in store.history.standing(ForecastEvent) if f.sensor == "a"]
        assert forecast.t_f == pytest.approx(EPOCH + FAILURE_S, abs=5)
        assert forecast.segment_start < EPOCH + RECORD[-HELD_BACK][0]
        alarms = {alarm.name: alarm for alarm in store.history.open_alarms()}
        assert (alarms["collapse"], alarms["moved"].state) == (evacuation, "raised")


@pytest.mark.parametrize("data_dir", [2], indirect=True)
def test_corrections_and_a_late_reading_that_was_waiting_go_on(data_dir):
    with open_store(data_dir) as store:
        engine = Engine.resumed(store)
        engine.drain()
        (task,) = engine.monitor.past.revisions(whole=False, now=EPOCH + 300)
        store.journal.append(Reviser(store, lambda: EPOCH + 300).revise(task))
        engine.drain()
        (alarm,) = [alarm for alarm in store.history.open_alarms() if alarm.name == "wall"]
    assert (alarm.value, alarm.raised_at) == (60, EPOCH - 100)


def test_a_stored_journal_replays_with_its_alarms(data_dir):
    replayed = json_lines("replay", data_dir / FILE_NAME, type="alarm", name="collapse")
    assert [(alarm["state"], alarm["comment"]) for alarm in replayed] == [
        ("raised", None),
        ("acknowledged", "on my way"),
    ]
    assert {(alarm["version"], alarm["threshold"]) for alarm in replayed} == {(VERSION, 0.5)}


def test_a_mirrored_alarm_of_format_1_is_recalled(tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(HERE / "alarms-1.json", tmp_path / "data" / "alarms.json")
    with Gateway(tmp_path, sensor("a") + fast("evacuate")) as site:
        alarm = site.open_alarms()["fast"]
    assert (alarm.id, alarm.seq, alarm.raised_at) == ("b548ce0e97", 2, EPOCH + 20)
    assert (alarm.level, alarm.active, alarm.value, alarm.sensors) == ("evacuate", True, 12, ("a",))


@pytest.fixture(params=range(1, FORMAT + 1))
def folder(request, tmp_path):
    """Killed during an acknowledged evacuation at 60 mm, with a webhook and InfluxDB away."""
    with tarfile.open(HERE / f"folder-{request.param}.tar.xz") as fixture:
        for member in filter(tarfile.TarInfo.isfile, fixture):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(fixture.extractfile(member).read())
    return tmp_path / "kept"


def told_of_the_evacuation(folder):
    return [e for e in json.loads((folder / "told.json").read_text()) if e["name"] == "moved"]


def test_a_killed_daemons_folder_carries_on(folder, broker, influxdb):
    *_, acknowledged = told = told_of_the_evacuation(folder)
    database = f"kept_{acknowledged['version'].replace('.', '_')}"
    tables = TABLES.replace("http://127.0.0.1:1", influxdb.url).replace('"kept"', f'"{database}"')
    # The fixture's clock may be ahead of this machine's.
    now = max(time.time(), CALENDAR.parse(acknowledged["time"]))
    with HttpReceiver() as hook, MqttPeer(broker, "brinkwatch/kept/#") as peer:
        environment = os.environ | {"DUTY_URL": hook.url}
        tolerant = 'future_tolerance = "100 year"'
        with Daemon(folder, broker, tables, site_keys=tolerant, environment=environment) as daemon:
            assert eventually(lambda: peer.events(name="moved")) == [acknowledged]
            daemon.wait_until_delivered()
            assert [json.loads(r.body)["seq"] for r in hook.requests] == [e["seq"] for e in told]
            assert influxdb.count(database) == len(BEFORE_REZERO + AFTER_REZERO)

            # 1280 was 60 mm from the origin, and the alarm returns below 40.
            for second, (raw, states) in enumerate([(1242, []), (1238, ["returned"])]):
                peer.publish(daemon.topic("data", "a"), {"time": now + second, "value": raw})
                daemon.wait_for_readings(len(BEFORE_REZERO + AFTER_REZERO) + 2 + second)
                alarm = json_lines("alarms", daemon.site, name="moved")[0]
                assert (alarm["id"], alarm["state"]) == (
                    told[0]["id"],
                    [*states, "acknowledged"][0],
                )

            for start in (0, 200):
                frame = encode_frame(Packet(now - 400 + start, vibration(4000, start + 1)))
                peer.publish(daemon.topic("data", "deck"), frame)
            window = eventually(lambda: daemon.ask(lambda s: s.history.standing(VibrationEvent)))[0]
            assert {event["level"] for event in peer.events("assets/slope")} == {"evacuate"}
    (kept,) = (folder / "data" / "references").iterdir()
    (expected,) = Detector([Reference.from_bytes(kept.read_bytes())]).feed(vibration(2000, 1))
    assert window.threshold == expected.threshold
    assert window.statistic is not None


def test_a_folder_can_be_recalibrated_and_lose_its_store_right_after_an_upgrade(
    folder, monkeypatch
):
    monkeypatch.setenv("DUTY_URL", "http://127.0.0.1:1")
    *_, acknowledged = told_of_the_evacuation(folder)
    tables = TABLES.replace("factor = 0.5, zero = 1000", "factor = 0.4, zero = 0")
    with Gateway(folder, tables, now=CALENDAR.parse(acknowledged["time"])) as site:
        site.rebuild()
        site.kill()
        site.path.write_bytes(b"")
        site.start()
        for raw, state in ((1262, "acknowledged"), (1258, "returned"), (1286, "raised")):
            site.read(a=raw)
            assert site.open_alarms()["moved"].state == state
        assert site.open_alarms()["moved"].value == pytest.approx(50.4)
        assert not site.monitor.tracks["deck"].unusable


def test_an_export_replays_and_says_which_version_ran_and_what_differs(folder):
    told = told_of_the_evacuation(folder)
    done = brinkwatch("replay", folder / "export.db", "--json")
    replayed = [e for e in map(json.loads, done.stdout.splitlines()) if e.get("name") == "moved"]
    assert replayed == [event | {"version": VERSION} for event in told]
    assert (
        f"by Brinkwatch {told[0]['version']}, and run again by Brinkwatch {VERSION}" in done.stderr
    )
    assert "EVACUATE" not in done.stderr

    with closing(sqlite3.connect(folder / "export.db")) as export, export:
        export.execute("DELETE FROM events WHERE type = 'alarm' AND instr(body, 'road closed')")
    (line,) = [
        s for s in brinkwatch("replay", folder / "export.db").stderr.splitlines() if "EVAC" in s
    ]
    assert line.startswith("  only replayed")
    assert "acknowledged by duty" in line


@pytest.mark.parametrize(
    ("key", "spoil"),
    [
        ("sensor/a", lambda state: state.pop("interval")),
        ("sensor/a", lambda state: state["forecaster"].update(version=0)),
        ("sensor/a", lambda state: state["conditioner"].update(jumps="many")),
        ("board", lambda state: state.pop("alarms")),
        ("rule/displacement/evacuate/slope//moved", lambda state: state.clear()),
    ],
    ids=["missing key", "forecaster's version", "wrong type", "alarms", "rule"],
)
@pytest.mark.parametrize("folder", [1], indirect=True)
def test_a_spoilt_part_of_format_1_costs_neither_alarm_nor_origin(folder, monkeypatch, key, spoil):
    monkeypatch.setenv("DUTY_URL", "http://127.0.0.1:1")
    with closing(sqlite3.connect(folder / "data" / FILE_NAME)) as store, store:
        position, state = store.execute("SELECT max(position), state FROM checkpoints").fetchone()
        parts = dict(codec.records(state))
        spoil(parts[key])
        spoilt = b"\x01" + zlib.compress(b"".join(map(codec.encode, parts.items())))
        store.execute("UPDATE checkpoints SET state = ? WHERE position = ?", (spoilt, position))
    *_, acknowledged = told_of_the_evacuation(folder)
    with Gateway(folder, TABLES, now=CALENDAR.parse(acknowledged["time"])) as site:
        site.rebuild()
        for raw, state in ((1242, "acknowledged"), (1238, "returned")):
            site.read(a=raw)
            alarms = site.open_alarms()
            assert (alarms["moved"].id, alarms["moved"].state) == (acknowledged["id"], state)
        assert ("lost_state" in alarms, "damaged_store" in alarms) == (True, False)


@pytest.mark.parametrize("pruned", [False, True])
def test_an_origin_of_format_1_is_its_stored_reading_unless_that_is_gone(tmp_path, pruned):
    """That release kept the origin's old value through a recalibration, here one by 30 mm."""
    path = tmp_path / "data" / FILE_NAME
    path.parent.mkdir()
    path.write_bytes(lzma.decompress((HERE / "store-1.db.xz").read_bytes()))
    with closing(sqlite3.connect(path)) as store, store:
        store.execute("UPDATE readings SET raw = -30 WHERE sensor = 'a' AND time = ?", [EPOCH])
        store.execute("DELETE FROM readings WHERE time < ?", [EPOCH + 50 * pruned])
    with Gateway(tmp_path, sensor("a") + moved(), now=EPOCH + 260) as site:
        site.rebuild()
        site.read(a=55)
        alarm = next(
            a
            for a in site.store.history.open_alarms()
            if a.cause == "displacement" and a.level == "evacuate"
        )
        origin = site.monitor.tracks["a"].scale.datum.origins[CALENDAR.parse("2020-01-01")]
    assert (origin.value, alarm.active) == (0 if pruned else -30, True)
