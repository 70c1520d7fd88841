"""Exact second and third derivatives of the joint density, along a few directions at a time."""

import jax
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.posterior.batches import batch_size
from sca.posterior.compiling import compiled, find_device
from sca.posterior.density import Density, potential


def _hessian_times(density: Density, at: Array, direction: Array) -> Array:
    return jax.jvp(lambda x: jax.grad(potential, 1)(density, x), (at,), (direction,))[1]


def hessian_products(density: Density, at: Array, directions: Array) -> Array:
    return jax.vmap(_hessian_times, (None, None, 0))(density, at, directions)


def slope_of_products(density: Density, at: Array, left: Array, right: Array) -> Array:
    """The gradient of the sum of left' H right, where H is the Hessian.

    The order of three derivatives does not matter, and this one compiles fastest.
    """

    def change(one: Array, other: Array) -> Array:
        return jax.jvp(lambda x: _hessian_times(density, x, one), (at,), (other,))[1]

    return jax.vmap(change)(left, right).sum(0)


class Derivatives:
    """The directions go in batches of one size, so that each program is compiled once."""

    def __init__(self, density: Density, usual_count: int) -> None:
        self.density = density
        self._resident = jax.device_put(density, find_device("cpu"))
        batches = -(-usual_count // max(batch_size(density.design), 8))
        self._example = np.zeros((-(-usual_count // batches), density.size))

    def compile_third(self) -> None:
        compiled(slope_of_products, self.density, self._example[0], self._example, self._example)

    def _batches(self, directions: np.ndarray) -> np.ndarray:
        short = -len(directions) % len(self._example)
        return np.vstack([directions, self._example[:short]]).reshape(-1, *self._example.shape)

    def products(self, at: np.ndarray, directions: np.ndarray) -> np.ndarray:
        program = compiled(hessian_products, self.density, at, self._example)
        found = [program(self._resident, at, batch) for batch in self._batches(directions)]
        return np.vstack([self._example[:0], *found])[: len(directions)]

    def slope_of_products(self, at: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        program = compiled(slope_of_products, self.density, at, self._example, self._example)
        pairs = zip(self._batches(left), self._batches(right), strict=True)
        return np.sum([np.asarray(program(self._resident, at, *pair)) for pair in pairs], axis=0)
