"""The stock that the yearly step leaves as it is, under one year's rates held for ever."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax

from sca.dynamics.design import Array, Design
from sca.dynamics.growth import grow
from sca.dynamics.per_recruit import survivorship
from sca.dynamics.population import Population, f_at_age, shares_at
from sca.dynamics.processes import Processes

MAX_STEPS = 200  # about five are usual
TOLERANCE = 1e-13


def unfished(year: Processes) -> Processes:
    return year._replace(fishing=jnp.zeros((1, 1, 1, 1)))


def steady_stock(design: Design, year: Processes, linf: Array, k: Array) -> Population:
    """Per recruit, of the sexes together. Fish grow from age to age by `linf` and `k`."""
    ages = design.biology.ages
    length = grow(year.recruit_length, linf, k, ages - ages[0])
    if design.structure.has_lengths:
        length = length.at[:, -1:].set(_plus_group_length(design, year, length, linf, k))
    shares = shares_at(design, length, year, design.fleets.timings)
    f = f_at_age(design, shares, year.fishing)
    z = year.natural_mortality + f
    return Population(survivorship(z) / len(z), length, f, z, shares)


def _plus_group_length(
    design: Design, year: Processes, length: Array, linf: Array, k: Array
) -> Array:
    """By sex. The last of `length` is that of the fish which have just joined the plus group.

    The step averages those with the group's own fish a year on, by their numbers at the start of
    the year. With r in the group for each fish a year younger, it therefore settles where it lacks
    a share 1 / (1 + r (1 - exp(-k))) of what the joiners lack of linf.
    """

    def z_at(age: int, own_length: Array) -> Array:
        cv = design.biology.length_cv[age, None]
        one_age = design._replace(biology=design.biology._replace(length_cv=cv))
        shares = shares_at(one_age, own_length, year, design.fleets.timings)
        fishing = year.fishing[:, :, age if year.fishing.shape[2] > 1 else 0, None]
        m = jnp.broadcast_to(year.natural_mortality, length.shape)[:, age, None]
        return m + f_at_age(one_age, shares, fishing)

    lacking = linf - length[:, -1:]
    joining = jnp.exp(-z_at(-2, length[:, -2:-1]))

    def next_share(share: Array) -> Array:
        ratio = joining / -jnp.expm1(-z_at(-1, linf - share * lacking))
        return 1 / (1 - ratio * jnp.expm1(-k))

    one = jnp.ones_like(lacking)
    if year.fishing.shape[-1] == 1:
        return linf - next_share(one) * lacking
    # Under selectivity by length, the group's Z depends on the length that is sought.
    share = lax.custom_root(
        lambda share: next_share(share) - share, one, _root, lambda slope, y: y / slope(one)
    )
    return linf - share * lacking


def _root(gap: Callable[[Array], Array], one: Array) -> Array:
    """Where `gap` crosses zero between 0 and 1, by false position (Illinois); NaN if not found."""

    def narrow(carry: tuple) -> tuple:
        far, far_gap, near, near_gap, count = carry
        new = near - near_gap * (near - far) / (near_gap - far_gap)
        new = jnp.where(jnp.abs(near_gap) > TOLERANCE, new, near)
        new_gap = gap(new)
        crossed = new_gap * near_gap < 0
        far, far_gap = jnp.where(crossed, near, far), jnp.where(crossed, near_gap, far_gap / 2)
        return far, far_gap, new, new_gap, count + 1

    _, _, root, left, _ = lax.while_loop(
        lambda carry: (jnp.abs(carry[3]) > TOLERANCE).any() & (carry[4] < MAX_STEPS),
        narrow,
        (0 * one, gap(0 * one), one, gap(one), 0),
    )
    return jnp.where(jnp.abs(left) <= TOLERANCE, root, jnp.nan)
