"""Finding where a rare event happens, so that importance sampling can go there.

The search only aims the samples: their weights keep the estimate unbiased wherever it points.
"""

from collections.abc import Callable

import numpy as np

from estimators.reliability.arrays import Floats
from estimators.reliability.sampling import Proposal, Region

_PARTICLES, _KEPT, _MOVES, _LEVELS = 1000, 0.1, 6, 18
_PILOT, _WIDE, _FEWEST_EFFECTIVE = 4096, 2.2, 40
_MOST_CENTRES = 6


def failure_region(
    margin: Callable[[Floats], Floats], dimensions: int, rng: np.random.Generator
) -> Region:
    """Where `margin`, of normals [dimensions, count], is 0 or less. Empty if nowhere was found.

    Subset simulation (Au and Beck 2001): the particles with the least margin breed, level by
    level. It needs no gradient, and follows several modes of failure at once.
    """
    particles = rng.standard_normal((dimensions, _PARTICLES))
    margins, chance, stride, level = margin(particles), 1.0, 0.6, np.inf
    for _ in range(_LEVELS):
        previous, level = level, max(float(np.sort(margins)[int(_KEPT * _PARTICLES)]), 0.0)
        if level >= previous:
            # The margin is flat here, so go on with whichever particles are below the plateau.
            lower = margins[margins < previous]
            if not len(lower):
                break
            level = max(float(lower.max()), 0.0)
        inside = np.flatnonzero(margins <= level)
        chance *= len(inside) / _PARTICLES
        parents = np.resize(inside, _PARTICLES)
        particles, margins = particles[:, parents], margins[parents]
        for _ in range(_MOVES):
            noise = rng.standard_normal(particles.shape)
            moved = np.sqrt(1 - stride**2) * particles + stride * noise
            reached = margin(moved)
            stays = reached <= level
            particles = np.where(stays, moved, particles)
            margins = np.where(stays, reached, margins)
            stride = min(stride * np.exp(stays.mean() - 0.4), 0.95)
        if level == 0:
            return _summary(particles.T, chance, rng)
    return Region(np.empty((0, dimensions)), np.empty(0))


def contributing_region(
    chance_of: Callable[[Floats], Floats], dimensions: int, rng: np.random.Generator
) -> Region:
    """Where φ(u) · `chance_of`(u) is large, for a chance that is itself simulated.

    A wide first sample finds the places; later ones, drawn around them, correct their weights.
    """
    region = Region(np.empty((0, dimensions)), np.empty(0))
    normals = _WIDE * rng.standard_normal((dimensions, _PILOT))
    weights = np.exp((_WIDE**-2 - 1) * ((normals**2).sum(axis=0) - dimensions * _WIDE**2) / 2)
    for _ in range(3):
        parts = weights * chance_of(normals)
        if not dimensions or not parts.any():
            break
        parents = rng.choice(_PILOT, _PARTICLES, p=_tempered(parts))
        region = _summary(normals.T[parents], 1.0, rng)
        normals, weights = Proposal.covering([region], dimensions).draw(rng, _PILOT)
    return region


def _tempered(weights: Floats) -> Floats:
    """Shares from weights, flattened until more than a handful of samples count."""
    shares = weights / weights.sum()
    for _ in range(20):
        if 1 / np.sum(shares**2) >= _FEWEST_EFFECTIVE:
            break
        shares = shares**0.8 / np.sum(shares**0.8)
    return np.asarray(shares)


def _summary(particles: Floats, chance: float, rng: np.random.Generator) -> Region:
    """The fewest centres that leave no group of `particles` [count, dimension] far from one."""
    centres = particles.mean(axis=0, keepdims=True)
    distances = _squared_distances(particles, centres)
    while len(centres) < _MOST_CENTRES and distances.min(axis=1).any():
        remoteness = distances.min(axis=1) ** 3
        start = particles[rng.choice(len(particles), p=remoteness / remoteness.sum())]
        more = _k_means(particles, np.vstack([centres, start]))
        closer = _squared_distances(particles, more)
        # Halving a single unit normal gains 2/π, so only a larger gain shows a second group.
        if distances.min(axis=1).mean() - closer.min(axis=1).mean() < 0.9:
            break
        centres, distances = more, closer
    members = np.bincount(distances.argmin(axis=1), minlength=len(centres))
    return Region(centres, chance * members / len(particles))


def _k_means(particles: Floats, centres: Floats) -> Floats:
    for _ in range(6):
        nearest = _squared_distances(particles, centres).argmin(axis=1)
        members = np.unique(nearest)[:, None] == nearest
        centres = members @ particles / members.sum(axis=1, keepdims=True)
    return centres


def _squared_distances(particles: Floats, centres: Floats) -> Floats:
    squares = (particles**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1)
    return np.asarray(np.maximum(squares - 2 * particles @ centres.T, 0))
