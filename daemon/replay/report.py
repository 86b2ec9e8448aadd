"""A replay as a report, with the page's plots. Its outputs go through a store of their own."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from daemon.charts.document import Document
from daemon.monitor.events import Answer, Output
from daemon.monitor.inputs import Tick
from daemon.replay.back_analysis import Replayed
from daemon.replay.report_text import replay_document
from daemon.store.by_sensor import BySensor
from daemon.store.recorder import Recorder
from daemon.store.store import Store, open_store
from daemon.web.plots.limits import limits_of
from daemon.web.plots.record import Record

_OUTPUTS_AT_ONCE = 20_000
_FEW_SENSORS = 4


class Report:
    def __init__(self, store: Store) -> None:
        self._store, self._pending = store, list[Output]()

    def add(self, output: Output) -> None:
        self._pending.append(output)
        # The story of an alarm pairs an action with its effects by their journal position.
        if len(self._pending) == _OUTPUTS_AT_ONCE or isinstance(output, Answer):
            self._record()

    def document(
        self, title: str, replayed: Replayed, own_notes: Sequence[str], readers_notes: Sequence[str]
    ) -> Document:
        self._record()
        plan, database = replayed.plan, self._store.database
        while len(plan.sensors) > _FEW_SENSORS and BySensor(database).copy_a_block(database, 1e18):
            pass
        record = Record(self._store, plan, limits_of(plan), replayed.wording)
        return replay_document(title, record, replayed, own_notes, readers_notes)

    def _record(self) -> None:
        database, journal = self._store.database, self._store.journal
        recorder = Recorder(database)
        with database.transaction():
            journal.append([Tick(0.0)])
            position = journal.end()
            for output in self._pending:
                recorder.add(position, output)
            recorder.finish()
        self._pending.clear()


@contextmanager
def reporting() -> Iterator[Report]:
    with tempfile.TemporaryDirectory() as folder, open_store(Path(folder)) as store:
        yield Report(store)
