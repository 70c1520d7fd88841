"""The F that leaves a given SPR in each fitted year, under that year's own selectivity."""

import jax
import jax.numpy as jnp

from sca.dynamics.arrays import ByYear, Index, Scalar, Values
from sca.dynamics.design import Design
from sca.dynamics.life import life_of, spawners_f, spawners_m
from sca.dynamics.per_recruit import spr_multiple, ssb_per_recruit
from sca.dynamics.population import mean_f
from sca.dynamics.spawning import fecundity_at_age
from sca.dynamics.unpacking import history


def matching_f(design: Design, values: Values, fbar: Scalar, year: Index) -> ByYear:
    """Each year's fbar that leaves the same SPR as `fbar` does in the fit's year number `year`."""
    return matching(design, values, fbar, year)[0]


def matching(design: Design, values: Values, fbar: Scalar, year: Index) -> tuple[ByYear, Scalar]:
    """Those, and that SPR."""
    processes, population = history(design, values)
    m, f = spawners_m(design, processes), spawners_f(design, population)
    life = life_of(design, processes)
    then = jax.tree.map(lambda each: each[year] if jnp.ndim(each) else each, life)
    fecundity = fecundity_at_age(design, processes, population)
    fitted = mean_f(design, population)[:, 0]

    z = m[year] + f[year] * fbar / fitted[year]
    spr = ssb_per_recruit(z, fecundity[year], then)
    spr /= ssb_per_recruit(m[year], fecundity[year], then)
    multiple, _ = spr_multiple(m, f, fecundity, life, spr)
    return multiple * fitted, spr
