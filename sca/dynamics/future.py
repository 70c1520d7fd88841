"""The rates of the projected years: the fit's own, and what chance does to them."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Bool, Float, Int

from sca.dynamics.arrays import (
    Array,
    ByFishery,
    ByYear,
    FisheryCurves,
    Fishing,
    Recruits,
    Values,
)
from sca.dynamics.design import Design
from sca.dynamics.groups import for_each_group
from sca.dynamics.length_at_age import newborn
from sca.dynamics.open_year import by_fate
from sca.dynamics.policy import Basis, Benchmarks, Policy
from sca.dynamics.processes import Processes
from sca.dynamics.rates import plain_mortality
from sca.dynamics.selectivity import curve_values, fleet_selectivity
from sca.dynamics.settlement import with_shares
from sca.dynamics.unpacking import LEAST_MORTALITY, group_gear, release, unpack, where_fished
from sca.dynamics.values import look_up, varied
from sca.dynamics.years import Schedules, blend, schedules
from sca.forms.arrays import TINY


class Sources(NamedTuple):
    """By projected year, where in the fit its rates come from."""

    biology: Float[Array, "*year fitted"]  # each year's part in the mean of growth, weights and M
    fishing: Int[Array, "*year fishery"]  # the fitted year whose F a multiplier multiplies
    selectivity: Int[Array, "*year fishery"]  # a fitted year
    catchability: Int[Array, "*year fishery"]  # a position in the parameter vector
    on_curve: Bool[Array, "*year"]  # true where recruitment follows SSB
    # The rest are None unless a scenario uses them.
    # Each fitted year's part in a fishery's mean F; all 0 where `fishing` gives its one year.
    status_quo: Float[Array, "*year fishery fitted"] | None = None
    mean_selectivity: Bool[Array, "*year fishery"] | None = None  # of those years, and not of one
    weights: Any = None  # `Schedules` by sex: the scenario's own, NaN where `biology` holds
    walking: Int[Array, " parameter"] | None = None  # which of `Luck.selectivity` moves it, or -1
    # For a fishery whose curve is F itself, each age's part in its level; all 0 for any other.
    level_ages: Float[Array, "fishery age"] | None = None
    replayed: Bool[Array, "*year"] | None = None  # with areas or patterns: true in a fitted year


class Luck(NamedTuple):
    """By projected year, the factors that chance puts on each rate."""

    recruitment: Recruits  # the recruits themselves, where they do not follow SSB
    recruit_length: Float[Array, "year _sex 1"] | ByYear  # by group, if each has its own walk
    linf: Float[Array, "*year _sex 1"]  # a growth `form` has no use for these two
    k: Float[Array, "*year _sex 1"]
    catchability: ByFishery
    assessment: ByYear
    implementation: ByYear
    # The rest are None unless a model and a scenario use them.
    selectivity: Float[Array, "*year walk"] | None = None  # on the parameters of its curves
    persistence: Float[Array, "*year walk"] | None = None  # the power on their fitted values
    survival: Float[Array, "*year sex older"] | None = None  # on the fish that begin the year
    # M's deviation, then its covariate's effect. NaN where that of `Sources.biology` holds.
    mortality: Float[Array, "*year 2 age"] | None = None
    crowding: Float[Array, "*year"] | None = None  # a limiting covariate's, on the curve


def future_weights(design: Design, sources: Sources) -> Schedules:
    usual = blend(schedules(by_fate(design)), sources.biology)
    if sources.weights is None:
        return usual
    stated = sources.weights._replace(
        weight=for_each_group(design, sources.weights.weight, 1),
        catch_weight=for_each_group(design, sources.weights.catch_weight, 2),
        before_spawning=usual.before_spawning,
    )
    return jax.tree.map(lambda own, mean: jnp.where(jnp.isnan(own), mean, own), stated, usual)


def future_rates(
    design: Design, values: Values, luck: Luck, sources: Sources, policy: Policy
) -> Processes:
    """The fit's mean rates, perturbed by chance, with fishing at an intensity of 1.

    Their `recruitment` only holds the place of each year's, which may depend on SSB.
    """
    usual = blend(unpack(design, values)[1], sources.biology)
    if luck.mortality is not None:
        usual = usual._replace(natural_mortality=_mortality(design, values, luck, sources))
    # What a year's survivors meet is the luck of the next. The last year's are never reported.
    survival = None if luck.survival is None else jnp.roll(luck.survival, -1, axis=0)
    if usual.growth is None:
        linf, k = (for_each_group(design, each, 1) for each in (luck.linf, luck.k))
        usual = usual._replace(linf=usual.linf * linf, k=usual.k * k)
    elif usual.growth.has_changed is not None:  # the cohorts go on from their own lengths
        changed = jnp.ones_like(usual.growth.has_changed)
        growth = usual.growth._replace(curve=newborn(usual.growth.curve), has_changed=changed)
        usual = usual._replace(growth=growth)
    length, factor = usual.recruit_length, luck.recruit_length
    if length.ndim != factor.ndim:  # only one of them is by group
        length, factor = (x.reshape(len(x), -1, 1) for x in (length, factor))
    shares = usual.usual_shares
    if shares is not None and usual.settling_shares is not None and sources.replayed is not None:
        shares = jnp.where(sources.replayed[:, None, None], usual.settling_shares, shares)
    return with_shares(design, usual, shares)._replace(
        recruit_length=length * factor,
        fishing=f_by_fate(design, values, luck, sources, policy),
        survey_catchability=usual.survey_catchability[:, :0],
        survey_selectivity=usual.survey_selectivity[:, :0],
        recorded=None,
        intensity=None,
        age_factor=None,
        survival=survival,
    )


def _mortality(
    design: Design, values: Values, luck: Luck, sources: Sources
) -> Float[Array, "year #sex age"]:
    """A new deviation, or a covariate's new effect, takes the place of the fitted years' own."""
    factor, estimate = design.mortality_factor, look_up(values, design.positions.natural_mortality)
    assert factor is not None
    plain = plain_mortality(design, values, estimate)
    deviation = varied(1.0, factor._replace(covariate=None), values)
    effect = varied(1.0, factor._replace(deviation_at=None), values)

    def in_one_year(new: Array, weights: Array) -> Array:
        m = plain * jnp.where(jnp.isnan(new[0]), deviation, new[0])
        return blend(m * jnp.where(jnp.isnan(new[1]), effect, new[1]), weights)

    return jax.vmap(in_one_year)(luck.mortality, sources.biology)


def f_by_fate(
    design: Design,
    values: Values,
    luck: Luck,
    sources: Sources,
    policy: Policy,
    all_die: bool = False,
) -> Fishing:
    """F at an intensity of 1. A size limit acts on the fish that fitted retention would keep.

    With `all_die`, the second fate counts every fish that is released.
    """
    fisheries = jnp.arange(design.structure.n_fisheries)
    parts = _parts_of_mean_f(design, values, sources)

    def in_one_year(
        steps: Array | None, persistence: Array | None, chosen: Array, parts: Array | None
    ) -> tuple:
        moved = walked(values, sources.walking, steps, persistence)
        by_year = _kept_and_dying(design, moved, all_die)
        if sources.level_ages is not None:
            level = _level(design, moved, sources)[..., None, None, None]
            by_year = by_year[0] / level, by_year[1] / level
        if parts is None:
            return tuple(curves[chosen, fisheries] for curves in by_year)
        one = jax.nn.one_hot(chosen, parts.shape[1])
        parts = jnp.where(parts.any(1, keepdims=True), parts, one)
        return tuple(jnp.einsum("fy,yf...->f...", parts, curves) for curves in by_year)

    each_year = luck.selectivity, luck.persistence, sources.selectivity, parts
    kept, dying = jax.vmap(in_one_year)(*each_year)
    legal = policy.kept[:, :, None, None]
    mortality = 1.0 if all_die else policy.release_mortality[..., None, None, None]
    return jnp.concatenate([kept * legal, dying + kept * (1 - legal) * mortality], axis=1)


def walked(
    values: Values, walking: Array | None, steps: Array | None, persistence: Array | None
) -> Values:
    """The parameters, with those of the curves moved on as one year's `Luck` has it."""
    moved = values if persistence is None else values ** look_up(persistence, walking)
    return moved if steps is None else moved * look_up(steps, walking)


