"""Which of a sensor's or a log's channels is which of a reference's."""

from collections.abc import Sequence

from estimators.vibration.reference import Reference


def known_names(references: Sequence[Reference]) -> tuple[str, ...]:
    return next((each.channel_names for each in references if each.channel_names), ())


def order_by_name(known: Sequence[str], names: Sequence[str]) -> list[int]:
    """The place in `names` of each known channel.

    By name if they all are there, and otherwise by position, which a name in another place refutes.
    Raises ValueError.
    """
    if set(known) == set(names):
        return [names.index(name) for name in known]
    if any(name in names and names.index(name) != place for place, name in enumerate(known)):
        raise ValueError(f"the reference has {', '.join(known)}; use those names, or their order")
    return list(range(len(names)))
