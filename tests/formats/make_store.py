"""Writes this version's store fixture. Run it once for each new format, and keep the old ones.

python -m tests.formats.make_store
"""

import json
import lzma
import tempfile
from pathlib import Path

import numpy as np

from daemon.monitor.inputs import ClockJump, Command, Notice, Readings, Start, Tick
from daemon.service.engine import Engine
from daemon.service.planning import prepared
from daemon.service.revising import Reviser
from daemon.site.source import SiteSource
from daemon.store.database import FILE_NAME, FORMAT
from daemon.store.store import open_store
from daemon.version import VERSION
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests import sites
from tests.daemon.studies.texts import CHAIN_STUDY
from tests.formats.story import HELD_BACK, RECORD, message, reading
from tests.timeline import EPOCH

SITE = (
    sites.HEAD
    + '[influxdb]\nurl = "http://127.0.0.1:1"\ndatabase = "site"\n'
    + sites.sensor("a", 'spike = "50 mm"\nrezero = ["10-01"]')
    + sites.sensor("b", 'forecast = { model = "paper" }')
    + sites.sensor("both", 'derive = "resultant"\ninputs = ["a", "b"]')
    + sites.sensor("c", asset="wall", silent_after="1 d")
    + sites.moved("watch", name="wall", asset="wall")
    + sites.deck('reference = "deck.npz"\nstudy = "study.toml"')
    + sites.COLLAPSE
    + sites.fast()
    + sites.rule("moved", "watch", 'when = "displacement"\nabove = "45 mm"\nsince = 2020-01-01')
    + sites.DAMAGE
    + sites.contact("duty", "mqtt", 'topic = "duty"')
    + sites.subscription("duty", keys='remind_every = "1 min"')
)


def fill(store):
    files = {"deck.npz": sites.bridge_reference(), "study.toml": CHAIN_STUDY.encode()}
    engine = Engine.resumed(store)

    def run(*inputs):
        store.journal.append(inputs)
        engine.drain()

    run(Start(EPOCH, VERSION, SiteSource(SITE, files)))
    run(prepared(engine.monitor.preparations[0], lambda: EPOCH))
    samples = sites.BRIDGE.accelerations(np.random.default_rng(0), 6000)
    run(
        message(EPOCH, "deck", encode_frame(Packet(EPOCH - 300, samples))),
        message(EPOCH, "a", b"?"),
    )
    *early, last = RECORD[:-HELD_BACK]
    run(*(reading(name, *point) for point in early for name in "ab"))
    now = EPOCH + early[-1][0]
    (evacuation,) = [a for a in store.history.open_alarms() if a.level == "evacuate"]
    run(Command(now, "acknowledge", evacuation.id, "duty", "on my way"))
    history = tuple((EPOCH - 100 + 10 * n, "c", value) for n, value in enumerate((0, 900, 1, 81)))
    run(Readings(now, history, imported=True))
    run(Readings(now, (), imported=True))
    run(Command(now, "void", "c", "engineer", since=EPOCH - 90, until=EPOCH - 90))
    run(Command(now, "rezero", "c", "engineer", since=EPOCH - 70))
    for task in list(engine.monitor.past.revisions(whole=True, now=now)):
        run(*Reviser(store, lambda: now).revise(task))
    run(message(now, "c", json.dumps({"time": EPOCH - 200, "value": -60}).encode()))
    engine.checkpoint()
    run(Tick(now), ClockJump(now, 0.0), Notice(now, "over_budget"), reading("a", *last))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with open_store(Path(folder)) as store:
            fill(store)
        with Path(__file__).with_name(f"store-{FORMAT}.db.xz").open("xb") as fixture:
            fixture.write(lzma.compress(Path(folder, FILE_NAME).read_bytes()))
