"""After a crash, an upgrade or damage, the daemon starts, and no evacuation is faked or lost."""

import sqlite3
import zlib
from contextlib import closing

import msgspec
import pytest

from daemon.monitor import codec, resuming
from daemon.monitor.conditions.movement import MovementMeasure
from daemon.monitor.events import ForecastEvent
from daemon.monitor.inputs import Kernels, Start, Tick
from daemon.site.source import SiteSource
from daemon.store import data_folder, mirror_file
from daemon.store.outbox import Outbox
from tests.gateway import Gateway
from tests.sites import (
    COLLAPSE,
    THERMOMETER,
    contact,
    failing_slope,
    fast,
    moved,
    sensor,
    subscription,
)

TOLD = contact("x", "mqtt", 'topic = "x"') + subscription("x", keys='levels = ["evacuate"]')
TABLES = sensor("a") + sensor("b") + moved() + TOLD


@pytest.fixture
def site(tmp_path):
    with Gateway(tmp_path, TABLES) as gateway:
        gateway.read(a=100, b=0)
        yield gateway


def change(site, sql, *parameters):
    with closing(sqlite3.connect(site.path)) as connection, connection:
        assert connection.execute(sql, parameters).rowcount


def upgrade(monkeypatch, factor):
    """The next version measures movement so many times as large."""
    directed = MovementMeasure._directed
    monkeypatch.setattr(MovementMeasure, "_directed", lambda *both: factor * directed(*both))


@pytest.mark.parametrize(("last", "states"), [(140, ["raised"]), (100, ["raised", "returned"])])
def test_an_alarm_that_only_the_new_logic_finds_in_catching_up_is_told(
    site, monkeypatch, last, states
):
    site.read(a=140)
    site.read(a=last)
    site.kill()
    upgrade(monkeypatch, 2)
    site.start()
    assert site.news() == [f"moved {state}" for state in states]
    assert ([n.alarm.state for n in site.told], site.level()) == (states, "evacuate")
    site.kill()
    site.start()
    assert site.news() == []


def test_an_evacuation_that_the_new_logic_would_not_have_raised_stands(site, monkeypatch):
    site.read(a=160)
    site.command("acknowledge", "moved")
    told = site.open_alarms()
    site.kill()
    upgrade(monkeypatch, 0.5)
    site.start()
    assert (site.open_alarms(), site.level()) == (told, "evacuate")
    site.read(a=160)
    assert site.command("reset", "moved") is None
    assert site.news() == [f"moved {s}" for s in ("raised", "acknowledged", "returned", "cleared")]


def test_an_evacuation_that_was_reset_does_not_come_back_under_another_id(site, monkeypatch):
    for value in (140, 160, 100):
        site.read(a=value)
    site.command("reset", "moved")
    site.news()
    site.kill()
    upgrade(monkeypatch, 2)
    site.start()
    assert (site.news(), site.level()) == ([], None)


def test_catching_up_without_kernels_neither_returns_nor_repeats_a_forecasts_evacuation(tmp_path):
    with Gateway(tmp_path, sensor("a") + COLLAPSE) as site:
        for _, value in failing_slope(120):
            site.read(after=1, a=value)
        assert site.news() == ["collapse raised"]
        site.kill()
        site.start(compiled=False)
        site.failover.engine.compiled = True
        site.run(Kernels(site.now, ready=True))
        assert (site.news(), site.level()) == ([], "evacuate")


def spoil_checkpoint(site, key, spoil):
    parts = list(codec.unpack(site.store.journal.checkpoint().state))
    spoil(next(part for part in parts if part.key == key))
    site.kill()
    change(site, "UPDATE checkpoints SET state = ?", codec.pack(parts))


@pytest.mark.parametrize(
    ("key", "spoil"),
    [
        (("sensor", "a", "datum"), lambda part: part.state.pop("origins")),
        (("sensor", "a", "readings"), lambda part: part.state.update(time="noon")),
        (("sensor", "a", "forecast"), lambda part: part.state["forecaster"].update(version=99)),
        (("sensor", "a", "filters"), lambda part: setattr(part, "version", 99)),
        (("alarms",), lambda part: part.state.pop("sequence")),
        (("escalation",), lambda part: setattr(part, "state", 7)),
        (("silence",), lambda part: part.state.update(presence=[1])),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, tuple) else "",
)
def test_a_part_that_cannot_be_restored_starts_again_alone(site, key, spoil):
    for _ in range(30):
        site.read(a=160, b=0)
    evacuation = site.open_alarms()["moved"]
    site.failover.engine.checkpoint()
    spoil_checkpoint(site, key, spoil)
    site.start()
    site.rebuild()
    site.read(a=160, b=0)
    alarms = site.open_alarms()
    assert (alarms.keys(), alarms["moved"]) == ({"moved", "lost_state"}, evacuation)
    assert " ".join(key) in alarms["lost_state"].message
    assert {f.state for f in site.store.history.standing(ForecastEvent)} == {"quiet"}
    site.read(a=139)
    assert site.news()[-1] == "moved returned"


