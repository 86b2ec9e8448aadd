"""The kinds of value that a site file's tables are made of."""

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, date, datetime, time
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator

from daemon.errors import InputError
from daemon.site.environment import read_variable
from daemon.site.quantities import (
    Quantity,
    parse_acceleration,
    parse_amount,
    parse_duration,
    parse_length,
    parse_level,
    parse_rate,
    parse_size,
)
from sensors.times import find_zone


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def _name(text: str) -> str:
    # Names become levels of MQTT topics and InfluxDB tags, which cannot carry these.
    if not text.strip() or len(text) > 100 or not text.isprintable() or set(text) & set("/+#\\"):
        raise ValueError(
            f"{text!r} cannot be a name; use 1 to 100 printable characters without /, +, # or \\"
        )
    return text


def _moment(value: object) -> float:
    try:
        value = datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        value = None
    if isinstance(value, datetime):
        return value.replace(tzinfo=value.tzinfo or UTC).timestamp()
    if isinstance(value, date):
        return datetime.combine(value, time(), UTC).timestamp()
    raise ValueError("write a date or a time, like 2026-03-01 or 2026-03-01T12:00:00Z")


def _zone(name: str) -> str:
    find_zone(name)
    return name


def one_of(choices: Collection[str]) -> AfterValidator:
    """For a key that names an entry of a registry."""

    def check(choice: str) -> str:
        if choice not in choices:
            raise ValueError(not_one_of(choice, choices))
        return choice

    return AfterValidator(check)


def not_one_of(choice: object, choices: Collection[str]) -> str:
    return f"{choice!r} is not one of {', '.join(map(repr, choices))}"


def require_extra(key: str, module: str, extra: str) -> None:
    """Apart from validation, since a stored site file must stay readable on any installation."""
    with suppress(ImportError):
        if find_spec(module):
            return
    raise InputError(f"{key}: this needs Brinkwatch's `{extra}` extra")


def url_with(*schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        parts = urlsplit(url)
        if parts.username or parts.password:
            # The site file is journalled and exported, so it must hold no secret.
            raise ValueError("keep credentials out of the address; use the table's other keys")
        if parts.scheme not in schemes or not parts.hostname or parts.port == 0:
            raise ValueError(f"{url!r} is not an address like {schemes[0]}://host:port")
        parts.hostname.encode("idna")
        return url

    return AfterValidator(check)


Name = Annotated[str, AfterValidator(_name)]
Zone = Annotated[str, AfterValidator(_zone)]
Seconds = Annotated[float, PlainValidator(parse_duration)]
Bytes = Annotated[float, PlainValidator(parse_size)]
Moment = Annotated[float, PlainValidator(_moment)]
Amount = Annotated[Quantity, PlainValidator(parse_amount)]
Rate = Annotated[Quantity, PlainValidator(parse_rate)]
Acceleration = Annotated[Quantity, PlainValidator(parse_acceleration)]
ValueLimit = Annotated[Quantity, PlainValidator(parse_level)]
Length = Annotated[float, PlainValidator(parse_length)]
Count = Annotated[int, Field(ge=1, le=1000)]


def read_secret(key: str, variable: str | None, file: str | None, folder: Path) -> str | None:
    """The secret that the keys `KEY_env` or `KEY_file` point to."""
    if variable is not None:
        secret = read_variable(f"{key}_env", variable, folder)
    elif file is not None:
        try:
            secret = (folder / file).read_text("utf-8-sig").strip()
        except (OSError, ValueError) as error:
            reason = error.strerror if isinstance(error, OSError) else "it is not text"
            raise InputError(f"{key}_file: cannot read {folder / file}: {reason}") from None
    else:
        return None
    if not secret or not secret.isprintable():
        raise InputError(f"{key}: the secret must be one line of text")
    return secret
