import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.errors import OperationError
from daemon.monitor.inputs import Message, Start
from daemon.service.engine import Engine
from daemon.site.source import SiteSource
from daemon.store.database import FORMAT, Database
from daemon.store.store import Store
from tests.sites import COLLAPSE, HEAD, contact, failing_slope, fast, sensor, subscription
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
