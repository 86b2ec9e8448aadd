"""A vibration test as evidence about a system (Döhler and Thöns 2016, Eq. 7 to 11)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator
from scipy import special

from estimators.reliability.arrays import Floats
from estimators.reliability.formula import Formula, parse_formula
from estimators.reliability.model import Scope
from estimators.reliability.schema import ImpossibleStudy, Positive, Probability, Table, suggestion

if TYPE_CHECKING:
    from estimators.vibration import Reference

EVERYWHERE = "everywhere"
_CERTAIN = 1e4  # a non-centrality whose indication is certain, and whose series still converges


def _losses(source: object) -> Formula | dict[str, Formula]:
    if not isinstance(source, dict):
        return parse_formula(source)
    if not source:
        raise ValueError("name at least one element")
    losses = {}
    for element, loss in source.items():
        try:
            losses[element] = parse_formula(loss)
        except ValueError as error:
            raise ImpossibleStudy(element, str(error)) from None
    return losses


class Detection(Table):
    """`loss` is the share of stiffness lost: by element, or one formula for the whole structure.

    Without a learned reference, `information` is Jᵀ Σ⁻¹ J of the elements, for one sample.
    """

    loss: Annotated[Formula | dict[str, Formula], PlainValidator(_losses)]
    human_factor: float = Field(0.95, gt=0, le=1)
    information: list[list[float]] | None = None
    window_samples: int | None = Field(None, ge=1, le=10**12)
    false_alarm_rate: Probability = 0.01
    update: Literal["size", "indication"] = "size"
    window_correlation: float = Field(0.9, ge=0.1, le=0.99)
    memory_days: Positive = 90.0

    @property
    def losses(self) -> dict[str, Formula]:
        return self.loss if isinstance(self.loss, dict) else {EVERYWHERE: self.loss}

    @model_validator(mode="after")
    def _describes_a_test(self) -> Self:
        if self.information is None:
            for key in sorted(self.model_fields_set & {"window_samples", "false_alarm_rate"}):
                raise ImpossibleStudy(key, "goes with information; a reference brings its own")
            return self
        size = len(self.losses)
        if [len(row) for row in self.information] != [size] * size:
            raise ImpossibleStudy("information", f"must be {size} × {size}, a row for each loss")
        matrix = np.array(self.information)
        tolerance = 1e-9 * np.abs(matrix).max()
        if (
            np.abs(matrix - matrix.T).max() > tolerance
            or np.linalg.eigvalsh(matrix)[0] < -tolerance
        ):
            raise ImpossibleStudy("information", "must be symmetric and positive semi-definite")
        if self.window_samples is None:
            raise ImpossibleStudy("window_samples", "required with information, but missing")
        return self


@dataclass(frozen=True)
class VibrationTest:
    """The test that `reference` makes, or without one the test that `detection` states."""

    detection: Detection
    reference: "Reference | None"

    def __post_init__(self) -> None:
        if self.reference is None or not isinstance(self.detection.loss, dict):
            return
        known = list(self.reference.elements)
        if not known:
            raise ImpossibleStudy(
                "detection.loss",
                "names elements, but the reference was learned without a structure; "
                "learn it with one, or give one formula for the loss everywhere",
            )
        for element in sorted(self.detection.loss.keys() - known):
            problem = f"the reference has no such element; {suggestion(element, known)}"
            raise ImpossibleStudy(f"detection.loss.{element}", problem)

    @property
    def false_alarm_rate(self) -> float:
        return (self.reference or self.detection).false_alarm_rate

    def losses(self, scope: Scope, count: int) -> Floats:
        """[element, count]"""
        shares = [scope.evaluate(loss) for loss in self.detection.losses.values()]
        return np.array([np.broadcast_to(share, count) for share in shares]).clip(-1, 1)

    def indication(self, losses: Floats) -> Floats:
        """The chance [count] that a window shows `losses` [element, count], human error aside."""
        stated = self.detection
        if self.reference is None:
            information = np.array(stated.information) * (stated.window_samples or 1)
            return chi_square_indication(losses, information, stated.false_alarm_rate)
        # Imported here so that a study with no reference does not wait for Numba.
        from estimators.vibration import probability_of_indication

        if isinstance(stated.loss, dict):
            by_element = dict(zip(stated.loss, losses, strict=True))
            return probability_of_indication(self.reference, by_element)
        return probability_of_indication(self.reference, losses[0])


def chi_square_indication(losses: Floats, information: Floats, false_alarm_rate: float) -> Floats:
    """PoI = P(χ²(k, Dᵀ N F D) > λ), for `losses` D [k, count] and `information` N F [k, k]."""
    freedom = len(information)
    noncentrality = np.clip(np.sum(losses * (information @ losses), axis=0), 0, _CERTAIN)
    threshold = special.chdtri(freedom, false_alarm_rate)
    return np.asarray(1 - special.chndtr(threshold, freedom, noncentrality))
