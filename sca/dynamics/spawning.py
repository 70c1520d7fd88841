"""Spawning biomass, and the recruitment that the fitted curve expects of it."""

import jax
import jax.numpy as jnp
from jaxtyping import Float, Shaped

from sca.dynamics.arrays import Array, ArrayLike, ByAge, ByYear, Each, Scalar, Values
from sca.dynamics.design import Design
from sca.dynamics.per_recruit import Life
from sca.dynamics.population import Population, shares_at
from sca.dynamics.processes import Processes
from sca.dynamics.steady import steady_stock, unfished
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.values import centred, look_up
from sca.dynamics.years import in_year, one_year, schedules
from sca.forms.recruitment import RECRUITMENT_FORMS, Curve


def fecundity_at_age(design: Design, processes: Processes, population: Population) -> ByAge:
    """Mature weight at spawning, in each year.

    Where M has a share before spawning of its own, this also holds what that adds to survival.
    """
    timing = jnp.reshape(design.biology.spawning_timing, 1)
    spawners = processes._replace(linf=processes.linf[:, :1], k=processes.k[:, :1])
    shares = shares_at(design, population.mean_length[:, :1], spawners, timing)
    weight = (shares[:, 0, :, 0] * design.biology.fecundity[:, 0]).sum(-1)
    if (before := design.biology.before_spawning) is None:
        return weight
    return weight * jnp.exp((before[:, 0] - before[:, 1]) * processes.natural_mortality[:, 0])


def life_of(design: Design, z: ByAge) -> Life:
    """For the years of `z`: each fitted year, or the single one of a design from `in_year`."""
    timing, before = design.biology.spawning_timing, design.biology.before_spawning
    if before is not None:
        timing = before[0, 0] if z.ndim == 1 else before[:, 0]
    return Life(timing, design.structure.plus_group)


def fecundity_in_year(design: Design, year: Processes, population: Population) -> ByAge:
    """The same without a year axis, for a design from `in_year`."""
    return fecundity_at_age(design, one_year(year), one_year(population))[0]


def ssb_at_age(design: Design, population: Population, fecundity: ByAge) -> ByAge:
    z = population.z[..., 0, :]
    survival = jnp.exp(-life_of(design, z).timing * z)
    return population.numbers[..., 0, :] * survival * fecundity


def parents(ssb: ByAge, recruits_spawn: Shaped[ArrayLike, "*year"]) -> ByYear:
    """The SSB that a curve is read at. With no lag, recruits are not their own parents."""
    return ssb[..., 1:].sum(-1) + jnp.where(recruits_spawn, ssb[..., 0], 0.0)


def fitted_curve(design: Design, values: Values, processes: Processes) -> Curve:
    """At the covariate's centre, and before any bias correction."""
    own, form = design.stock_recruit, design.structure.stock_recruit
    assert own is not None and form is not None
    level, steepness, _ = look_up(values, own.positions)
    unfished_ssb = unfished_per_recruit(design, processes)
    return RECRUITMENT_FORMS[form].curve(jnp, level, steepness, unfished_ssb)


def unfished_per_recruit(design: Design, processes: Processes) -> Scalar:
    """The SSB that the biology year's growth, weights and M would settle at, if none is stated."""
    own = design.stock_recruit
    assert own is not None
    if own.ssb_per_recruit is not None:
        return own.ssb_per_recruit
    year, schedule = jax.tree.map(
        lambda array: jnp.take(array, own.biology_year, axis=0, mode="clip"),
        (processes, schedules(design)),
    )
    design = in_year(design, schedule)
    stock = steady_stock(design, unfished(year), year.linf, year.k)
    return parents(ssb_at_age(design, stock, fecundity_in_year(design, year, stock)), own.lag > 0)


def covariate_factor(design: Design, values: Values) -> Float[Array, " row"]:
    """The covariate's effect in each year that varies about the curve."""
    own = design.stock_recruit
    assert own is not None
    return jnp.exp(look_up(values, own.positions)[2] * centred(own.covariate, values))


def limited(curve: Curve, factor: Each) -> Curve:
    """A limiting covariate multiplies density dependence, and leaves the slope at the origin."""
    return curve._replace(beta=curve.beta * factor, gamma=curve.gamma * factor)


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
    level, factor = look_up(values, own.positions)[0], covariate_factor(design, values)
    if design.structure.stock_recruit != "mean":
        fecundity = fecundity_at_age(design, processes, population)
        ssb = ssb_at_age(design, population, fecundity)[own.parent_years]
        curve = fitted_curve(design, values, processes)
        if design.structure.limiting:
            curve, factor = limited(curve, factor), 1.0
        level = recruits(curve, parents(ssb, own.recruits_spawn))
    if own.regime_at is not None:
        factor = factor * look_up(values, own.regime_at)
    return level * factor * jnp.exp(-own.bias_correction * sd**2 / 2)
