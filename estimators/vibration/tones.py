"""Tones: the lines that machines add to a spectrum, told apart from the structure's own modes.

A mode is driven at random, so its peak has a width that its damping sets, and its amplitude comes
and goes. A tone is either narrower than any mode could be or, if it wanders, steadier. Whatever
might be a mode is left alone, since taking a mode for a tone would hide its change.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimators.vibration.arrays import Complexes, Floats
from estimators.vibration.differences import Differences
from estimators.vibration.identification import KnownModes, shape_agreement

MOST_TONES = 8
# A line's width in bins, and how many times its flanks' level it must reach.
LINES = ((1, 20.0), (3, 10.0), (9, 7.0), (27, 6.0))
# A flank runs between these distances from the line, in units of its width.
NEAR, FAR = 3, 10
# A wandering tone is looked for within these shares of its frequency.
WANDERS = (0.015, 0.05)
# For Gaussian vibration, the logarithm of the 90th over the 60th percentile of the envelope's
# power, and its standard deviation for one independent sample.
RANDOM_SPREAD, SPREAD_ERROR = 0.92, 1.3
SURE = 3.7


@dataclass(frozen=True)
class Tone:
    """`power` is spread over `cycles`, its frequencies in cycles a sample."""

    cycles: Floats
    power: Floats
    shape: Complexes  # [channels], of length 1

    @property
    def centre(self) -> float:
        return float(np.average(self.cycles, weights=self.power))

    def covariance(self, rows: int) -> Floats:
        """What it adds to the covariance of `rows` stacked samples."""
        steps = np.exp(2j * np.pi * np.outer(np.arange(rows), self.cycles))
        in_time = (steps * self.power) @ steps.conj().T
        return np.asarray(np.kron(in_time, np.outer(self.shape, self.shape.conj())).real)


class Spectrum(NamedTuple):
    samples: int
    plain: Complexes  # [channels, bins]
    tapered: Complexes  # without bursts; on the scale of the model's covariances

    @classmethod
    def of(cls, differences: Differences) -> "Spectrum":
        signal, (usual, gains) = np.ascontiguousarray(differences.signal.T), differences.calming()
        plain = np.fft.rfft(signal)
        # A few lorries would drown a tone, and leave bumps of their own.
        calm = plain if gains is None else np.fft.rfft(signal * gains.T)
        # Hann's taper, applied to the spectrum.
        tapered = np.zeros_like(plain)
        tapered[:, 1:-1] = 2 * calm[:, 1:-1] - calm[:, :-2] - calm[:, 2:]
        tapered /= np.sqrt(3 * usual) * signal.shape[1]
        return cls(signal.shape[1], plain, tapered)

    def of_channels(self, kept: list[int]) -> "Spectrum":
        if len(kept) == len(self.plain):
            return self
        return Spectrum(self.samples, self.plain[kept], self.tapered[kept])

    def shape_in(self, band: slice) -> Complexes:
        own = self.tapered[:, band]
        return np.asarray(np.linalg.eigh(own @ own.conj().T)[1][:, -1])

    def tone(self, band: slice, shape: Complexes) -> Tone:
        power = np.abs(shape.conj() @ self.tapered[:, band]) ** 2 + 1e-100
        return Tone(np.arange(band.start, band.stop) / self.samples, power, shape)


def _lightest_like(modes: KnownModes, cycles: float, shape: Complexes) -> float:
    """The least damping of the modes that a peak might be, even after heavy damage."""
    alike = shape_agreement(modes.shapes, shape[:, None])[:, 0] > 0.3
    near = np.abs(np.log(modes.cycles / cycles)) < np.log(1.5)
    return float(np.min(modes.damping[alike & near], initial=0.05))


def find_tones(spectrum: Spectrum, modes: KnownModes | float, proof: float = 1.0) -> list[Tone]:
    """Strongest first. Unknown modes are given as their least damping.

    With the whole `proof`, chance gives a tone in fewer than one window in a hundred.
    """
    count, plain, tapered = spectrum
    power = np.sum(tapered.real**2 + tapered.imag**2, axis=0)
    sums, shape_in = np.concatenate([[0.0], np.cumsum(power)]), spectrum.shape_in

    def half_width(at: int, shape: Complexes) -> float:
        """Of the narrowest mode that might lie there, in bins."""
        return at * (
            modes if isinstance(modes, float) else _lightest_like(modes, at / count, shape)
        )

    bands: list[slice] = []

    def is_new(band: slice) -> bool:
        return all(band.stop <= old.start or old.stop <= band.start for old in bands)

    for at, reach in _wide_peaks(sums):
        band = slice(at - reach, at + reach + 1)
        if is_new(band):
            shape = shape_in(band)
            needed = proof * _samples_to_tell(shape.conj() @ plain[:, band])
            if needed < 2 * reach and needed < 2 * np.pi * half_width(at, shape):
                bands.append(band)
    for at, width, excess in _lines(sums, proof):
        band = slice(at - NEAR * width, at + NEAR * width + 1)
        if is_new(band) and excess > _sharpness(half_width(at, shape_in(band)) * 0.75, width):
            bands.append(band)
    bands.sort(key=lambda band: -power[band].sum())
    return [spectrum.tone(band, shape_in(band)) for band in bands[:MOST_TONES]]


def _summits(heights: Floats, least: float, apart: Floats) -> Iterator[int]:
    """The highest points above `least`, none within `apart` of a higher one."""
    left = np.flatnonzero(heights > least)
    for _ in range(2 * MOST_TONES):
        if not len(left):
            return
        yield (top := int(left[heights[left].argmax()]))
        left = left[np.abs(left - top) > apart[top]]


def _lines(sums: Floats, proof: float) -> Iterator[tuple[int, int, float]]:
    """Each narrow peak's bin and width, and by what factor it passes the test of `LINES`."""
    for width, needed in LINES:
        cells = np.diff(sums[::width])
        if len(cells) <= 2 * FAR:
            return
        level = np.convolve(cells, np.full(FAR - NEAR + 1, 1 / (FAR - NEAR + 1)), "valid")
        flanks = np.maximum(level[: -FAR - NEAR], level[FAR + NEAR :])
        excess = cells[FAR:-FAR] / (proof * needed * np.maximum(flanks, 1e-12 * sums[-1] + 1e-100))
        for top in _summits(excess, 1.0, np.full(len(excess), NEAR)):
            yield (top + FAR) * width + width // 2, width, float(excess[top])


