"""A person's corrections of the record: `void`, `unvoid` and `rezero`."""

import math
from datetime import datetime

from msgspec.structs import replace

from daemon.monitor.events import Answer
from daemon.monitor.inputs import Command
from daemon.monitor.past.past import Past
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from sensors.conditioning.corrections import Corrections

CORRECTIONS = ("void", "unvoid", "rezero", "unrezero")
_MOST_OF_A_KIND, _FURTHEST_AHEAD_S = 1000, 30 * 86400.0


def correct(step: Step, plan: Plan, past: Past, track: Track | None, command: Command) -> Answer:
    if not isinstance(track, ScalarTrack):
        problem = "is an accelerometer" if track else "is no sensor of the site"
        return Answer(command, f"{command.target!r} {problem}")
    assert command.since is not None
    since, until = command.since, command.since if command.until is None else command.until
    misdated = track.changes.misdated
    latest, remark = max(step.now, misdated.time if misdated else track.time), None
    if command.action == "void" and until > latest:
        until, remark = latest, "Readings that are yet to come do count; `suspend` is for those."
    if since > (step.now + _FURTHEST_AHEAD_S if command.action == "rezero" else until):
        return Answer(command, "that time is still to come")
    corrected = {
        each: _corrected(each.corrections, command, since, until) for each in _holders(track)
    }
    if refusal := _refusal(plan, command, corrected):
        return Answer(command, refusal)
    for each, corrections in corrected.items():
        each.correct(corrections)
        past.change(step, each.name, since, until, late=False)
        for other in past.with_dependants(each.name):
            other.changes.corrected = other.changes.awaited = other.changes.count
    if command.action == "rezero" and since > track.time:
        remark = "It has no reading at or after that time yet, so this applies to the next."
    return Answer(command, None, remark=remark)


def with_outcome(answer: Answer, plan: Plan, track: Track | None) -> Answer:
    """Once a re-zero is revised: what it took out, since a time that is just wrong takes little."""
    command = answer.command
    if (
        command.action != "rezero"
        or answer.refusal
        or answer.remark
        or not isinstance(track, ScalarTrack)
    ):
        return answer
    jumps = [
        (jump.after.time, each.scale.calibrated(jump.after) - each.scale.calibrated(jump.before))
        for each in _holders(track)
        for jump in each.scale.datum.jumps
        if jump.before.time < (command.since or 0.0) <= jump.after.time
    ]
    if not jumps:
        pending = track.changes.awaited > max(track.changes.in_rules, track.changes.in_whole)
        remark = "It is still being worked out." if pending else "No jump was found at that time."
        return replace(answer, remark=remark)
    size = math.hypot(*(size for _, size in jumps)) if len(jumps) > 1 else jumps[0][1]
    when = f"{datetime.fromtimestamp(jumps[0][0], plan.zone):%Y-%m-%d %H:%M:%S %Z}"
    amount = f"{size:.4g} {track.sensor.unit or ''}".strip()
    return replace(answer, remark=f"That takes out a jump of {amount} at {when}.")


def _holders(track: ScalarTrack) -> list[ScalarTrack]:
    """A vector is corrected in its axes, so that each keeps its true value."""
    return track.inputs if track.sensor.components else [track]


def _corrected(before: Corrections, command: Command, since: float, until: float) -> Corrections:
    match command.action:
        case "void":
            return before.voiding(since, until)
        case "unvoid":
            return before.unvoiding(since, until)
        case "rezero":
            return before.with_rezeros({*before.rezeros, since})
    return before.with_rezeros(
        {t for t in before.rezeros if not math.isclose(t, since, rel_tol=0, abs_tol=1)}
    )


def _refusal(plan: Plan, command: Command, corrected: dict[ScalarTrack, Corrections]) -> str | None:
    track, after = next(iter(corrected.items()))
    if max(len(after.voids), len(after.rezeros)) > _MOST_OF_A_KIND:
        return f"it has {_MOST_OF_A_KIND:,} such corrections already"
    if command.action == "rezero" and track.sensor.kind == "rain":
        return "a rain gauge has no zero; void its wrong readings"
    if any(each.corrections != new for each, new in corrected.items()):
        return None
    if command.action == "unrezero":
        times = (datetime.fromtimestamp(time, plan.zone).isoformat() for time in after.rezeros)
        return f"it was not re-zeroed then, but at: {', '.join(times) or 'no time'}"
    return "nothing is void in that period" if command.action == "unvoid" else None
