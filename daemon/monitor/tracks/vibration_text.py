"""A window's verdict as an event, and its channels' faults in words."""

import math
from collections.abc import Mapping, Sequence

from daemon.monitor.events import VibrationEvent
from daemon.site.sensors import Accelerometer
from estimators.vibration import Reference, Window

_STATES = {"shifted": "has changed its gain, direction or clock"}


def window_event(
    time: float,
    asset: str,
    sensor: str,
    window: Window,
    reference: Reference,
    left_out: Sequence[str],
) -> VibrationEvent:
    loss = next((each for each in window.losses if each.element == window.element), None)
    pattern = reference.discount.pattern if reference.discount else [0.0] * len(reference.modes)
    return VibrationEvent(
        time=time,
        asset=asset,
        sensor=sensor,
        statistic=window.statistic,
        threshold=window.threshold,
        indication=window.indication,
        element=window.element,
        frequencies_hz=window.frequencies_hz,
        outside_temperature_range=window.outside_temperature_range,
        change=window.change or ("sensor" if left_out else None),
        reference_hz=tuple(
            mode.frequency_hz * math.exp(share * (window.environment_shift or 0.0))
            for mode, share in zip(reference.modes, pattern, strict=True)
        ),
        tones_hz=window.tones_hz,
        environment_shift=window.environment_shift,
        loss=loss.share if loss else None,
        loss_low=loss.low if loss else None,
        loss_high=loss.high if loss else None,
        left_out=tuple(left_out),
    )


def channel_trouble(
    sensor: Accelerometer, faults: Mapping[str, str], window: Window | None
) -> str | None:
    """`faults` are by channel. A node whose channels all share one is named in their place."""
    if not faults:
        untested = window is not None and window.statistic is None
        return "gaps or noise left too little of a window to test" if untested else None
    parts, left = [], dict(faults)
    for node, channels in sensor.nodes.items():
        kinds = [left[channel] for channel in channels if channel in left]
        if len(kinds) == len(channels) and len(set(kinds)) == 1:
            parts.append(f"node {node} ({', '.join(channels)}) {_state(kinds[0])}")
            left = {name: kind for name, kind in left.items() if name not in channels}
    for name, kind in left.items():
        of_node = "".join(f" of node {node}" for node, own in sensor.nodes.items() if name in own)
        parts.append(f"channel {name}{of_node} {_state(kind)}")
    if window is None or window.statistic is None:
        return f"{', '.join(parts)}; nothing is tested"
    kept = f"{len(sensor.channels) - len(faults)} of {len(sensor.channels)} channels"
    cost = f"a loss must be up to {window.dulled or 1:.1f} times as large to be found"
    return f"{', '.join(parts)}; the test goes on with {kept}, and {cost}"


def _state(kind: str) -> str:
    return _STATES.get(kind, f"is {kind}")
