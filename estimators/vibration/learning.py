"""Learning a reference from healthy records."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.vibration.learning_conventional import learn_conventional
from estimators.vibration.learning_robust import learn_robust
from estimators.vibration.records import HealthyWindows, UnusableData, healthy_windows
from estimators.vibration.reference import Method, Reference, describe_modes
from estimators.vibration.reference_file import HIGHEST_RATE, LOWEST_RATE
from estimators.vibration.structure import ModalStructure, Structure
from estimators.vibration.survey import choose_plan, unbroken

SHORTEST_WINDOW = 500


def learn_reference(
    records: Sequence[NDArray[Any]],
    rate_hz: float,
    window_samples: int,
    *,
    method: Method = "robust",
    structure: Structure | ModalStructure | None = None,
    false_alarm_rate: float = 0.01,
    temperature_range: tuple[float, float] | None = None,
    temperatures: Sequence[ArrayLike] | None = None,
    channel_names: Sequence[str] | None = None,
) -> Reference:
    """Learn the healthy state from records of [samples, channels], each without gaps.

    A row that holds NaN marks a gap. With a `structure` the test is directed at its elements'
    stiffnesses and can name one; without, at the modal frequencies. `temperatures` has an array for
    each record, with values spread evenly over it and NaN where there is none. Raises
    `UnusableData`.
    """
    _check_settings(rate_hz, method, false_alarm_rate, temperature_range)
    if temperatures is not None and (len(temperatures) != len(records) or method != "robust"):
        raise ValueError("temperatures must be given for each record, and need the robust method")
    if window_samples < SHORTEST_WINDOW:
        raise UnusableData(
            f"a window of {window_samples} samples is too short; make it at least "
            f"{SHORTEST_WINDOW} samples ({SHORTEST_WINDOW / rate_hz:g} s)"
        )
    arrays = [np.asarray(record) for record in records]
    data = healthy_windows(arrays, rate_hz, window_samples, temperatures)
    _check_channels(data, structure, channel_names)
    plan = replace(choose_plan(data, window_samples, rate_hz), structure=structure)
    windows = unbroken(data.windows, plan.rows)
    learn = learn_robust if method == "robust" else learn_conventional
    learned = learn(plan, replace(data, windows=windows), float(false_alarm_rate))
    return Reference(
        rate_hz=float(rate_hz),
        window_samples=int(window_samples),
        temperature_range=temperature_range
        and (float(temperature_range[0]), float(temperature_range[1])),
        modes=describe_modes(
            learned.modes.cycles * rate_hz,
            learned.modes.damping,
            learned.modes.shapes * data.scale[:, None],
            [mode in learned.paired_modes for mode in range(len(learned.modes.cycles))],
        ),
        elements=tuple(structure.elements) if structure else (),
        windows=len(windows),
        held_out_alarms=learned.held_out_alarms,
        drift_allowance=learned.drift,
        _fit=learned.fit,
        channel_names=tuple(channel_names or ()),
        tones_hz=tuple(cycles * rate_hz for cycles in learned.tones),
    )


def _check_channels(
    data: HealthyWindows, structure: Structure | ModalStructure | None, names: Sequence[str] | None
) -> None:
    channels = len(data.scale)
    if names and (len(names) != channels or len(set(names)) != channels):
        raise ValueError(f"the {channels} channels must each have a name of their own")
    if structure and structure.channels != channels:
        key = "measured" if isinstance(structure, Structure) else "shapes"
        raise UnusableData(
            f"the records have {channels} channels, but the structure's `{key}` lists "
            f"{structure.channels}; give it one degree of freedom for each channel"
        )


def _check_settings(
    rate_hz: float, method: str, false_alarm_rate: float, temperatures: tuple[float, float] | None
) -> None:
    if not 0 < rate_hz < math.inf:
        raise ValueError("the sampling rate must be above zero")
    if method not in ("robust", "conventional"):
        raise ValueError(f"the method must be robust or conventional, not {method!r}")
    if not LOWEST_RATE <= false_alarm_rate < HIGHEST_RATE:
        raise ValueError("the false-alarm rate must lie between 1e-9 and 0.5; write 1 % as 0.01")
    if temperatures and not -1e6 < temperatures[0] <= temperatures[1] < 1e6:
        raise ValueError("the temperature range must be a low and then a high temperature")
