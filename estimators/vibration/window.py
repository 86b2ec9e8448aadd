"""The verdict on one window."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from estimators.vibration.faults import ChannelFault, FaultKind, listed
from estimators.vibration.losses import Loss
from estimators.vibration.measurement import Measurement
from estimators.vibration.normal import Departure

if TYPE_CHECKING:
    from estimators.vibration.reference import Reference

Change = Literal["environment", "tone", "sensor", "structure"]


@dataclass(frozen=True)
class Window:
    """The verdict on one window.

    `statistic` is None when the window could not be tested: too many channels were at fault, or
    gaps left too little of it. `element` is named only with an indication. `frequencies_hz` follows
    the modes of the reference that was used, whose index is `reference`.

    `change` is the weightiest kind of change that the window shows, if any. `environment_shift` is
    the share by which the environment is taken to have raised the frequencies. `losses` needs a
    structure. Where channels were left out, the smallest loss that can be found is up to `dulled`
    times the usual.
    """

    end: int
    statistic: float | None
    threshold: float
    indication: bool = False
    element: str | None = None
    frequencies_hz: tuple[float | None, ...] = ()
    outside_temperature_range: bool = False
    faults: tuple[ChannelFault, ...] = ()
    reference: int = 0
    change: Change | None = None
    tones_hz: tuple[float, ...] = ()
    environment_shift: float | None = None
    losses: tuple[Loss, ...] = ()
    dulled: float | None = None
    _measurement: Measurement | None = field(default=None, repr=False, compare=False)
    _departure: Departure | None = field(default=None, repr=False, compare=False)
    _temperature: float | None = field(default=None, repr=False, compare=False)


def untested(reference: "Reference", faults: dict[int, FaultKind]) -> Window:
    return Window(
        end=0,
        statistic=None,
        threshold=reference.threshold,
        frequencies_hz=(None,) * len(reference.modes),
        faults=listed(faults),
        change="sensor" if faults else None,
    )
