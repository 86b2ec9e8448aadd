"""Arithmetic as a study writes it, parsed into steps that run on arrays."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple, Protocol

import numpy as np
from pydantic import PlainValidator
from scipy import special

from estimators.reliability.arrays import Values

LONGEST, DEEPEST = 2000, 40
NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|\S")
# Formulas get pasted from papers and word processors.
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*"})


def _step(value: Values) -> Values:
    return np.heaviside(value, 1.0)


FUNCTIONS: dict[str, Callable[..., Values]] = {
    "abs": np.abs,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "max": np.maximum,
    "min": np.minimum,
    "normal_cdf": special.ndtr,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "step": _step,
    "tan": np.tan,
}
_OPERATIONS: dict[str, Callable[..., Values]] = FUNCTIONS | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "unary -": np.negative,
}


class Namespace(Protocol):
    def __getitem__(self, name: str, /) -> Values: ...

    def look_up(self, table: str, at: Values, /) -> Values: ...


class _Call(NamedTuple):
    name: str
    arguments: int


@dataclass(frozen=True)
class Formula:
    """`steps` are in postfix order: a number or a name is pushed, and a call pops its arguments."""

    text: str
    steps: tuple[float | str | _Call, ...]

    def __repr__(self) -> str:
        return repr(self.text)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(step for step in self.steps if isinstance(step, str))

    @property
    def tables(self) -> frozenset[str]:
        calls = {step.name for step in self.steps if isinstance(step, _Call)}
        return frozenset(calls - _OPERATIONS.keys())

    def evaluate(self, namespace: Namespace) -> Values:
        stack: list[Values] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if not isinstance(step, _Call):
                    stack.append(namespace[step] if isinstance(step, str) else step)
                elif operation := _OPERATIONS.get(step.name):
                    stack[-step.arguments :] = [operation(*stack[-step.arguments :])]
                else:
                    stack[-1] = namespace.look_up(step.name, stack[-1])
        return stack[0]


def parse_formula(source: object) -> Formula:
    """A number, or text such as "R * (1 - D) - S". Raises ValueError, saying where it is wrong."""
    if isinstance(source, Formula):
        return source
    if isinstance(source, int | float) and not isinstance(source, bool):
        if not abs(source) <= 1e300:
            raise ValueError("must be a finite number")
        return Formula(repr(source), (float(source),))
    if not isinstance(source, str):
        raise ValueError("must be a number, or a formula in quotes")
    if len(source) > LONGEST:
        raise ValueError(f"is longer than {LONGEST} characters; name its parts as variables")
    return Formula(source, _Parser(source).parse())


Expression = Annotated[Formula, PlainValidator(parse_formula)]
ZERO, ONE = parse_formula(0), parse_formula(1)


class _Parser:
    """Recursive descent. A power binds tighter than a sign, and groups from the right."""

    def __init__(self, text: str) -> None:
        matches = _TOKEN.finditer(text.translate(_TYPESET))
        self._tokens = [(match[0].replace("**", "^"), match.start()) for match in matches]
        self._steps: list[float | str | _Call] = []
        self._position = self._depth = 0

    def parse(self) -> tuple[float | str | _Call, ...]:
        self._sum()
        if self._next:
            raise self._unexpected("+, -, *, / or ^")
        return tuple(self._steps)

    @property
    def _next(self) -> str:
        return self._tokens[self._position][0] if self._position < len(self._tokens) else ""

    def _take(self, *wanted: str) -> str:
        if (token := self._next) not in wanted:
            return ""
        self._position += 1
        return token

    def _unexpected(self, wanted: str) -> ValueError:
        if not self._next:
            return ValueError(f"the formula ends where {wanted} should follow")
        column = self._tokens[self._position][1] + 1
        return ValueError(f"found {self._next!r} at character {column}, where {wanted} belongs")

    def _sum(self) -> None:
        self._product()
        while operator := self._take("+", "-"):
            self._product()
            self._steps.append(_Call(operator, 2))

    def _product(self) -> None:
        self._signed()
        while operator := self._take("*", "/"):
            self._signed()
            self._steps.append(_Call(operator, 2))

    def _signed(self) -> None:
        self._depth += 1
        if self._depth > DEEPEST:
            raise ValueError("is nested too deeply; name its parts as variables")
        if sign := self._take("+", "-"):
            self._signed()
            if sign == "-":
                self._steps.append(_Call("unary -", 1))
        else:
            self._operand()
            if self._take("^"):
                self._signed()
                self._steps.append(_Call("^", 2))
        self._depth -= 1

    def _operand(self) -> None:
        token = self._next
        if self._take("("):
            self._sum()
            self._close()
        elif _NUMBER.fullmatch(token):
            if math.isinf(number := float(self._take(token))):
                raise ValueError(f"{token} is too large a number")
            self._steps.append(number)
        elif NAME.fullmatch(token):
            self._take(token)
            if self._take("("):
                self._call(token)
            else:
                self._steps.append(math.pi if token == "pi" else token)
        else:
            raise self._unexpected("a number or a name")

    def _call(self, name: str) -> None:
        self._sum()
        arguments = 1
        while self._take(","):
            self._sum()
            arguments += 1
        self._close()
        if name in ("min", "max"):
            if arguments == 1:
                raise ValueError(f"{name} takes two values or more")
            self._steps += [_Call(name, 2)] * (arguments - 1)
        elif arguments == 1:
            self._steps.append(_Call(name, 1))
        else:
            raise ValueError(f"{name} takes one value, not {arguments}")

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("')'")
