"""Tones: the lines that machines add to a spectrum, told apart from the structure's own modes.

A mode is driven at random, so its peak has a width that its damping sets, and its amplitude comes
and goes. A tone is either narrower than any mode could be or, if it wanders, steadier. Whatever
might be a mode is left alone, since taking a mode for a tone would hide its change.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.vibration.arrays import Complexes, Floats, Indices, Singles
from estimators.vibration.compiled import compiled
from estimators.vibration.differences import Differences
from estimators.vibration.identification import KnownModes, shape_agreement
from estimators.vibration.spectral_peaks import FAR, NEAR, Line, find_peaks

MOST_TONES = 8
# For Gaussian vibration, the logarithm of the 90th over the 60th percentile of the envelope's
# power, and its standard deviation for one independent sample.
RANDOM_SPREAD, SPREAD_ERROR = 0.92, 1.3
SURE = 3.7
_MOST_DAMPING = 0.05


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
    plain: NDArray[np.complex64]  # [channels, bins]
    tapered: NDArray[np.complex64]  # without bursts; on the scale of the model's covariances
    power: Floats  # [bins], of `tapered` over all channels

    @classmethod
    def of(cls, differences: Differences) -> "Spectrum":
        signal, (usual, gains) = differences.signal.by_channel, differences.calming()
        # With the default `norm`, NumPy takes single precision by a path seven times as slow.
        plain = np.fft.rfft(signal, norm="forward").astype(np.complex64, copy=False)
        # A few lorries would drown a tone, and leave bumps of their own.
        calm = plain if gains is None else np.fft.rfft(signal * gains, norm="forward")
        tapered, power = np.empty_like(plain), np.zeros(plain.shape[1])
        _taper(calm.view(np.float32), (3 * usual) ** -0.5, tapered.view(np.float32), power)
        return cls(signal.shape[1], plain, tapered, power)

    def of_channels(self, kept: list[int]) -> "Spectrum":
        if len(kept) == len(self.plain):
            return self
        power = np.sum(np.abs(self.tapered[kept], dtype=float) ** 2, axis=0)
        return Spectrum(self.samples, self.plain[kept], self.tapered[kept], power)

    def shapes_in(self, bands: Sequence[slice]) -> Complexes:
        """The strongest shape of each band: [bands, channels]."""
        products = np.zeros((len(bands), len(self.plain), len(self.plain)), complex)
        _cross_powers(self.tapered, np.array([(each.start, each.stop) for each in bands]), products)
        return np.asarray(np.linalg.eigh(products)[1][:, :, -1])

    def tone(self, band: slice, shape: Complexes) -> Tone:
        power = np.abs(shape.conj() @ self.tapered[:, band]) ** 2 + 1e-100
        return Tone(np.arange(band.start, band.stop) / self.samples, power, shape)


@compiled
def _taper(spectrum: Singles, gain: float, tapered: Singles, power: Floats) -> None:
    """Hann's taper, applied to the spectrum. Real and imaginary parts alternate."""
    for channel in range(len(spectrum)):
        old, new = spectrum[channel], tapered[channel]
        new[0] = new[1] = new[-2] = new[-1] = 0.0
        for at in range(len(old) - 4):
            new[at + 2] = np.float32(gain) * (old[at + 2] + old[at + 2] - old[at] - old[at + 4])
        for at in range(len(power)):
            power[at] += np.float64(new[2 * at]) ** 2 + np.float64(new[2 * at + 1]) ** 2


@compiled
def _cross_powers(spectrum: NDArray[np.complex64], bands: Indices, out: Complexes) -> None:
    """The lower triangle of X Xᴴ for each band [start, stop]."""
    for band in range(len(bands)):
        part = spectrum[:, bands[band, 0] : bands[band, 1]]
        for a in range(len(part)):
            for b in range(a + 1):
                total = 0j
                for at in range(part.shape[1]):
                    total += np.complex128(part[a, at]) * part[b, at].conjugate()
                out[band, a, b] = total


def find_tones(spectrum: Spectrum, modes: KnownModes | float, proof: float = 1.0) -> list[Tone]:
    """Strongest first. Unknown modes are given as their least damping.

    With the whole `proof`, chance gives a tone in fewer than one window in a hundred.
    """
    most_damping = modes if isinstance(modes, float) else _MOST_DAMPING
    peaks = [
        peak
        for peak in find_peaks(spectrum.power, proof)
        if not isinstance(peak, Line) or _is_sharper(peak, peak.at * most_damping)
    ]
    if not peaks:
        return []
    shapes = spectrum.shapes_in([peak.band for peak in peaks])
    bins = np.array([peak.at for peak in peaks])
    cycles = bins / spectrum.samples
    damping = modes if isinstance(modes, float) else _lightest(modes, cycles, shapes)
    found: list[tuple[slice, Complexes]] = []
    # The half widths are those of the narrowest modes that might lie there, in bins.
    for peak, shape, half_width in zip(peaks, shapes, (bins * damping).tolist(), strict=True):
        band = peak.band
        if any(band.start < old.stop and old.start < band.stop for old, _ in found):
            continue
        if isinstance(peak, Line):
            is_tone = _is_sharper(peak, half_width)
        else:
            needed = proof * _samples_to_tell(shape.conj() @ spectrum.plain[:, band])
            is_tone = needed < min(2 * peak.reach, 2 * math.pi * half_width)
        if is_tone:
            found.append((band, shape))
    found.sort(key=lambda each: -spectrum.power[each[0]].sum())
    return [spectrum.tone(band, shape) for band, shape in found[:MOST_TONES]]


def _lightest(modes: KnownModes, cycles: Floats, shapes: Complexes) -> Floats:
    """For each peak, the least damping of the modes that it might be, even after heavy damage."""
    alike = shape_agreement(modes.shapes, shapes.T) > 0.3
    near = np.abs(np.log(modes.cycles[:, None] / cycles)) < math.log(1.5)
    damping = np.where(alike & near, modes.damping[:, None], np.inf)
    return np.asarray(damping.min(axis=0, initial=_MOST_DAMPING))


def _is_sharper(line: Line, half_width: float) -> bool:
    """Whether it stands further above its flanks than the peak of such a mode would."""
    scaled = line.width / max(0.75 * half_width, 1e-3)
    peak = 2 * math.atan(scaled / 2)
    flank = (math.atan((FAR + 0.5) * scaled) - math.atan((NEAR - 0.5) * scaled)) / (FAR - NEAR + 1)
    return line.excess > peak / flank


def _samples_to_tell(band: Complexes) -> float:
    """With more independent samples than this, random vibration would not look so steady.

    Upper percentiles are compared, so that a machine which runs for half the window still counts.
    """
    envelope = np.abs(np.fft.ifft(band))
    envelope.sort()
    high, middle = (envelope.item(len(band) * tenths // 10) ** 2 + 1e-100 for tenths in (9, 6))
    spread = math.log(high / middle)
    return float(SURE * SPREAD_ERROR / max(RANDOM_SPREAD - spread, 1e-3)) ** 2
