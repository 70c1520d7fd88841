"""The curvature of the objective in the random effects, which lies in a band.

Put the random effects in blocks of a few years, so that each block meets only its neighbours. The
Hessian is then block tridiagonal, and all the work on it grows in step with the number of years.
Where every year reaches all later ones, as without random survival, there is one block.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from sca.posterior.density import Gradient

PROBE = 0.1  # in the unit-free coordinates
NO_EFFECT = 1e-11  # of the largest change in the gradient: what rounding alone can do


@dataclass(frozen=True, eq=False)
class Band:
    places: np.ndarray  # block, slot: the coordinate there, or -1 in a block that is not full
    size: int  # of all the coordinates

    @cached_property
    def random(self) -> np.ndarray:
        return self.places[self.places >= 0]

    @cached_property
    def fixed(self) -> np.ndarray:
        return np.setdiff1d(np.arange(self.size), self.random)

    def take(self, vectors: np.ndarray) -> np.ndarray:
        """From coordinates, on the last axis, to block and slot."""
        return np.where(self.places >= 0, vectors[..., self.places], 0.0)

    def put(self, blocks: np.ndarray) -> np.ndarray:
        """The reverse, with 0 for each fixed effect."""
        vectors = np.zeros((*blocks.shape[:-2], self.size))
        vectors[..., self.random] = blocks[..., self.places >= 0]
        return vectors

    @cached_property
    def seeds(self) -> np.ndarray:
        """The vectors whose products with the Hessian give all of it.

        Blocks that are three apart share no neighbour, so one vector serves a slot of them all.
        """
        count, width = self.places.shape
        blocks = np.zeros((min(3, count), width, count, width))
        blocks[np.arange(count) % 3, :, np.arange(count)] = np.eye(width)
        return self.put(blocks.reshape(-1, count, width))

    def blocks_of(self, products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian's blocks on the diagonal, and those below it, from products with `seeds`."""
        count, width = self.places.shape
        found, t = self.take(products).reshape(-1, width, count, width), np.arange(count)
        diagonal = found[t % 3, :, t] + (self.places < 0)[:, None] * np.eye(width)
        return diagonal, found[t[1:] % 3, :, t[:-1]]

    def as_products(self, diagonal: np.ndarray, below: np.ndarray) -> np.ndarray:
        """The reverse of `blocks_of`: what a symmetric matrix with that band gives with `seeds`."""
        count, width = self.places.shape
        found, t = np.zeros((min(3, count), width, count, width)), np.arange(count)
        found[t % 3, :, t] = diagonal
        found[t[1:] % 3, :, t[:-1]] = below
        found[t[:-1] % 3, :, t[1:]] = below.swapaxes(1, 2)
        return self.put(found.reshape(-1, count, width))


def find_reach(gradient: Gradient, at: np.ndarray, random: np.ndarray, years: np.ndarray) -> int:
    """How many years apart two random effects can be and still share a term of the objective.

    It is measured, and not reasoned from the options, so that no pair of them can be overlooked.
    """
    rng = np.random.default_rng(0)
    at = at + PROBE * rng.normal(size=len(at))  # an effect that starts at 0 would hide its reach
    before, reach = gradient(at)[1][random], 1
    for year in np.unique(years):
        moved = at.copy()
        moved[random[years == year]] += PROBE * rng.normal(size=(years == year).sum())
        change = np.abs(gradient(moved)[1][random] - before)
        touched = years[~(change <= NO_EFFECT * change.max())]  # written so that NaN counts
        reach = max(reach, int(np.abs(touched - year).max(initial=0)))
    return reach


def band_of(random: np.ndarray, years: np.ndarray, reach: int, size: int) -> Band:
    block = (years - years.min()) // reach
    width = np.bincount(block).max()
    if 3 * width >= len(random):  # the band would save nothing
        return Band(random[None], size)
    places = np.full((block.max() + 1, width), -1)
    for t, row in enumerate(places):
        own = random[block == t]
        row[: len(own)] = own
    return Band(places, size)


@dataclass(frozen=True, eq=False)
class Factor:
    """The normal distribution whose precision is the Hessian, block by block.

    Given the block before, each has a mean of `carried` times that one, and this `covariance`.
    """

    carried: np.ndarray  # block, slot, slot of the block before
    covariance: np.ndarray  # block, slot, slot
    log_determinant: float  # of the Hessian

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The inverse Hessian times vectors, whose last axes are block and slot."""
        found = np.moveaxis(right, -2, 0).copy()
        for t in range(len(found) - 1, 0, -1):
            found[t - 1] += found[t] @ self.carried[t]
        found[0] = found[0] @ self.covariance[0]
        for t in range(1, len(found)):
            found[t] = found[t] @ self.covariance[t] + found[t - 1] @ self.carried[t].T
        return np.moveaxis(found, 0, -2)

    def inverse_in_band(self) -> tuple[np.ndarray, np.ndarray]:
        """The inverse Hessian's blocks on the diagonal, and those below it."""
        diagonal, below = self.covariance.copy(), np.zeros_like(self.carried)
        for t in range(1, len(diagonal)):
            below[t] = self.carried[t] @ diagonal[t - 1]
            diagonal[t] += below[t] @ self.carried[t].T
        return diagonal, below[1:]


def factorise(diagonal: np.ndarray, below: np.ndarray) -> Factor | None:
    """From the last block to the first. None if the Hessian is not positive definite."""
    carried, covariance = np.zeros_like(diagonal), np.zeros_like(diagonal)
    roots, precision = np.ones(diagonal.shape[:2]), diagonal[-1]
    for t in reversed(range(len(diagonal))):
        root, failed = lapack.dpotrf(precision, lower=True)
        if failed:
            return None
        inverse = lapack.dtrtri(root, lower=True)[0]
        covariance[t], roots[t] = inverse.T @ inverse, root.diagonal()
        if t:
            carried[t] = -covariance[t] @ below[t - 1]
            precision = diagonal[t - 1] + below[t - 1].T @ carried[t]
    log_determinant = 2 * float(np.log(roots).sum())
    return Factor(carried, covariance, log_determinant) if np.isfinite(log_determinant) else None
