import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.errors import OperationError
from daemon.monitor import codec
from daemon.monitor.events import AlarmEvent
from daemon.monitor.inputs import Message, Start
from daemon.monitor.parts import Basis, Saved
from daemon.service import checkpointing
from daemon.service.engine import Engine
from daemon.site.source import SiteSource
from daemon.store.database import FORMAT, Database
from daemon.store.store import Store
from tests.servers import eventually
from tests.sites import COLLAPSE, HEAD, contact, failing_slope, fast, moved, sensor, subscription
from tests.timeline import EPOCH

SITE = (
    HEAD + sensor("a") + COLLAPSE + fast() + contact("x", "mqtt", 'topic = "x"') + subscription("x")
)
INPUTS = [Start(EPOCH, "1", SiteSource(SITE))] + [
    Message(
        EPOCH + t, "brinkwatch/test/data/a", json.dumps({"time": EPOCH + t, "value": x}).encode()
    )
    for t, x in failing_slope(300)
]


def recorded(store):
    tables = ("readings", "events", "standing", "tallies", "audit")
    told = store.outbox.next("contact/x", 1000)[1]
    return [store.database.query(f"SELECT * FROM {table}") for table in tables], told


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(1, 80), st.booleans(), st.booleans()), max_size=10))
def test_crashes_and_checkpoints_anywhere_neither_lose_nor_repeat_an_event(story):
    calm, troubled, waiting = Store(Database(None)), Store(Database(None)), list(INPUTS)
    calm.journal.append(INPUTS)
    Engine.resumed(calm).drain()
    engine = Engine.resumed(troubled)
    for size, checkpoint, crash in [*story, (len(INPUTS), False, False)]:
        troubled.journal.append(waiting[:size])
        del waiting[:size]
        engine.drain()
        if checkpoint:
            engine.checkpoint()
        if crash:
            engine = Engine.resumed(troubled)
    assert recorded(calm)[1]
    assert recorded(troubled) == recorded(calm)


def test_a_store_from_a_later_version_is_refused_untouched(tmp_path):
    database = Database(tmp_path / "db")
    database.query(f"PRAGMA user_version = {FORMAT + 1}")
    database.close()
    with pytest.raises(OperationError, match="upgrade Brinkwatch"):
        Database(tmp_path / "db")


@pytest.mark.parametrize("meanwhile", ["readings", "a reload"])
def test_a_large_checkpoint_holds_the_moment_at_which_it_began(meanwhile, monkeypatch):
    def readings(second):
        payload = json.dumps({"time": EPOCH + second, "value": second % 7}).encode()
        return [Message(EPOCH + second, f"brinkwatch/test/data/{name}", payload) for name in names]

    def by_key(content):
        return {saved.key: codec.encode(saved) for saved in codec.unpack(content)}

    monkeypatch.setattr(checkpointing, "_FORECASTERS_A_TURN", 1)
    monkeypatch.setattr(checkpointing, "_PIECE_BYTES", 1000)
    names, store = "abcde", Store(Database(None))
    site = HEAD + "".join(map(sensor, names)) + COLLAPSE
    store.journal.append([Start(EPOCH, "1", SiteSource(site)), *readings(1), *readings(2)])
    (engine := Engine.resumed(store)).drain()
    position, then = engine.position, codec.pack(engine.monitor.save())

    engine.begin_checkpoint()
    if meanwhile == "a reload":
        store.journal.append([Start(EPOCH + 2, "1", SiteSource(site + fast()), reload=True)])
    store.journal.append(readings(3)[::-1])
    eventually(lambda: engine.drain() or store.journal.checkpoint().position > 1)
    assert (saved := store.journal.checkpoint()).position == position < engine.position
    assert by_key(saved.state) == by_key(then)
    assert not Engine.resumed(store).monitor.unrestored

    pieces = "SELECT position FROM checkpoint_pieces"
    store.journal.add_to_checkpoint(engine.position, b"left by a crash")
    (engine := Engine.resumed(store)).drain()
    store.journal.append(readings(4))
    engine.drain()
    engine.checkpoint()
    assert {position for (position,) in store.database.query(pieces)} <= {1, engine.position}
    assert by_key(store.journal.checkpoint().state) == by_key(codec.pack(engine.monitor.save()))


def test_an_alarm_is_told_before_the_rest_of_its_batch_and_a_flood_is_not_told_singly():
    def readings(second, value):
        payload = json.dumps({"time": EPOCH + second, "value": value}).encode()
        return [Message(EPOCH + second, f"brinkwatch/test/data/{name}", payload) for name in names]

    names, store = "abcde", Store(Database(None))
    rules = "".join(sensor(name, asset=name) + moved(asset=name) for name in names)
    store.journal.append([Start(EPOCH, "1", SiteSource(HEAD + rules)), *readings(1, 0)])
    (engine := Engine.resumed(store)).drain()
    store.journal.append(readings(2, 1000) + readings(3, 1000))
    told = [
        [event.asset for event in progress.events if isinstance(event, AlarmEvent)]
        for progress in iter(engine.advance, None)
    ]
    assert told == [["a"], ["b", "c", "d", "e"]]
    assert store.journal.processed() == store.journal.end()


def test_a_second_alarm_does_not_wait_for_a_whole_backlog():
    def reading(name, second, value):
        payload = json.dumps({"time": EPOCH + second, "value": value}).encode()
        return Message(EPOCH + second, f"brinkwatch/test/data/{name}", payload)

    store, rules = Store(Database(None)), "".join(sensor(n, asset=n) + moved(asset=n) for n in "ab")
    start = Start(EPOCH, "1", SiteSource(HEAD + rules + sensor("c", 'kind = "other"')))
    store.journal.append([start, reading("a", 1, 0), reading("b", 1, 0)])
    (engine := Engine.resumed(store)).drain()
    jumps = store.journal.append([reading("a", 2, 1000), reading("b", 2, 1000)])
    store.journal.append([reading("c", second, 0) for second in range(3, 1500)])
    engine.advance()
    assert [e.asset for e in engine.advance().events if isinstance(e, AlarmEvent)] == ["b"]
    assert engine.position < jumps + 500


def test_a_changed_byte_in_a_checkpoint_is_noticed():
    content = bytearray(codec.pack([Saved(("part",), 1, Basis(), b"too short to be compressed")]))
    content[content.index(b"short")] ^= 1
    with pytest.raises(ValueError, match="checksum"):
        list(codec.unpack(bytes(content)))


def test_a_checkpoint_that_is_cut_short_is_refused():
    content = codec.pack([Saved(("part",), 1, Basis(), list(range(1000)))])
    with pytest.raises(ValueError, match="cut short"):
        list(codec.unpack(content[:-2]))
