"""From the parameter vector to the first year's stock and every year's rates."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sca.dynamics.arrays import Array, FisheryCurves, Values
from sca.dynamics.constant_growth import run_constant_growth
from sca.dynamics.design import Design
from sca.dynamics.first_year import first_state
from sca.dynamics.groups import for_each_group, in_areas
from sca.dynamics.movement import by_next_age, movement_shares
from sca.dynamics.periods import PeriodCurves, by_period, each_year
from sca.dynamics.population import Population, run, run_through
from sca.dynamics.processes import Processes, State
from sca.dynamics.rates import growth_rates, plain_mortality
from sca.dynamics.selectivity import Gear, deviated, gear_of
from sca.dynamics.settlement import settle
from sca.dynamics.solving import run_solving
from sca.dynamics.values import look_up, varied

# Fish that all survive release must still leave a trace in F, from which to count them.
LEAST_MORTALITY = 1e-30


def unpack(design: Design, values: Values) -> tuple[State, Processes]:
    """The first year's state and every year's processes, at one vector of parameter values."""
    found = look_up(values, design.positions)
    first, processes, curves = before_survival(design, values, found)
    if found.survivors is not None:
        processes, _ = run_through(design, first, processes, found.survivors)
    elif design.structure.solves:
        processes, _ = run_solving(design, values, first, processes, curves)
    return first, processes


def history(design: Design, values: Values) -> tuple[Processes, Population]:
    """Every year's processes and the population that they make."""
    return history_and_curves(design, values)[:2]


def history_and_curves(
    design: Design, values: Values
) -> tuple[Processes, Population, PeriodCurves | None]:
    """With the curves that those years share, from which their data are quickest to predict."""
    found = look_up(values, design.positions)
    first, processes, curves = before_survival(design, values, found)
    if found.survivors is not None:
        return *run_through(design, first, processes, found.survivors), curves
    # Solving nothing still spares a stock of constant growth its lengths in every year.
    if design.structure.solves or design.structure.growth:
        return *run_solving(design, values, first, processes, curves), curves
    if design.structure.constant_growth and design.seasons is None:
        return processes, run_constant_growth(design, first, processes, curves), curves
    return processes, run(design, first, processes)[1], curves


def before_survival(
    design: Design, values: Values, found: Any
) -> tuple[State, Processes, PeriodCurves | None]:
    """As `unpack`, but before any process error in survival, and before anything is solved."""
    processes, curves = stated_rates(design, values, found)
    first = first_state(design, values, found, processes, curves.fishing[0])
    return first, processes, None if design.periods is None else curves


def stated_rates(design: Design, values: Values, found: Any) -> tuple[Processes, PeriodCurves]:
    """The rates that parameters give, and the curves behind them.

    `found` holds the value at each of the design's positions.
    """
    n, surveys = design.structure.n_fisheries, slice(design.structure.n_catches, None)
    parameters = deviated(design, found.curves, found.curve_deviations)
    gear = group_gear(by_period(design), values, parameters)
    effort = varied(design.effort, design.catchability_factor, values)
    intensity = (found.catchability * effort[..., None])[..., None]
    mortality = plain_mortality(design, values, found.natural_mortality)
    mortality = varied(mortality, design.mortality_factor, values)
    killed, recorded = fates(design, gear)
    curves = PeriodCurves(where_fished(design, killed), recorded, _seen_by_surveys(design, gear))
    yearly, by_age = jax.tree.map(lambda array: each_year(design, array), (curves, gear.by_age))
    by_area = design.structure.recruits_by_area
    processes = Processes(
        recruitment=found.recruitment.sum(1) if by_area else found.recruitment,
        recruit_length=found.recruit_length,
        linf=found.linf[1:, :, None],
        k=found.k[1:, :, None],
        natural_mortality=mortality,
        fishing=intensity[:, :n, :1, :, None] * yearly.fishing,
        survey_catchability=intensity[:, surveys],
        survey_selectivity=yearly.survey_selectivity,
        recorded=yearly.recorded,
        intensity=intensity[:, :n, 0, 0],
        age_factor=by_age,
        growth=growth_rates(design, values),
    )
    processes = settle(design, values, processes, found.recruitment)
    return _with_movement(design, values, processes), curves


