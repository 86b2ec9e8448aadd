"""Sensor faults, which would otherwise look like damage."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimators.vibration.arrays import Floats
from estimators.vibration.compiled import compiled

FaultKind = Literal["dead", "stuck", "clipped", "silent", "shifted"]

# Columns of a tally. Each extreme has its value and count, then those of the next value inwards.
_LAST, _RUN, _LONGEST_RUN, _HIGH, _LOW = 0, 1, 2, 3, 7
_COLUMNS = 11

SHORTEST_STUCK_RUN = 32
FEWEST_CLIPPED = 5
# A channel is dead below this share of its usual power, relative to the liveliest channel.
DEAD_POWER = 1e-3
# Liveliness times samples: the median of white noise over several windows is well below this.
PURE_NOISE = 2.5


@dataclass(frozen=True)
class ChannelFault:
    """`channel` counts from 0."""

    channel: int
    kind: FaultKind


def listed(faults: dict[int, FaultKind]) -> tuple[ChannelFault, ...]:
    return tuple(ChannelFault(*fault) for fault in sorted(faults.items()))


def new_tally(channels: int) -> Floats:
    tally = np.zeros((channels, _COLUMNS))
    tally[:, _HIGH::2] = -1e300
    return tally


@compiled
def add_to_tally(tally: Floats, samples: Floats) -> None:
    """Count each channel's repeated values and its visits to its extremes."""
    for channel in range(samples.shape[1]):
        counts = tally[channel]
        last, run, longest = counts[_LAST], int(counts[_RUN]), int(counts[_LONGEST_RUN])
        low, high = -counts[_LOW + 2], counts[_HIGH + 2]
        for t in range(len(samples)):
            value = samples[t, channel]
            run = run + 1 if value == last else 1
            last, longest = value, max(run, longest)
            if low < value < high:
                continue
            for at, reach in ((_HIGH, value), (_LOW, -value)):
                if reach > counts[at]:
                    counts[at + 2], counts[at + 3] = counts[at], counts[at + 1]
                    counts[at], counts[at + 1] = reach, 1
                elif reach == counts[at]:
                    counts[at + 1] += 1
                elif reach > counts[at + 2]:
                    counts[at + 2], counts[at + 3] = reach, 1
                elif reach == counts[at + 2]:
                    counts[at + 3] += 1
            low, high = -counts[_LOW + 2], counts[_HIGH + 2]
        counts[_LAST], counts[_RUN], counts[_LONGEST_RUN] = last, run, longest


def longest_runs(tally: Floats) -> Floats:
    return tally[:, _LONGEST_RUN]


def stuck_limit(healthy_runs: Floats) -> Floats:
    """A coarse sensor repeats values when all is well, so the limit follows its healthy runs."""
    return np.maximum(SHORTEST_STUCK_RUN, 8 * healthy_runs)


def value_faults(tally: Floats, limits: Floats) -> dict[int, FaultKind]:
    """Faults that show in the values themselves."""
    faults: dict[int, FaultKind] = {}
    for channel, (counts, limit) in enumerate(zip(tally.tolist(), limits.tolist(), strict=True)):
        if counts[_HIGH] == -counts[_LOW] and counts[_LONGEST_RUN] >= SHORTEST_STUCK_RUN:
            faults[channel] = "stuck" if counts[_HIGH] else "dead"
        elif counts[_LONGEST_RUN] >= limit:
            faults[channel] = "stuck"
        # A free signal grows rarer towards its extremes; a clipped one piles up there.
        elif any(counts[at + 1] >= FEWEST_CLIPPED + 3 * counts[at + 3] for at in (_HIGH, _LOW)):
            faults[channel] = "clipped"
    return faults


def liveliness(own: Floats, channel_power: Floats) -> Floats:
    """How well each channel's past movement foretells its next: 1 / samples for white noise.

    `own` is [channels, future, past], each channel's covariances with itself.
    """
    # Differences added up outwards from the present, since single ones hide slow modes in noise.
    movements = own[:, :, ::-1].cumsum(axis=1).cumsum(axis=2)
    correlations = movements.reshape(len(own), -1) / np.maximum(channel_power, 1e-100)[:, None]
    return np.asarray(np.minimum(correlations**2, 1).sum(axis=1) / own[0].size)


def dead_channels(
    own: Floats, channel_power: Floats, samples: int, healthy_liveliness: Floats
) -> dict[int, FaultKind]:
    """Channels that have faded beside the others, or carry only noise where they carried modes."""
    noise = 3 * PURE_NOISE / samples
    only_noise = (liveliness(own, channel_power) < noise) & (healthy_liveliness > 4 * noise)
    faded = channel_power < DEAD_POWER * channel_power.max()
    return dict.fromkeys((only_noise | faded).nonzero()[0].tolist(), "dead")
