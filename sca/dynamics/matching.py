"""The F that leaves a given SPR in each fitted year, under that year's own selectivity."""

import jax.numpy as jnp

from sca.dynamics.arrays import ByYear, Index, Scalar, Values
from sca.dynamics.design import Design
from sca.dynamics.per_recruit import spr_multiple, ssb_per_recruit
from sca.dynamics.platoons import spawners
from sca.dynamics.population import mean_f
from sca.dynamics.spawning import fecundity_at_age, life_of
from sca.dynamics.unpacking import history


def matching_f(design: Design, values: Values, fbar: Scalar, year: Index) -> ByYear:
    """Each year's fbar that leaves the same SPR as `fbar` does in the fit's year number `year`."""
    return matching(design, values, fbar, year)[0]


def matching(design: Design, values: Values, fbar: Scalar, year: Index) -> tuple[ByYear, Scalar]:
    """Those, and that SPR."""
    processes, population = history(design, values)
    f = spawners(design, population.f)
    life = life_of(design, f)
    then = life._replace(timing=life.timing[year]) if jnp.ndim(life.timing) else life
    m = spawners(design, processes.natural_mortality)
    fecundity = fecundity_at_age(design, processes, population)
    fitted = mean_f(design, population)[:, 0]

    z = m[year] + f[year] * fbar / fitted[year]
    spr = ssb_per_recruit(z, fecundity[year], then)
    spr /= ssb_per_recruit(m[year], fecundity[year], then)
    multiple, _ = spr_multiple(m, f, fecundity, life, spr)
    return multiple * fitted, spr
