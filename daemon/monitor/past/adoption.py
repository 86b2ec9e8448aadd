"""Put a revised memory in the place of a live sensor's, and judge its latest reading by it."""

import math
from collections.abc import Mapping

from daemon.monitor import codec
from daemon.monitor.asset import Asset
from daemon.monitor.conditions.votes import Vote, VoteState
from daemon.monitor.health.losses import Losses
from daemon.monitor.inputs import Revised
from daemon.monitor.plan import Plan
from daemon.monitor.rebuild import Rebuild, lasting_parts
from daemon.monitor.step import Step
from daemon.monitor.tracks.movement import Motion, MovementTrack
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from sensors.conditioning.datum import Jump


class Adoption:
    def __init__(
        self, step: Step, plan: Plan, tracks: Mapping[str, Track], asset: Asset, result: Revised
    ) -> None:
        track = tracks[result.sensor]
        assert isinstance(track, ScalarTrack)
        self._step, self._plan, self._tracks, self._asset = step, plan, tracks, asset
        self._track, self._result, changes = track, result, track.changes
        self._change = changes.pending(result.whole)
        # A quick revision may have overtaken a whole one, and then knows more of the rules.
        self._is_newest = result.number >= changes.in_rules
        follows = ("reading",) * self._is_newest + ("forecast",) * result.whole
        self._has_tripped = False
        self._votes = {
            (watch.key, vote.path): vote
            for watch, vote in asset.votes_of[track.name]
            if vote.measure.follows in follows
        }

    def carry_out(self, losses: Losses) -> None:
        track, result, changes = self._track, self._result, self._track.changes
        if not self._is_wanted():
            return
        refusal, until = result.refusal, track.time
        try:
            if result.parts:
                rebuild = Rebuild(self._plan, track.name, result.whole, self._votes)
                rebuild.load(codec.unpack(result.parts))
                if (until := rebuild.track.time) < changes.tail_after and not result.left_out:
                    return  # it fell too far behind the live readings, and is tried again
                self._take_over(rebuild)
        except Exception as error:  # left waiting, it would be tried again for ever
            refusal = repr(error)
        problem = refusal and f"a change in its past could not be taken in ({refusal})"
        if refusal or result.whole:
            track.set_fault(self._step, "rebuild", problem)
        changes.in_rules = max(changes.in_rules, result.number)
        if result.whole:
            changes.finish(result.number, until)
        if not refusal:
            self._judge(losses)

    def _is_wanted(self) -> bool:
        """If not, another is asked for. Late readings alone do not undo one, or none might end."""
        track, result, changes = self._track, self._result, self._track.changes
        done = changes.in_whole if result.whole else max(changes.in_rules, changes.in_whole)
        return (
            (result.site_hash, result.serial) == (self._plan.site_hash, track.state.rebuild_serial)
            and result.number > done
            and result.number >= changes.corrected
            and result.left_out == (changes.misdated is not None)
        )

    def _take_over(self, rebuild: Rebuild) -> None:
        track, result, revised = self._track, self._result, rebuild.track
        self._take_datum(revised)
        rebuild.load(lasting_parts(self._plan, self._tracks, track.name))
        self._take_tail(rebuild)
        for place, vote in self._votes.items():
            self._take_vote(vote, rebuild.votes[place])
        if result.whole:
            self._take_steps(revised)
            track.take_memory_of(revised)
        if self._is_newest:
            track.state.judged = revised.state.judged
            track.state.time = max(track.time, revised.time)
        if result.whole and result.left_out:
            track.state.time = revised.time

    def _take_datum(self, revised: ScalarTrack) -> None:
        track, datum = self._track, revised.scale.datum
        track.forget_voided()
        track.forget_undeclared_jumps()
        for raw in filter(None, (datum.first, *datum.origins.values())):
            track.scale.note(raw, anew=self._is_newest)
        if datum.first_temperature:
            track.scale.note_temperature(datum.first_temperature)
        if self._is_newest:
            track.scale.take_jumps(datum.jumps, self._result.since, revised.time)

    def _take_tail(self, rebuild: Rebuild) -> None:
        changes, revised = self._track.changes, rebuild.track
        end, votes = changes.misdated.time if changes.misdated else math.inf, rebuild.votes.values()
        first, untripped = None, [vote for vote in votes if not vote.state.tripped]
        for raw in [raw for raw in changes.tail if revised.time < raw.time < end]:
            rebuild.take(revised, raw, self._step.compiled)
            first = first or raw.time
        if first and any(v.state.since >= first and not v.state.tripped for v in untripped):
            changes.add(first, revised.time, late=True)  # it tripped and returned, and nobody saw

    def _take_vote(self, vote: Vote, revised: Vote) -> None:
        state, track = vote.state, self._track
        time = revised.track.time
        if track.suspended or (state.counts_after >= time > -math.inf and not state.tripped):
            return  # a person has judged all of it
        vote.measure.state = getattr(revised.measure, "state", None)
        if state.tripped and state.since < self._result.since:
            return  # by readings that have not changed, and only its own latest may return it
        if self._is_history(time) and not state.tripped:
            vote.state = VoteState(counts_after=time, incomplete=state.incomplete)
        else:
            self._has_tripped |= revised.state.tripped and not state.tripped
            vote.state = revised.state
            vote.state.counts_after, vote.state.incomplete = -math.inf, state.incomplete

    def _take_steps(self, revised: ScalarTrack) -> None:
        """Those that it no longer shows are dropped. Only recent, late readings add any."""
        assert self._change
        live, since = self._track.conditioner, self._result.since
        doubted, found = live.findings.doubted, revised.conditioner.findings

        def is_known(step: Jump) -> bool:
            start, end = step.before.time, step.after.time
            return any(own.before.time < end and start < own.after.time for own in doubted)

        steps = [step for step in found.doubted if step.after.time >= since]
        late = (step for step in steps if step.after.time >= self._change.late_since)
        new = [s for s in late if not is_known(s) and not self._is_history(s.after.time)]
        kept = [step for step in doubted if step.after.time < since]
        kept += [step for step in steps if step in new or is_known(step)]
        live.doubt_instead(kept, found.faults.get("step") if new else None)

    def _is_history(self, time: float) -> bool:
        return self._step.now - time > self._plan.horizon_s(self._track.name)

    def _judge(self, losses: Losses) -> None:
        step, track, asset, raw = self._step, self._track, self._asset, self._track.state.judged
        is_recent = raw is not None and not self._is_history(raw.time)
        if isinstance(track, MovementTrack) and self._result.whole:
            if not is_recent:  # or its silence would be taken for a loss while moving
                track.motion = Motion(chatters=track.motion.chatters)
            if track.forecast:
                track.announce(step, track.time)
                asset.forecast.announce(step, track.name, track.time)
        for watch, vote in asset.votes_of[track.name]:
            if vote in self._votes.values() and not track.suspended:
                watch.decide(step, step.now, asset.lost, may_raise=False)
                if raw and is_recent:
                    at_work = asset.windows.end_after(raw.time) is not None
                    watch.observe(step, vote, raw.time, asset.lost, at_work)
        assert self._change
        if is_recent and self._change.late_since < math.inf and self._has_tripped:
            losses.reconsider(track.name)  # if it is lost, it was lost while moving
        step.to_review.add(track.name)
