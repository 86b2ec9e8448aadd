"""Topic filters that do not overlap. A broker may send a message once for each that it fits."""

from collections import defaultdict
from collections.abc import Iterable, Iterator


def without_overlaps(wanted: Iterable[str]) -> dict[str, list[str]]:
    """Filters to subscribe to, each with the wanted ones that it stands for."""
    chosen, trees = dict[str, list[str]](), defaultdict[bool, _Tree](_Tree)
    for widest in wanted:
        # A wildcard at the start does not take topics that begin with $.
        members, tree = [widest], trees[widest.startswith("$")]
        while other := next(filter(chosen.get, tree.overlapping(widest.split("/"))), None):
            widest, members = _covering(widest, other), chosen.pop(other) + members
        chosen[widest] = list(dict.fromkeys(members))
        tree.add(widest)
    return chosen


def _covering(one: str, other: str) -> str:
    """The narrowest filter that takes all that either of two overlapping ones takes."""
    levels: list[str] = []
    for ours, theirs in zip(f"{one}/".split("/"), f"{other}/".split("/"), strict=False):
        if "#" in (ours, theirs):
            return "/".join([*levels, "#"])
        levels.append(ours if ours == theirs else "+")
    return "/".join(levels[:-1])


class _Tree:
    """Filters by their levels, since a site may have thousands."""

    def __init__(self) -> None:
        self._filter: str | None = None
        self._branches: dict[str, _Tree] = {}

    def add(self, topic_filter: str) -> None:
        node = self
        for level in topic_filter.split("/"):
            node = node._branches.setdefault(level, _Tree())
        node._filter = topic_filter

    def overlapping(self, levels: list[str]) -> Iterator[str]:
        if levels[:1] == ["#"]:
            yield from self._all()
            return
        if "#" in self._branches:
            yield from self._branches["#"]._all()
        if not levels:
            yield from filter(None, [self._filter])
            return
        for level in self._branches if levels[0] == "+" else (levels[0], "+"):
            if level in self._branches:
                yield from self._branches[level].overlapping(levels[1:])

    def _all(self) -> Iterator[str]:
        yield from filter(None, [self._filter])
        for branch in self._branches.values():
            yield from branch._all()
