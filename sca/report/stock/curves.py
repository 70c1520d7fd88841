"""Mortality by cause, yield and SPR against F, and recruits against SSB, from the equations.

The population comes in already run, which keeps this quick to compile.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.derived import weights_at_age
from sca.dynamics.design import Design
from sca.dynamics.observations import predict
from sca.dynamics.per_recruit import ssb_per_recruit, survivorship
from sca.dynamics.platoons import spawners
from sca.dynamics.population import Population, f_at_age, mean_f, shares_at, split
from sca.dynamics.processes import Processes
from sca.dynamics.spawning import fecundity_at_age, fitted_curve, life_of, ssb_at_age
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.unpacking import history, unpack
from sca.dynamics.years import blend, in_year, joined, one_year, schedules


class Curves(NamedTuple):
    mortality: Array  # cause (natural, each fishery's landings, then discards), year, sex
    spr: Array  # fbar
    yield_per_recruit: Array  # fbar: weight landed per recruit of either sex


def _stock(
    design: Design, values: Array, numbers: Array, length: Array, f: Array
) -> tuple[Processes, Array, Array, Array]:
    """A fit stores each sex as a whole, so its platoons must be run again."""
    if design.structure.n_platoons == 1:
        return unpack(design, values)[1], numbers, length, f
    processes, stock = history(design, values)
    return processes, stock.numbers, stock.mean_length, stock.f


def mortality_and_yield(
    design: Design, values: Array, numbers: Array, length: Array, chosen: Array, fbars: Array
) -> Curves:
    """`chosen` is 1 in the year whose growth and fishing pattern the curves follow, else 0."""
    processes, numbers, length, _ = _stock(design, values, numbers, length, numbers)
    processes = joined(design, processes)
    shares = shares_at(design, length, processes, design.fleets.timings)
    n, behind = design.structure.n_fisheries, design.structure.fishery_behind
    alone = jnp.eye(n)[behind, :, None, None, None]
    if processes.recorded is not None:
        landed = processes.recorded[:, :n]
        alone = jnp.concatenate([alone[:n, None] * landed, alone[n:, None] * (1 - landed)])
    f = jax.vmap(lambda mask: f_at_age(design, shares, processes.fishing * mask))(alone)
    m = jnp.broadcast_to(processes.natural_mortality, numbers.shape)
    population = Population(numbers, length, f.sum(0), m + f.sum(0), shares)
    by_cause = jax.vmap(lambda rate: mean_f(design, population._replace(f=rate)))
    mortality = by_cause(jnp.concatenate([m[None], f]))

    year, now, m = blend((processes, population, m), chosen)
    design = in_year(design, blend(schedules(design), chosen))
    fecundity = weights_at_age(design, one_year(year), one_year(now))[1][0]
    life = life_of(design, spawners(design, m))

    def at(multiple: Array) -> tuple[Array, Array]:
        z = m + multiple * now.f
        alive = split(survivorship(z, life.plus_group), year)
        stock = now._replace(numbers=alive, f=multiple * now.f, z=z)
        fished = year._replace(fishing=multiple * year.fishing)
        caught = predict(design, one_year(fished), one_year(stock)).biomass
        return ssb_per_recruit(spawners(design, z), fecundity, life), caught[0, :n].sum()

    spawned, caught = jax.vmap(at)(fbars / mean_f(design, now)[0])
    unfished = ssb_per_recruit(spawners(design, m), fecundity, life)
    return Curves(mortality, spawned / unfished, caught / design.biology.weight_scale)


def spawners_and_recruits(
    design: Design, values: Array, numbers: Array, length: Array, f: Array, ssb: Array
) -> tuple[Array, Array]:
    """The stock's SSB by year and age, and the recruits that the fitted curve gives at `ssb`."""
    processes, numbers, length, f = _stock(design, values, numbers, length, f)
    population = Population(numbers, length, f, processes.natural_mortality + f, None)
    fecundity = fecundity_at_age(design, processes, population)
    curve = fitted_curve(design, values, processes)
    at_zero = jnp.where(curve.alpha > 0, 0.0, 1 / curve.beta)  # a mean needs no spawners
    found = jnp.where(ssb > 0, recruits(curve, ssb), at_zero)
    return ssb_at_age(design, population, fecundity), found
