import numpy as np
import pytest

from daemon.monitor.inputs import Message, Start
from daemon.service.engine import Engine
from daemon.site.source import SiteSource
from daemon.store import retention
from daemon.store.audit import AuditLine
from daemon.store.database import Database
from daemon.store.store import Store
from sensors.payloads.native import encode_frame, encode_samples
from sensors.readings import Packet
from tests.sites import HEAD, deck, fast, sensor
from tests.timeline import EPOCH

HOURS, ALARM_HOUR, MARGIN_S = 100, 20, 3600
NOW = EPOCH + HOURS * 3600
INFLUXDB = '[influxdb]\nurl = "http://127.0.0.1:1"\ndatabase = "d"\n'


def filled(tables=""):
    """A hundred hours of readings and packets, with one warning."""
    store = Store(Database(None))
    store.journal.packet_topics = {"brinkwatch/test/data/deck"}
    rule = fast().replace("10 s", "1 s")
    text = HEAD + tables + sensor("a", 'kind = "other"', silent_after="1 d") + deck("") + rule
    store.journal.append([Start(EPOCH, "1", SiteSource(text))])
    engine = Engine.resumed(store)
    for hour in range(1, HOURS + 1):
        at = EPOCH + hour * 3600
        samples = [(at - 200 + n, 1000.0 * (hour == ALARM_HOUR and n > 100)) for n in range(200)]
        frame = encode_frame(Packet(at - 100, np.zeros((1500, 4))))
        messages = {"a": encode_samples(samples), "deck": frame}
        store.journal.append(
            [Message(at, f"brinkwatch/test/data/{s}", m) for s, m in messages.items()]
        )
        engine.drain()
    engine.checkpoint()
    return store


def hours_of(store, select):
    return {round((at - EPOCH) / 3600) for (at,) in store.database.query(select)}


def count(store, table):
    return store.database.scalar(f"SELECT count(*) FROM {table}")


def test_raw_acceleration_goes_first_and_oldest_first_but_not_around_an_alarm():
    store = filled()
    budget = store.database.used_bytes() - 500_000
    assert retention.enforce(store, NOW, budget, MARGIN_S) == (0, False)
    kept = hours_of(store, "SELECT at FROM journal WHERE kind = 'packet'")
    assert {ALARM_HOUR - 1, ALARM_HOUR, ALARM_HOUR + 1, HOURS} <= kept
    assert 5 not in kept
    assert count(store, "readings") == 200 * HOURS
    assert count(store, "journal WHERE kind = 'message'") == HOURS


def test_data_around_an_alarm_outlast_any_budget_until_they_are_released():
    store = filled()
    trail = count(store, "audit")
    assert retention.enforce(store, NOW, 1000, MARGIN_S).over_budget
    assert ALARM_HOUR in hours_of(store, "SELECT time FROM readings")
    assert hours_of(store, "SELECT time FROM readings").isdisjoint(range(ALARM_HOUR + 3, HOURS - 1))
    assert min(hours_of(store, "SELECT at FROM checkpoints")) < ALARM_HOUR
    ((alarm, _),) = retention.held_alarms(store)
    assert retention.release(store, AuditLine(NOW, "release", alarm, {}))
    retention.enforce(store, NOW, 1000, MARGIN_S)
    assert ALARM_HOUR not in hours_of(store, "SELECT time FROM readings")
    assert count(store, "audit") == trail + 1
    assert Engine.resumed(store).monitor.open_alarms.alarms


def test_undelivered_points_go_last_and_never_silently():
    store = filled(INFLUXDB)
    waiting = store.outbox.backlogs()["influxdb"].waiting
    assert retention.enforce(store, NOW, 2.5e6, MARGIN_S).dropped == 0
    dropped = retention.enforce(store, NOW, 1e6, MARGIN_S).dropped
    assert 0 < dropped == waiting - store.outbox.backlogs()["influxdb"].waiting
    assert list(store.audit.lines())[-1].details == {"points": dropped}
    assert store.outbox.next("influxdb", 1)[1][0].startswith(b"alarm,")


@pytest.mark.parametrize("statement", ["DELETE FROM audit", "UPDATE audit SET at = 0"])
def test_the_audit_trail_is_append_only(statement):
    store = Store(Database(None))
    store.audit.add(AuditLine(NOW, "site", "x", {}))
    with pytest.raises(Exception, match="append-only"):
        store.database.change(statement)


@pytest.mark.parametrize("flood", ["events", "audit"])
def test_a_flood_of_one_kind_does_not_cost_all_the_readings(flood):
    store = filled()
    rows = [(EPOCH + 18 * n, "x" * 200) for n in range(20_000)]
    into = {
        "events": "events (position, type, time, body) VALUES (0, 'forecast', ?, ?)",
        "audit": "audit (kind, subject, at, details) VALUES ('alarm', '', ?, ?)",
    }
    store.database.change_many(f"INSERT INTO {into[flood]}", rows)
    retention.enforce(store, NOW, 3e6, MARGIN_S)
    assert set(range(HOURS - 20, HOURS)) <= hours_of(store, "SELECT time FROM readings")
