"""Run the monitor over the journal, so that each input takes effect exactly once."""

import logging
import time

from daemon.errors import InputError
from daemon.monitor import mirrors, resuming
from daemon.monitor.carry_over import carry_over
from daemon.monitor.events import AlarmEvent, Notification, Output
from daemon.monitor.inputs import Message, Notice, Start, Tick
from daemon.monitor.monitor import Monitor
from daemon.monitor.plan import Plan
from daemon.monitor.planning import plan_site
from daemon.service.checkpointing import Draft
from daemon.service.mirroring import Mirroring
from daemon.service.recording import Progress, record
from daemon.site.quantities import some_of
from daemon.store.journal import Checkpoint, Entry
from daemon.store.store import Store

log = logging.getLogger("brinkwatch")

# A checkpoint is due when catching up would take this long, and is worth what it costs to take.
_CATCH_UP_S, _WORK_PER_COST = 2.0, 100
_LONGEST_BETWEEN_CHECKPOINTS_S = 3600.0
_LOSS_SHOWN_S = 3600.0
_FEWEST_AFTER_AN_ALARM = 300


class Engine:
    """Not for two threads at once. `today` stands in for a stored site file that is refused."""

    def __init__(
        self, store: Store, today: Plan | None = None, mirroring: Mirroring | None = None
    ) -> None:
        self._store, self.today, self._mirroring = store, today, mirroring
        self.monitor: Monitor | None = None
        self.compiled = True
        """Whether the estimators' kernels are ready."""
        self.position = self._start_position = self._resumed_from = 0
        self._recorded = store.journal.processed()
        self._unrecorded: list[tuple[Entry, list[Output]]] = []
        self._unreported = Progress()
        self._must_reconcile, self._mirrors_are_read = True, False
        self._losses: list[str] = []
        self._at = self._checkpoint_at = 0.0
        self._work_s = self._checkpoint_cost_s = 0.0
        self.owes_checkpoint = self._stopped_early = False
        self._draft: Draft | None = None
        self._has_news = False
        """More than ticks since the last checkpoint."""

    @classmethod
    def resumed(
        cls, store: Store, today: Plan | None = None, mirroring: Mirroring | None = None
    ) -> "Engine":
        engine = cls(store, today, mirroring)
        if checkpoint := store.journal.checkpoint():
            engine._resume(checkpoint)
        return engine

    def _resume(self, checkpoint: Checkpoint) -> None:
        plan = self._plan_in_force(checkpoint.start)
        self.position = self._resumed_from = checkpoint.position
        self._at = self._checkpoint_at = checkpoint.at
        try:
            self.monitor = resuming.from_checkpoint(plan, checkpoint.state, checkpoint.at)
        except Exception as error:  # it would fail again at every start
            self._losses.append(f"the checkpoint ({error})")
            self.position = self._recorded
            self.monitor = carry_over(self._plan_in_force(self._recorded), ())

    def _plan_in_force(self, position: int) -> Plan:
        self._start_position, start = self._store.journal.start_in_force(position)
        return self._plan_of(start)

    def _plan_of(self, start: Start | None) -> Plan:
        current = self.monitor.plan if self.monitor else None
        for known in (current, self.today):
            if start and known and known.source == start.source:
                return known
        try:
            if start is None:
                raise InputError("it is damaged")
            return plan_site(start.source)
        except Exception as error:  # whatever was wrong with it then, it must not stop us now
            if (stand_in := self.today or current) is None:
                raise
            log.warning("an earlier site file cannot be used, so today's stands in: %s", error)
            return stand_in

    @property
    def is_catching_up(self) -> bool:
        """After a crash, with inputs whose events were told before."""
        return self.position < self._recorded

    def continued_in(self, store: Store) -> "Engine":
        """The same monitor on another store, which gets what this one failed to record."""
        successor, self._draft = Engine(store, self.today, self._mirroring), None
        successor.compiled, successor._losses = self.compiled, self._losses
        if monitor := self.monitor:
            start = Start(self._at, monitor.plan.version, monitor.plan.source, reload=True)
            position = store.journal.append([start])
            successor.monitor, successor._at = monitor, self._at
            successor.position = successor._start_position = successor._resumed_from = position
            successor._mirrors_are_read = self._mirrors_are_read
            successor._unrecorded = [
                (Entry(position, e.input), told) for e, told in self._unrecorded
            ]
            successor._unreported = successor._record()
            successor.checkpoint()
        return successor

    def advance(self) -> Progress | None:
        """Takes the next batch from the journal. None when there is none."""
        if self._unreported.events or self._unreported.answers:
            progress, self._unreported = self._unreported, Progress()
            return progress
        if self._draft and self._draft.go_on():
            self._save_checkpoint()
        elif not self._draft and self.position == self._recorded and self._checkpoint_is_due():
            self.begin_checkpoint()
        entries = _up_to_next_start(self._store.journal.after(self.position))
        if entries and self.monitor is None:
            entries = entries[:1]  # the first checkpoint lets an export replay all that follows
        if not entries:
            return None
        if isinstance(entries[0].input, Start):
            self._save_checkpoint()  # the next monitor takes the forecasters over
        began = time.perf_counter()
        entries = self._take(entries)
        self._work_s += time.perf_counter() - began
        self._has_news |= not all(isinstance(entry.input, Tick) for entry in entries)
        self.position, self._at = entries[-1].position, entries[-1].input.at
        return self._record() if self.position > self._recorded else Progress()

    def drain(self) -> None:
        while self.advance() is not None:
            pass

    def _take(self, entries: list[Entry]) -> list[Entry]:
        """Returns those it took: an alarm does not wait for the rest.

        The batch after that takes a good many first, or a flood of alarms would cost a commit each.
        """
        fewest = _FEWEST_AFTER_AN_ALARM if self._stopped_early else 1
        self._stopped_early = has_alarm = False
        for count, entry in enumerate(entries, start=1):
            outputs = self._apply(entry)
            if entry.position > self._recorded:
                self._unrecorded.append((entry, outputs))
                has_alarm = has_alarm or AlarmEvent in map(type, outputs)
                if has_alarm and fewest <= count < len(entries):
                    self._stopped_early = True
                    return entries[:count]
        return entries

    def _apply(self, entry: Entry) -> list[Output]:
        position, given = entry.position, entry.input
        if self.monitor is None:
            if not (isinstance(given, Start) or self.today):
                return []
            self.monitor = Monitor(self._plan_of(given if isinstance(given, Start) else None))
        if not (self._must_reconcile or isinstance(given, Start)):
            return self.monitor.apply(given, self.compiled)
        is_new = position > self._recorded
        outputs = self._reconcile(self.monitor, given.at) if is_new else []
        if isinstance(given, Start):
            self.monitor = self._under(self._plan_of(given), self.monitor)
            self._start_position, self.owes_checkpoint = position, True
            outputs += self._reconcile(self.monitor, given.at) if is_new else []
            outputs += resuming.begin(self.monitor, given, self.compiled)
        else:
            outputs += self.monitor.apply(given, self.compiled)
        return outputs + self._report_losses(self.monitor, given.at) if is_new else outputs

    def _under(self, plan: Plan, monitor: Monitor) -> Monitor:
        try:
            return resuming.under(plan, monitor)
        except Exception as error:  # it would fail again at every start
            self._losses.append(f"all memory ({error!r})")
            self._must_reconcile, self._mirrors_are_read = True, False
            return carry_over(plan, ())

    def _reconcile(self, monitor: Monitor, now: float) -> list[Output]:
        """Once caught up, and before anything new is judged."""
        if not self._must_reconcile:
            return []
        copies = mirrors.AlarmsMirror(), mirrors.SensorsMirror()
        if self._mirroring and not self._mirrors_are_read:
            copies = self._mirroring.read()
        self._must_reconcile, self._mirrors_are_read, self.owes_checkpoint = False, True, True
        stored = self._store.history.told_alarms(after=self._resumed_from)
        try:
            return mirrors.recall(monitor, now, stored, *copies)
        except Exception as error:  # it would fail again at every start
            self._losses.append(f"what was told ({error!r})")
            return []

    def _report_losses(self, monitor: Monitor, now: float) -> list[Output]:
        lost = self._losses + [f"{' '.join(p.key)} ({why})" for p, why in monitor.unrestored]
        self._losses, monitor.unrestored = [], []
        message = f"these could not be restored, and start again: {some_of(lost, 3)}"
        return monitor.apply(Notice(now, "lost_state", message, _LOSS_SHOWN_S)) if lost else []

    def _record(self) -> Progress:
        plan = self.monitor.plan if self.monitor else None
        progress = record(self._store, plan, self._unrecorded, self.position, self._must_sync())
        self._recorded, self._unrecorded = self.position, []
        if self.monitor and self._mirroring and self._mirrors_are_read:
            alarms = (event for event in progress.events if isinstance(event, AlarmEvent))
            self._mirroring.update(self.monitor, any(alarm.level != "fault" for alarm in alarms))
        return progress

    def _must_sync(self) -> bool:
        """Otherwise a power cut may undo the record, and the journal gives it again.

        That must not happen to what people are told, nor leave a mirror ahead of the store.
        """
        if self.monitor is None or self._mirroring is None or self._mirroring.is_due(self.monitor):
            return True
        given = {type(entry.input) for entry, _ in self._unrecorded}
        said = {type(output) for _, outputs in self._unrecorded for output in outputs}
        return given != {Message} or not said.isdisjoint({AlarmEvent, Notification})

    def _checkpoint_is_due(self) -> bool:
        worthwhile = self._work_s > max(_CATCH_UP_S, _WORK_PER_COST * self._checkpoint_cost_s)
        is_old = abs(self._at - self._checkpoint_at) > _LONGEST_BETWEEN_CHECKPOINTS_S
        return worthwhile or (is_old and self._has_news)

    def checkpoint(self) -> None:
        self.begin_checkpoint()
        self._save_checkpoint()

    def begin_checkpoint(self) -> None:
        """A large one is finished over the next calls of `advance`."""
        # Until it is reconciled, the next start needs the events since the checkpoint before.
        if self.monitor is None or (self._must_reconcile and self._resumed_from < self.position):
            return
        self._save_checkpoint()
        journal = self._store.journal
        if journal.begin_checkpoint(self.position):
            place = Checkpoint(self.position, self._start_position, self._at, b"")
            self._draft = Draft(journal, place, self.monitor.parts)
            if self._draft.is_small:
                self._save_checkpoint()
        self._checkpoint_at, self._work_s = self._at, 0.0
        self.owes_checkpoint = self._has_news = False

    def _save_checkpoint(self) -> None:
        if draft := self._draft:
            self._draft = None
            draft.save()
            self._checkpoint_cost_s = draft.cost_s


def _up_to_next_start(entries: list[Entry]) -> list[Entry]:
    """One batch has one site file."""
    for index, entry in enumerate(entries[1:], start=1):
        if isinstance(entry.input, Start):
            return entries[:index]
    return entries
