"""Coordinates for the random effects in which they are nearly standard normal, whatever the SDs.

Laplace's method gives the random effects a normal distribution for each value of the fixed effects.
The sampler moves in that distribution's innovations, so an SD can shrink or a correlation near 1
without squeezing anything into a funnel. Working that distribution out at every step would be slow.
It is therefore found at a few values of the SDs and correlations, and interpolated between them.
The change of coordinates is exact for NUTS, however good the interpolation is.
"""

import math
from itertools import chain
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.dynamics.arrays import AnyArray as Array
from sca.inference.marginal.band import Band
from sca.inference.marginal.factor import Factor
from sca.inference.marginal.laplace import Settled
from sca.inference.marginal.search import MarginalFit
from sca.inference.nuts.cohorts import Cohorts, moved, straightened

MOST_DIRECTIONS = 4  # among the SDs and correlations, that the distribution's shape follows
NODES = (-3.5, -1.75, 1.75, 3.5)  # posterior SDs from the mode, at which it is worked out
DEGREE = len(NODES)  # of the polynomial through those. A parabola fails in the tail of a small SD
LEVELS_OFF = 4.0  # posterior SDs beyond which the interpolation changes little more


class Shape(NamedTuple):
    """Each block is `carried` x the block before + (`mixing` x exp(`log_sd`)) x its innovations."""

    mean: Array  # block, slot: beyond what follows the fixed effects in a straight line
    log_sd: Array  # block, slot
    mixing: Array  # block, slot, slot: 1 on the diagonal, and 0 above it
    carried: Array  # block, slot, slot


class States(NamedTuple):
    fixed_mode: Array  # fixed effect
    mode: Array  # block, slot
    following: Array  # fixed effect, block, slot
    measures: Array  # direction, fixed effect: how far a point lies along each, in posterior SDs
    shapes: Shape  # the first axis has the constant, then each power of each direction
    innovation_of: Array  # block, slot: which of the random effects' innovations; -1 if empty
    order: Array  # coordinate: its place among the fixed effects and then the slots
    cohorts: Cohorts | None = None


def _terms(distance: Array, xp: Array = jnp) -> Array:
    levelled = LEVELS_OFF * xp.tanh(distance / LEVELS_OFF)
    return xp.concatenate([xp.ones(1), *(levelled ** (i + 1) for i in range(DEGREE))])


def _weighted(weights: Array, arrays: Array) -> Array:
    """Their weighted sum. XLA's code for it is much quicker with the arrays laid flat."""
    flat = arrays.reshape(len(arrays), math.prod(arrays.shape[1:]))
    return (weights @ flat).reshape(arrays.shape[1:])


def place_states(states: States, fixed: Array, innovations: Array) -> tuple[Array, Array]:
    """All the density's coordinates, and the log Jacobian."""
    away = fixed - states.fixed_mode
    terms = _terms(states.measures @ away)
    mean, log_sd, mixing, carried = (_weighted(terms, part) for part in states.shapes)
    noise = jnp.exp(log_sd) * jnp.append(innovations, 0.0)[states.innovation_of]
    noise = (mixing * noise[:, None, :]).sum(-1)

    centre = _weighted(away, states.following) + mean
    cohorts = states.cohorts and moved(states.cohorts, centre)

    def step(before: Array, block: tuple) -> tuple[Array, Array]:
        carried, noise, year = block
        now = (carried * before).sum(-1) + noise
        return straightened(year, now) if year else now, now

    spread = noise
    if len(noise) > 1:
        spread = lax.scan(step, 0 * noise[0], (carried, noise, cohorts))[1]
    random = states.mode + centre + spread
    return jnp.concatenate([fixed, random.ravel()])[states.order], log_sd.sum()


def _shape(mean: np.ndarray, factor: Factor) -> Shape:
    root = factor.root
    sd = np.diagonal(root, axis1=1, axis2=2)
    # With one block nothing is carried, and the sampler should not pay for a matrix of zeros.
    carried = factor.carried if len(root) > 1 else factor.carried[:, :1, :1]
    return Shape(mean, np.log(sd), root / sd[:, None, :], carried)


def _layout(band: Band) -> tuple[np.ndarray, np.ndarray]:
    filled = band.places >= 0
    innovation_of = np.where(filled, np.cumsum(filled).reshape(filled.shape) - 1, -1)
    order = np.zeros(band.size, int)
    order[band.fixed] = np.arange(len(band.fixed))
    order[band.random] = len(band.fixed) + np.flatnonzero(filled)
    return innovation_of, order


def build_states(fit: MarginalFit, covariance: np.ndarray, spreads: np.ndarray) -> States:
    """`covariance` is of the fixed effects, and `spreads` are the SDs and such among them."""
    band, centre = fit.marginal.band, fit.settled
    fixed_mode, mode = centre.coordinates[band.fixed], band.take(centre.coordinates)
    following = band.take(fit.following)
    measures, directions = _directions(fit, covariance, spreads)
    at_mode = _shape(0 * mode, centre.factor)

    def change(direction: np.ndarray, distance: float) -> tuple[float, Shape]:
        """Nearer the mode if the random effects have no minimum so far out."""
        for _ in range(6):
            if found := fit.marginal.settle(fixed_mode + distance * direction):
                straight = mode + distance * np.tensordot(direction, following, 1)
                there = _shape(band.take(found.coordinates) - straight, found.factor)
                return distance, Shape(*map(np.subtract, there, at_mode))
            distance /= 2
        return distance, Shape(*map(np.zeros_like, at_mode))

    by_power: list[list] = [[] for _ in range(DEGREE)]
    for direction in directions:
        distances, changes = zip(*(change(direction, x) for x in NODES), strict=True)
        fitting = np.linalg.pinv([_terms(np.array([x]), np)[1:] for x in distances], rcond=1e-10)
        fitted = [np.tensordot(fitting, own, 1) for own in zip(*changes, strict=True)]
        for power, found in enumerate(by_power):
            found.append([part[power] for part in fitted])
    shapes = Shape(*map(np.stack, zip(at_mode, *chain(*by_power), strict=True)))
    return States(fixed_mode, mode, following, measures, shapes, *_layout(band))


def _directions(
    fit: MarginalFit, covariance: np.ndarray, spreads: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those in which one posterior SD most changes the random effects' spread, and their measures.

    A direction moves the SDs and correlations, and takes the other fixed effects along.
    """
    whitening = np.zeros((len(spreads), len(covariance)))
    if not len(spreads):
        return whitening, whitening
    whitening[:, spreads] = np.linalg.inv(np.linalg.cholesky(covariance[np.ix_(spreads, spreads)]))
    axes, fixed_mode = whitening @ covariance, fit.settled.coordinates[fit.marginal.band.fixed]
    nudged = [fit.marginal.settle(fixed_mode + 0.1 * axis) or fit.settled for axis in axes]
    changes = np.array([_difference(fit.settled, found) for found in nudged])
    mixes = np.linalg.eigh(changes @ changes.T)[1][:, ::-1][:, :MOST_DIRECTIONS].T
    return mixes @ whitening, mixes @ axes


def _difference(one: Settled, other: Settled) -> np.ndarray:
    """A vector whose length is the distance between two near distributions, by Fisher's measure."""
    inverse = np.linalg.inv(one.factor.root)
    spread = inverse @ (other.factor.covariance - one.factor.covariance) @ inverse.swapaxes(1, 2)
    before = np.linalg.cholesky(one.factor.variances[:-1])
    carried = inverse[1:] @ (other.factor.carried - one.factor.carried)[1:] @ before
    return np.concatenate([spread.ravel() / np.sqrt(2), carried.ravel()])
