"""The normal approximation at the mode, carried to other quantities by the delta method."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sca.inference.mode.search import MIN_CURVATURE, Mode, undetermined
from sca.inputs.parameters.parameter import Key, Parameter
from sca.posterior.transforms import Transform, constrain, place, starting_point

AT_BOUND = 10.0  # a coordinate this large has taken its parameter to within 5e-5 of a bound
STEP = 1e-5
FORWARD_STEP = 1e-6
SPARSE = 0.03  # the share of slopes that are not 0, under which the rest are best left out
EVERY = slice(None)


class NormalApproximation(NamedTuple):
    covariance: np.ndarray  # of the coordinates; none along directions that are not determined
    at_bound: list[Key]
    undetermined: list[Key]


def approximate(
    mode: Mode,
    transform: Transform,
    parameters: Sequence[Parameter],
    among: np.ndarray | slice = EVERY,
) -> NormalApproximation:
    """A parameter that has run to a bound is held there, as ADMB's bounds would hold it.

    `among` are the coordinates that the mode's Hessian, and so the result, is of.
    """
    free, keys = np.flatnonzero(transform.width > 0)[among], [p.key for p in parameters]
    # Between 0 and 1e9 an ordinary value has a large logit, so the start is the yardstick.
    start = starting_point(transform, parameters)[among] * transform.pace[free]
    u = mode.coordinates[among] * transform.pace[free]
    held = transform.logistic[free] & (u > np.maximum(start, 0) + AT_BOUND)
    bounded = (transform.logistic | transform.exponential)[free]
    held |= bounded & (u < np.minimum(start, 0) - AT_BOUND)
    if mode.slope is not None:
        # With [bounds] or [starts] the start is no yardstick, as it may be on the bound itself.
        placed = np.array([parameters[i].own_range is not None for i in free], bool)
        held |= (
            placed & bounded & _running_out(mode, u, transform.logistic[free], transform.pace[free])
        )
    held &= np.diag(mode.hessian) < 1.0
    inside = np.ix_(~held, ~held)
    values, vectors = np.linalg.eigh(mode.hessian[inside])
    sound = values >= MIN_CURVATURE
    covariance = np.zeros_like(mode.hessian)
    covariance[inside] = (vectors[:, sound] / values[sound]) @ vectors[:, sound].T
    return NormalApproximation(
        covariance,
        [keys[i] for i in free[held]],
        [keys[free[~held][i]] for i in undetermined(mode.hessian[inside])],
    )


def _running_out(mode: Mode, u: np.ndarray, two_sided: np.ndarray, pace: np.ndarray) -> np.ndarray:
    """Toward a bound the objective levels off as exp(-|u|), so a Newton step is always 1."""
    with np.errstate(all="ignore"):
        step = -pace * mode.slope / np.diag(mode.hessian)
    outward = np.where(two_sided, np.sign(u), -1.0)
    return (np.abs(step * outward - 1) < 0.5) | (two_sided & (np.abs(u) > AT_BOUND))


@np.errstate(all="ignore")
def slopes(function: Callable[[np.ndarray], np.ndarray], at: np.ndarray) -> np.ndarray:
    """Central differences of a function that takes many points at once: coordinate, ...."""
    steps = STEP * np.eye(len(at))
    return (function(at + steps) - function(at - steps)) / (2 * STEP)


def stepped_values(transform: Transform, at: np.ndarray) -> np.ndarray:
    """The parameters' values at a point, and then with each coordinate alone moved on a step."""
    here, ahead = constrain(transform, at + np.array([[0.0], [FORWARD_STEP]]), np)[0]
    moved = transform.source == np.arange(len(at))[:, None]
    return place(transform, np.vstack([here, np.where(moved, ahead, here)]), np)


@np.errstate(all="ignore")
def forward_slopes(results: np.ndarray) -> np.ndarray:
    """By coordinate, from a quantity's results at the `stepped_values`."""
    return (results[1:] - results[0]) / FORWARD_STEP


def _by_quantity(slope: np.ndarray) -> np.ndarray | csr_array:
    """A parameter, or a number at age in a state-space model, follows only a few coordinates."""
    rows = slope.reshape(len(slope), -1).T
    return csr_array(rows) if np.count_nonzero(rows) < SPARSE * rows.size else rows


def delta_sd(slope: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    rows = _by_quantity(slope)
    variance = (rows * (rows @ covariance)).sum(1)
    return np.sqrt(np.maximum(variance, 0.0)).reshape(slope.shape[1:])


def delta_covariance(slope: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    rows = _by_quantity(slope)
    return np.asarray(rows @ (rows @ covariance).T)
