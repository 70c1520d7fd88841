"""Mortality by cause, yield and SPR against F, and recruits against SSB, from the equations.

The population comes in already run, which keeps this quick to compile.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.design import Design
from sca.dynamics.movement import along_the_way
from sca.dynamics.observations import predict
from sca.dynamics.population import (
    Population,
    by_season,
    expose,
    f_at_age,
    f_by_fishery,
    mean_f,
    season_f,
    shares_at,
    under,
)
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import as_usual
from sca.dynamics.spawning import (
    fecundity_at_age,
    fecundity_in_year,
    fitted_curve,
    parents_at_age,
    ssb_at_age,
)
from sca.dynamics.steady import resettled
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.unpacking import history, unpack
from sca.dynamics.years import blend, in_year, joined, one_year, schedules


class Curves(NamedTuple):
    mortality: Array  # cause (natural, each fishery's landings, then discards), year, sex
    spr: Array  # fbar
    yield_per_recruit: Array  # fbar: weight landed per recruit of either sex


def _stock(
    design: Design, values: Array, numbers: Array, length: Array, f: Array
) -> tuple[Processes, Population]:
    """A fit stores each sex as a whole, so groups and seasons must be run again."""
    if design.structure.n_groups > 1 or design.seasons is not None:
        return history(design, values)
    processes = unpack(design, values)[1]
    return processes, Population(numbers, length, f, processes.natural_mortality + f, None)


def mortality_and_yield(
    design: Design, values: Array, numbers: Array, length: Array, chosen: Array, fbars: Array
) -> Curves:
    """`chosen` is 1 in the year whose growth and fishing pattern the curves follow, else 0."""
    processes, stock = _stock(design, values, numbers, length, numbers)
    processes, numbers, length = joined(design, processes), stock.numbers, stock.mean_length
    shares = shares_at(design, length, processes, design.fleets.timings)
    n, behind = design.structure.n_fisheries, design.structure.fishery_behind
    alone = jnp.eye(n)[behind, :, None, None, None]
    if processes.recorded is not None:
        landed = processes.recorded[:, :n]
        alone = jnp.concatenate([alone[:n, None] * landed, alone[n:, None] * (1 - landed)])

    def f_of(mask: Array) -> Array:
        if design.seasons is None:
            return f_at_age(design, shares, processes.fishing * mask)
        each = f_by_fishery(design, shares, processes.fishing * mask, None)
        return along_the_way(jax.vmap(partial(by_season, design))(each).sum(1), processes.movement)

    f, m = jax.vmap(f_of)(alone), jnp.broadcast_to(processes.natural_mortality, numbers.shape)
    population = Population(numbers, length, f.sum(0), m + f.sum(0), shares)
    if design.seasons is not None:  # M may differ between the areas that a fish passes through
        m = stock.z - stock.f
    by_cause = jax.vmap(lambda rate: mean_f(design, population._replace(f=rate)))
    mortality = by_cause(jnp.concatenate([m[None], f]))

    year, now = blend((processes, population), chosen)
    year, design = as_usual(design, year), in_year(design, blend(schedules(design), chosen))
    fecundity = fecundity_in_year(design, year, now)
    unit_f = season_f(expose(design, year, now.numbers, now.mean_length))

    def at(multiple: Array) -> tuple[Array, Array]:
        fished = year._replace(fishing=multiple * year.fishing)
        stock = under(design, fished, multiple * unit_f, now.numbers, now.mean_length, now.shares)
        stock = resettled(design, fished, stock)
        caught = predict(design, one_year(fished), one_year(stock)).biomass
        return ssb_at_age(design, stock, fecundity).sum(), caught[0, :n].sum()

    spawned, caught = jax.vmap(at)(jnp.append(0.0, fbars / mean_f(design, now)[0]))
    return Curves(mortality, spawned[1:] / spawned[0], caught[1:] / design.biology.weight_scale)


def spawners_and_recruits(
    design: Design, values: Array, numbers: Array, length: Array, f: Array, ssb: Array
) -> tuple[Array, Array]:
    """The parents' SSB by year, curve and age, and the recruits that each curve gives at `ssb`.

    There is one curve, or one for each area.
    """
    processes, population = _stock(design, values, numbers, length, f)
    fecundity = fecundity_at_age(design, processes, population)
    curve = fitted_curve(design, values, processes)
    curve = jax.tree.map(lambda each: jnp.reshape(each, (-1, 1)), curve)
    at_zero = jnp.where(curve.alpha > 0, 0.0, 1 / curve.beta)  # a mean needs no spawners
    found = jnp.where(ssb > 0, recruits(curve, ssb), at_zero)
    by_age = parents_at_age(design, population, fecundity)
    return by_age.reshape(len(by_age), len(ssb), -1), found
