"""Equilibrium quantities per recruit. Age is the last axis."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import jvp, lax
from jaxtyping import Float

from sca.dynamics.arrays import Array, Each, EachFlag, Flag, Scalar

MAX_NEWTON_STEPS = 200
TOLERANCE = 1e-9  # in log SPR

AtAge = Float[Array, "*#each age"]


class Life(NamedTuple):
    timing: Scalar | Float[Array, "..."]  # the share of Z that comes before spawning
    plus_group: bool = True
    platoons: Float[Array, " _platoon"] | None = None  # their shares. Their ages lie end to end


def survivorship(z: AtAge, plus_group: bool = True) -> AtAge:
    """Numbers per recruit at the start of the year, the plus group summed to infinity."""
    before = jnp.concatenate([jnp.zeros_like(z[..., :1]), z[..., :-1]], axis=-1)
    alive = jnp.exp(-jnp.cumsum(before, axis=-1))
    return alive.at[..., -1].divide(-jnp.expm1(-z[..., -1])) if plus_group else alive


def ssb_per_recruit(z: AtAge, fecundity: AtAge, life: Life) -> Each:
    if life.platoons is not None:
        z, fecundity = (x.reshape(*x.shape[:-1], len(life.platoons), -1) for x in (z, fecundity))
        alive = survivorship(z, life.plus_group) * life.platoons[:, None]
        return (alive * fecundity * jnp.exp(-life.timing * z)).sum((-2, -1))
    return (survivorship(z, life.plus_group) * fecundity * jnp.exp(-life.timing * z)).sum(-1)


def spr_multiple(
    m: AtAge, f: AtAge, fecundity: AtAge, life: Life, target: Each
) -> tuple[Each, EachFlag]:
    """The multiple of `f` at which SPR equals `target`, and where the search met its limit.

    The multiple is NaN there, and where there is none. Log SPR is convex and falling in the
    multiple, so Newton's steps from zero rise to the root and never pass it.
    """
    goal = jnp.log(target * ssb_per_recruit(m, fecundity, life))

    def excess(multiple: Each) -> Each:
        return jnp.log(ssb_per_recruit(m + multiple[..., None] * f, fecundity, life)) - goal

    # Spawners that no gear reaches survive any F.
    floor = ssb_per_recruit(m + jnp.where(f > 0, 1e100, 0.0), fecundity, life)
    exists = jnp.log(floor) < goal

    def unfinished(search: tuple) -> Flag:
        _, error, steps = search
        return (error > TOLERANCE).any() & (steps < MAX_NEWTON_STEPS)

    def improve(search: tuple) -> tuple:
        multiple, _, steps = search
        value, slope = jvp(excess, (multiple,), (jnp.ones_like(multiple),))
        value = jnp.where(exists, value, 0.0)
        return multiple - value / jnp.where(exists, slope, 1.0), jnp.abs(value), steps + 1

    start = jnp.zeros(exists.shape), jnp.ones(exists.shape), 0
    multiple, error, _ = lax.while_loop(unfinished, improve, start)
    found = exists & (error <= TOLERANCE)
    return jnp.where(found, multiple, jnp.nan), exists & ~found
