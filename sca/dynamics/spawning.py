"""Spawning biomass, and the recruitment that the fitted curve expects of it."""

import jax.numpy as jnp
from jax import tree
from jaxtyping import Float, Shaped

from sca.dynamics.arrays import (
    Array,
    ArrayLike,
    ByAge,
    BySexAge,
    BySpawner,
    Each,
    Recruits,
    Scalar,
    Values,
)
from sca.dynamics.constant_growth import shares_with_constant_growth
from sca.dynamics.design import Design
from sca.dynamics.deviations import shifts
from sca.dynamics.groups import apart, by_age, spawners
from sca.dynamics.population import Population, in_season, shares_at
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import with_recruits
from sca.dynamics.steady import at_first, steady_stock, unfished
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.values import centred, look_up
from sca.dynamics.years import in_year, one_year, schedules, year_number
from sca.forms.recruitment import RECRUITMENT_FORMS, Curve


def fecundity_at_age(
    design: Design, processes: Processes, population: Population, fitted: bool = False
) -> BySpawner:
    """Mature weight at spawning, in each year. To say that these are the `fitted` ones saves work.

    Where M has a share before spawning of its own, this also holds what that adds to survival.
    """
    timing, n = jnp.reshape(design.biology.spawning_length_timing, 1), design.structure.n_groups
    length, growth = population.mean_length, processes.growth
    if growth is None and n == 1:  # the males' lengths are not needed
        processes = processes._replace(linf=processes.linf[:, :1], k=processes.k[:, :1])
        length = length[:, :1]
    find = shares_with_constant_growth if fitted and design.structure.constant_growth else shares_at
    shares = find(design, length, processes, timing)[:, :n, :, 0]
    weight = spawners(design, (shares * design.biology.fecundity).sum(-1))
    weight = jnp.broadcast_to(weight, (len(length), weight.shape[1]))
    if design.seasons is not None:
        return weight * spawners(design, design.seasons.settled[design.structure.spawning_season])
    if (before := design.biology.before_spawning) is None:
        return weight
    spared = (before[:, :1] - before[:, 1:]) * processes.natural_mortality
    return weight * jnp.exp(spawners(design, spared))


def weights_at_age(
    design: Design, processes: Processes, population: Population
) -> tuple[BySexAge, BySpawner]:
    """Weight at the start of the year, and fecundity at spawning."""
    shares = shares_at(design, population.mean_length, processes, jnp.zeros(1))
    weight = (shares[..., 0, :] * design.biology.weight).sum(-1)
    weight = jnp.broadcast_to(weight, population.numbers.shape)
    return weight, fecundity_at_age(design, processes, population)


def share_before(design: Design, by_year: bool) -> Scalar | Float[Array, "... _spawner"]:
    """The share of its season's Z that comes before spawning. A design from `in_year` has one."""
    if design.seasons is not None:
        return design.seasons.before_spawning
    if (before := design.biology.before_spawning) is None:
        return design.biology.spawning_timing
    return spawners(design, before[:, :1] if by_year else before[0, :1])


def fecundity_in_year(design: Design, year: Processes, population: Population) -> BySpawner:
    """The same without a year axis, for a design from `in_year`."""
    return fecundity_at_age(design, one_year(year), one_year(population))[0]


def _ssb(design: Design, population: Population, fecundity: BySpawner) -> BySpawner:
    season = in_season(population, design.structure.spawning_season)
    numbers, z = (spawners(design, each) for each in season)
    return numbers * jnp.exp(-share_before(design, z.ndim > 1) * z) * fecundity


def ssb_at_age(design: Design, population: Population, fecundity: BySpawner) -> ByAge:
    return by_age(design, _ssb(design, population, fecundity))


def ssb_by_area(
    design: Design, population: Population, fecundity: BySpawner
) -> Float[Array, "*year area age"]:
    assert design.areas is not None
    spawns_in = design.areas.spawns_in[: design.structure.n_groups]
    return spawns_in.T @ apart(design, _ssb(design, population, fecundity))


def parents_at_age(
    design: Design, population: Population, fecundity: BySpawner
) -> Float[Array, "... age"]:
    """The SSB that recruits come from: each area's where it has its own, or else the stock's."""
    of = ssb_by_area if design.structure.recruits_by_area else ssb_at_age
    return of(design, population, fecundity)


