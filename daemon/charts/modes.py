"""The plot of a reference's modes, as an SVG file: the spectrum above, the mode shapes below."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from daemon.charts.document import stylesheet
from daemon.charts.layout import colour_class, lay_out
from daemon.charts.model import Axis, Chart, Mark, Series
from daemon.charts.svg import element, frame
from estimators.vibration import Mode, Reference
from estimators.vibration.spectrum import spectral_density

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 960, 72, 936, 104, 400
_SHAPES_A_ROW, _SHAPE_HEIGHT = 6, 130
_MOST_DECADES = 7


def draw_modes(
    reference: Reference, records: Sequence[NDArray[Any]], channels: Sequence[str], title: str
) -> str:
    spectrum = _spectrum(reference, records, channels)
    legend, top = _legend(channels, top=_BOTTOM + 62)
    parts = [
        _text(f"Modes of {title}", _LEFT, 28, font_size=18),
        _text("Each numbered line should stand on a peak of the spectrum.", _LEFT, 48),
        _text(spectrum.y.label, _LEFT, _TOP - 24),
        _placed(spectrum, _LEFT, _TOP, _RIGHT - _LEFT, _BOTTOM - _TOP),
        _text(spectrum.x.label, (_LEFT + _RIGHT) // 2, _BOTTOM + 36, text_anchor="middle"),
        *legend,
    ]
    for index, mode in enumerate(reference.modes):
        row, column = divmod(index, _SHAPES_A_ROW)
        left = _LEFT + column * (_RIGHT - _LEFT) // _SHAPES_A_ROW
        parts += _shape(mode, index + 1, left, top + 30 + row * _SHAPE_HEIGHT)
    height = top + 30 + _SHAPE_HEIGHT * math.ceil(len(reference.modes) / _SHAPES_A_ROW)
    style = stylesheet("chart.css") + ".shape { --bar: 9; }"
    drawing = element(
        "svg",
        element("style", style),
        element("rect", width=_WIDTH, height=height, fill="white"),
        *parts,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {_WIDTH} {height}",
        width=_WIDTH,
        height=height,
        font_family="sans-serif",
        font_size=12,
    )
    return f"{drawing}\n"


def _spectrum(
    reference: Reference, records: Sequence[NDArray[Any]], channels: Sequence[str]
) -> Chart:
    density = np.maximum(spectral_density(records, reference.rate_hz), 1e-300)
    hertz = np.linspace(0, reference.rate_hz / 2, len(density))
    highest_hz = max(min(hertz[-1], 1.5 * reference.modes[-1].frequency_hz), hertz[2])
    shown = (hertz > hertz[1]) & (hertz <= highest_hz)
    high = math.floor(math.log10(density[shown].max())) + 1
    low = max(math.floor(math.log10(np.quantile(density[shown], 0.01))), high - _MOST_DECADES)
    curves = zip(channels, density[shown].T, strict=True)
    return Chart(
        "Spectrum",
        Axis("Frequency, Hz", low=0, high=highest_hz),
        Axis("Density, unit²/Hz", logarithmic=True, low=10.0**low, high=10.0**high),
        [Series(name, hertz[shown], curve) for name, curve in curves],
        [Mark(str(n), x=mode.frequency_hz) for n, mode in enumerate(reference.modes, start=1)],
    )


def _legend(channels: Sequence[str], top: int) -> tuple[list[Markup], int]:
    """The legend's parts, and where it ends."""
    parts, left = [], _LEFT
    for channel, name in enumerate(channels):
        width = 36 + 7 * len(name)
        if left > _LEFT and left + width > _RIGHT:
            left, top = _LEFT, top + 18
        parts.append(_text("▬", left, top, class_=colour_class(channel), fill="currentColor"))
        parts.append(_text(name, left + 19, top))
        left += width
    return parts, top


def _shape(mode: Mode, number: int, left: int, top: int) -> Iterator[Markup]:
    """One bar a channel: where the sensors stand is not known, so no line joins them."""
    bars = [Series("", [channel], [value], "bars") for channel, value in enumerate(mode.shape)]
    across = Axis(low=-0.5, high=len(bars) - 0.5, ticks={-0.5: ""})
    chart = Chart("Shape", across, Axis(low=-1, high=1, ticks={0: ""}), bars)
    yield _text(f"{number}: {mode.frequency_hz:#.4g} Hz", left, top, font_size=13)
    yield _text(f"damping {100 * mode.damping_ratio:.2g} %", left, top + 15, font_size=11)
    width = (_RIGHT - _LEFT) // _SHAPES_A_ROW - 20
    yield element("g", _placed(chart, left, top + 26, width, 72), class_="shape")


def _placed(chart: Chart, left: int, top: int, width: int, height: int) -> Markup:
    contents = frame(lay_out(chart), (width, height))
    return element("svg", *contents, class_="frame", x=left, y=top, width=width, height=height)


def _text(words: str, x: int, y: int, **more: object) -> Markup:
    return element("text", words, x=x, y=y, **more)
