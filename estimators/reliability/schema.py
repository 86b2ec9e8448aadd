"""The tables that studies are made of, which refuse a wrong value by naming its key."""

import difflib
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

Number = Annotated[float, Field(ge=-1e100, le=1e100)]
Positive = Annotated[float, Field(gt=0, le=1e100)]
NonNegative = Annotated[float, Field(ge=0, le=1e100)]
Probability = Annotated[float, Field(gt=0, lt=1)]

_TYPES = {
    "string_type": "text in quotes",
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "date_type": "a date like 1998-06-01, without quotes",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
}


class ImpossibleStudy(ValueError):  # noqa: N818
    """A study that cannot be computed. `key` is where to look, as a study file spells it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            # A misspelt key also shows as a missing one; the misspelling is the more useful report.
            first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
            raise _refusal(first, sorted(type(self).model_fields)) from None


def suggestion(word: str, known: list[str]) -> str:
    """The cure for a name that is not among the `known` ones."""
    lowered = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), lowered, n=1)
    if close:
        return f"did you mean {lowered[close[0]]}?"
    return f"use one of {', '.join(known[:20])}" if known else "define it"


def _refusal(detail: ErrorDetails, known: list[str]) -> ImpossibleStudy:
    key = "".join(f"[{at + 1}]" if isinstance(at, int) else f".{at}" for at in detail["loc"])
    inner = detail.get("ctx", {}).get("error")
    if isinstance(inner, ImpossibleStudy):
        return ImpossibleStudy(f"{key}.{inner.key}".strip("."), inner.problem)
    return ImpossibleStudy(key.removeprefix("."), _problem(detail, known))


def _problem(detail: ErrorDetails, known: list[str]) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key; {suggestion(str(detail['loc'][-1]), known)}"
    if kind == "missing":
        return "required, but missing"
    if kind == "literal_error":
        return f"{detail['input']!r} is not one of {context['expected']}"
    if kind == "too_short":
        return f"has too few entries; give at least {context['min_length']}"
    if kind == "too_long":
        return f"has too many entries; give at most {context['max_length']}"
    if kind == "less_than_equal":
        return f"must be at most {context['le']:g}"
    if kind == "greater_than_equal":
        return f"must be at least {context['ge']:g}"
    if kind in _TYPES:
        return f"must be {_TYPES[kind]}"
    return detail["msg"].removeprefix("Value error, ").replace("Input should be", "must be")
