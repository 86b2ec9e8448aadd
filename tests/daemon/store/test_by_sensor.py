"""The copy by sensor never says anything that the tables do not."""

import math

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.monitor.events import KnockEvent
from daemon.store import by_sensor
from daemon.store.by_sensor import BySensor
from daemon.store.database import Database
from daemon.store.history import History

TIMES = st.integers(0, 40).map(lambda n: 1.7e9 + n / 3)
CHANGES = st.one_of(
    st.tuples(st.just("add"), TIMES, st.none() | st.floats(allow_nan=False)),
    st.tuples(st.sampled_from(["correct", "prune", "copy", "copy", "damage"]), TIMES, st.just(0)),
)


def add(database, time, sensor, value):
    database.change("INSERT OR IGNORE INTO readings VALUES (?,?,?,0)", time, sensor, value)
    body = msgspec.msgpack.encode(KnockEvent(time, "slope", sensor, 1.0))
    database.change("INSERT INTO events VALUES (NULL,0,?,'knock','slope',?,?)", time, sensor, body)


def copy_all(database, before=2e9):
    while BySensor(database).copy_a_block(database, before):
        pass


def read(database, sensor, span):
    parts = [each[sensor] for each in History(database).readings([sensor], span) if sensor in each]
    pairs = np.concatenate([np.empty((2, 0)), *parts], axis=1).T.tolist()
    return [(time, None if math.isnan(value) else value) for time, value in pairs]


@pytest.fixture(autouse=True, scope="module")
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(by_sensor, "READINGS_A_BLOCK", 24)
        yield


def filled():
    database = Database(None)
    for number in range(0, 41, 2):
        for sensor in "ab":
            add(database, 1.7e9 + number / 3, sensor, number / 7)
    copy_all(database)
    assert database.scalar("SELECT count(*) FROM blocks WHERE whole") > 2
    return database


@settings(max_examples=40)
@given(st.lists(CHANGES, max_size=8), TIMES, TIMES)
def test_it_follows_every_change_of_the_past(changes, since, until):
    database = filled()
    for change, time, value in changes:
        if change == "add":
            add(database, time, "a", value)
        elif change == "correct":
            database.change("UPDATE readings SET value = value + 1 WHERE time >= ?", time)
        elif change == "prune":
            for table in ("readings", "events"):
                database.change(f"DELETE FROM {table} WHERE time < ?", time)
        elif change == "damage":
            database.change(
                "UPDATE block_rows SET readings = x'00', events = x'00' WHERE block % 2"
            )
        else:
            copy_all(database, time)
    for span in ((since, until), (-math.inf, math.inf)):
        which = "WHERE sensor = 'a' AND time BETWEEN ? AND ? ORDER BY time"
        stored = database.query(f"SELECT time, value FROM readings {which}", *span)
        assert read(database, "a", span) == stored
        events = [(event.time,) for event in History(database).events("a", span)]
        assert events == database.query(f"SELECT time FROM events {which}", *span)


def test_a_reading_that_comes_while_its_block_is_copied_is_not_missed(monkeypatch):
    database, stored = filled(), BySensor._stored_readings
    add(database, 1.7e9 + 0.1, "a", 5.0)

    def overtaken(self, stretch, sensors):
        found = stored(self, stretch, sensors)
        add(database, 1.7e9 + 0.2, "a", 6.0)
        return found

    with monkeypatch.context() as patch:
        patch.setattr(BySensor, "_stored_readings", overtaken)
        assert BySensor(database).copy_a_block(database, 2e9)
    assert [value for _, value in read(database, "a", (1.7e9, 1.7e9 + 0.3))] == [0, 5, 6]
    copy_all(database)
    assert not database.query("SELECT 1 FROM block_rows WHERE block NOT IN (SELECT id FROM blocks)")


def test_a_renamed_sensor_keeps_its_record_and_its_old_name_does_not():
    database, middle = filled(), 1.7e9 + 20 / 3
    before = read(database, "a", (0, 2e9))
    database.change("INSERT INTO renames VALUES ('a', 'c', ?)", middle)
    add(database, 1.8e9, "c", 9.0)
    assert read(database, "c", (0, 2e9)) == [*before[:11], (1.8e9, 9.0)]
    assert read(database, "a", (0, 2e9)) == before[11:]
    assert len(list(History(database).events("c", (0, 2e9)))) == 12
