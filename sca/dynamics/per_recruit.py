"""Equilibrium quantities per recruit. Age is the last axis, and its last entry a plus group."""

import jax.numpy as jnp
from jax import jvp, lax

from sca.dynamics.design import Array

MAX_NEWTON_STEPS = 200


def survivorship(z: Array) -> Array:
    """Numbers per recruit at the start of the year, the plus group summed to infinity."""
    before = jnp.concatenate([jnp.zeros_like(z[..., :1]), z[..., :-1]], axis=-1)
    alive = jnp.exp(-jnp.cumsum(before, axis=-1))
    return alive.at[..., -1].divide(-jnp.expm1(-z[..., -1]))


def ssb_per_recruit(z: Array, fecundity: Array, timing: Array) -> Array:
    return (survivorship(z) * fecundity * jnp.exp(-timing * z)).sum(-1)


def spr_multiple(m: Array, f: Array, fecundity: Array, timing: Array, target: Array) -> Array:
    """The multiple of `f` at which SPR equals `target`, or NaN where there is none.

    Log SPR is convex and falling in the multiple, so Newton's steps from zero rise to the root and
    never pass it. No search limit is needed, and none can be mistaken for an answer.
    """
    goal = jnp.log(target * ssb_per_recruit(m, fecundity, timing))

    def excess(multiple: Array) -> Array:
        return jnp.log(ssb_per_recruit(m + multiple[..., None] * f, fecundity, timing)) - goal

    # Spawners that no gear reaches survive any F.
    floor = ssb_per_recruit(m + jnp.where(f > 0, 1e100, 0.0), fecundity, timing)
    exists = jnp.log(floor) < goal

    def improve(carry: tuple) -> tuple:
        multiple, _, count = carry
        value, slope = jvp(excess, (multiple,), (jnp.ones_like(multiple),))
        value = jnp.where(exists, value, 0.0)
        return multiple - value / jnp.where(exists, slope, 1.0), jnp.abs(value), count + 1

    multiple, error, _ = lax.while_loop(
        lambda carry: (carry[1] > 1e-9).any() & (carry[2] < MAX_NEWTON_STEPS),
        improve,
        (jnp.zeros(exists.shape), jnp.ones(exists.shape), 0),
    )
    return jnp.where(exists & (error <= 1e-9), multiple, jnp.nan)
