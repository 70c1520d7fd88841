"""The stock that the yearly step leaves as it is, under one year's rates held for ever."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax

from sca.dynamics.arrays import BySex, BySexAge, Flag, Index
from sca.dynamics.design import Design
from sca.dynamics.growth import grow
from sca.dynamics.length_at_age import newborn, settled_lengths
from sca.dynamics.per_recruit import settled_numbers, survivorship
from sca.dynamics.population import Population, expose, f_at_age, season_f, shares_at, split, under
from sca.dynamics.processes import Processes
from sca.dynamics.years import joined
from sca.forms.arrays import TINY

MAX_STEPS = 200  # about five are usual
TOLERANCE = 1e-13
MIXING_ROUNDS = 12
LEAST_STEP = 1e-10  # of linf. A slope over less than this would be rounding error


def unfished(year: Processes) -> Processes:
    return year._replace(fishing=jnp.zeros((1, 1, 1, 1)), age_factor=None)


def at_first(year: Processes) -> Processes:
    """Under `moves_by_next_age`, the equilibrium before the first year moves by its own ages."""
    return year if year.first_movement is None else year._replace(movement=year.first_movement)


def steady_stock(design: Design, year: Processes, linf: BySex, k: BySex) -> Population:
    """Per recruit, of the sexes together. Fish grow from age to age by `linf` and `k`.

    A growth `form` has its own.
    """
    ages = design.biology.ages
    if year.growth is not None:
        length = settled_lengths(design, year.growth.curve)
        year = year._replace(growth=year.growth._replace(curve=newborn(year.growth.curve)))
    else:
        length = grow(year.recruit_length, linf, k, ages - ages[0])
        if design.structure.has_lengths:
            find = plus_group_length if year.movement is None else _mixed_plus_group
            plus_group = find(design, joined(design, year), length, linf, k)
            length = length.at[:, -1:].set(plus_group)
    return _of_lengths(design, year, length)


def _of_lengths(design: Design, year: Processes, length: BySexAge) -> Population:
    return resettled(design, year, expose(design, year, jnp.ones_like(length), length))


def resettled(design: Design, year: Processes, stock: Population) -> Population:
    """A stock with its own lengths and F, and the numbers per recruit that these settle at."""
    plus_group = design.structure.plus_group
    if year.movement is None and stock.seasons is None:
        return stock._replace(numbers=split(survivorship(stock.z, plus_group), year))
    z = stock.z[None] if stock.seasons is None else stock.seasons.z
    recruits = split(jnp.ones_like(stock.z[:, :1]), year)
    numbers = settled_numbers(recruits, z, year.movement, plus_group)
    return under(design, year, season_f(stock), numbers, stock.mean_length, stock.shares)


def _mixed_plus_group(
    design: Design, year: Processes, length: BySexAge, linf: BySex, k: BySex
) -> BySex:
    """As `plus_group_length`, where the ratio of the last two ages depends on other areas too."""
    lacking = linf - length[:, -1:]

    def implied(own: BySex) -> BySex:
        numbers = _of_lengths(design, year, length.at[:, -1:].set(own)).numbers
        ratio = numbers[:, -1:] / (numbers[:, -2:-1] + TINY)
        return linf - lacking / (1 - ratio * jnp.expm1(-k))

    if year.fishing.shape[-1] == 1:
        return implied(length[:, -1:])

    def secant_step(_: Index, search: tuple) -> tuple:
        """Under a steep selectivity, `implied` alone would swing from too long to too short."""
        own, before, implied_before, slope = search
        new, moved = implied(own), jnp.abs(own - before) > LEAST_STEP * linf
        measured = jnp.clip((new - implied_before) / jnp.where(moved, own - before, 1.0), -10, 0.5)
        slope = lax.stop_gradient(jnp.where(moved, measured, slope))
        return own + (new - own) / (1 - slope), own, new, slope

    first = length[:, -1:]
    return lax.fori_loop(0, MIXING_ROUNDS, secant_step, (first, first, first, 0 * first))[0]


def plus_group_length(
    design: Design, year: Processes, length: BySexAge, linf: BySex, k: BySex
) -> BySex:
    """The last of `length` is that of the fish which have just joined the plus group.

    The step averages those with the group's own fish a year on, by their numbers at the start of
    the year. With r in the group for each fish a year younger, it therefore settles where it lacks
    a share 1 / (1 + r (1 - exp(-k))) of what the joiners lack of linf.
    """

    def z_at(age: int, own_length: BySex) -> BySex:
        cv = design.biology.length_cv[age, None]
        one_age = design._replace(biology=design.biology._replace(length_cv=cv))
        shares = shares_at(one_age, own_length, year, design.fleets.timings)
        fishing = year.fishing[:, :, age if year.fishing.shape[2] > 1 else 0, None]
        m = jnp.broadcast_to(year.natural_mortality, length.shape)[:, age, None]
        return m + f_at_age(one_age, shares, fishing)

    lacking = linf - length[:, -1:]
    joining = jnp.exp(-z_at(-2, length[:, -2:-1]))

    def next_share(share: BySex) -> BySex:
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


def _root(gap: Callable[[BySex], BySex], one: BySex) -> BySex:
    """Where `gap` crosses zero between 0 and 1, by false position (Illinois); NaN if not found."""

    def unfinished(search: tuple) -> Flag:
        *_, near_gap, steps = search
        return (jnp.abs(near_gap) > TOLERANCE).any() & (steps < MAX_STEPS)

    def narrow(search: tuple) -> tuple:
        far, far_gap, near, near_gap, steps = search
        new = near - near_gap * (near - far) / (near_gap - far_gap)
        new = jnp.where(jnp.abs(near_gap) > TOLERANCE, new, near)
        new_gap = gap(new)
        crossed = new_gap * near_gap < 0
        far, far_gap = jnp.where(crossed, near, far), jnp.where(crossed, near_gap, far_gap / 2)
        return far, far_gap, new, new_gap, steps + 1

    zero = jnp.zeros_like(one)
    _, _, root, left, _ = lax.while_loop(unfinished, narrow, (zero, gap(zero), one, gap(one), 0))
    return jnp.where(jnp.abs(left) <= TOLERANCE, root, jnp.nan)
