"""What a chart shows, in the data's own units. `svg.figure` draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from daemon.wording import Wording

Numbers = Sequence[float] | NDArray[np.float64]
Style = Literal["line", "dashed", "marked", "dots", "flags", "bounds", "bars", "band", "rug"]
Meaning = Literal["evacuate", "warning", "watch", "fault", "safe", "ink", "faint"]
Colour = Meaning | int
"""One that means something, or a place in a palette whose colours mean nothing."""


@dataclass(frozen=True)
class Axis:
    label: str = ""
    kind: Literal["number", "time", "duration"] = "number"
    """Times and durations are in seconds, and are written by `wording`."""
    logarithmic: bool = False
    low: float | None = None
    high: float | None = None
    """An end that is not given follows the data. What lies beyond a given one is clipped."""
    includes: Sequence[float] = ()
    """Values to make room for, such as zero."""
    ticks: Mapping[float, str] | None = None
    downwards: bool = False
    wording: Wording = field(default_factory=Wording)


@dataclass(frozen=True)
class Series:
    """Points, joined in the given order. A NaN in `y` breaks the line.

    `marked` is a line with dots; `flags` are dots that stand out; `bounds` are upper bounds; `bars`
    rise from zero; a `band` lies between `y` and `upper`; a `rug` is ticks along the foot.
    """

    name: str
    x: Numbers
    y: Numbers
    style: Style = "line"
    colour: Colour | None = None
    """By default the palette's next."""
    upper: Numbers = ()
    """Infinite where a band has no upper end."""
    labels: Sequence[str] = ()
    """Written beside the points."""
    scales: bool = True
    """Whether the axes make room for it."""


@dataclass(frozen=True)
class Mark:
    """A line right across the chart, at `x` or at `y`; with `until`, a shaded stretch of x."""

    label: str
    x: float | None = None
    y: float | None = None
    until: float | None = None
    colour: Colour = "ink"
    detail: str = ""
    """Shown under the pointer."""
    scales: bool = True
    solid: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    note: str = ""
    empty: str = "No data in this period"


def time_axis(since: float, until: float, wording: Wording) -> Axis:
    return Axis(kind="time", low=since, high=until, wording=wording)
