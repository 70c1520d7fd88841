"""Drawing in the long tails that a few directions have.

Where the data rule out one side only, as for a dome's falling limb or a failed year class, the
posterior has a steep side and a long one. No linear map suits both, and the chains cross the long
side slowly. Warm-up shows which directions these are. Along each, the sampler's coordinate is
stretched by one factor on the left and another on the right.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.special import ndtri

from sca.dynamics.arrays import AnyArray as Array

MOST_DIRECTIONS = 8
LEAST_MISFIT = 0.15  # the variance of gradient less position, which is 0 for a standard normal
STEEP_SIDE = 1.25  # the most that it is stretched, since it sets the step size
MOST_SKEW = 0.8  # at which one side is stretched nine times as much as the other


class Skews(NamedTuple):
    """A point u along a direction moves to centre + width x (u + skew x sqrt(1 + u^2))."""

    directions: Array  # direction, coordinate: at right angles, each of length 1 or 0
    centre: Array
    width: Array
    skew: Array


def blank_skews(size: int) -> Skews:
    none = np.zeros(MOST_DIRECTIONS)
    return Skews(np.zeros((MOST_DIRECTIONS, size)), none, 1 + none, none.copy())


def _along(skews: Skews, u: Array, xp: Any) -> tuple[Array, Array]:
    """Where each point goes, and the slope there."""
    root = xp.sqrt(1 + u**2)
    return skews.centre + skews.width * (u + skews.skew * root), skews.width * (
        1 + skews.skew * u / root
    )


def follow_skews(skews: Skews, z: Array, xp: Any = jnp) -> tuple[Array, Array]:
    """The whitened coordinates, and the log of this map's Jacobian."""
    u = z @ skews.directions.T
    moved, slope = _along(skews, u, xp)
    return z + (moved - u) @ skews.directions, xp.log(slope).sum(-1)


def _bend(skews: Skews, u: np.ndarray) -> np.ndarray:
    """The slope of the log Jacobian."""
    return skews.width * skews.skew / (1 + u**2) ** 1.5 / _along(skews, u, np)[1]


def without_skews(skews: Skews, z: np.ndarray, gradient: np.ndarray) -> tuple[Array, Array, Array]:
    """Points and their gradients in the whitened coordinates, and the log Jacobian."""
    u, own = z @ skews.directions.T, gradient @ skews.directions.T
    whitened, log_jacobian = follow_skews(skews, z, np)
    unbent = (own + _bend(skews, u)) / _along(skews, u, np)[1]
    return whitened, gradient + (unbent - own) @ skews.directions, log_jacobian


def with_skews(
    skews: Skews, whitened: np.ndarray, gradient: np.ndarray
) -> tuple[Array, Array, Array]:
    """The reverse."""
    moved, own = whitened @ skews.directions.T, gradient @ skews.directions.T
    level, skew = (moved - skews.centre) / skews.width, skews.skew
    u = (level - skew * np.sqrt(1 + level**2 - skew**2)) / (1 - skew**2)
    slope = _along(skews, u, np)[1]
    bent = own * slope - _bend(skews, u)
    z = whitened + (u - moved) @ skews.directions
    return z, gradient + (bent - own) @ skews.directions, np.log(slope).sum(-1)


def learn_skews(whitened: np.ndarray, gradient: np.ndarray) -> Skews:
    """Each is fitted to the draws' quantiles, against those of a standard normal."""
    count, size = whitened.shape
    misfit, vectors = np.linalg.eigh(np.atleast_2d(np.cov((gradient - whitened).T)))
    normal = ndtri((np.arange(count) + 0.5) / count)
    terms = np.column_stack([np.ones(count), normal, np.sqrt(1 + normal**2)])
    skews = blank_skews(size)
    for i, direction in enumerate(vectors.T[misfit > LEAST_MISFIT][::-1][:MOST_DIRECTIONS]):
        ordered = np.sort(whitened @ direction)
        _, width, lean = np.linalg.lstsq(terms, ordered)[0]
        if not width > 0.1:  # the chains have hardly moved
            continue
        skew = np.clip(lean / width, -MOST_SKEW, MOST_SKEW)
        width = min(width, STEEP_SIDE / (1 - abs(skew)))
        skews.directions[i], skews.width[i], skews.skew[i] = direction, width, skew
        skews.centre[i] = ordered.mean() - width * skew * terms[:, 2].mean()
    return skews
