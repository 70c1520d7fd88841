"""Equilibrium quantities per recruit. Age is the last axis."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import jvp, lax, vmap
from jaxtyping import Float

from sca.dynamics.arrays import Array, Each, EachFlag, Flag, Scalar
from sca.dynamics.movement import BySeason, Fish, Moves, at_end_of, move, through_seasons

MAX_NEWTON_STEPS = 200
TOLERANCE = 1e-9  # in log SPR

AtAge = Float[Array, "*#each age"]
Fecundity = Float[Array, "*#each _age"]  # by age for each group, in the season of spawning


class Life(NamedTuple):
    """Rates are by age, for each group in turn, and that for each season in turn."""

    timing: Scalar | Float[Array, "..."]  # the share of its season's Z that comes before spawning
    plus_group: bool = True
    recruits: Float[Array, "... _group 1"] | None = None  # each group's share. None if there is one
    movement: Float[Array, "... _season _group _area _age"] | None = None
    spawning_season: int = 0


def survivorship(z: AtAge, plus_group: bool = True) -> AtAge:
    """Numbers per recruit at the start of the year, the plus group summed to infinity."""
    before = jnp.concatenate([jnp.zeros_like(z[..., :1]), z[..., :-1]], axis=-1)
    alive = jnp.exp(-jnp.cumsum(before, axis=-1))
    return alive.at[..., -1].divide(-jnp.expm1(-z[..., -1])) if plus_group else alive


def settled_numbers(
    recruits: Float[Array, "*#each sex 1"], z: BySeason, movement: Moves | None, plus_group: bool
) -> Fish:
    """`survivorship` times each group's recruits, for fish that may move."""
    if movement is None:
        return recruits * survivorship(z.sum(-3), plus_group)
    fates = _fates(z, movement)
    n_areas = fates.shape[-1]
    first = jnp.broadcast_to(recruits.reshape(*recruits.shape[:-2], -1, n_areas), fates.shape[1:-1])

    def a_year_on(numbers: Array, fate: Array) -> tuple[Array, Array]:
        return (fate * numbers[..., None, :]).sum(-1), numbers

    oldest, younger = lax.scan(a_year_on, first, fates[:-1])
    if plus_group:
        oldest = jnp.linalg.solve(jnp.eye(n_areas) - fates[-1], oldest[..., None])[..., 0]
    by_age = jnp.moveaxis(jnp.concatenate([younger, oldest[None]]), 0, -1)
    return by_age.reshape(*by_age.shape[:-3], -1, len(fates))


def _fates(z: BySeason, movement: Moves) -> Float[Array, "age ... _kind area area"]:
    """The share of the fish that end the year alive in each area, by where they began it."""
    *_, n_groups, n_areas, n_ages = movement.shape

    def from_area(one: Float[Array, " area"]) -> Array:
        began = jnp.tile(one, n_groups // n_areas)[:, None] * jnp.ones(n_ages)
        last = through_seasons(began, z, movement)[..., -1, :, :]
        ended = move(last * jnp.exp(-z[..., -1, :, :]), at_end_of(movement, -1))
        return jnp.moveaxis(ended.reshape(*ended.shape[:-2], -1, n_areas, n_ages), -1, 0)

    return vmap(from_area, out_axes=-1)(jnp.eye(n_areas))


def ssb_per_recruit(z: AtAge, fecundity: Fecundity, life: Life) -> Each:
    if life.recruits is None:
        return (survivorship(z, life.plus_group) * fecundity * jnp.exp(-life.timing * z)).sum(-1)
    n_groups = life.recruits.shape[-2]
    z = z.reshape(*z.shape[:-1], -1, n_groups, fecundity.shape[-1] // n_groups)
    numbers = settled_numbers(life.recruits, z, life.movement, life.plus_group)
    numbers = through_seasons(numbers, z, life.movement)
    numbers, z = (x[..., life.spawning_season, :, :] for x in (numbers, z))
    numbers, z = (x.reshape(*x.shape[:-2], -1) for x in (numbers, z))
    return (numbers * fecundity * jnp.exp(-life.timing * z)).sum(-1)


def spr_multiple(
    m: AtAge, f: AtAge, fecundity: Fecundity, life: Life, target: Each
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
