"""A study file to a study, or to one message that names the key and the cure."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

from daemon.errors import InputError
from estimators.reliability import DamageSizeStudy, ImpossibleStudy, SystemStudy

AnyStudy: TypeAlias = SystemStudy | DamageSizeStudy
KINDS: dict[str, type[AnyStudy]] = {"system": SystemStudy, "damage_size": DamageSizeStudy}


def parse_study(text: str) -> AnyStudy:
    try:
        keys = tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        curly = "; use straight quotes" if set(text) & set("“”„\u2018\u2019") else ""
        raise InputError(f"not valid TOML: {error}{curly}") from None
    kind = keys.pop("kind", None)
    if not isinstance(kind, str) or kind not in KINDS:
        problem = "required, but missing" if kind is None else f"{kind!r} is not a kind of study"
        raise InputError(f"kind: {problem}; start the file with one of {', '.join(KINDS)}")
    with refusals():
        return KINDS[kind](**keys)


@contextmanager
def refusals() -> Iterator[None]:
    """Some faults show only once samples are drawn, so running needs this as well as reading."""
    try:
        yield
    except ImpossibleStudy as refusal:
        # Keys are the user's text, and must not be able to steer a terminal.
        raise InputError("".join(c if c.isprintable() else " " for c in str(refusal))) from None