def test_a_checkpoint_that_cannot_be_read_costs_neither_the_store_nor_the_origin(site):
    site.read(a=145)
    site.stop()
    change(site, "UPDATE checkpoints SET state = x'0200'")
    (site.data / "sensors.json").unlink()
    site.start()
    site.rebuild()
    site.read(a=151)
    assert site.news() == ["lost_state raised", "moved raised"]
    assert site.store.history.tallies()["a"].readings == 3


@pytest.mark.parametrize("judged", [True, False])
@pytest.mark.parametrize("flip", [(b"101", b"901"), (b"\xa7message", b"\xc1message")])
def test_a_flipped_byte_in_the_journal_is_a_fault_and_no_reading(site, flip, judged):
    site.now += 10
    position = site.store.journal.append([site.message("a", 101)])
    if judged:
        site.run()
    body = site.store.database.scalar("SELECT body FROM journal WHERE position = ?", position)
    site.kill()
    change(site, "UPDATE journal SET body = ? WHERE position = ?", body.replace(*flip), position)
    site.start()
    assert site.news() == ["damaged_journal raised"]
    site.read(a=151)
    assert site.news() == ["moved raised"]


def test_an_entry_without_a_checksum_is_held_against_its_time(site):
    site.run(Tick(site.now))
    site.kill()
    far_off = msgspec.msgpack.encode(Tick(site.now * 2**16))
    change(site, "UPDATE journal SET body = ?, crc = NULL WHERE kind = 'tick'", far_off)
    site.start()
    assert site.news() == ["damaged_journal raised"]


def test_a_bug_in_carrying_over_costs_neither_alarm_nor_origin(site, monkeypatch):
    site.read(a=160)
    evacuation = site.open_alarms()["moved"]
    monkeypatch.setattr(resuming, "carry_over", lambda *_: 1 / 0)
    site.reload(TABLES + sensor("c"))
    site.rebuild()
    site.read(a=160)
    assert (site.news(), site.open_alarms()["moved"]) == (
        ["moved raised", "lost_state raised"],
        evacuation,
    )


@pytest.mark.parametrize("text", ["[site", "colour = 1"])
def test_an_old_site_file_that_is_now_refused_gives_way_to_todays(site, text):
    site.read(a=145)
    site.stop()
    body = msgspec.msgpack.encode(Start(site.now, "0.0", SiteSource(text)))
    change(
        site, "UPDATE journal SET body = ?, crc = ? WHERE kind = 'start'", body, zlib.crc32(body)
    )
    site.start()
    site.read(a=151)
    assert site.news() == ["moved raised"]


def test_damaged_rows_of_the_outbox_and_of_the_open_alarms_stop_nothing(site):
    site.read(a=160)
    evacuation = site.open_alarms()["moved"]
    site.stop()
    change(site, "UPDATE outbox SET body = x'c1'")
    change(site, "UPDATE standing SET body = x'c1'")
    site.start()
    assert (site.open_alarms()["moved"].id, site.level()) == (evacuation.id, "evacuate")
    assert any(b'"evacuate"' in item for item in site.store.outbox.next("mqtt", 100)[1])


