"""The curvature of the objective in the random effects, which lies in a band.

Put the random effects in blocks of a few years, so that each block meets only its neighbours. The
Hessian is then block tridiagonal, and all the work on it grows in step with the number of years.
Where every year reaches all later ones, as without random survival, there is one block.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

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

        One serves a slot of all the even blocks, and another that slot of all the odd ones.
        """
        count, width = self.places.shape
        blocks = np.zeros((min(2, count), width, count, width))
        blocks[np.arange(count) % 2, :, np.arange(count)] = np.eye(width)
        return self.put(blocks.reshape(-1, count, width))

    def blocks_of(self, products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian's blocks on the diagonal, and those below it, from products with `seeds`."""
        count, width = self.places.shape
        found, t = self.take(products).reshape(-1, width, count, width), np.arange(count)
        diagonal = found[t % 2, :, t] + (self.places < 0)[:, None] * np.eye(width)
        # A block's links to its two neighbours come as a sum. The first block has only one.
        below = found[t[1:] % 2, :, t[:-1]]
        for later in range(1, count - 1):
            below[later] -= below[later - 1].T
        return diagonal, below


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
