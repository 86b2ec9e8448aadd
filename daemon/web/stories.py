"""Each alarm as one story: what happened, and who did what and why."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, Literal, NamedTuple

import msgspec

from daemon.monitor.events import AlarmEvent, from_json
from daemon.store.logbook import Entry, Logbook
from daemon.wording import Wording

_KINDS = ("alarm", "command", "delivery")
_DELAY_WORTH_TELLING_S = 120
_LATEST_CHANGES = 10
_ENDINGS = {
    "reset": "Reset",
    "acknowledge": "Acknowledged and closed",
    "unshelve": "Unshelved and closed",
}


class Step(NamedTuple):
    at: float
    kind: Literal["change", "refusal", "delivery", "gap"]
    words: str
    by: str | None = None
    comment: str | None = None


@dataclass
class Story:
    first: AlarmEvent
    last: AlarmEvent
    steps: list[Step] = field(default_factory=list)
    active: list[list[float]] = field(default_factory=list)
    """From when to when. While it is still active, the last has no end."""
    answered_at: float | None = None
    """When a person first acted on it."""
    since_raised: int = 0
    """The index of the step that last raised it."""

    @property
    def place(self) -> str:
        return self.last.sensor or self.last.asset or "site"

    def abridged(self, most: int) -> list[Step]:
        """Of a long story, its ends and all that people did."""
        ends = {*range(most // 2), *range(len(self.steps) - most // 2, len(self.steps))}
        steps: list[Step] = []
        places = enumerate(self.steps)
        for is_kept, run in groupby(places, lambda each: each[0] in ends or bool(each[1].by)):
            own = [step for _, step in run]
            gap = Step(own[0].at, "gap", f"… {len(own):,} more steps")
            steps += own if is_kept or len(own) == 1 else [gap]
        return steps


def stories_of(
    logbook: Logbook, ids: Collection[str], wording: Wording, until: float = math.inf
) -> dict[str, Story]:
    """As they stood at `until`."""
    return _told([each for each in logbook.about(ids, _KINDS) if each.line.at <= until], wording)


def answers_to(logbook: Logbook, ids: Collection[str], wording: Wording) -> dict[str, list[Step]]:
    """What people have done since each was last raised."""
    stories = _told(list(logbook.latest(ids, _LATEST_CHANGES)), wording)
    return {
        a: [s for s in story.steps[story.since_raised :] if s.by] for a, story in stories.items()
    }


def _told(entries: list[Entry], wording: Wording) -> dict[str, Story]:
    commands = {(at, line.subject): line.details for at, line in entries if line.kind == "command"}
    stories: dict[str, Story] = {}
    for position, line in entries:
        if line.kind == "alarm":
            with suppress(ValueError):
                event = from_json(msgspec.json.encode(line.details))
                assert isinstance(event, AlarmEvent)
                story = stories.setdefault(line.subject, Story(event, event))
                command = commands.get((position, line.subject), {}) if event.by else {}
                _follow(story, event, command, wording)
        elif line.subject in stories:
            steps = stories[line.subject].steps
            steps += [step for step in _aside(Entry(position, line)) if not _repeats(step, steps)]
    return stories


def _follow(story: Story, event: AlarmEvent, command: dict[str, Any], wording: Wording) -> None:
    before, story.last = story.last if story.steps else None, event
    if before and (before.state, before.raised_at, before.shelved_until) == (
        *(event.state, event.raised_at, event.shelved_until),
    ):
        return  # it was only renamed, recalled or counted
    is_new = event.state == "raised" and not (before and before.state == "shelved")
    if is_new:
        story.since_raised = len(story.steps)
    elif event.by and story.answered_at is None:
        story.answered_at = event.received_at
    if event.active and not (before and before.active):
        story.active.append([event.time])
    elif before and before.active and not event.active:
        story.active[-1].append(event.time)
    words = _raising(event, bool(before), wording) if is_new else _change(event, command, wording)
    story.steps.append(Step(event.received_at, "change", words, event.by, event.comment))


def _raising(event: AlarmEvent, again: bool, wording: Wording) -> str:
    late = event.received_at - event.time > _DELAY_WORTH_TELLING_S
    cause = f" by {event.by}" if event.by else f" on data of {wording.time(event.time)}" * late
    return f"Raised{' again' * again}{cause}: {event.message}"


def _change(event: AlarmEvent, command: dict[str, Any], wording: Wording) -> str:
    by = f" by {event.by}" if event.by else ""
    match event.state:
        case "raised":
            return f"{f'Unshelved{by}' if by else 'Its shelf ended'}, and it still holds"
        case "returned":
            return "Its condition ended" + "; latched until reset" * event.active
        case "shelved":
            return f"Shelved{by} until {wording.time(event.shelved_until or event.time)}"
        case "acknowledged":
            return f"Acknowledged{by}"
    against = (
        f", against the evidence: {command['overridden']}" if command.get("overridden") else ""
    )
    return _ENDINGS.get(command.get("action", ""), "Withdrawn" if by else "Ended") + by + against


def _aside(entry: Entry) -> Iterator[Step]:
    at, kind, _, details = entry.line
    if kind == "command" and (refusal := details.get("refusal")):
        words = (
            f"{str(details.get('action')).capitalize()} by {details.get('by')} refused: {refusal}"
        )
        yield Step(at, "refusal", words, details.get("by"), details.get("comment"))
    elif kind == "delivery":
        occasion = details.get("occasion")
        what = str(occasion).capitalize() if occasion in ("reminder", "escalation") else "Message"
        yield Step(at, "delivery", f"{what} to {details.get('contact')}: {details.get('result')}")


def _repeats(step: Step, steps: list[Step]) -> bool:
    """A contact that is retried, or reminded all night, gets one line until something changes."""
    for earlier in reversed(steps):
        if earlier.kind != "delivery" or step.kind != "delivery":
            return False
        if earlier.words == step.words:
            return True
    return False
