"""A sensor with `components` as what the monitor runs: its axes, and their resultant."""

from datetime import datetime
from typing import Any

from daemon.site.sensors import Component, ScalarSensor
from daemon.site.sources import Source

PLACEHOLDER = "{component}"
_OF_THE_AXES: dict[str, Any] = dict.fromkeys(
    ("source", "column", "raw_unit", "calibration", "thermal", "range", "stuck_after")
) | {"missing": [], "relative_to": []}
_OF_THE_WHOLE: dict[str, Any] = dict.fromkeys(("study", "spike", "step", "position")) | {
    "kind": "other",
    "forecast": {},
    "components": [],
}


def expand_vector(name: str, sensor: ScalarSensor) -> dict[str, ScalarSensor]:
    """Raises ValueError."""
    # A re-zero on a day is found by its jump, which only the whole can show.
    times = [each for each in sensor.rezero if isinstance(each, datetime)]
    days = [each for each in sensor.rezero if each not in times]
    axes: dict[str, ScalarSensor] = {}
    for axis in sensor.components:
        own: dict[str, Any] = {
            "asset": sensor.asset or name,
            "was": sensor.was and f"{sensor.was}.{axis}",
            "column": sensor.column and f"{sensor.column}.{axis}",
            "source": sensor.source and _source_of(sensor.source, axis),
            "relative_to": [f"{point}.{axis}" for point in sensor.relative_to],
            "battery_below": None if axes else sensor.battery_below,
            "rezero": times,
        }
        axes[f"{name}.{axis}"] = Component.model_construct(
            of=name, **vars(sensor) | _OF_THE_WHOLE | own
        )
    whole = _OF_THE_AXES | {"derive": "resultant", "inputs": list(axes), "rezero": days}
    return {name: sensor.model_copy(update=whole), **axes}


def _source_of(source: Source, axis: str) -> Source:
    if PLACEHOLDER not in source.topic + (source.value or ""):
        raise ValueError(f"source: put {PLACEHOLDER} into value or topic, to tell the axes apart")
    texts = {"topic": source.topic, "value": source.value}
    return source.model_copy(
        update={k: text and text.replace(PLACEHOLDER, axis) for k, text in texts.items()}
    )
