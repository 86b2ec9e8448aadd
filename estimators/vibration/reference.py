"""What is known of a healthy structure."""

from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from estimators.vibration.archive import Archive, BadReference, write_archive
from estimators.vibration.arrays import Complexes, Floats
from estimators.vibration.blocks import FEWEST_BLOCKS, blocks_per_window
from estimators.vibration.linear import LinearFit
from estimators.vibration.reference_file import arrays_of, read_fit
from estimators.vibration.robust import ModalFit
from estimators.vibration.statistic import fewest_blocks

Method = Literal["robust", "conventional"]


@dataclass(frozen=True)
class Mode:
    """`shape` has one value a channel, the largest being 1; `in_model` needs a structure."""

    frequency_hz: float
    damping_ratio: float
    shape: tuple[float, ...]
    in_model: bool


@dataclass(frozen=True)
class Discount:
    """What a reference puts down to the environment, and so cannot see.

    A shift is the share by which a typical frequency has risen; each mode's is `pattern` times it.
    `swing` is its standard deviation in the records. Without a temperature, any shift from `lowest`
    to `highest` is discounted. `per_degree` is None unless a thermometer foretells it.
    """

    pattern: tuple[float, ...]
    swing: float
    lowest: float
    highest: float
    per_degree: float | None


@dataclass(frozen=True, eq=False)
class Reference:
    """The healthy state of one structure, as `learn_reference` found it.

    Each of the `windows` it was learned from was also tested against what the others showed to be
    normal, and `held_out_alarms` of them were indicated. If they ran higher than chance allows, the
    test lets frequencies and shapes vary by the share `drift_allowance`; otherwise that is 0.
    `channel_names` is empty if the records had none. `tones_hz` were heard in them, and left out.
    """

    rate_hz: float
    window_samples: int
    temperature_range: tuple[float, float] | None
    modes: tuple[Mode, ...]
    elements: tuple[str, ...]
    windows: int
    held_out_alarms: int
    drift_allowance: float
    _fit: LinearFit | ModalFit = field(repr=False)
    channel_names: tuple[str, ...] = ()
    tones_hz: tuple[float, ...] = ()

    @property
    def channels(self) -> int:
        return len(self._fit.scale)

    @property
    def block_rows(self) -> int:
        return self._fit.rows

    @property
    def order(self) -> int:
        return self._fit.order

    @property
    def method(self) -> Method:
        return "robust" if self._fit.robust else "conventional"

    @property
    def false_alarm_rate(self) -> float:
        return self._fit.false_alarm_rate

    @property
    def threshold(self) -> float:
        """The threshold of a window that lost no samples."""
        return self._fit.threshold(self._blocks)

    @property
    def discount(self) -> Discount | None:
        """None if the records showed no effect of the environment."""
        normal = self._fit.normal if isinstance(self._fit, ModalFit) else None
        if normal is None or (environment := normal.environment) is None:
            return None
        pattern = tuple(environment.direction[: normal.modes].tolist())
        per_degree = environment.thermometer.per_degree if environment.thermometer else None
        return Discount(pattern, environment.swing, *normal.reach, per_degree)

    @property
    def _blocks(self) -> int:
        return blocks_per_window(self.window_samples, self.block_rows)

    def to_bytes(self) -> bytes:
        """The content of a `.npz` file, the same for the same reference."""
        # A robust linear test can only have been read from format 1, and stays in it.
        is_old = isinstance(self._fit, LinearFit) and self._fit.robust
        newer = {
            "channel_names": np.array(self.channel_names, str),
            "tones_hz": np.array(self.tones_hz, float),
        }
        return write_archive(
            format=1 if is_old else 2,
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
            **arrays_of(self._fit),
            **({} if is_old else newer),
        )

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        """Raises `BadReference` for anything that `to_bytes` could not have written."""
        archive = Archive(content)
        fit = read_fit(archive)
        bounds = archive.floats("temperature_range", "bounds")
        if len(bounds) not in (0, 2) or np.any(np.diff(bounds) < 0):
            raise BadReference("its temperature_range is not a low and a high temperature")
        names, tones = [], []
        if archive.format > 1:
            names = archive.array("channel_names", "U", "names").tolist()
            tones = archive.floats("tones_hz", "tones").tolist()
        if names and not len(names) == len(set(names)) == len(fit.scale):
            raise BadReference("its channel_names do not fit its channels")
        reference = cls(
            rate_hz=float(archive.positive("rate_hz")),
            window_samples=archive.count("window_samples"),
            temperature_range=(float(bounds[0]), float(bounds[1])) if len(bounds) else None,
            modes=describe_modes(
                archive.positive("frequencies_hz", "modes"),
                archive.floats("damping_ratios", "modes"),
                fit.mode_shapes * fit.scale[:, None],
                archive.array("in_model", "b", "modes").tolist(),
            ),
            elements=tuple(archive.array("elements", "U", "elements").tolist()),
            windows=archive.count("windows"),
            held_out_alarms=archive.count("held_out_alarms"),
            drift_allowance=float(archive.floats("drift_allowance")),
            _fit=fit,
            channel_names=tuple(names),
            tones_hz=tuple(tones),
        )
        blocks, needed = reference._blocks, FEWEST_BLOCKS
        if isinstance(fit, LinearFit):
            blocks = min(blocks, fit.criterion.scatter.blocks)
            needed = max(needed, fewest_blocks(len(fit.residual.basis)))
        if blocks < needed or not reference.windows:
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
