"""Coordinates that follow the bent ridges of steepness and M, in a stock whose rates are solved.

The data know such a stock's recruits and its catch. Another steepness or M therefore needs just
the right deviations and level, and a little off that ridge the stock runs out of fish. The ridge
is traced by fitting everything else at a few values of those parameters, and the sampler's path
is bent to match. The bend depends on those parameters alone, so it has no Jacobian.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.inference.mode.delta_method import STEP
from sca.inference.mode.descent import descend
from sca.inference.mode.estimated_sds import other_coordinates
from sca.inference.mode.search import Mode, holding, whitening
from sca.posterior.density import Density, Gradient
from sca.posterior.transforms import Transform, constrain

MOST_LEADERS = 4
DISTANCES = (0.75, 1.5, 2.5, 3.5)  # from the mode, in posterior SDs
SEARCH_STEPS = 30
FARTHEST = 25.0  # in the objective. No draw goes where the ridge is higher
FLATTEST = 0.1  # the least curvature that a direction is given


class Ridges(NamedTuple):
    """By leader: a parameter whose ridge is followed."""

    positions: Array
    coordinates: Array
    centre: Array  # 2, leader: its coordinate at the mode, and its value
    unit: Array  # 2, leader: one posterior SD of each
    loading: Array  # coordinate, term: the move for each of `_terms`


def blank_ridges(density: Density) -> Ridges | None:
    """They move nothing. None for a model that has no such ridge."""
    design, transform = density.design, density.transform
    if not design.structure.solves:
        return None
    shape = design.mortality_shape
    at = [] if design.stock_recruit is None else [design.stock_recruit.shape_at]
    at.append(
        design.positions.natural_mortality[0] if not shape or shape.at is None else shape.at[0]
    )
    positions = [int(i) for i in np.concatenate(at, axis=None) if i >= 0 and transform.width[i]]
    positions = list(dict.fromkeys(positions))[:MOST_LEADERS]
    if not 0 < (n := len(positions)) < len(other_coordinates(density)):
        return None
    none = np.zeros((density.size, n + n * (n + 1) // 2))
    coordinates = transform.source[positions]
    return Ridges(np.array(positions), coordinates, np.zeros((2, n)), np.ones((2, n)), none)


def _terms(transform: Transform, ridges: Ridges, at: Array, xp: Any) -> Array:
    """The bend of each value against its coordinate, then the values' products.

    All are level at the mode. A bounded value levels off far out, as its effect does.
    """
    own = xp.stack([at[ridges.coordinates], constrain(transform, at, xp)[0][ridges.positions]])
    coordinate, value = (own - ridges.centre) / ridges.unit
    one, other = np.triu_indices(len(value))
    return xp.concatenate([value - coordinate, value[one] * value[other]])


def follow_ridges(transform: Transform, ridges: Ridges, at: Array) -> Array:
    return at + ridges.loading @ _terms(transform, ridges, at, jnp)


def _directions(count: int) -> np.ndarray:
    """Each way along each axis, and each diagonal between two."""
    axes = np.eye(count)
    pairs = [(a + sign * b) / np.sqrt(2) for a, b in combinations(axes, 2) for sign in (1, -1)]
    return np.array([sign * own for own in (*axes, *pairs) for sign in (1, -1)])


@np.errstate(all="ignore")
def trace_ridges(
    density: Density, gradient: Gradient, blank: Ridges, mode: Mode, cores: int = 1
) -> Ridges:
    transform, at, leaders = density.transform, mode.coordinates, blank.coordinates
    rest = np.setdiff1d(other_coordinates(density), leaders)
    root = whitening(mode.hessian, FLATTEST)
    covariance = (root @ root.T)[:, leaders]
    # One SD of the leaders, with the rest going along as in the normal approximation.
    straight = covariance @ whitening(covariance[leaders], 0.0)
    sd = np.sqrt(np.diag(covariance[leaders]))

    def value_at(step: float) -> np.ndarray:
        return constrain(transform, at + step, np)[0][blank.positions]

    slope = (value_at(STEP) - value_at(-STEP)) / (2 * STEP)
    ridges = blank._replace(
        centre=np.array([at[leaders], value_at(0.0)]), unit=np.array([sd, sd * slope])
    )
    scale, lowest = whitening(mode.hessian[np.ix_(rest, rest)], FLATTEST), gradient(at)[0]

    @np.errstate(all="ignore")  # a search may meet a stock that has run out, and backs away from it
    def trace(direction: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        found, per_square = [], np.zeros(len(rest))
        for distance in DISTANCES:
            point = at + distance * straight @ direction
            held = holding(gradient, point, rest)
            best = descend(
                held, point[rest] + distance**2 * per_square, scale, SEARCH_STEPS, least_gain=1e-3
            )
            if not (excess := held(best)[0] - lowest) < FARTHEST:
                break
            weight, bend = 1 / (1 + max(excess, 0.0)), best - point[rest]
            found.append((weight * _terms(transform, ridges, point, np), weight * bend))
            per_square = bend / distance**2
        return found

    with ThreadPoolExecutor(cores) as pool:
        points = [point for found in pool.map(trace, _directions(len(leaders))) for point in found]
    terms, bends = [own for own, _ in points], [own for _, own in points]
    if len(terms) < blank.loading.shape[1] or not np.isfinite(terms).all():
        return blank
    loading = np.zeros_like(blank.loading)
    loading[rest] = np.linalg.lstsq(terms, bends, rcond=1e-4)[0].T
    return ridges._replace(loading=loading)
