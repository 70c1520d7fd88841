"""Spawning biomass, and the recruitment that the fitted curve expects of it."""

import jax.numpy as jnp

from sca.dynamics.design import Array, Design
from sca.dynamics.per_recruit import ssb_per_recruit
from sca.dynamics.population import Population, shares_at
from sca.dynamics.processes import Processes
from sca.dynamics.stock_recruit import Curve, from_steepness, recruits
from sca.dynamics.unpacking import look_up


def fecundity_at_age(design: Design, processes: Processes, population: Population) -> Array:
    """Mature weight at spawning: year, age."""
    timing = jnp.reshape(design.biology.spawning_timing, 1)
    spawners = processes._replace(linf=processes.linf[:, :1], k=processes.k[:, :1])
    shares = shares_at(design, population.mean_length[:, :1], spawners, timing)
    return (shares[:, 0, :, 0] * design.biology.fecundity[:, 0]).sum(-1)


def ssb_at_age(design: Design, population: Population, fecundity: Array) -> Array:
    survival = jnp.exp(-design.biology.spawning_timing * population.z[:, 0])
    return population.numbers[:, 0] * survival * fecundity


def fitted_curve(design: Design, values: Array, processes: Processes, fecundity: Array) -> Curve:
    """At the covariate's mean, and before any bias correction."""
    own, form = design.stock_recruit, design.structure.stock_recruit
    assert own is not None and form is not None
    level, steepness, _ = look_up(values, own.positions)
    m = jnp.broadcast_to(processes.natural_mortality[:, 0], fecundity.shape)[own.biology_year]
    # Recruits are not their own parents.
    spawners = fecundity[own.biology_year].at[0].multiply(own.lag > 0)
    unfished = ssb_per_recruit(m, spawners, design.biology.spawning_timing)
    return from_steepness(form, level, steepness, unfished / processes.linf.shape[1])


def expected_recruitment(
    design: Design, values: Array, processes: Processes, population: Population, sd: Array
) -> Array:
    """The median in each year that varies about the curve. `sd` is of the log, by year."""
    if (own := design.stock_recruit) is None:
        return jnp.zeros(0)
    level, _, effect = look_up(values, own.positions)
    if design.structure.stock_recruit != "mean":
        fecundity = fecundity_at_age(design, processes, population)
        parents = ssb_at_age(design, population, fecundity)[own.parent_years]
        ssb = parents[:, 1:].sum(1) + own.recruits_spawn * parents[:, 0]
        level = recruits(fitted_curve(design, values, processes, fecundity), ssb)
    return level * jnp.exp(effect * own.covariate - own.bias_correction * sd**2 / 2)
