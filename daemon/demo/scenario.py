"""Twelve simulated hours: a slope that starts, stops and then fails, and a bridge that cracks."""

import numpy as np
from numpy.typing import NDArray

from daemon.replay.recording import Item
from estimators.vibration import learn_reference
from estimators.vibration.simulation import Chain
from sensors.readings import Packet, Sample

HOUR = 3600.0
STEP_S = 60.0
FALSE_START_S, STANDSTILL_S = 1.5 * HOUR, 3.75 * HOUR
DAMAGE_S, ONSET_S, FAILURE_S = 5 * HOUR, 6.5 * HOUR, 12 * HOUR
END_S = FAILURE_S - 10 * 60

CUES = {
    0.0: "The slope creeps; the bridge is sound",
    FALSE_START_S: "Rain: the slope begins to speed up",
    STANDSTILL_S: "The rain stops, and the slope settles: a false start",
    DAMAGE_S: "The bridge's spring2 loses 5 % of its stiffness",
    ONSET_S: "The slope begins its run to failure",
}

_READING_S = 20.0
_CREEP_MM_PER_S = 3 / HOUR
_WINDOW_SAMPLES = 10_000
_BRIDGE = Chain()


def displacement_mm(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Creep, which twice speeds up by Voight's law; the first time it all but stops."""

    def voight(since: float, failure: float) -> NDArray[np.float64]:
        return (failure - since) / np.clip(failure - times, _READING_S, failure - since)

    pace = np.select(
        [times < STANDSTILL_S, times < ONSET_S],
        [voight(FALSE_START_S, 4.75 * HOUR), 0.2],
        default=0.5 * voight(ONSET_S, FAILURE_S),
    )
    return np.cumsum(pace * _CREEP_MM_PER_S * _READING_S)


def bridge_reference() -> bytes:
    healthy = _BRIDGE.accelerations(np.random.default_rng(1), 40 * _WINDOW_SAMPLES)
    structure = _BRIDGE.structure()
    return learn_reference(
        [healthy], _BRIDGE.rate_hz, _WINDOW_SAMPLES, structure=structure
    ).to_bytes()


def minutes(start: float) -> list[list[Item]]:
    """What the sensors send in each step of the story."""
    rng, rate = np.random.default_rng(2), _BRIDGE.rate_hz
    times = np.arange(_READING_S, END_S + 1, _READING_S)
    moved = displacement_mm(times)
    values = {
        "ext1": np.round(moved + rng.normal(0, 0.02, len(times)), 3),
        "tilt1": np.round(-0.004 * moved + rng.normal(0, 0.0004, len(times)), 5),
    }
    sound = _BRIDGE.accelerations(rng, round(DAMAGE_S * rate))
    damaged = _BRIDGE.accelerations(rng, round((END_S - DAMAGE_S) * rate), loss={1: 0.05})
    packets = np.split(np.concatenate([sound, damaged]), round(END_S / STEP_S))
    steps: list[list[Item]] = [
        [(start + (step + 1) * STEP_S, "deck", Packet(start + step * STEP_S, samples))]
        for step, samples in enumerate(packets)
    ]
    for name, series in values.items():
        for time, value in zip(times.tolist(), series.tolist(), strict=True):
            steps[int((time - 1) // STEP_S)].append(
                (start + time, name, Sample(start + time, value))
            )
    return steps
