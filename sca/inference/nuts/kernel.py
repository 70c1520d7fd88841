"""The compiled step of a chain: a batch of NumPyro's NUTS transitions in whitened coordinates."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpyro.infer.hmc import hmc
from numpyro.infer.hmc_util import dual_averaging
from numpyro.infer.util import ParamInfo

from sca.dynamics.arrays import AnyArray as Array
from sca.inference.nuts.geometry import Geometry, locate
from sca.posterior.density import Density, potential_and_gradient

BATCH = 50  # draws a call: often enough for a progress bar and Ctrl-C
MAX_TREE_DEPTH = 10


class Chain(NamedTuple):
    z: Array
    potential: Array
    gradient: Array  # with respect to z
    key: Array  # raw uint32 data
    step_size: Array
    averaging: tuple  # the state of the step size's dual averaging


class Statistics(NamedTuple):
    """Under ArviZ's names."""

    lp: Array
    energy: Array
    acceptance_rate: Array
    n_steps: Array
    diverging: Array
    step_size: Array


class Draws(NamedTuple):
    coordinates: Array  # draw, coordinate: the density's own
    z: Array
    gradient: Array
    statistics: Array  # draw, Statistics


def restart_averaging(step_size: float) -> tuple:
    """NumPyro's state for dual averaging, made here without compiling anything."""
    log, zero = np.asarray(np.log(step_size)), np.zeros(())
    return log, log, zero, np.zeros((), np.int64), np.asarray(log + np.log(2))


def _whitened(density: Density, geometry: Geometry) -> jax.custom_vjp:
    def forward(z: Array) -> tuple[Array, Array]:
        (at, log_jacobian), pull_back = jax.vjp(lambda z: locate(density, geometry, z)[:2], z)
        result = potential_and_gradient(density, at)
        return result[0] - log_jacobian, pull_back((result[1:], -jnp.ones(())))[0]

    potential = jax.custom_vjp(lambda z: forward(z)[0])
    potential.defvjp(forward, lambda gradient, cotangent: (cotangent * gradient,))
    return potential


def advance(
    density: Density, geometry: Geometry, chain: Chain, count: Array, target: Array
) -> tuple[Chain, Draws]:
    """Make `count` draws, at most BATCH. A `target` acceptance rate above 0 tunes the step size."""
    start, transition = hmc(_whitened(density, geometry), algo="NUTS")
    _, average = dual_averaging()

    def draw(i: Array, carry: tuple[Chain, Array]) -> tuple[Chain, Array]:
        chain, rows = carry
        state = start(
            ParamInfo(chain.z, chain.potential, chain.gradient),
            num_warmup=0,
            step_size=chain.step_size,
            adapt_step_size=False,
            adapt_mass_matrix=False,
            trajectory_length=None,
            max_tree_depth=MAX_TREE_DEPTH,
        )
        state = transition(state._replace(rng_key=jax.random.wrap_key_data(chain.key)))
        averaging = average(target - state.accept_prob, chain.averaging)
        statistics = Statistics(
            -state.potential_energy,
            state.energy,
            state.accept_prob,
            state.num_steps,
            state.diverging,
            chain.step_size,
        )
        return Chain(
            state.z,
            state.potential_energy,
            state.z_grad,
            jax.random.key_data(state.rng_key),
            jnp.where(target > 0, jnp.exp(averaging[0]), chain.step_size),
            averaging,
        ), rows.at[i].set(jnp.hstack([state.z, state.z_grad, *statistics]))

    size = len(chain.z)
    rows = jnp.zeros((BATCH, 2 * size + len(Statistics._fields)))
    chain, rows = lax.fori_loop(0, count, draw, (chain, rows))
    z, gradient, statistics = jnp.split(rows, [size, 2 * size], axis=1)
    coordinates = jax.vmap(lambda z: locate(density, geometry, z).coordinates)(z)
    return chain, Draws(coordinates, z, gradient, statistics)


def advance_together(
    density: Density, geometry: Geometry, chains: Chain, count: Array, target: Array
) -> tuple[Chain, Draws]:
    """All chains in one vectorised program, as a GPU needs."""
    return jax.vmap(advance, (None, None, 0, None, None))(density, geometry, chains, count, target)
