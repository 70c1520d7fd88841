"""Spawning biomass, and the recruitment that the fitted curve expects of it."""

import jax.numpy as jnp
from jaxtyping import Float, Shaped

from sca.dynamics.arrays import Array, ArrayLike, ByAge, BySpawner, ByYear, Each, Scalar, Values
from sca.dynamics.design import Design
from sca.dynamics.deviations import shifts
from sca.dynamics.per_recruit import Life
from sca.dynamics.platoons import by_age, spawners
from sca.dynamics.population import Population, shares_at
from sca.dynamics.processes import Processes
from sca.dynamics.steady import steady_stock, unfished
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.values import centred, look_up
from sca.dynamics.years import in_year, one_year, schedules, year_number
from sca.forms.recruitment import RECRUITMENT_FORMS, Curve


def fecundity_at_age(design: Design, processes: Processes, population: Population) -> BySpawner:
    """Mature weight at spawning, in each year.

    Where M has a share before spawning of its own, this also holds what that adds to survival.
    """
    timing, n = jnp.reshape(design.biology.spawning_timing, 1), design.structure.n_platoons
    length, growth = population.mean_length, processes.growth
    if growth is None:  # the males' lengths are not needed
        processes = processes._replace(linf=processes.linf[:, :1], k=processes.k[:, :1])
        length = length[:, :1]
    shares = shares_at(design, length, processes, timing)[:, :n, :, 0]
    weight = spawners(design, (shares * design.biology.fecundity).sum(-1))
    weight = jnp.broadcast_to(weight, (len(length), weight.shape[1]))
    if (before := design.biology.before_spawning) is None:
        return weight
    return weight * jnp.exp((before[:, 0] - before[:, 1]) * processes.natural_mortality[:, 0])


def life_of(design: Design, z: BySpawner) -> Life:
    """For the years of `z`: each fitted year, or the single one of a design from `in_year`."""
    timing, before = design.biology.spawning_timing, design.biology.before_spawning
    if before is not None:
        timing = before[0, 0] if z.ndim == 1 else before[:, 0]
    if (n := design.structure.n_platoons) == 1:
        return Life(timing, design.structure.plus_group)
    assert design.biology.recruit_shares is not None
    shares = design.biology.recruit_shares[:n]
    return Life(timing, design.structure.plus_group, shares / shares.sum())


def fecundity_in_year(design: Design, year: Processes, population: Population) -> BySpawner:
    """The same without a year axis, for a design from `in_year`."""
    return fecundity_at_age(design, one_year(year), one_year(population))[0]


def ssb_at_age(design: Design, population: Population, fecundity: BySpawner) -> ByAge:
    z = spawners(design, population.z)
    survival = jnp.exp(-life_of(design, z).timing * z)
    return by_age(design, spawners(design, population.numbers) * survival * fecundity)


def parents(ssb: ByAge, recruits_spawn: Shaped[ArrayLike, "*year"]) -> ByYear:
    """The SSB that a curve is read at. With no lag, recruits are not their own parents."""
    return ssb[..., 1:].sum(-1) + jnp.where(recruits_spawn, ssb[..., 0], 0.0)


def fitted_curve(design: Design, values: Values, processes: Processes) -> Curve:
    """At the covariate's centre, and before any bias correction."""
    own, form = design.stock_recruit, design.structure.stock_recruit
    assert own is not None and form is not None
    level, shape = look_up(values, (own.level_at, own.shape_at))
    unfished_ssb = unfished_per_recruit(design, processes)
    return RECRUITMENT_FORMS[form].curve(jnp, level, unfished_ssb, *shape)


def unfished_ssb_level(design: Design, values: Values, processes: Processes) -> Scalar:
    """The SSB of the curve's unfished recruitment."""
    assert design.stock_recruit is not None
    return values[design.stock_recruit.level_at] * unfished_per_recruit(design, processes)


def unfished_per_recruit(design: Design, processes: Processes) -> Scalar:
    """The SSB that the biology year's growth, weights and M would settle at, if none is stated."""
    own = design.stock_recruit
    assert own is not None
    if own.ssb_per_recruit is not None:
        return own.ssb_per_recruit
    year, schedule = year_number((processes, schedules(design)), own.biology_year)
    design = in_year(design, schedule)
    stock = steady_stock(design, unfished(year), year.linf, year.k)
    return parents(ssb_at_age(design, stock, fecundity_in_year(design, year, stock)), own.lag > 0)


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
) -> Float[Array, " row"]:
    """The median in each year that varies about the curve. `sd` is of the log, by year."""
    own = design.stock_recruit
    assert own is not None
    level, (factor, crowding) = values[own.level_at], curve_factors(design, values)
    if design.structure.stock_recruit != "mean":
        fecundity = fecundity_at_age(design, processes, population)
        ssb = ssb_at_age(design, population, fecundity)[own.parent_years]
        curve = fitted_curve(design, values, processes)
        curve = curve if crowding is None else limited(curve, crowding)
        level = recruits(curve, parents(ssb, own.recruits_spawn) + own.added_ssb)
    return level * factor * jnp.exp(-own.bias_correction * sd**2 / 2)
