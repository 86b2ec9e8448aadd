"""Find a cycle in a stretch of readings, and fit its harmonics beside a cubic trend."""

from typing import NamedTuple

import numpy as np

from estimators.failure_time.compiled import Floats, kernel, rounding_freely, subroutine

HARMONICS = 3
_TREND_TERMS = 4
FEWEST_CYCLES = 2.9
_STEPS_PER_CYCLE = 4
_NEIGHBOURS = 4
# A peak this many times the spectrum's mean is worth a fit.
_PROMISING = 7.03


class HarmonicFit(NamedTuple):
    """Attributes:
    terms: [2 × HARMONICS]. The cosine's and sine's amplitude of each, at phase 0 at the epoch.
    variance: Of each of the first two, from what the residuals hold near that frequency.
    residuals: [readings].
    """

    terms: Floats
    variance: float
    residuals: Floats


@kernel
def cycle_at(terms: Floats, cycles: float, width: float) -> float:
    """The value at so many cycles after the epoch, averaged over `width` cycles."""
    turn_x, turn_y = np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)
    total, x, y = 0.0, turn_x, turn_y
    for harmonic in range(1, HARMONICS + 1):
        wave = terms[2 * harmonic - 2] * x + terms[2 * harmonic - 1] * y
        angle = harmonic * width * np.pi
        total += wave * (np.sin(angle) / angle) if width else wave
        x, y = x * turn_x - y * turn_y, x * turn_y + y * turn_x
    return total


@kernel
def fit_harmonics(cycles: Floats, values: Floats) -> HarmonicFit:
    """`cycles` [readings] are times, in periods after the epoch."""
    count, span = len(cycles), cycles[-1] - cycles[0]
    # A harmonic needs more than two readings in each of its own cycles.
    harmonics = 1
    while harmonics < HARMONICS and count > 2.61 * (harmonics + 1) * span:
        harmonics += 1
    coefficients, residuals = _regress(cycles, values, harmonics)
    terms = np.empty(2 * HARMONICS)
    for index in range(2 * HARMONICS):
        terms[index] = coefficients[_TREND_TERMS + index] if index < 2 * harmonics else 0.0

    nearby = _spectrum(cycles, residuals, 1 - _NEIGHBOURS / span, 1 / span, 2 * _NEIGHBOURS + 1)
    # The fit has emptied the middle frequency, and those that the trend can follow.
    local = _sum(nearby) / (min(span - 2, _NEIGHBOURS) + _NEIGHBOURS)
    # So few neighbours can all be small by chance, which red noise of the same power cannot.
    memory, power = _memory(residuals)
    turn = np.cos(2 * np.pi * span / count)
    red = power * (1 - memory * memory) / (1 + memory * memory - 2 * memory * turn)
    return HarmonicFit(terms, 2 * max(local, red) / count, residuals)


@kernel
def strongest_period(times: Floats, values: Floats, shortest: float) -> float:
    """The period that stands out most from red noise, or NaN if none does."""
    span = times[-1] - times[0]
    _, residuals = _regress(times, values, 0)
    memory, _ = _memory(residuals)
    for index in range(len(residuals) - 1, 0, -1):
        residuals[index] -= memory * residuals[index - 1]
    lowest, step = FEWEST_CYCLES / span, 1 / (_STEPS_PER_CYCLE * span)
    steps = (1 / shortest - lowest) / step
    if not 3 < steps < 1000:
        return np.nan
    power = _spectrum(times[1:], residuals[1:], lowest - step, step, int(steps + 2.37))
    peak = 1
    for index in range(2, len(power) - 1):
        if power[index] > power[peak]:
            peak = index
    below, top, above = power[peak - 1], power[peak], power[peak + 1]
    if not top > max(max(below, above), _PROMISING * _sum(power) / len(power)):
        return np.nan
    between = (below - above) / (2 * (below - 2 * top + above))
    return float(1 / (lowest + step * (peak - 1 + between)))


@subroutine
def _memory(residuals: Floats) -> tuple[float, float]:
    """The correlation of neighbours, and the mean square."""
    product, square = 0.0, residuals[0] ** 2
    for index in range(1, len(residuals)):
        product += residuals[index] * residuals[index - 1]
        square += residuals[index] ** 2
    return product / square if square else 0.0, square / len(residuals)


@rounding_freely
def _spectrum(times: Floats, values: Floats, lowest: float, step: float, count: int) -> Floats:
    """[count]: the periodogram at evenly spaced frequencies. White noise gives its variance."""
    readings = len(times)
    x, y = np.empty(readings), np.empty(readings)
    turn_x, turn_y = np.empty(readings), np.empty(readings)
    for index in range(readings):
        angle = 2 * np.pi * (times[index] - times[-1])
        x[index] = values[index] * np.cos(angle * lowest)
        y[index] = values[index] * np.sin(angle * lowest)
        turn_x[index], turn_y[index] = np.cos(angle * step), np.sin(angle * step)
    power = np.empty(count)
    for frequency in range(count):
        sum_x = sum_y = 0.0
        for i in range(readings):
            sum_x, sum_y = sum_x + x[i], sum_y + y[i]
            x[i], y[i] = x[i] * turn_x[i] - y[i] * turn_y[i], x[i] * turn_y[i] + y[i] * turn_x[i]
        power[frequency] = (sum_x * sum_x + sum_y * sum_y) / readings
    return power


@subroutine
def _regress(cycles: Floats, values: Floats, harmonics: int) -> tuple[Floats, Floats]:
    """Least squares by Gram-Schmidt: the coefficients, trend first, and the residuals."""
    count, terms = len(cycles), _TREND_TERMS + 2 * harmonics
    columns = np.empty((terms + 1, count))
    for index in range(count):
        position = 2 * (cycles[index] - cycles[0]) / (cycles[-1] - cycles[0]) - 1
        columns[0, index] = 1.0
        for power in range(1, _TREND_TERMS):
            columns[power, index] = columns[power - 1, index] * position
        for harmonic in range(harmonics):
            angle = 2 * np.pi * (harmonic + 1) * cycles[index]
            columns[_TREND_TERMS + 2 * harmonic, index] = np.cos(angle)
            columns[_TREND_TERMS + 2 * harmonic + 1, index] = np.sin(angle)
        columns[terms, index] = values[index] - values[0]
    shares = np.empty((terms, terms + 1))
    for term in range(terms):
        square = _dot(columns[term], columns[term])
        for later in range(term + 1, terms + 1):
            # A term that the earlier ones nearly make up would only amplify the noise.
            share = _dot(columns[term], columns[later]) / square if square > 1e-3 * count else 0.0
            shares[term, later] = share
            for index in range(count):
                columns[later, index] -= share * columns[term, index]
    coefficients = np.empty(terms)
    for term in range(terms - 1, -1, -1):
        later_terms = _dot(shares[term, term + 1 :], coefficients[term + 1 :])
        coefficients[term] = shares[term, terms] - later_terms
    return coefficients, columns[terms]


@subroutine
def _sum(values: Floats) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total


@rounding_freely
def _dot(a: Floats, b: Floats) -> float:
    """Over the length of `b`."""
    total = 0.0
    for index in range(len(b)):
        total += a[index] * b[index]
    return total