DAMAGES = {
    "overwritten": lambda path: path.write_bytes(b"\xa5" * 8192),
    "emptied": lambda path: path.write_bytes(b""),
    "deleted": lambda path: path.unlink(),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_origins_and_service_outlive_the_store(tmp_path, damage):
    with Gateway(
        tmp_path, sensor("a") + sensor("b") + moved("warning") + fast("evacuate", 'sensors = ["b"]')
    ) as site:
        site.read(a=100, b=0)
        site.read(a=160)
        site.command("suspend", "b")
        warning = site.open_alarms()["moved"]
        site.stop()
        DAMAGES[damage](site.path)
        site.start()
        for value in (161, 162):
            site.read(a=value, b=10 * value)
        alarms = site.open_alarms()
        assert alarms.keys() == {"moved", "damaged_store", "blind"}
        assert (alarms["moved"].id, alarms["moved"].active) == (warning.id, True)
        site.read(a=139)
        assert site.news()[-1] == "moved returned"


def test_a_recalled_alarm_whose_origin_is_gone_for_good_waits_for_a_person(tmp_path):
    with Gateway(tmp_path, sensor("a") + moved("warning")) as site:
        site.read(a=100)
        site.read(a=160)
        site.stop()
        site.path.write_bytes(b"")
        (site.data / "sensors.json").unlink()
        site.start()
        site.read(a=161)
        site.read(a=162)
        assert site.level() == "warning"


def test_after_damage_a_reading_before_its_thermometers_is_not_taken_for_movement(tmp_path):
    thermal = sensor("a", 'thermal = { sensor = "t", reference = 0, per_degree = 4 }')
    with Gateway(tmp_path, THERMOMETER + thermal + moved()) as site:
        site.read(t=0, a=0)
        site.read(t=20, a=80)
        site.stop()
        site.path.write_bytes(b"")
        site.start()
        site.read(a=80)
        site.read(t=20, a=80)
        assert site.news() == ["damaged_store raised"]


def test_a_rename_together_with_damage_keeps_alarm_and_origin(site):
    site.read(a=160)
    site.stop()
    site.path.write_bytes(b"")
    site.start(TABLES.replace("[sensors.a]", '[sensors.c]\nwas = "a"'))
    site.read(c=160)
    assert site.open_alarms()["moved"].sensors == ("c",)
    site.read(c=139)
    assert site.news()[-1] == "moved returned"


def fill_the_disk(site, monkeypatch, *inputs):
    """The next transaction fails, and so does every new file."""

    def refuse(*_):
        raise sqlite3.OperationalError("database or disk is full")

    site.store.journal.append(inputs)
    monkeypatch.setattr(mirror_file.MirrorFile, "_replace", lambda *_: open("/dev/full/x"))  # noqa: PTH123, SIM115
    with monkeypatch.context() as patch:
        patch.setattr(Outbox, "add", refuse)
        with pytest.raises(sqlite3.Error) as failure:
            site.run()
    site.failover.recover(failure.value, site.setup)
    site.run()


def test_an_evacuation_raised_on_a_full_disk_outlives_a_kill(site, monkeypatch):
    site.now += 10
    fill_the_disk(site, monkeypatch, site.message("b", 0))
    site.read(a=160)
    site.read(a=100)
    evacuation = site.open_alarms()["moved"]
    site.kill()
    site.start()
    assert (site.open_alarms()["moved"].id, site.level()) == (evacuation.id, "evacuate")


def test_a_reset_on_a_full_disk_outlives_a_kill(site, monkeypatch):
    site.read(a=160)
    site.read(a=100)
    fill_the_disk(site, monkeypatch, site.message("b", 0))
    assert site.command("reset", "moved") is None
    site.kill()
    site.start()
    assert (site.open_alarms(), site.level()) == ({}, None)


def test_the_room_that_the_reserve_has_made_is_no_reason_to_return(site, monkeypatch):
    fill_the_disk(site, monkeypatch, site.message("b", 0))
    usage = data_folder.shutil.disk_usage(site.data)
    for free, is_back in ((17 << 20, False), (50 << 20, True)):
        monkeypatch.setattr(
            data_folder.shutil, "disk_usage", lambda _, free=free: usage._replace(free=free)
        )
        assert site.failover.disk_is_back() == is_back


def test_a_renamed_sensor_keeps_its_record_and_leaves_its_name_to_another(site):
    site.read(a=130)
    renamed = TABLES.replace("[sensors.a]", '[sensors.c]\nwas = "a"')
    site.reload(renamed)
    site.read(c=140)
    site.reload(renamed.replace('was = "a"', "calibration = { factor = 2 }") + sensor("a"))
    site.read(a=5000)
    site.rebuild()
    site.read(a=5000)
    (alarm,) = site.open_alarms().values()
    assert (alarm.sensors, alarm.value) == (("c",), 80)
    history, span = site.store.history, (site.now - 100, site.now + 1)
    assert next(history.readings(["c"], span))["c"].values.tolist() == [100, 130, 140]
    assert {name: t.readings for name, t in history.tallies().items()} == {"a": 2, "b": 1, "c": 3}