def _sharpness(half_width: float, width: int) -> float:
    """How far a mode's own peak would stand above its flanks."""
    scaled = width / max(half_width, 1e-3)
    peak = 2 * np.arctan(scaled / 2)
    flank = (np.arctan((FAR + 0.5) * scaled) - np.arctan((NEAR - 0.5) * scaled)) / (FAR - NEAR + 1)
    return float(peak / flank)


def _wide_peaks(sums: Floats) -> Iterator[tuple[int, int]]:
    """The bin and reach of each band that holds much more than the bands beside it."""
    for share in WANDERS:
        centres = np.exp(np.arange(np.log(12 / share), np.log(len(sums)), share / 3)).astype(int)
        centres = centres[centres * (1 + 3 * share) < len(sums) - 2]
        reach = (share * centres).astype(int)
        below, own, above = np.diff(
            sums[centres + np.array([[-3], [-1], [1], [3]]) * reach], axis=0
        )
        ratios = own / np.maximum(np.maximum(below, above), 1e-12 * sums[-1] + 1e-100)
        for top in _summits(ratios, 4.0, np.full(len(ratios), 6)):
            yield int(centres[top]), int(reach[top])


def _samples_to_tell(band: Complexes) -> float:
    """With more independent samples than this, random vibration would not look so steady.

    Upper percentiles are compared, so that a machine which runs for half the window still counts.
    """
    envelope = np.sort(np.abs(np.fft.ifft(band)) ** 2) + 1e-100
    spread = np.log(envelope[len(band) * 9 // 10] / envelope[len(band) * 6 // 10])
    return float(SURE * SPREAD_ERROR / max(RANDOM_SPREAD - spread, 1e-3)) ** 2
