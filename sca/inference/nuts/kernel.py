"""The compiled step of a chain: a batch of NumPyro's NUTS transitions in whitened coordinates."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.dynamics.arrays import AnyArray as Array
from sca.inference.nuts.geometry import Geometry, locate
from sca.inference.nuts.stepping import Phase, take_step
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
    most_doublings: Array  # of a path


class Statistics(NamedTuple):
    """Under ArviZ's names, where it has any."""

    lp: Array
    energy: Array
    acceptance_rate: Array
    n_steps: Array
    diverging: Array
    step_size: Array
    n_gradients: Array  # more than `n_steps` where steps were cut shorter


class Draws(NamedTuple):
    coordinates: Array  # draw, coordinate: the density's own
    z: Array
    gradient: Array
    statistics: Array  # draw, Statistics


def restart_averaging(step_size: float) -> tuple:
    """NumPyro's state for dual averaging, made here without compiling anything."""
    log, zero = np.asarray(np.log(step_size)), np.zeros(())
    return log, log, zero, np.zeros((), np.int64), np.asarray(log + np.log(2))


class _Leaf(NamedTuple):
    """What NumPyro's tree carries along a path in place of the gradient alone."""

    potential: Array
    gradient: Array
    gradients: Array  # worked out on this side of the start
    one_way: Array


def transition(slope_at: Callable, chain: Chain) -> tuple[Chain, Statistics]:
    """One draw. `slope_at` gives the potential at z, and its gradient."""
    from numpyro.infer.hmc_util import build_tree  # only a program that is traced waits for it

    def leap(size: Array, _: Array, state: tuple) -> tuple:
        z, momentum, _, leaf = state
        step = take_step(slope_at, Phase(z, momentum, leaf.potential, leaf.gradient), size)
        end = step.end
        leaf = _Leaf(end.potential, end.gradient, leaf.gradients + step.gradients, step.one_way)
        # The tree stops at a point of no probability, and keeps nothing of its last doubling.
        potential = jnp.where(step.diverged | step.one_way, jnp.inf, end.potential)
        return end.z, end.momentum, potential, leaf

    key, of_momentum, of_tree = jax.random.split(jax.random.wrap_key_data(chain.key), 3)
    momentum = jax.random.normal(of_momentum, chain.z.shape)
    start = _Leaf(chain.potential, chain.gradient, jnp.zeros((), int), jnp.zeros((), bool))
    tree = build_tree(
        leap,
        lambda _, momentum: (momentum**2).sum() / 2,
        (chain.z, momentum, chain.potential, start),
        jnp.ones_like(chain.z),
        chain.step_size,
        of_tree,
        max_tree_depth=(chain.most_doublings, MAX_TREE_DEPTH),
    )
    left, right, drawn = tree.z_left_grad, tree.z_right_grad, tree.z_proposal_grad
    statistics = Statistics(
        lp=-drawn.potential,
        energy=tree.z_proposal_energy,
        acceptance_rate=tree.sum_accept_probs / tree.num_proposals,
        n_steps=tree.num_proposals,
        diverging=tree.diverging & ~left.one_way & ~right.one_way,
        step_size=chain.step_size,
        n_gradients=left.gradients + right.gradients,
    )
    return chain._replace(
        z=tree.z_proposal,
        potential=drawn.potential,
        gradient=drawn.gradient,
        key=jax.random.key_data(key),
    ), statistics


def advance(
    density: Density, geometry: Geometry, chain: Chain, count: Array, target: Array
) -> tuple[Chain, Draws]:
    """Make `count` draws, at most BATCH. A `target` acceptance rate above 0 tunes the step size."""
    from numpyro.infer.hmc_util import dual_averaging

    _, average = dual_averaging()

    def slope_at(z: Array) -> tuple[Array, Array]:
        (at, log_jacobian), pull_back = jax.vjp(lambda z: locate(density, geometry, z)[:2], z)
        result = potential_and_gradient(density, at)
        return result[0] - log_jacobian, pull_back((result[1:], -jnp.ones(())))[0]

    def draw(i: Array, carry: tuple[Chain, Array]) -> tuple[Chain, Array]:
        chain, statistics = transition(slope_at, carry[0])
        averaging = average(target - statistics.acceptance_rate, chain.averaging)
        step_size = jnp.where(target > 0, jnp.exp(averaging[0]), chain.step_size)
        at = locate(density, geometry, chain.z).coordinates
        rows = carry[1].at[i].set(jnp.hstack([at, chain.z, chain.gradient, *statistics]))
        return chain._replace(step_size=step_size, averaging=averaging), rows

    size = len(chain.z)
    rows = jnp.zeros((BATCH, 3 * size + len(Statistics._fields)))
    chain, rows = lax.fori_loop(0, count, draw, (chain, rows))
    return chain, Draws(*jnp.split(rows, [size, 2 * size, 3 * size], axis=1))


def advance_together(
    density: Density, geometry: Geometry, chains: Chain, count: Array, target: Array
) -> tuple[Chain, Draws]:
    """All chains in one vectorised program, as a GPU needs."""
    return jax.vmap(advance, (None, None, 0, None, None))(density, geometry, chains, count, target)
