"""A study file to a study, or to one message that names the key and the cure."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from daemon import toml_text
from daemon.errors import InputError
from daemon.wording import printable
from estimators.reliability import (
    DamageSizeStudy,
    ImpossibleStudy,
    LifeCycleStudy,
    ServiceLifeStudy,
    SystemStudy,
)

AnyStudy: TypeAlias = SystemStudy | DamageSizeStudy | LifeCycleStudy | ServiceLifeStudy
KINDS: dict[str, type[AnyStudy]] = {
    "system": SystemStudy,
    "damage_size": DamageSizeStudy,
    "life_cycle": LifeCycleStudy,
    "service_life": ServiceLifeStudy,
}


_LARGEST_BYTES = 5_000_000


def read_study_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(content) > _LARGEST_BYTES:
        raise InputError("is too large to be a study file")
    return toml_text.decode(content)


def kind_of(study: AnyStudy) -> str:
    return next(name for name, kind in KINDS.items() if isinstance(study, kind))


def parse_study(text: str) -> AnyStudy:
    keys = toml_text.parse(text)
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
        raise InputError(printable(str(refusal))) from None
