"""Controls on single areas: how hard each fishery fishes in each.

A fishery that spans areas counts as one fishery in each, so a control on one area leaves its F in
the others as it was. `harvest` still meets any control on the whole stock or on a fishery.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Bool, Float

from sca.dynamics.arrays import Array, ByFishery, Flag, SeasonalF
from sca.dynamics.by_area import area_series, mean_f_by_area
from sca.dynamics.harvest import MAX_DIVISION_ROUNDS, choose, ratio, rule_share
from sca.dynamics.open_year import InAreas, OpenYear
from sca.dynamics.policy import MULTIPLIER, QUOTA, AreaControls, Basis, Policy
from sca.dynamics.population import mean_f
from sca.dynamics.years import one_year
from sca.forms.arrays import TINY

ByArea = Float[Array, " area"]


class PerUnit(NamedTuple):
    """What each fishery does in each area, for each unit of its intensity there."""

    biomass: InAreas  # landed
    numbers: InAreas
    fbar: InAreas  # the area's own
    stock_fbar: InAreas


def choose_by_area(ahead: OpenYear, policy: Policy, basis: Basis) -> tuple[InAreas, Flag, Flag]:
    """As `harvest.choose`, with an intensity for each fishery in each area.

    A quota's intensity is the quota over the landings per unit. Those fall as any fishery fishes
    harder, wherever and whenever it does, so the rounds rise from no fishing to the least that
    lands every quota.
    """
    own = policy.areas
    assert own is not None and ahead.design.areas is not None
    is_open = (ahead.design.areas.fleet_shares[: len(own.led)] > 0) & ~own.shut
    led = is_open & own.led[:, None]
    unfished = area_series(ahead.design, one_year(ahead.year), one_year(ahead.unfished))
    scale = _scale(unfished.ssb[0], basis)
    shares = jnp.where(own.by_biomass, unfished.biomass[0] * led.any(0), own.shares)

    def unfinished(search: tuple) -> Flag:
        _, moving, rounds = search
        return moving & (rounds < MAX_DIVISION_ROUNDS)

    def again(search: tuple) -> tuple:
        (before, _, _), _, rounds = search
        per_unit, current = _per_unit(ahead, before), led * basis.current[:, None]
        mix = _mix(own, led, current, per_unit)
        others = jnp.where(led, 0.0, before)
        apart, short = _follow_own(ahead, policy, mix, current, others, per_unit, scale)
        together = _follow_shares(shares, mix, current, per_unit)
        reach = jnp.where(own.led[:, None], jnp.where(shares.any(), together, apart), is_open)
        intensity, capped, unsolved = choose(ahead.in_areas(reach), policy, basis)
        found = intensity[:, None] * reach
        moving = own.led.any() & (jnp.abs(found - before) > 1e-11 * found.max(0)).any()
        return (found, capped | short, unsolved), moving, rounds + 1

    start = (jnp.zeros(led.shape), False, False), True, 0
    (found, capped, unsolved), moving, _ = lax.while_loop(unfinished, again, start)
    return found, capped, unsolved | moving


def _per_unit(ahead: OpenYear, intensity: InAreas) -> PerUnit:
    """At these intensities, which also decide how many fish of each age an fbar is over."""
    design, each = ahead.design, jnp.ones(len(intensity))
    trial = jnp.maximum(intensity, TINY)  # a closed fishery has landings per unit too
    fishing = ahead.in_areas(trial)
    (biomass, numbers), stock = fishing.catch_by_area(each), fishing.fished(each)

    def area_fbars(f: SeasonalF) -> ByArea:
        if stock.seasons is None:
            return mean_f_by_area(design, stock._replace(f=f))[:, 0]
        return mean_f_by_area(design, stock._replace(seasons=stock.seasons._replace(f=f)))[:, 0]

    def stock_fbars(only_there: ByArea) -> ByFishery:
        unit_f = ahead.in_areas(jnp.outer(each, only_there)).unit_f
        return jax.vmap(lambda f: mean_f(design, stock._replace(f=f))[0])(unit_f)

    return PerUnit(
        biomass=biomass[0] / trial,
        numbers=numbers[0] / trial,
        fbar=jax.vmap(area_fbars)(ahead.unit_season_f),
        stock_fbar=jax.vmap(stock_fbars, out_axes=1)(jnp.eye(trial.shape[1])),
    )


def _highest_f(ahead: OpenYear, intensity: InAreas) -> ByArea:
    """That of the most selected fish, if it stays in an area all year."""
    assert ahead.design.areas is not None
    f = ahead.in_areas(intensity).unit_season_f
    by_group = f.reshape(-1, *f.shape[-2:]).sum(0).max(-1)
    return (by_group[:, None] * ahead.design.areas.lives_in).max(0)


def _scale(ssb: ByArea, basis: Basis) -> ByArea:
    """What the whole stock's rule, each area's own and the error in following them allow."""
    levels = basis.benchmarks
    scale = rule_share(levels, ssb.sum() * basis.assessment) * basis.implementation
    if levels.areas is None:
        return scale * jnp.ones_like(ssb)
    return scale * rule_share(levels.areas, ssb)


def _mix(
    own: AreaControls, led: Bool[Array, "fishery area"], current: InAreas, per_unit: PerUnit
) -> InAreas:
    """The proportions in which the fisheries of each area fish, with 1 for the largest."""
    usual = jnp.where(led.sum(0) == 1, led, current)  # one alone needs no status quo
    mix = jnp.where(own.catch_shares.any(0), led * ratio(own.catch_shares, per_unit.biomass), usual)
    return ratio(mix, mix.max(0))


def _follow_own(
    ahead: OpenYear,
    policy: Policy,
    mix: InAreas,
    current: InAreas,
    others: InAreas,
    per_unit: PerUnit,
    scale: ByArea,
) -> tuple[InAreas, Flag]:
    """Each area meets its own control, toward which the `others` count. Also whether any cannot."""
    own = policy.areas
    assert own is not None
    by_multiplier, target = own.control == MULTIPLIER, own.value * scale
    landed = jnp.where(own.quota_in_biomass, per_unit.biomass, per_unit.numbers)
    counted = jnp.where(own.control == QUOTA, landed, per_unit.fbar)
    room = jnp.where(
        by_multiplier, target * (current * counted).sum(0), target - (others * counted).sum(0)
    )
    gain, cap = (mix * counted).sum(0), ratio(policy.max_f, _highest_f(ahead, mix))
    short = room > gain * cap + 1e-9 * target
    found = mix * jnp.where(short, cap, ratio(jnp.maximum(room, 0.0), gain))
    plain = by_multiplier & ~own.catch_shares.any(0)
    return jnp.where(plain, target * current, found), (short & ~plain).any()


def _follow_shares(shares: ByArea, mix: InAreas, current: InAreas, per_unit: PerUnit) -> InAreas:
    """The fishing that lands those shares, at the status quo's fbar for a control to scale."""
    found = mix * ratio(shares, (mix * per_unit.biomass).sum(0))
    found = ratio(found, found.max())
    size = ratio((current * per_unit.stock_fbar).sum(), (found * per_unit.stock_fbar).sum())
    return found * jnp.where(size > 0, size, 1.0)
