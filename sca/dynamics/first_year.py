"""The older fish of the first year: free, or in an equilibrium that may be fished."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.area_recruits import by_birthplace, sustained
from sca.dynamics.arrays import Array, ByFishery, Scalar, Values
from sca.dynamics.design import Design
from sca.dynamics.deviations import shifts, strengths
from sca.dynamics.from_catch import exposure, f_per_harvest, total_f
from sca.dynamics.growth import grow
from sca.dynamics.length_at_age import settled_lengths
from sca.dynamics.observations import predict
from sca.dynamics.population import Population, shares_at
from sca.dynamics.processes import Processes, State
from sca.dynamics.settlement import recruits_by_area, with_recruits
from sca.dynamics.spawning import fitted_curve
from sca.dynamics.steady import at_first, resettled, steady_stock, unfished
from sca.dynamics.years import in_year, one_year, schedules, year_number
from sca.forms.recruitment import Curve

LEAST_RECRUITS = 1e-6  # of the unfished number, where the first F is more than the curve can bear


def first_state(
    design: Design,
    values: Values,
    found: Any,
    processes: Processes,
    killed: Float[Array, "fishery #sex #age #length"],
) -> State:
    """`found` holds the value at each of the design's positions.

    `killed` is the selectivity of each fishery's deaths in the first year.
    """
    year = year_number(processes, 0)
    if design.structure.equilibrium is None:
        return _free(design, found, year)
    curve = _starting_curve(design, values, processes)
    year, stock, recruits = _equilibrium(design, values, found, year, killed, curve)
    numbers = recruits * stock.numbers[:, 1:]
    if design.structure.early_deviations:
        early = strengths(design, values)[..., : numbers.shape[1]][..., ::-1]
        if design.structure.recruits_by_area:  # a year class is strong wherever it has gone
            born = recruits_by_area(design, year)[:, None] * early
            numbers = (born[:, None] * by_birthplace(design, year, stock).numbers[..., 1:]).sum(0)
        else:
            numbers = numbers * early
    return State(found.initial_abundance * numbers, stock.mean_length[:, 1:])


def _free(design: Design, found: Any, year: Processes) -> State:
    ages = design.biology.ages
    if year.growth is None:  # by the growth of the year before
        linf, k = found.linf[0, :, None], found.k[0, :, None]
        length = grow(year.recruit_length, linf, k, ages - ages[0])
    else:
        length = settled_lengths(design, year.growth.curve)
    survival = jnp.exp(-found.initial_mortality * design.years_beyond_free)
    return State(found.initial_abundance * (design.initial_share * survival), length[:, 1:])


def _starting_curve(design: Design, values: Values, processes: Processes) -> Curve | None:
    return fitted_curve(design, values, processes) if design.structure.starts_on_curve else None


def _equilibrium(
    design: Design,
    values: Values,
    found: Any,
    year: Processes,
    killed: Float[Array, "fishery #sex #age #length"],
    curve: Curve | None,
) -> tuple[Processes, Population, Scalar]:
    """Its rates, the stock for one recruit, and the recruits."""
    start, own = design.structure.equilibrium, design.first_fishing
    now = in_year(design, year_number(schedules(design), 0))
    year = with_recruits(design, at_first(year), found.initial_recruitment)
    if start == "unfished":
        year = unfished(year)
    elif own is not None:
        year = _fished_by(now, year, killed, jnp.where(own.f_at >= 0, values[own.f_at], 0.0))
    elif start == "fished":  # by the first year's mix of gears
        assert year.intensity is not None
        year = year._replace(fishing=year.fishing * found.initial_f / year.intensity.sum())
    stock = steady_stock(design, year, found.linf[0, :, None], found.k[0, :, None])

    if curve is not None:
        assert design.stock_recruit is not None
        recruits = sustained(now, curve, year, stock, design.stock_recruit.lag > 0)
        recruits = jnp.maximum(recruits, LEAST_RECRUITS * found.initial_recruitment)
        year = with_recruits(design, year, recruits)
        stock = resettled(design, year, stock) if design.structure.recruits_by_area else stock
    if design.structure.spawning_lag is not None:
        year = year._replace(recruitment=year.recruitment * shifts(design, values)[0])
    return year, stock, year.recruitment


def _fished_by(
    design: Design, year: Processes, killed: Float[Array, "fishery #sex #age #length"], f: ByFishery
) -> Processes:
    """Under Pope's approximation, `f` holds harvest rates."""
    year = year._replace(fishing=f[:, None, None, None] * killed)
    if not design.structure.pope:
        return year
    length = steady_stock(design, unfished(year), year.linf, year.k).mean_length
    shares = shares_at(design, length[None], one_year(year), design.fleets.timings)
    harvested = total_f(year_number(exposure(design, one_year(year), shares), 0), jnp.ones_like(f))
    factor = f_per_harvest(harvested) * jnp.ones((len(design.fleets.elapsed), 1, 1))
    return year._replace(age_factor=factor * (1.0 if year.age_factor is None else year.age_factor))


def equilibrium_catch(
    design: Design,
    values: Values,
    found: Any,
    processes: Processes,
    killed: Float[Array, "fishery #sex #age #length"],
) -> Float[Array, " fishery"]:
    """What each fishery landed in a year of the starting equilibrium, in its own measure."""
    year, curve = year_number(processes, 0), _starting_curve(design, values, processes)
    year, stock, recruits = _equilibrium(design, values, found, year, killed, curve)
    now = in_year(design, year_number(schedules(design), 0))
    landed = predict(now, one_year(year), one_year(stock)).total[0].sum(-1)
    return recruits * landed[: design.structure.n_fisheries]
