"""How much stiffness each element has lost, by Bayes' rule over a few kinds of damage.

There are usually more elements than measured parameters, so the losses cannot simply be solved
for. The hypotheses are: no loss; a loss of any size in one element; and small losses in many.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from estimators.vibration.arrays import Floats, median
from estimators.vibration.measurement import UNKNOWN
from estimators.vibration.normal import Departure

# The losses for which a reference stores what they do to the parameters.
KNOTS = np.array([0, 0.01, 0.04, 0.08, 0.13, 0.2, 0.28, 0.36, 0.45, 0.55, 0.65, 0.75, 0.85, 0.92])
# A model foretells each parameter's change, and their common size, to this share.
MODEL_ERROR = 0.08
_GRID = np.concatenate([[0.0], np.geomspace(0.001, KNOTS[-1], 240)])
_NONE, _ONE, _MANY = 0.5, 0.45, 0.05
_MANY_SPREAD = 0.1
_AS_LIKELY = 2.5  # in the logarithm of the likelihood


@dataclass(frozen=True)
class Loss:
    """The share of an element's stiffness that is gone: the median, and a 90 % interval."""

    element: str
    share: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Signatures:
    """The change of the parameters at each of `KNOTS`."""

    everywhere: Floats  # [knots, k]
    elements: Floats  # [elements, knots, k]
    foretold: int  # of the parameters after these, the model does not say how they change

    def error(self, change: Floats) -> Floats:
        """The covariance that the model's shortcomings add to each part of this change."""
        unknown = UNKNOWN * (np.arange(len(change)) >= self.foretold)
        return np.asarray(np.diag((MODEL_ERROR * change) ** 2 + unknown))

    @staticmethod
    def misfits(seen: Floats, expected: Floats) -> Floats:
        """−2 log p(seen [k] | each of expected [..., k]), whitened, given an error in its size."""
        left, doubt = seen - expected, MODEL_ERROR * expected
        spread = 1 + np.einsum("...k,...k->...", doubt, doubt)
        along = np.einsum("...k,...k->...", left, doubt)
        return np.asarray(
            np.einsum("...k,...k->...", left, left) - along**2 / spread + np.log(spread)
        )

    @cached_property
    def slopes(self) -> Floats:
        """J [k, n] for relative stiffness: of each element or, if there is none, of the whole."""
        curves = self.elements if len(self.elements) else self.everywhere[None]
        return np.asarray(-curves[:, 1].T / KNOTS[1])

    def of(self, element: int | None, shares: Floats) -> Floats:
        """[..., k], for a loss in one element or everywhere. Straight beyond the knots."""
        curve = self.everywhere if element is None else self.elements[element]
        after = np.clip(np.searchsorted(KNOTS, shares), 1, len(KNOTS) - 1)
        part = (shares - KNOTS[after - 1]) / (KNOTS[after] - KNOTS[after - 1])
        return np.asarray(curve[after - 1] + part[..., None] * (curve[after] - curve[after - 1]))

    @cached_property
    def on_grid(self) -> Floats:
        return np.array([self.of(element, _GRID[1:]) for element in range(len(self.elements))])


def uniform_signature(modes: int, parameters: int) -> Floats:
    """Frequencies go with the root of stiffness, and shapes stay."""
    return np.outer(np.log1p(-KNOTS) / 2, np.arange(parameters) < modes)


def estimate_losses(
    departure: Departure, signatures: Signatures, names: tuple[str, ...]
) -> tuple[tuple[Loss, ...], int | None]:
    """Each element's loss, and the likeliest to be damaged, if a loss explains anything."""
    change = departure.change
    whiten = _whitener(departure, signatures.error(change))
    white, slopes = whiten @ change, -whiten @ signatures.slopes
    # Logarithms of likelihoods. A single loss is as likely to be of any order of size.
    none = -white @ white / 2
    single = -signatures.misfits(white, signatures.on_grid @ whiten.T) / 2
    spread = np.linalg.inv(slopes.T @ slopes + np.eye(len(names)) / _MANY_SPREAD**2)
    mean = spread @ slopes.T @ white
    many = none + (mean @ slopes.T @ white + np.linalg.slogdet(spread / _MANY_SPREAD**2)[1]) / 2

    top = max(none, many, single.max())
    chances = _ONE / single.size * np.exp(single - top)
    of_many = _MANY * np.exp(many - top)
    elsewhere = _NONE * np.exp(none - top) + chances.sum() - chances.sum(axis=1, keepdims=True)
    below = elsewhere + np.pad(chances.cumsum(axis=1), ((0, 0), (1, 0)))
    below += of_many * scipy.special.ndtr(
        (_GRID - mean[:, None]) / np.sqrt(np.diag(spread))[:, None]
    )
    total = _NONE * np.exp(none - top) + chances.sum() + of_many
    places = (below[:, None] < total * np.array([[0.5], [0.05], [0.95]])).sum(axis=2)
    # The prior must not rule out a loss that fits as well as any, as one too small to see does.
    fitting = single > max(none, single.max()) - _AS_LIKELY
    places[:, 2] = np.maximum(places[:, 2], np.max(fitting * np.arange(1, len(_GRID)), axis=1))
    # An interval's lower end is rounded down to the grid, and its upper end up.
    quantiles = _GRID[np.clip(places - [0, 1, 0], 0, len(_GRID) - 1)].tolist()
    losses = tuple(Loss(name, *each) for name, each in zip(names, quantiles, strict=True))
    likeliest = int(chances.sum(axis=1).argmax() if chances.any() else single.max(axis=1).argmax())
    return losses, likeliest if single[likeliest].max() > none + 1 else None


def fits_one_loss(departure: Departure, signatures: Signatures) -> bool:
    """Whether a loss in a single element accounts for the whole change."""
    if not len(signatures.elements) or signatures.foretold < len(departure.change):
        return False
    whiten = _whitener(departure, signatures.error(departure.change))
    misfits = signatures.misfits(whiten @ departure.change, signatures.on_grid @ whiten.T)
    return bool(misfits.min() < scipy.special.chdtri(len(whiten), 0.002))


def _whitener(departure: Departure, added: Floats) -> Floats:
    return np.asarray(np.linalg.inv(np.linalg.cholesky(departure.own + departure.shared + added)))


def is_uniform(departure: Departure, signatures: Signatures, modes: int) -> bool:
    """Whether all frequencies have moved by much the same share, as they do with temperature."""
    change, alike = departure.change, (np.arange(len(departure.change)) < modes).astype(float)
    size = median(change[:modes])
    whiten = _whitener(departure, (MODEL_ERROR * size) ** 2 * np.eye(len(change)))
    white, line = whiten @ change, whiten @ alike
    explained = (white @ line) ** 2 / (line @ line)
    left = white @ white - explained
    if modes < 2 or left > scipy.special.chdtri(len(change) - 1, 0.002) or explained < 4 * left:
        return False
    if not len(signatures.elements):
        return True
    return bool(left < np.sum((white - signatures.on_grid @ whiten.T) ** 2, axis=2).min())
