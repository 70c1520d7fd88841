"""The fitted years as they would have gone with no fishing."""

import jax.numpy as jnp
from jax import lax

from sca.dynamics.arrays import Array, ByYear, Values
from sca.dynamics.design import Design
from sca.dynamics.population import Population, advance, expose, recruit, run
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import curve_recruits, with_recruits
from sca.dynamics.spawning import (
    covariate_factor,
    fecundity_at_age,
    fecundity_in_year,
    fitted_curve,
    limited,
    parents,
    parents_at_age,
    ssb_at_age,
)
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.unpacking import unpack
from sca.dynamics.years import blend, in_year, schedules


def unfished_ssb(design: Design, values: Values) -> ByYear:
    closed, stock = unfished_history(design, values)
    return ssb_at_age(design, stock, fecundity_at_age(design, closed, stock)).sum(-1)


def unfished_history(design: Design, values: Values) -> tuple[Processes, Population]:
    """From the same first-year numbers, and the same recruits or deviations from the curve."""
    first, fitted = unpack(design, values)
    n_years = len(fitted.recruitment)
    closed = fitted._replace(fishing=jnp.zeros((n_years, 1, 1, 1, 1)), age_factor=None)
    if design.structure.stock_recruit in (None, "mean"):
        return closed, run(design, first, closed)[1]

    own, curve = design.stock_recruit, fitted_curve(design, values, fitted)
    assert own is not None
    _, stock = run(design, first, fitted)
    fished = parents_at_age(design, stock, fecundity_at_age(design, fitted, stock))
    fished = parents(fished, own.lag > 0)
    index = jnp.arange(n_years)
    # Parents from before the first year had met their fishing already.
    on_curve = jnp.isin(index, own.years) & (index >= own.lag)

    crowding = jnp.ones(n_years)
    if design.structure.limiting:
        crowding = crowding.at[own.years].set(covariate_factor(design, values))

    def step(carried: tuple, this_year: tuple) -> tuple:
        state, spawned = carried
        i, year, schedule = this_year
        now = in_year(design, schedule)

        def ssb_of(stock: Population) -> Array:
            return parents_at_age(now, stock, fecundity_in_year(now, year, stock))

        # With no lag, the year's older fish are the parents of its recruits.
        older = parents(ssb_of(expose(now, year, *recruit(state, year))), False)
        spawners = jnp.where(own.lag > 0, spawned[i - own.lag], older)
        its_curve = limited(curve, crowding[i])
        gain = recruits(its_curve, spawners + own.added_ssb)
        gain /= recruits(its_curve, fished[i - own.lag] + own.added_ssb)
        gain = jnp.where(on_curve[i], gain, 1.0)
        year = with_recruits(design, year, gain * curve_recruits(design, year))
        state, stock = advance(now, state, year)
        return (state, spawned.at[i].set(ssb_of(stock).sum(-1))), (year, stock)

    years = index, closed, blend(schedules(design), jnp.eye(n_years))
    return lax.scan(step, (first, jnp.ones_like(fished)), years)[1]