def parents(ssb: Float[Array, "... age"], recruits_spawn: Shaped[ArrayLike, "..."]) -> Recruits:
    """The SSB that a curve is read at. With no lag, recruits are not their own parents."""
    return ssb[..., 1:].sum(-1) + jnp.where(recruits_spawn, ssb[..., 0], 0.0)


def fitted_curve(design: Design, values: Values, processes: Processes) -> Curve:
    """At the covariate's centre, and before any bias correction."""
    own, form = design.stock_recruit, design.structure.stock_recruit
    assert own is not None and form is not None
    level, shape = look_up(values, (own.level_at, own.shape_at))
    unfished_ssb = unfished_per_recruit(design, processes, level)
    return RECRUITMENT_FORMS[form].curve(jnp, level, unfished_ssb, *shape)


def unfished_ssb_level(design: Design, values: Values, processes: Processes) -> Scalar:
    """The SSB of the curve's unfished recruitment."""
    assert design.stock_recruit is not None
    level = values[design.stock_recruit.level_at]
    return (level * unfished_per_recruit(design, processes, level)).sum()


def unfished_per_recruit(design: Design, processes: Processes, level: Recruits = 1.0) -> Recruits:
    """The SSB that the biology year's growth, weights and M would settle at, if none is stated.

    An area with its own curve has spawners from the others, and so needs the `level` of each.
    """
    own = design.stock_recruit
    assert own is not None
    if own.ssb_per_recruit is not None:
        return own.ssb_per_recruit
    year, schedule = year_number((processes, schedules(design)), own.biology_year)
    design = in_year(design, schedule)
    year = with_recruits(design, at_first(year), jnp.asarray(level))
    stock = steady_stock(design, unfished(year), year.linf, year.k)
    ssb = parents_at_age(design, stock, fecundity_in_year(design, year, stock))
    ssb = parents(ssb, own.lag > 0)
    return ssb * year.recruitment / level if design.structure.recruits_by_area else ssb


def covariate_factor(design: Design, values: Values) -> Float[Array, " row"]:
    """The covariate's effect in each year that varies about the curve."""
    own = design.stock_recruit
    assert own is not None
    return jnp.exp(look_up(values, own.effect_at) * centred(own.covariate, values))


def limited(curve: Curve, factor: Each) -> Curve:
    """A limiting covariate multiplies density dependence, and leaves the slope at the origin."""
    return curve._replace(beta=curve.beta * factor, gamma=curve.gamma * factor)


def curve_factors(
    design: Design, values: Values
) -> tuple[Float[Array, " row"], Float[Array, " row"] | None]:
    """What a covariate, a regime and a shift put on the curve's height, and on its crowding."""
    own = design.stock_recruit
    assert own is not None
    factor, crowding = covariate_factor(design, values), None
    if design.structure.limiting:
        factor, crowding = jnp.ones_like(factor), factor
    if own.regime_at is not None:
        factor = factor * look_up(values, own.regime_at)
    if own.shift_at is not None:
        factor = factor * shifts(design, values)[1:]
    return factor, crowding


def expected_recruitment(
    design: Design,
    values: Values,
    processes: Processes,
    population: Population,
    sd: Float[Array, " row"],
) -> Float[Array, "*area row"]:
    """The median in each year that varies about the curve. `sd` is of the log, by year."""
    own = design.stock_recruit
    assert own is not None
    level, (factor, crowding) = values[own.level_at][..., None], curve_factors(design, values)
    if design.structure.stock_recruit != "mean":
        fecundity = fecundity_at_age(design, processes, population, fitted=True)
        ssb = jnp.moveaxis(parents_at_age(design, population, fecundity)[own.parent_years], 0, -2)
        curve = tree.map(lambda each: each[..., None], fitted_curve(design, values, processes))
        curve = curve if crowding is None else limited(curve, crowding)
        level = recruits(curve, parents(ssb, own.recruits_spawn) + own.added_ssb)
    return level * factor * jnp.exp(-own.bias_correction * sd**2 / 2)
