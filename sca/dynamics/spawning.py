"""Spawning biomass, and the recruitment that the fitted curve expects of it."""

import jax
import jax.numpy as jnp

from sca.dynamics.design import Array, Design
from sca.dynamics.population import Population, shares_at
from sca.dynamics.processes import Processes
from sca.dynamics.steady import steady_stock, unfished
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.unpacking import look_up
from sca.dynamics.years import in_year, one_year, schedules
from sca.forms.recruitment import RECRUITMENT_FORMS, Curve


def fecundity_at_age(design: Design, processes: Processes, population: Population) -> Array:
    """Mature weight at spawning: year, age."""
    timing = jnp.reshape(design.biology.spawning_timing, 1)
    spawners = processes._replace(linf=processes.linf[:, :1], k=processes.k[:, :1])
    shares = shares_at(design, population.mean_length[:, :1], spawners, timing)
    return (shares[:, 0, :, 0] * design.biology.fecundity[:, 0]).sum(-1)


def ssb_at_age(design: Design, population: Population, fecundity: Array) -> Array:
    survival = jnp.exp(-design.biology.spawning_timing * population.z[:, 0])
    return population.numbers[:, 0] * survival * fecundity


def fitted_curve(design: Design, values: Array, processes: Processes) -> Curve:
    """At the covariate's centre, and before any bias correction."""
    own, form = design.stock_recruit, design.structure.stock_recruit
    assert own is not None and form is not None
    level, steepness, _ = look_up(values, own.positions)
    unfished_ssb = unfished_per_recruit(design, processes)
    return RECRUITMENT_FORMS[form].curve(jnp, level, steepness, unfished_ssb)


def unfished_per_recruit(design: Design, processes: Processes) -> Array:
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
    stock = one_year(steady_stock(design, unfished(year), year.linf, year.k))
    ssb = ssb_at_age(design, stock, fecundity_at_age(design, one_year(year), stock))[0]
    # With no lag, recruits are not their own parents.
    return ssb[1:].sum() + (own.lag > 0) * ssb[0]


def expected_recruitment(
    design: Design, values: Array, processes: Processes, population: Population, sd: Array
) -> Array:
    """The median in each year that varies about the curve. `sd` is of the log, by year."""
    own = design.stock_recruit
    assert own is not None
    level, _, effect = look_up(values, own.positions)
    if design.structure.stock_recruit != "mean":
        fecundity = fecundity_at_age(design, processes, population)
        parents = ssb_at_age(design, population, fecundity)[own.parent_years]
        ssb = parents[:, 1:].sum(1) + own.recruits_spawn * parents[:, 0]
        level = recruits(fitted_curve(design, values, processes), ssb)
    return level * jnp.exp(effect * own.covariate - own.bias_correction * sd**2 / 2)