def where_fished(design: Design, curves: FisheryCurves) -> FisheryCurves:
    """Each fishery's curves, in its own areas alone."""
    if design.areas is None:
        return curves
    return curves * in_areas(design)[: design.structure.n_fisheries, :, None, None]


def _with_movement(design: Design, values: Values, processes: Processes) -> Processes:
    if design.routes is None:
        return processes
    shares = movement_shares(design, values)
    if design.structure.moves_by_next_age:
        return processes._replace(movement=by_next_age(shares), first_movement=shares)
    return processes._replace(movement=shares)


def group_gear(design: Design, values: Values, parameters: tuple) -> Gear:
    """With each sex's curves for each of its groups, and each fishery's ages for its discards."""
    structure, gear = design.structure, gear_of(design, values, parameters)
    if gear.by_age is not None and structure.discards_of:
        surveys = np.arange(structure.n_catches, gear.by_age.shape[1])
        gear = gear._replace(by_age=gear.by_age[:, np.append(structure.fishery_behind, surveys)])
    return jax.tree.map(lambda curves: for_each_group(design, curves, 2), gear)


def _seen_by_surveys(design: Design, gear: Gear) -> Float[Array, "year survey #sex #age #length"]:
    """A survey that is a fishery's catch rate may see only the fish kept, or the rest."""
    curves = gear.selectivity
    for survey, discards, released in design.structure.parts_seen:
        kept = gear.selectivity[:, discards]
        curves = curves.at[:, survey].multiply(1 - kept if released else kept)
    return curves[:, design.structure.n_catches :]


def release(design: Design, gear: Gear) -> tuple[FisheryCurves, FisheryCurves]:
    """Each fishery's retention, and its mortality on release."""
    n, of = design.structure.n_fisheries, np.array(design.structure.discards_of, int)
    curves, dying = gear.selectivity, jnp.maximum(gear.release_mortality, LEAST_MORTALITY)
    retention = jnp.ones_like(curves[:, :n]).at[:, of].set(curves[:, n : n + len(of)])
    return retention, jnp.ones((len(curves), n, *dying.shape[2:])).at[:, of].set(dying)


def fates(design: Design, gear: Gear) -> tuple[FisheryCurves, Array | None]:
    """The selectivity of all deaths by fishery, and `Processes.recorded`."""
    n, of = design.structure.n_fisheries, np.array(design.structure.discards_of, int)
    if not len(of) and design.size_limits is None:
        return gear.selectivity[:, :n], None
    kept, mortality = release(design, gear)
    dead = (1 - kept) * mortality
    if (limits := design.size_limits) is not None:
        legal = limits.legal[:, :, None, None]
        dies = jnp.maximum(limits.release_mortality, LEAST_MORTALITY)[..., None, None, None]
        kept, dead = kept * legal, dead + kept * (1 - legal) * dies
    return gear.selectivity[:, :n] * (kept + dead), recorded_shares(design, kept, dead, 1 - kept)


def recorded_shares(
    design: Design, kept: FisheryCurves, dead: FisheryCurves, released: FisheryCurves
) -> Float[Array, "year catch #sex #age #length"]:
    """`Processes.recorded`, from the fish that are kept, that are released, and that then die."""
    of, killed = np.array(design.structure.discards_of, int), kept + dead
    counted_dead = design.discards_counted_dead[:, None, None, None]
    discarded = jnp.where(counted_dead, dead[:, of], released[:, of])
    return jnp.concatenate([kept / killed, discarded / killed[:, of]], axis=1)
