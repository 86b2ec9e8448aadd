"""What the daemon leaves unwritten or unsynced, and that no warning depends on it."""

import sqlite3
from contextlib import closing

from msgspec.structs import replace

from daemon.links.mqtt.heartbeat import still_true
from daemon.monitor.events import AssetEvent
from daemon.monitor.inputs import Tick
from daemon.service import housekeeping
from daemon.service.clock import Clock
from daemon.store.copies import back_up
from daemon.store.database import FILE_NAME
from daemon.store.store import open_store
from sensors.times import rfc3339
from tests.gateway import Gateway
from tests.inside import Inside
from tests.receivers import HttpReceiver
from tests.servers import MqttPeer, eventually
from tests.sites import fast, moved, sensor
from tests.timeline import EPOCH

MIDNIGHT = 1_798_761_600.0


def gauge(silent_after):
    return sensor("a", 'kind = "other"', silent_after=silent_after)


class SteppedClock(Clock):
    def __init__(self):
        self.now, self.jumped = MIDNIGHT, None

    def __call__(self):
        return self.now

    def jump(self):
        jumped, self.jumped = self.jumped, None
        return jumped


class Watched:
    """A daemon whose time passes only when the test says so, and a subscriber to its levels."""

    def __init__(self, folder, broker, tables, uplink=None):
        self.daemon, self.clock = Inside(folder / "quiet", broker, tables, uplink), SteppedClock()
        self.daemon.clock, self._broker = self.clock, broker

    def __enter__(self):
        self.peer = MqttPeer(self._broker, self.daemon.topic("assets", "slope"))
        self.daemon.start()
        self.level_after(0)
        return self

    def __exit__(self, *error):
        self.daemon.stop()
        self.peer.__exit__()

    def level_after(self, seconds):
        self.clock.now += seconds
        return eventually(lambda: self.peer.events(time=rfc3339(self.clock.now)))[-1]

    def journal(self):
        sql = "SELECT kind FROM journal ORDER BY position"
        return [kind for (kind,) in self.daemon.ask(lambda store: store.database.query(sql))]

    def parcels_ever(self):
        sql = "SELECT seq FROM sqlite_sequence WHERE name = 'outbox'"
        return self.daemon.ask(lambda store: store.database.scalar(sql))


def test_a_heartbeat_is_not_journalled_and_a_broker_that_forgot_gets_the_latest(tmp_path, broker):
    with Watched(tmp_path, broker, gauge("1 d")) as site:
        level = site.level_after(30)
        assert (level["level"], level["valid_until"]) == (None, rfc3339(MIDNIGHT + 120))
        site.level_after(500)
        assert site.journal() == ["start"]

        broker.stop()
        (broker.folder / "mosquitto.db").unlink()
        with MqttPeer(broker.start(), site.daemon.topic("assets", "slope")) as newcomer:
            eventually(lambda: newcomer.events(valid_until=rfc3339(MIDNIGHT + 620)))

        site.level_after(70)
        assert site.journal() == ["start", "tick"]


def test_what_time_alone_changes_is_journalled_and_told(tmp_path, broker):
    window = '[[windows]]\nname = "blast"\nstart = "00:01"\nend = "00:30"\n'
    with Watched(tmp_path, broker, gauge("5 min") + window) as site:
        assert site.level_after(70)["window_until"] == rfc3339(MIDNIGHT + 1800)
        site.clock.jumped = 40.0
        eventually(lambda: "clockjump" in site.journal())
        assert site.level_after(240)["level"] is None
        assert site.level_after(30)["level"] == "fault"
        assert site.journal() == ["start", "tick", "clockjump", "tick", "tick"]


def test_a_heartbeat_that_an_evacuation_has_overtaken_is_not_sent():
    slope, pit = (AssetEvent(100.0, asset, None, None, 190.0) for asset in ("slope", "pit"))
    stored = [replace(slope, level="evacuate", time=99.0), replace(pit, time=0.0, valid_until=90.0)]
    assert still_true([slope, pit], stored) == [pit]


def test_a_health_point_is_stored_only_if_it_has_to_wait(tmp_path, broker, monkeypatch):
    def points():
        return [r.body for r in list(uplink.requests) if r.body.startswith(b"health,")]

    def is_mended():
        """Each connection ends its start by sending the levels once more."""
        return len(site.peer.events()) > 1

    monkeypatch.setattr(housekeeping, "_EVERY_S", 0.01)
    with HttpReceiver() as uplink, Watched(tmp_path, broker, gauge("1 d"), uplink) as site:
        eventually(is_mended)
        before, sent = site.parcels_ever(), len(points())
        eventually(lambda: len(points()) > sent + 1)
        assert site.parcels_ever() == before
        uplink.script = lambda _: (503, "", {})
        eventually(lambda: site.daemon.ask(lambda store: store.outbox.next("influxdb", 1)[1]))


def test_ticks_alone_bring_no_checkpoint(tmp_path):
    with Gateway(tmp_path, sensor("a", silent_after="1 d")) as site:
        first = site.store.journal.checkpoint().position
        site.now += 7200
        site.run(Tick(site.now))
        assert site.store.journal.checkpoint().position == first
        site.read(a=1)
        assert site.store.journal.checkpoint().position == site.store.journal.end()


def test_every_input_is_synced_and_so_is_the_record_of_an_alarm_or_an_origin(tmp_path):
    def syncs(**values):
        """Of the message's entry in the journal, and of its record."""
        site.now += 10
        site.store.journal.append([site.message(*values.popitem())])
        entry = site.store.database.scalar("PRAGMA synchronous")
        site.failover.engine.drain()
        return [mode == 2 for mode in (entry, site.store.database.scalar("PRAGMA synchronous"))]

    with Gateway(tmp_path, sensor("a") + moved()) as site:
        assert syncs(a=0) == [True, True]
        assert syncs(a=1) == [True, False]
        assert syncs(a=60) == [True, True]
        assert "moved" in site.open_alarms()


def test_a_record_that_a_power_cut_undoes_is_made_again_from_the_journal(tmp_path):
    with Gateway(tmp_path, sensor("a") + fast()) as site:
        site.read(a=0)
        site.now += 10
        site.store.journal.append([site.message("a", 0.5)])
        synced = {path: path.read_bytes() for path in site.data.glob(f"{FILE_NAME}*")}
        site.run()
        site.kill()
        for path, content in synced.items():
            path.write_bytes(content)
        site.start()
        stored = site.store.database.query("SELECT time, raw FROM readings")
        assert stored == [(EPOCH + 10, 0), (EPOCH + 20, 0.5)]
        assert site.store.history.tallies()["a"].readings == 2


def test_a_message_is_judged_even_if_the_journals_last_entries_were_pruned(tmp_path):
    with Gateway(tmp_path, sensor("a") + fast()) as site:
        site.read(a=0)
        site.store.database.change("DELETE FROM journal WHERE kind = 'message'")
        site.read(a=5)
        assert site.news() == ["fast raised"]


def test_a_store_with_large_pages_keeps_them_and_its_backup_has_small_ones(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as earlier:
        earlier.executescript("PRAGMA page_size = 4096; PRAGMA journal_mode = WAL")
    with open_store(tmp_path) as store:
        assert store.database.scalar("PRAGMA page_size") == 4096
    with open_store(tmp_path, read_only=True) as store:
        back_up(store, tmp_path / "copy")
    with closing(sqlite3.connect(tmp_path / "copy")) as copy:
        assert copy.execute("PRAGMA page_size").fetchone() == (1024,)
