"""A keener search for tones, for a window that would otherwise be indicated.

The spectrum is divided by the peaks of the window's own modes, so that a tone shows even on a
mode's flank. Now and then chance shows too, and that window then loses one of its modes.
"""

import numpy as np
from numpy.typing import NDArray

from estimators.vibration.arrays import Floats, median
from estimators.vibration.identification import KnownModes
from estimators.vibration.tones import MOST_TONES, Spectrum, Tone, find_tones

# The share of the usual proof that will do, for a tone with this share of its neighbour's power.
LESS_PROOF, WEIGHTY = 0.5, 0.35
# Two peaks are side by side within this share of their frequency.
SIDE_BY_SIDE = 0.08
# A tone's band is this many times its surroundings, with so much more in all, and no wider than
# this share of its frequency.
RAISED, LEAST_EXCESS, WIDEST = 3.0, 25.0, 0.2
# With a half width of fewer bins than this, a mode often looks like a tone.
RESOLVED = 4.5


def hidden_tones(
    spectrum: Spectrum,
    modes: KnownModes,
    shifts: Floats,
    regular: NDArray[np.bool_],
    known: list[Tone],
) -> list[Tone]:
    """`modes` are as measured, perhaps pulled by a tone, with their `shifts` since the reference.

    Nothing is found beside a mode whose peak is not `regular` in healthy windows.
    """
    count, power, bins = (
        spectrum.samples,
        spectrum.power,
        np.arange(len(spectrum.power), dtype=float),
    )
    halves, levels = modes.damping * modes.cycles * count, np.log(power + 1e-100)
    ranges = zip(
        modes.cycles * count,
        modes.cycles * np.exp(median(shifts) - shifts) * count,
        halves,
        strict=True,
    )
    centres, halves = np.array([[_summit(levels, *each)] for each in ranges]), halves[:, None]
    reach = np.where(
        regular[:, None], (4 + 4 * halves) * (halves < RESOLVED), SIDE_BY_SIDE * centres + 4
    )
    taken = np.any(np.abs(bins - centres) < reach, axis=0)
    found = []
    for tone in find_tones(spectrum, modes, LESS_PROOF):
        near = np.abs(tone.centre * count - centres) < 6 * halves
        around = np.any(np.abs(bins - centres) < 6 * halves * near, axis=0)
        found += [tone] if near.any() and tone.power.sum() > WEIGHTY * power[around].sum() else []
    for band in _raised_bands(power / _modal_spectrum(power, centres, halves)):
        # Of two peaks side by side, there is no telling which is the mode. So both go.
        middle, ends = (band.start + band.stop) / 2, [band.start, band.stop]
        for centre, half in zip(centres[:, 0], halves[:, 0], strict=True):
            if abs(middle / centre - 1) < SIDE_BY_SIDE and half >= RESOLVED:
                ends += [
                    max(round(centre - 2 * half), 1),
                    min(round(centre + 2 * half), len(power)),
                ]
        both = slice(min(ends), max(ends))
        found.append(spectrum.tone(both, spectrum.shapes_in([both])[0]))
    tones: list[Tone] = []
    for tone in [*known, *found]:
        own = np.rint(tone.cycles * count).astype(int)
        if len(tones) < len(known) or np.average(taken[own], weights=tone.power) < 0.3:
            tones.append(tone)
            taken[own] = True
    return tones[len(known) : MOST_TONES]


def _summit(levels: Floats, one: float, other: float, half_width: float) -> float:
    """The bin, about or between these two, of the highest peak that is as wide as a mode."""
    reach = max(round(1.5 * half_width), 1)
    places = np.linspace(min(one, other) - reach, max(one, other) + reach, 25)
    near = np.rint(places).astype(int)[:, None] + np.arange(-reach, reach + 1)
    heights = levels.take(near, mode="clip").sum(axis=1)
    return float(max(places[heights.argmax()], 1.0))


def _modal_spectrum(power: Floats, centres: Floats, halves: Floats) -> Floats:
    """Differenced accelerations of modes [n, 1] and white noise, fitted to `power` by medians."""
    bins, halves = np.arange(len(power), dtype=float), np.hypot(halves, 1.0)
    differencing = np.sin(np.pi / 2 * (bins + 0.5) / len(power)) ** 2
    squares = (bins / centres) ** 2
    peaks = differencing * squares**2 / ((1 - squares) ** 2 + squares * (2 * halves / centres) ** 2)
    smooth = np.convolve(power, np.full(3, 1 / 3), "same") + 1e-100
    noise = np.quantile(smooth / differencing, 0.05) * differencing
    sizes = np.full(len(peaks), 1e-3 * smooth.mean() / peaks.mean())
    near = [np.flatnonzero(each) for each in np.abs(bins - centres) < 4 * halves]
    for _ in range(4):
        ratios = smooth / (noise + sizes @ peaks)
        sizes *= [median(ratios[each]) if len(each) else 0.0 for each in near]
    return np.asarray(noise + sizes @ peaks)


def _raised_bands(power: Floats) -> list[slice]:
    """Those that stand well above the level around them, the highest first."""
    size = max(len(power) // 32, 48)
    middles = np.arange(size, len(power) - size + 1, size // 2)
    if not len(middles):
        return []
    smooth = np.convolve(power, np.full(5, 0.2), "same")
    levels = np.median(smooth[middles[:, None] + np.arange(-size, size)], axis=1)
    ratios = smooth / np.maximum(np.interp(np.arange(len(power)), middles, levels), 1e-100)
    raised = np.convolve(ratios > RAISED, np.ones(7), "same") > 0
    ends = np.flatnonzero(np.diff(raised, prepend=False, append=False)).reshape(-1, 2).tolist()
    found = [
        (float(ratios[start:stop].sum()) - RAISED * (stop - start), start, stop)
        for start, stop in ends
        if start > 8 and stop - start < 24 + WIDEST * start
    ]
    return [
        slice(start, stop) for excess, start, stop in sorted(found)[::-1] if excess > LEAST_EXCESS
    ]