def _kept_and_dying(
    design: Design, values: Values, all_die: bool
) -> tuple[FisheryCurves, FisheryCurves]:
    """By fitted year, the selectivity of the fish that are kept, and of those released to die."""
    gear = group_gear(design, values, curve_values(design, values))
    retention, mortality = release(design, gear)
    mortality = 1.0 if all_die else jnp.where(mortality > LEAST_MORTALITY, mortality, 0.0)
    selectivity = where_fished(design, gear.selectivity[:, : design.structure.n_fisheries])
    # Pope's F is not in proportion to selectivity. Each fitted year keeps the shape that it had.
    by_age = unpack(design, values)[1].age_factor if design.structure.pope else gear.by_age
    if by_age is not None:
        selectivity = selectivity * by_age[:, : design.structure.n_fisheries, :, :, None]
    return selectivity * retention, selectivity * (1 - retention) * mortality


def _level(design: Design, values: Values, sources: Sources) -> Float[Array, "fitted fishery"]:
    """F at age is split into a level, which the controls set, and a pattern. Any other has 1."""
    assert sources.level_ages is not None
    fitted = fleet_selectivity(design, curve_values(design, values))
    level = (fitted[:, : design.structure.n_fisheries, 0, :, 0] * sources.level_ages).sum(-1)
    return jnp.where(level > 0, level, 1.0)


def _fitted_intensity(
    design: Design, values: Values, sources: Sources
) -> Float[Array, "fitted fishery"]:
    own = unpack(design, values)[1].intensity
    assert own is not None
    return own if sources.level_ages is None else own * _level(design, values, sources)


def _parts_of_mean_f(
    design: Design, values: Values, sources: Sources
) -> Float[Array, "year fishery fitted"] | None:
    """Each year's curve counts by its F, so that the status quo is the mean of F at each size."""
    if sources.status_quo is None or sources.mean_selectivity is None:
        return None
    parts = sources.status_quo * _fitted_intensity(design, values, sources).T
    parts = parts * sources.mean_selectivity[..., None]
    return parts / jnp.maximum(parts.sum(-1, keepdims=True), TINY)


def future_basis(
    design: Design, values: Values, luck: Luck, benchmarks: Benchmarks, sources: Sources
) -> Basis:
    fitted = _fitted_intensity(design, values, sources)
    current = fitted[sources.fishing, jnp.arange(design.structure.n_fisheries)]
    if sources.status_quo is not None:
        mean = (sources.status_quo * fitted.T).sum(-1)
        current = jnp.where(sources.status_quo.any(-1), mean, current)
    catchability = values[sources.catchability] * luck.catchability
    return Basis(current, catchability, luck.assessment, luck.implementation, benchmarks)
