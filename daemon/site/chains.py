"""The site file's `[chains.NAME]` tables: in-place inclinometers, as displacement by depth."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from daemon.site.fields import Length, Name, Seconds, Table
from daemon.site.sensors import ScalarSensor


class Chain(Table):
    asset: Name
    unit: str = "mm"
    silent_after: Seconds
    nodes: Annotated[list[Name], Field(min_length=1, max_length=200)]
    """The tiltmeter of each segment, from the fixed foot upwards."""
    depths: list[Length]
    """Of the foot, and of the top of each segment."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if len(self.depths) != len(self.nodes) + 1:
            raise ValueError("depths needs the foot, and the top of each node: one more than nodes")
        if any(upper >= lower for lower, upper in pairwise(self.depths)):
            raise ValueError("depths must get smaller, from the foot upwards")
        return self

    def sensors(self, name: str) -> dict[str, ScalarSensor]:
        """Named like "bh1.4m"."""
        lengths = [lower - upper for lower, upper in pairwise(self.depths)]
        return {
            f"{name}.{depth:g}m": ScalarSensor.model_construct(
                asset=self.asset,
                unit=self.unit,
                silent_after=self.silent_after,
                derive="chain",
                inputs=self.nodes[:count],
                lengths=lengths[:count],
            )
            for count, depth in enumerate(self.depths[1:], start=1)
        }
