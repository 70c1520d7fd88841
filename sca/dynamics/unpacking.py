"""From the parameter vector to the first year's stock and every year's rates."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import Array, FisheryCurves, Scalar, Values
from sca.dynamics.design import Design
from sca.dynamics.growth import grow
from sca.dynamics.population import Population, run, run_through
from sca.dynamics.processes import Processes, State
from sca.dynamics.selectivity import Gear, deviated, gear_of
from sca.dynamics.steady import steady_stock, unfished
from sca.dynamics.values import look_up, varied

# Fish that all survive release must still leave a trace in F, from which to count them.
LEAST_MORTALITY = 1e-30


def unpack(design: Design, values: Values) -> tuple[State, Processes]:
    """The first year's state and every year's processes, at one vector of parameter values."""
    found = look_up(values, design.positions)
    first, processes = before_survival(design, values, found)
    if found.survivors is not None:
        processes, _ = run_through(design, first, processes, found.survivors)
    return first, processes


def history(design: Design, values: Values) -> tuple[Processes, Population]:
    """Every year's processes and the population that they make."""
    found = look_up(values, design.positions)
    first, processes = before_survival(design, values, found)
    if found.survivors is None:
        return processes, run(design, first, processes)[1]
    return run_through(design, first, processes, found.survivors)


def before_survival(design: Design, values: Values, found: Any) -> tuple[State, Processes]:
    """As `unpack`, without any process error in survival. `found` is as for `first_state`."""
    n, surveys = design.structure.n_fisheries, slice(design.structure.n_catches, None)
    gear = gear_of(design, values, deviated(design, found.curves, found.curve_deviations))
    effort = varied(design.effort, design.catchability_factor, values)
    intensity = (found.catchability * effort[..., None])[..., None]
    natural_mortality = design.natural_mortality * found.natural_mortality[..., None]
    killed, recorded = fates(design, gear)
    processes = Processes(
        recruitment=found.recruitment,
        recruit_length=found.recruit_length,
        linf=found.linf[1:, :, None],
        k=found.k[1:, :, None],
        natural_mortality=varied(natural_mortality, design.mortality_factor, values),
        fishing=intensity[:, :n, :1, :, None] * killed,
        survey_catchability=intensity[:, surveys],
        survey_selectivity=gear.selectivity[:, surveys],
        recorded=recorded,
        intensity=intensity[:, :n, 0, 0],
    )
    first_year = jax.tree.map(lambda array: array[0], processes)
    return first_state(design, found, first_year, intensity[0, :n, 0].sum()), processes


def first_state(design: Design, found: Any, year: Processes, intensity: Scalar) -> State:
    """The first year's older fish. `found` holds the value at each of the design's positions.

    `intensity` is the sum over the fisheries of that year's fully selected F.
    """
    linf, k = found.linf[0, :, None], found.k[0, :, None]  # of the year before
    start, ages = design.structure.equilibrium, design.biology.ages
    if start is None:
        length = grow(year.recruit_length, linf, k, ages - ages[0])
        survival = jnp.exp(-found.initial_mortality * design.years_beyond_free)
        return State(found.initial_abundance * (design.initial_share * survival), length[:, 1:])
    if start == "unfished":
        year = unfished(year)
    elif start == "fished":  # by the first year's mix of gears
        year = year._replace(fishing=year.fishing * found.initial_f / intensity)
    stock = steady_stock(design, year, linf, k)
    numbers = found.initial_recruitment * stock.numbers[:, 1:]
    return State(found.initial_abundance * numbers, stock.mean_length[:, 1:])


def release(design: Design, gear: Gear) -> tuple[FisheryCurves, FisheryCurves]:
    """Each fishery's retention, and its mortality on release."""
    n, of = design.structure.n_fisheries, np.array(design.structure.discards_of, int)
    curves, dying = gear.selectivity, jnp.maximum(gear.release_mortality, LEAST_MORTALITY)
    retention = jnp.ones_like(curves[:, :n]).at[:, of].set(curves[:, n : n + len(of)])
    return retention, jnp.ones((len(curves), n, *dying.shape[2:])).at[:, of].set(dying)


def fates(design: Design, gear: Gear) -> tuple[FisheryCurves, Array | None]:
    """The selectivity of all deaths by fishery, and `Processes.recorded`."""
    n, of = design.structure.n_fisheries, np.array(design.structure.discards_of, int)
    if not len(of):
        return gear.selectivity[:, :n], None
    kept, mortality = release(design, gear)
    dying = kept + (1 - kept) * mortality
    counted = jnp.where(design.discards_counted_dead[:, None, None, None], mortality[:, of], 1.0)
    discarded = ((1 - kept) / dying)[:, of] * counted
    return gear.selectivity[:, :n] * dying, jnp.concatenate([kept / dying, discarded], axis=1)
