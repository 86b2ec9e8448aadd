"""What is known of a healthy structure, and its file."""

from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from estimators.vibration.archive import Archive, BadReference, write_archive
from estimators.vibration.arrays import Complexes, Floats
from estimators.vibration.blocks import FEWEST_BLOCKS, blocks_per_window
from estimators.vibration.residual import Residual
from estimators.vibration.statistic import Criterion, Scatter, fewest_blocks

Method = Literal["robust", "conventional"]
LOWEST_RATE, HIGHEST_RATE = 1e-9, 0.5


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
    criterion: Criterion
    mode_shapes: Complexes  # [channels, modes], each channel in units of its scale
    mode_directions: Floats  # J [k, modes] with respect to relative frequency
    liveliness: Floats  # [channels]
    stuck_limit: Floats  # [channels]


@dataclass(frozen=True, eq=False)
class Reference:
    """The healthy state of one structure, as `learn_reference` found it.

    Each of the `windows` it was learned from was also tested against a reference learned without
    it, and `held_out_alarms` of them were indicated. If they ran higher than chance allows, the
    test lets frequencies or stiffnesses vary by the share `drift_allowance`; otherwise that is 0.
    """

    rate_hz: float
    window_samples: int
    temperature_range: tuple[float, float] | None
    modes: tuple[Mode, ...]
    elements: tuple[str, ...]
    windows: int
    held_out_alarms: int
    drift_allowance: float
    _fit: Fit = field(repr=False)

    @property
    def channels(self) -> int:
        return len(self._fit.residual.scale)

    @property
    def block_rows(self) -> int:
        return self._fit.residual.rows

    @property
    def order(self) -> int:
        return len(self._fit.residual.state_map)

    @property
    def method(self) -> Method:
        return "robust" if self._fit.criterion.robust else "conventional"

    @property
    def false_alarm_rate(self) -> float:
        return self._fit.criterion.false_alarm_rate

    @property
    def threshold(self) -> float:
        """The threshold of a window that lost no samples."""
        return self._fit.criterion.limits(self._blocks).threshold

    @property
    def _blocks(self) -> int:
        return blocks_per_window(self.window_samples, self.block_rows)

    def to_bytes(self) -> bytes:
        """The content of a `.npz` file, the same for the same reference."""
        fit, residual, scatter = self._fit, self._fit.residual, self._fit.criterion.scatter
        return write_archive(
            rate_hz=self.rate_hz,
            window_samples=self.window_samples,
            method=self.method,
            false_alarm_rate=self.false_alarm_rate,
            temperature_range=np.array(self.temperature_range or (), dtype=float),
            windows=self.windows,
            held_out_alarms=self.held_out_alarms,
            drift_allowance=self.drift_allowance,
            elements=np.array(self.elements, dtype=str),
            frequencies_hz=[mode.frequency_hz for mode in self.modes],
            damping_ratios=[mode.damping_ratio for mode in self.modes],
            in_model=[mode.in_model for mode in self.modes],
            mode_shapes=fit.mode_shapes,
            mode_directions=fit.mode_directions,
            element_directions=fit.criterion.element_directions,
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
            dependence=scatter.dependence,
        )

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        """Raises `BadReference` for anything that `to_bytes` could not have written."""
        archive = Archive(content)
        fit = _read_fit(archive)
        bounds = archive.floats("temperature_range", "bounds")
        if len(bounds) not in (0, 2) or np.any(np.diff(bounds) < 0):
            raise BadReference("its temperature_range is not a low and a high temperature")
        reference = cls(
            rate_hz=float(archive.positive("rate_hz")),
            window_samples=archive.count("window_samples"),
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
            drift_allowance=float(archive.floats("drift_allowance")),
            _fit=fit,
        )
        needed = max(FEWEST_BLOCKS, fewest_blocks(len(fit.residual.basis)))
        if min(reference._blocks, fit.criterion.scatter.blocks) < needed:
            raise BadReference("its window is too short for its model")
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


def _read_fit(archive: Archive) -> Fit:
    robust = archive.choice("method", "robust", "conventional") == "robust"
    residual = Residual(
        scale=archive.positive("scale", "channels"),
        null_space=archive.floats("null_space", "size", "null"),
        instruments=archive.floats("instruments", "size", "order"),
        state_map=archive.floats("state_map", "order", "upper"),
        basis=archive.floats("basis", "k", "null", "order"),
        equalised=robust,
    )
    channels, size = len(residual.scale), len(residual.null_space)
    if not residual.basis.size or size % channels or residual.state_map.shape[1] != size - channels:
        raise BadReference("its matrices do not fit its channels")
    scatter = Scatter(
        covariance=archive.covariance("covariance", "k"),
        blocks=archive.count("blocks"),
        wander=archive.covariance("wander", "k"),
        dependence=float(archive.positive("dependence")),
    )
    false_alarm_rate = float(archive.positive("false_alarm_rate"))
    if not LOWEST_RATE <= false_alarm_rate < HIGHEST_RATE:
        raise BadReference("its false_alarm_rate is out of range")
    element_directions = archive.floats("element_directions", "k", "elements")
    return Fit(
        residual,
        Criterion(robust, scatter, element_directions, false_alarm_rate),
        mode_shapes=archive.array("mode_shapes", "c", "channels", "modes").astype(np.complex128),
        mode_directions=archive.floats("mode_directions", "k", "modes"),
        liveliness=archive.floats("liveliness", "channels"),
        stuck_limit=archive.positive("stuck_limit", "channels"),
    )
