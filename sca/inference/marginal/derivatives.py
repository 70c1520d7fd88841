"""Second and third derivatives of the joint density, along given directions."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.dynamics.arrays import AnyArray as Array
from sca.posterior.compiling import Program, compiled
from sca.posterior.density import Density, potential

ROWS = 32  # directions in one call of a program, at most
FEWEST_ROWS = 6  # that repay a core of their own


def second_derivatives(
    density: Density, points: Array, directions: Array, count: Array, shared: Array
) -> Array:
    """The Hessian at each point times its direction, for the first `count` rows.

    Each run of `shared` rows is at one point, so the work of its gradient is done only once.
    """

    def run(i: Array, found: Array) -> Array:
        times = jax.linearize(lambda x: jax.grad(potential, 1)(density, x), points[i * shared])[1]

        def row(j: Array, found: Array) -> Array:
            return found.at[j].set(times(directions[j]))

        return lax.fori_loop(i * shared, (i + 1) * shared, row, found)

    return lax.fori_loop(0, count // shared, run, jnp.zeros_like(points))


def third_derivatives(
    density: Density, points: Array, directions: Array, count: Array, shared: Array
) -> Array:
    """Likewise the gradient of the curvature along each direction, but with no work shared."""

    def row(i: Array, found: Array) -> Array:
        def hessian_times(x: Array) -> Array:
            return jax.jvp(lambda x: jax.grad(potential, 1)(density, x), (x,), (directions[i],))[1]

        return found.at[i].set(jax.jvp(hessian_times, (points[i],), (directions[i],))[1])

    return lax.fori_loop(0, count, row, jnp.zeros_like(points))


def compile_products(density: Density, function: Callable = second_derivatives) -> Program:
    rows = np.zeros((ROWS, density.size))
    return compiled(function, density, rows, rows, np.int64(0), np.int64(1))


class Derivatives:
    """Each direction is worked out by itself, so the number of `cores` changes no result."""

    def __init__(self, density: Density, cores: int = 1) -> None:
        self.density, self._cores = density, cores
        self._pool = ThreadPoolExecutor(cores)  # its threads end when it is no longer held

    @cached_property
    def _second(self) -> Callable:
        return compile_products(self.density).given(self.density)

    @cached_property
    def _third(self) -> Callable:
        return compile_products(self.density, third_derivatives).given(self.density)

    def _run(self, program: Callable, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
        one_point, points = points.ndim == 1, np.broadcast_to(points, directions.shape)

        def part(chosen: np.ndarray) -> np.ndarray:
            count, rows = len(chosen), np.zeros((2, ROWS, self.density.size))
            rows[0, :count], rows[1, :count] = points[chosen], directions[chosen]
            shared = max(count, 1) if one_point else 1
            return np.asarray(program(*rows, np.int64(count), np.int64(shared)))[:count]

        count = len(directions)
        calls = max(math.ceil(count / ROWS), min(self._cores, count // FEWEST_ROWS), 1)
        each = self._pool.map if min(calls, self._cores) > 1 else map
        return np.vstack(list(each(part, np.array_split(np.arange(count), calls))))

    def products(self, at: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """The Hessian times each direction."""
        return self._run(self._second, at, directions)

    def third(self, at: np.ndarray, directions: np.ndarray, step: float | None) -> np.ndarray:
        """The gradient of the sum of v' H v over the directions v, where H is the Hessian.

        It is how H v changes over a `step` along v. Without a step it is exact, but that takes a
        program of its own, which is slower to compile than all the others together.
        """
        if step is None:
            return self._run(self._third, at, directions).sum(0)
        points = np.vstack([at + step * directions, at])
        return (
            self._run(self._second, points, np.vstack([directions, -directions.sum(0)])).sum(0)
            / step
        )
