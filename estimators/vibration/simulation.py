"""A simulated structure for the demo and the tests. Not part of the public interface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from estimators.vibration.arrays import Floats, Singles
from estimators.vibration.structure import Structure, natural_modes


@dataclass(frozen=True)
class Chain:
    """Masses in a row, each tied to the one before by a spring and the first to the ground.

    `noise` is the sensors' noise as a share of each channel's level.
    """

    masses: Sequence[float] = (1.2, 1.0, 1.1, 0.9)
    springs: Sequence[float] = (700.0, 600.0, 650.0, 500.0)
    measured: Sequence[int] = (0, 1, 2, 3)
    rate_hz: float = 20.0
    damping: float = 0.015
    noise: float = 0.05

    @property
    def channels(self) -> int:
        return len(self.measured)

    def structure(self) -> Structure:
        """The exact model. Spring 0 is the element "spring1"."""
        stretches = np.eye(len(self.masses)) - np.eye(len(self.masses), k=-1)
        elements = {
            f"spring{index + 1}": stiffness * np.outer(stretch, stretch)
            for index, (stiffness, stretch) in enumerate(zip(self.springs, stretches, strict=True))
        }
        return Structure(np.diag(self.masses), elements, tuple(self.measured), self.damping)

    def frequencies_hz(self, loss: Mapping[int, float] | None = None) -> Floats:
        return self._modes(loss or {})[0] / (2 * np.pi)

    def accelerations(
        self,
        rng: np.random.Generator,
        samples: int,
        loss: Mapping[int, float] | None = None,
        forces: float | Sequence[float] | Floats = 1.0,
    ) -> Singles:
        """[samples, channels] under white forces of the given level, overall or for each mass.

        `loss` maps a spring's index to the share of its stiffness that is gone. Each call is a
        record of its own: it does not continue the motion of the last.
        """
        omegas, shapes = self._modes(loss or {})
        settling = int(5 * self.rate_hz / (self.damping * omegas[0]))
        pushes = rng.standard_normal((settling + samples, len(self.masses))) * np.asarray(forces)
        modal = [
            self._respond(omega, push)[settling:]
            for omega, push in zip(omegas, (pushes @ shapes).T, strict=True)
        ]
        clean = (shapes[list(self.measured)] @ np.array(modal)).T
        noise = self.noise * clean.std(axis=0) * rng.standard_normal(clean.shape)
        return np.ascontiguousarray(clean + noise, dtype=np.float32)

    def _modes(self, loss: Mapping[int, float]) -> tuple[Floats, Floats]:
        model = self.structure()
        springs = list(model.elements.values())
        lost = sum(share * springs[index] for index, share in loss.items())
        return natural_modes(model.mass, model.stiffness - lost)

    def _respond(self, omega: float, push: Floats) -> Floats:
        """One mode's acceleration, exact for a force that is held between samples."""
        decay = np.exp(-self.damping * omega / self.rate_hz)
        slant = self.damping / np.sqrt(1 - self.damping**2)
        angle = omega * np.sqrt(1 - self.damping**2) / self.rate_hz
        step = decay * (np.cos(angle) + slant * np.sin(angle))
        poles = [1, -2 * decay * np.cos(angle), decay**2]
        return np.asarray(signal.lfilter([1, -1 - step, step], poles, push))
