"""What is known of a healthy structure, and its file."""

from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from estimators.vibration.archive import Archive, BadReference, write_archive
from estimators.vibration.arrays import Complexes, Floats
from estimators.vibration.blocks import FEWEST_BLOCKS, blocks_per_window
from estimators.vibration.residual import Residual
from estimators.vibration.statistic import Scatter, fewest_blocks, threshold

Method = Literal["robust", "conventional"]


@dataclass(frozen=True)
class Mode:
    """`shape` has one value a channel, the largest being 1; `in_model` needs a structure."""

    frequency_hz: float
    damping_ratio: float
    shape: tuple[float, ...]
    in_model: bool


@dataclass(frozen=True, eq=False)
class Fit:
    """The numbers behind a reference. Not part of the public interface."""

    residual: Residual
    scatter: Scatter
    mode_shapes: Complexes  # [channels, modes], each channel in units of its scale
    mode_directions: Floats  # J [k, modes] with respect to relative frequency
    element_directions: Floats  # J [k, elements] with respect to relative stiffness
    liveliness: Floats  # [channels]
    stuck_limit: Floats  # [channels]


@dataclass(frozen=True, eq=False)
class Reference:
    """The healthy state of one structure, as `learn_reference` found it.

    Each of the `windows` it was learned from was also tested against a reference learned without
    it, and `held_out_alarms` of them were indicated.
    """

    rate_hz: float
    window_samples: int
    method: Method
    false_alarm_rate: float
    temperature_range: tuple[float, float] | None
    modes: tuple[Mode, ...]
    elements: tuple[str, ...]
    windows: int
    held_out_alarms: int
    _fit: Fit = field(repr=False)

    @property
    def channels(self) -> int:
        return len(self._fit.residual.scale)

    @property
    def threshold(self) -> float:
        """The threshold of a window that lost no samples."""
        return threshold(len(self._fit.residual.basis), self._freedom, self.false_alarm_rate)

    @property
    def _blocks(self) -> int:
        return blocks_per_window(self.window_samples, self._fit.residual.rows)

    @property
    def _freedom(self) -> int:
        return (self._blocks if self.method == "robust" else self._fit.scatter.blocks) - 1

    def to_bytes(self) -> bytes:
        """The content of a `.npz` file, the same for the same reference."""
        fit, residual, scatter = self._fit, self._fit.residual, self._fit.scatter
        return write_archive(
            rate_hz=self.rate_hz,
            window_samples=self.window_samples,
            method=self.method,
            false_alarm_rate=self.false_alarm_rate,
            temperature_range=np.array(self.temperature_range or (), dtype=float),
            windows=self.windows,
            held_out_alarms=self.held_out_alarms,
            elements=np.array(self.elements, dtype=str),
            frequencies_hz=[mode.frequency_hz for mode in self.modes],
            damping_ratios=[mode.damping_ratio for mode in self.modes],
            in_model=[mode.in_model for mode in self.modes],
            mode_shapes=fit.mode_shapes,
            mode_directions=fit.mode_directions,
            element_directions=fit.element_directions,
            liveliness=fit.liveliness,
            stuck_limit=fit.stuck_limit,
            scale=residual.scale,
            null_space=residual.null_space,
            instruments=residual.instruments,
            state_map=residual.state_map,
            basis=residual.basis,
            covariance=scatter.covariance,
            blocks=scatter.blocks,
            wander=scatter.wander,
            inflation=scatter.inflation,
        )

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        """Raises `BadReference` for anything that `to_bytes` could not have written."""
        archive = Archive(content)
        method: Method = "robust"
        if archive.choice("method", "robust", "conventional") != method:
            method = "conventional"
        fit = _read_fit(archive, method)
        bounds = archive.floats("temperature_range", "bounds")
        if len(bounds) not in (0, 2) or np.any(np.diff(bounds) < 0):
            raise BadReference("its temperature_range is not a low and a high temperature")
        reference = cls(
            rate_hz=float(archive.positive("rate_hz")),
            window_samples=archive.count("window_samples"),
            method=method,
            false_alarm_rate=float(archive.positive("false_alarm_rate")),
            temperature_range=(float(bounds[0]), float(bounds[1])) if len(bounds) else None,
            modes=describe_modes(
                archive.positive("frequencies_hz", "modes"),
                archive.floats("damping_ratios", "modes"),
                fit.mode_shapes * fit.residual.scale[:, None],
                archive.array("in_model", "b", "modes").tolist(),
            ),
            elements=tuple(archive.array("elements", "U", "elements").tolist()),
            windows=archive.count("windows"),
            held_out_alarms=archive.count("held_out_alarms"),
            _fit=fit,
        )
        needed = max(FEWEST_BLOCKS, fewest_blocks(len(fit.residual.basis)))
        if min(reference._blocks, fit.scatter.blocks) < needed:
            raise BadReference("its window is too short for its model")
        if not 0 < reference.threshold < np.inf:
            raise BadReference("its false_alarm_rate is out of range")
        return reference


def describe_modes(
    frequencies_hz: Floats, damping_ratios: Floats, shapes: Complexes, in_model: list[bool]
) -> tuple[Mode, ...]:
    """`shapes` is [channels, modes]; each is turned so that its largest value is real."""
    peaks = shapes[np.abs(shapes).argmax(axis=0), np.arange(shapes.shape[1])]
    real_shapes = (shapes / np.where(peaks == 0, 1, peaks)).real.T
    return tuple(
        Mode(float(frequency), float(damping), tuple(shape.tolist()), paired)
        for frequency, damping, shape, paired in zip(
            frequencies_hz, damping_ratios, real_shapes, in_model, strict=True
        )
    )


def _read_fit(archive: Archive, method: Method) -> Fit:
    residual = Residual(
        scale=archive.positive("scale", "channels"),
        null_space=archive.floats("null_space", "size", "null"),
        instruments=archive.floats("instruments", "size", "order"),
        state_map=archive.floats("state_map", "order", "upper"),
        basis=archive.floats("basis", "k", "null", "order"),
        equalised=method == "robust",
    )
    channels, size = len(residual.scale), len(residual.null_space)
    if not residual.basis.size or size % channels or residual.state_map.shape[1] != size - channels:
        raise BadReference("its matrices do not fit its channels")
    scatter = Scatter(
        covariance=archive.covariance("covariance", "k"),
        blocks=archive.count("blocks"),
        wander=archive.covariance("wander", "k"),
        inflation=float(archive.positive("inflation")),
    )
    return Fit(
        residual,
        scatter,
        mode_shapes=archive.array("mode_shapes", "c", "channels", "modes").astype(np.complex128),
        mode_directions=archive.floats("mode_directions", "k", "modes"),
        element_directions=archive.floats("element_directions", "k", "elements"),
        liveliness=archive.floats("liveliness", "channels"),
        stuck_limit=archive.positive("stuck_limit", "channels"),
    )
