"""A simulated girder bridge outdoors: weather, lorries and machines."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from estimators.vibration import Structure, learn_reference
from estimators.vibration.structure import natural_modes


@dataclass(frozen=True)
class Girder:
    """Continuous over its `supports`, with its mass at the nodes and none in their rotations.

    Heat softens it by `per_degree` at one end, and by `uneven` times that at the other. Below
    freezing, its surfacing stiffens the first span by a further `frost` a degree.
    """

    segments: int = 18
    supports: tuple[int, ...] = (0, 5, 12, 18)
    measured: tuple[int, ...] = (2, 7, 9, 14, 16)
    lowest_hz: float = 2.4
    rate_hz: float = 40.0
    window: int = 6000
    damping: float = 0.01
    per_degree: float = 0.004
    uneven: float = 0.7
    frost: float = 0.0
    noise: float = 0.03

    @cached_property
    def structure(self):
        """Elements are named by their segment, from "s0"."""
        size = 2 * self.segments + 2
        free = [dof for dof in range(size) if dof % 2 or dof // 2 not in self.supports]
        # A segment bends by its mean curvature, and by that curvature's slope.
        mean, slope = np.array([0, -1, 0, 1.0]), np.array([2, 1, -2, 1.0])
        elements = {}
        for segment in range(self.segments):
            whole, own = np.zeros((size, size)), slice(2 * segment, 2 * segment + 4)
            whole[own, own] = np.outer(mean, mean) + 3 * np.outer(slope, slope)
            elements[f"s{segment}"] = whole[np.ix_(free, free)]
        mass = np.diag([float(dof % 2 == 0) for dof in free])
        lowest = natural_modes(mass, sum(elements.values()))[0][0]
        mass *= (lowest / (2 * np.pi * self.lowest_hz)) ** 2
        return Structure(mass, elements, tuple(free.index(2 * n) for n in self.measured), 0.01)

    def modes(self, degrees=10.0, loss=None):
        """Frequencies in Hz below half the rate, and shapes [channels, modes]."""
        shares = 1 - (degrees - 10) * self.per_degree * np.linspace(1, self.uneven, self.segments)
        shares[: self.supports[1]] += self.frost * max(-degrees, 0)
        for segment, share in (loss or {}).items():
            shares[segment] *= 1 - share
        model = self.structure
        stiffness = np.tensordot(shares, np.array(list(model.elements.values())), 1)
        omegas, shapes = natural_modes(model.mass, stiffness)
        count = np.sum(model.modes().omegas < 0.85 * np.pi * self.rate_hz)
        return omegas[:count] / (2 * np.pi), shapes[list(model.measured), :count]

    def record(self, rng, degrees=10.0, loss=None, hum=None):
        """One window. `hum` is a force at the first sensor, in units of the wind's."""
        hertz, shapes = self.modes(degrees, loss)
        length, time = self.window + self.window // 4, np.arange(self.window + self.window // 4)
        traffic = np.ones(length)
        for at in rng.uniform(0, length, rng.poisson(5)):
            traffic += rng.lognormal(1, 0.6) * np.exp(-(((time - at) / 80) ** 2))
        forces = rng.standard_normal((len(hertz), length)) * traffic
        forces *= 2 ** rng.uniform(-0.5, 0.5, (len(hertz), 1))
        if hum is not None:
            forces += np.outer(shapes[0] / np.abs(shapes).max(), np.resize(hum, length))
        ratio = np.fft.rfftfreq(length, 1 / self.rate_hz) / hertz[:, None]
        response = np.fft.rfft(forces) * ratio**2 / (ratio**2 - 1 - 2j * self.damping * ratio)
        clean = (shapes @ np.fft.irfft(response, length)).T[: self.window]
        noise = self.noise * 10 * np.abs(shapes).mean() * rng.standard_normal(clean.shape)
        return (clean + noise).astype(np.float32)

    def tone(self, hz, size=1.0, wander=0.0):
        """A machine's force, whose speed wanders by that share within a window."""
        time = np.arange(self.window) / self.rate_hz
        speed = hz * (1 + wander * np.sin(2 * np.pi * 2.3 * time / time[-1]))
        return size * np.sin(2 * np.pi * np.cumsum(speed) / self.rate_hz)

    def days(self, rng, windows, mean=10.0, **keys):
        """The windows, one an hour, and their temperatures."""
        degrees = mean + 4 * np.sin(2 * np.pi * np.arange(windows) / 24)
        return [self.record(rng, each, **keys) for each in degrees], degrees


GIRDER = Girder()


def girder_reference(*, with_model=False):
    """From two days in spring, with a thermometer that a test need not read."""
    return _learned(with_model)


@cache
def _learned(with_model):
    records, degrees = GIRDER.days(np.random.default_rng([0, 2]), 48)
    return learn_reference(
        records,
        GIRDER.rate_hz,
        GIRDER.window,
        structure=GIRDER.structure if with_model else None,
        temperatures=degrees[:, None],
    )
