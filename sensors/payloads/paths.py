"""Any JSON, through JMESPath expressions such as `channels[?name=='ext1'].value`."""

from functools import cache
from typing import Any

import jmespath
from jmespath.visitor import TreeInterpreter

from sensors.payloads.lenient import lenient_number, lenient_times, lenient_value
from sensors.payloads.mapping import Envelope, Extract, Mapping, WireFormat
from sensors.payloads.values import PayloadError, parse_json
from sensors.readings import Sample

_MISFITS = (ValueError, TypeError, ArithmeticError, RecursionError)

Pair = tuple[object, object]
"""A time, or None for the message's own, and a value."""


@cache
def compile_path(path: str) -> Any:
    try:
        return jmespath.compile(path)
    except (jmespath.exceptions.JMESPathError, ValueError, RecursionError):
        raise ValueError(
            f"{path!r} is not a JMESPath; put keys with spaces or hyphens in double quotes"
        ) from None


def find(path: str | None, document: object) -> list[object]:
    """All that the path selects."""
    try:
        found = compile_path(path).search(document) if path else None
    except _MISFITS:
        raise PayloadError(f"the path {path} does not fit the message") from None
    return found if isinstance(found, list) else [] if found is None else [found]


class _KeepingGaps(TreeInterpreter):  # type: ignore[misc]
    """JMESPath drops the entries of an array that lack a key, and with them their places."""

    def visit_projection(self, node: Any, value: object) -> object:
        entries = self.visit(node["children"][0], value)
        if not isinstance(entries, list):
            return None
        return [self.visit(node["children"][1], entry) for entry in entries]

    def visit_filter_projection(self, node: Any, value: object) -> object:
        array, key, test = node["children"]
        chosen = {"type": "filter_projection", "children": [array, {"type": "identity"}, test]}
        entries = super().visit_filter_projection(chosen, value)
        return entries and [self.visit(key, entry) for entry in entries]


_keeping_gaps = _KeepingGaps()


def _with_gaps(path: str, document: object, found: list[object]) -> list[object]:
    """What `find` found, with None for each entry that lacks the key."""
    try:
        placed = _keeping_gaps.visit(compile_path(path).parsed, document)
    except _MISFITS:
        return found
    same = isinstance(placed, list) and [each for each in placed if each is not None] == found
    return placed if same else found


def level(values: list[object]) -> float | None:
    """The best of some battery or signal levels, which are never a reason to reject a reading."""
    levels = []
    for value in values:
        try:
            levels.append(lenient_number(value)[0])
        except PayloadError:
            continue
    return max(levels, default=None)


def extract(document: object, mapping: Mapping, envelope: Envelope, stamp: object) -> Extract:
    """`stamp` is the time that the network gave the message, used if no path names a better one."""
    found = Extract(
        battery=level(find(mapping.battery, document)), signal=level(find(mapping.signal, document))
    )
    pairs: list[Pair] = []
    for entry in (*find(mapping.history, document), document):
        try:
            pairs += _pairs(entry, mapping, found.problems, live=entry is document)
        except PayloadError as error:
            found.problems.append(str(error))
    times = lenient_times([time for time, _ in pairs], mapping, envelope, stamp)
    for time, (_, value) in zip(times, pairs, strict=True):
        try:
            if isinstance(time, PayloadError):
                raise time
            found.samples.append(Sample(time, lenient_value(value, mapping.unit)))
        except PayloadError as error:
            found.problems.append(str(error))
    return found


def _pairs(entry: object, mapping: Mapping, problems: list[str], live: bool) -> list[Pair]:
    values, times = find(mapping.value, entry), find(mapping.time, entry)
    if not values or not mapping.value:
        return []
    if live and len(values) == 1 and not times and _may_lack_a_time(mapping, entry):
        return [(None, values[0])]
    pairs = list(zip(times, values, strict=False))
    placed = _with_gaps(mapping.value, entry, values)
    placed_times = _with_gaps(mapping.time, entry, times) if mapping.time else []
    if len(placed) == len(placed_times):
        # An entry without the key reports something else; a null in a list of values is a failure.
        pairs = list(zip(placed_times, placed, strict=True))
        pairs = [pair for pair in pairs if pair[1] is not None or None in values]
    elif len(times) != len(values):
        raise PayloadError(f"{mapping.value} has {len(values)} values, for {len(times)} times")
    problems += [f"a reading has no time at {mapping.time}" for time, _ in pairs if time is None]
    return [pair for pair in pairs if pair[0] is not None]


def _may_lack_a_time(mapping: Mapping, document: object) -> bool:
    """Whether a value is a live one, where only those that were stored carry their time."""
    if not mapping.time or mapping.history:
        return True
    in_an_array = compile_path(mapping.time).parsed["type"] == "projection"
    return in_an_array and not isinstance(compile_path(mapping.value).search(document), list)


def decode(envelope: Envelope, mapping: Mapping) -> Extract:
    return extract(parse_json(envelope.payload), mapping, envelope, stamp=None)


KEYS = ("value", "time", "timezone", "history", "battery", "signal")
FORMAT = WireFormat(decode, KEYS, has_paths=True)
