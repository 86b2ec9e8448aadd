"""The site's monitor, run by a command while no daemon runs. The caller holds the folder's lock."""

import time
from collections.abc import Callable, Sequence

from daemon.errors import InputError
from daemon.monitor.events import Answer
from daemon.monitor.inputs import Input, Start
from daemon.service.engine import Engine
from daemon.service.mirroring import Mirroring
from daemon.service.planning import load_plan
from daemon.service.rebuilding import rebuild
from daemon.service.revising import Reviser
from daemon.site.loading import SiteFile
from daemon.store.store import Store


class StoppedMonitor:
    def __init__(self, site_file: SiteFile, store: Store) -> None:
        try:
            today = load_plan(site_file)
        except InputError:
            today = None
        self._store = store
        self._engine = Engine.resumed(store, today, Mirroring(site_file.data_dir))

    def follow_site_file(self) -> None:
        """Puts today's in force, as the daemon's next start would."""
        engine = self._engine
        engine.drain()
        today, monitor = engine.today, engine.monitor
        if today and not (monitor and monitor.plan.source == today.source):
            self.enter([Start(time.time(), today.version, today.source)])

    def enter(self, inputs: Sequence[Input]) -> int:
        position = self._store.journal.append(inputs)
        self._engine.drain()
        return position

    def with_outcome(self, answer: Answer) -> Answer:
        return self._engine.monitor.with_outcome(answer) if self._engine.monitor else answer

    def revise(self, on_progress: Callable[[float], None] = lambda share: None) -> None:
        """Does the workers' job, if a correction or an import waits for it."""
        monitor, reviser = self._engine.monitor, Reviser(self._store, time.time)
        if monitor is None or not monitor.past.is_awaited:
            return
        reviser.on_progress, reviser.pause = on_progress, lambda: None
        for whole in (False, True):
            if tasks := list(monitor.rebuilds(whole)):
                self.enter(rebuild(tasks, self._store, time.time))
        for whole in (False, True):
            for task in list(monitor.past.revisions(whole, time.time())):
                self.enter(reviser.revise(task))
        self._engine.checkpoint()
