"""The tables of a life-cycle study: how damage comes, and what is done about it."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from estimators.reliability.formula import ONE, ZERO, Expression
from estimators.reliability.schema import (
    ImpossibleStudy,
    NonNegative,
    Number,
    Positive,
    Probability,
    Table,
)
from estimators.reliability.variables import Quantity

Candidates = Annotated[
    list[Positive],
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
    Field(max_length=30),
]


class Usage(Table):
    """`per_year` is in any unit, such as flights. `exposure_hours` are person-hours a year."""

    per_year: Expression = ZERO
    retire_at: Positive | None = None
    exposure_hours: Positive | None = None


class Damage(Table):
    """Appears with the size `initial` at whichever start comes first, or else from new."""

    initial: Expression = ZERO
    starts_after_years: Expression | None = None
    starts_after_usage: Expression | None = None
    growth_per_year: Expression = ZERO
    growth_per_use: Expression = ZERO


class Accidents(Table):
    """Each adds `damage`, drawn anew, and is followed by an inspection."""

    per_year: float = Field(ge=1e-15, le=365)
    damage: Quantity


class Work(Table):
    cost: NonNegative = 0.0
    days: NonNegative = 0.0


class Maintenance(Work):
    """Sets `since_maintenance` back to 0."""

    every_years: Positive | None = None
    every_usage: Positive | None = None


class Overhaul(Maintenance):
    """Maintenance, and a search for damage with its own chance of `detection`."""

    at_years: list[Positive] = Field(default_factory=list)
    detection: Expression = ONE

    @model_validator(mode="after")
    def _is_scheduled(self) -> Self:
        if not (self.every_years or self.every_usage or self.at_years):
            raise ImpossibleStudy("every_years", "give this, every_usage or at_years")
        return self


class Inspection(Work):
    """Each interval given is a plan to compare; with both kinds, each pair is."""

    every_years: Candidates = Field(default_factory=list)
    every_usage: Candidates = Field(default_factory=list)
    detection: Expression


class Repair(Work):
    """Makes the structure as new. Damage found at `retire_above` or more ends its service."""

    retire_above: Positive | None = None


class Setback(Work):
    """A failure that is survived, when the damage reaches `above`."""

    above: Positive


class Collapse(Table):
    above: Positive | None = None
    cost: NonNegative = 0.0
    deaths: NonNegative = 1.0


class Failures(Table):
    """A minor failure calls for maintenance, a major one for repair; a fatal one is the end."""

    minor: Setback | None = None
    major: Setback | None = None
    fatal: Collapse = Field(default_factory=Collapse)

    @model_validator(mode="after")
    def _worsen_in_order(self) -> Self:
        lesser, limit = "", 0.0
        for name, failure in self:
            if failure and failure.above:
                if failure.above <= limit:
                    raise ImpossibleStudy(f"{name}.above", f"must be more than {lesser}.above")
                lesser, limit = name, failure.above
        return self


class RunningCosts(Table):
    """`disposal` is due at any retirement, and is negative for a salvage value."""

    purchase: NonNegative = 0.0
    per_year: NonNegative = 0.0
    per_use: NonNegative = 0.0
    per_day_down: NonNegative = 0.0
    disposal: Number = 0.0


class Revenue(Table):
    per_year: NonNegative = 0.0
    per_use: NonNegative = 0.0


class Limits(Table):
    probability_of_failure: Probability | None = None
    fatal_accident_rate: Positive | None = None
