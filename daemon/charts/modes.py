"""The plot of a reference's modes, as SVG: the spectrum above, the mode shapes below."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daemon.wording import printable
from estimators.vibration import Mode, Reference
from estimators.vibration.spectrum import spectral_density

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 960, 72, 936, 100, 400
SHAPES_A_ROW, SHAPE_HEIGHT = 6, 130
MOST_DECADES = 7
# Okabe and Ito's colours, which people with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
GRID, MARK = "#e4e4e4", "#555555"


def draw_modes(
    reference: Reference, records: Sequence[NDArray[Any]], channels: Sequence[str], title: str
) -> str:
    legend, below_legend = _legend(channels, top=BOTTOM + 62)
    height = below_legend + 30 + SHAPE_HEIGHT * math.ceil(len(reference.modes) / SHAPES_A_ROW)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" '
        f'height="{height}" font-family="sans-serif" font-size="12" fill="#222222">',
        f'<rect width="{WIDTH}" height="{height}" fill="white"/>',
        _text(LEFT, 28, f"Modes of {title}", "start", size=18),
        _text(LEFT, 48, "Each numbered line should stand on a peak of the spectrum.", "start"),
        *_spectrum(reference, records),
        *legend,
    ]
    for index, mode in enumerate(reference.modes):
        row, column = divmod(index, SHAPES_A_ROW)
        left = LEFT + column * (RIGHT - LEFT) / SHAPES_A_ROW
        parts += _shape(mode, index + 1, left, top=below_legend + 30 + row * SHAPE_HEIGHT)
    return "\n".join([*parts, "</svg>\n"])


def _spectrum(reference: Reference, records: Sequence[NDArray[Any]]) -> list[str]:
    levels = np.log10(np.maximum(spectral_density(records, reference.rate_hz), 1e-300))
    hertz = np.linspace(0, reference.rate_hz / 2, len(levels))
    highest_hz = min(hertz[-1], 1.5 * reference.modes[-1].frequency_hz)
    shown = (hertz > hertz[1]) & (hertz <= max(highest_hz, hertz[2]))
    high = math.floor(levels[shown].max()) + 1
    low = max(math.floor(np.quantile(levels[shown], 0.01)), high - MOST_DECADES)

    def x(hz: float) -> float:
        return float(LEFT + (RIGHT - LEFT) * hz / highest_hz)

    def y(level: float) -> float:
        return float(BOTTOM - (BOTTOM - TOP) * (max(level, low) - low) / (high - low))

    parts = []
    for decade in range(low, high + 1):
        parts.append(_line(LEFT, y(decade), RIGHT, y(decade), GRID))
        parts.append(_text(LEFT - 6, y(decade) + 4, f"1e{decade}", "end"))
    for hz in _ticks(highest_hz):
        parts += [
            _line(x(hz), BOTTOM, x(hz), BOTTOM + 5, MARK),
            _text(x(hz), BOTTOM + 18, f"{hz:g}"),
        ]
    parts.append(_text((LEFT + RIGHT) / 2, BOTTOM + 36, "Frequency, Hz"))
    parts.append(
        f'<g transform="rotate(-90)">{_text(-(TOP + BOTTOM) / 2, 20, "Density, unit²/Hz")}</g>'
    )
    for index, mode in enumerate(reference.modes):
        # Labels take turns in height, so that close modes stay legible.
        at, top = x(mode.frequency_hz), TOP - 4 - 13 * (index % 2)
        parts.append(_line(at, top, at, BOTTOM, MARK, 'stroke-dasharray="2 3"'))
        parts.append(_text(at, top - 3, str(index + 1)))
    for channel, curve in enumerate(levels[shown].T):
        points = " ".join(
            f"{x(hz):.1f},{y(v):.1f}" for hz, v in zip(hertz[shown], curve, strict=True)
        )
        parts.append(f'<polyline points="{points}" fill="none" stroke="{_colour(channel)}"/>')
    return parts


def _legend(channels: Sequence[str], top: int) -> tuple[list[str], int]:
    """The legend's parts, and where it ends."""
    parts, left = [], LEFT
    for channel, name in enumerate(channels):
        width = 36 + 7 * len(name)
        if left > LEFT and left + width > RIGHT:
            left, top = LEFT, top + 18
        parts.append(_line(left, top - 4, left + 14, top - 4, _colour(channel), 'stroke-width="4"'))
        parts.append(_text(left + 19, top, name, "start"))
        left += width
    return parts, top


def _shape(mode: Mode, number: int, left: float, top: float) -> list[str]:
    """One bar a channel: where the sensors stand is not known, so no line joins them."""
    width, axis, reach = (RIGHT - LEFT) / SHAPES_A_ROW - 20, top + 62, 36
    step = width / len(mode.shape)
    parts = [
        _text(left, top, f"{number}: {mode.frequency_hz:#.4g} Hz", "start", size=13),
        _text(left, top + 15, f"damping {100 * mode.damping_ratio:.2g} %", "start", size=11),
        _line(left, axis, left + width, axis, MARK),
    ]
    for channel, value in enumerate(mode.shape):
        at, thickness = left + (channel + 0.5) * step, f'stroke-width="{min(0.6 * step, 16):.1f}"'
        parts.append(_line(at, axis, at, axis - reach * value, _colour(channel), thickness))
    return parts


def _ticks(highest: float) -> list[float]:
    decade = 10.0 ** math.floor(math.log10(highest / 10))
    step = next(decade * each for each in (1, 2, 5, 10) if highest / (decade * each) <= 12)
    return [step * count for count in range(int(highest / step + 1e-9) + 1)]


def _colour(channel: int) -> str:
    return COLOURS[channel % len(COLOURS)]


def _line(x1: float, y1: float, x2: float, y2: float, colour: str, style: str = "") -> str:
    ends = f'x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}"'
    return f'<line {ends} stroke="{colour}" {style}/>'


def _text(x: float, y: float, words: str, anchor: str = "middle", size: int = 12) -> str:
    # XML has no way to write a control character.
    content = escape(printable(words))
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}">{content}</text>'
    )
