"""What the fleets record, where that is not simply what they take.

A catch may be misreported, a survey may go as a power of abundance, and an index may be of SSB or
the like. Projections and equilibria need none of this, and call `predict` directly.
"""

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, ByYear, Values
from sca.dynamics.data import ClosedForm, WholeIndex
from sca.dynamics.design import Design
from sca.dynamics.deviations import relative_recruitment
from sca.dynamics.expected import expectation
from sca.dynamics.observations import predict, present
from sca.dynamics.periods import PeriodCurves
from sca.dynamics.population import Population, mean_f
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import recruits_by_area
from sca.dynamics.spawning import fecundity_at_age, ssb_at_age, ssb_by_area, unfished_ssb_level
from sca.dynamics.tags import recaptures
from sca.dynamics.unpacking import history_and_curves
from sca.dynamics.values import look_up
from sca.forms.arrays import TINY
from sca.forms.predictions import Predictions


def observe(
    design: Design,
    values: Values,
    processes: Processes,
    population: Population,
    curves: PeriodCurves | None,
) -> Predictions:
    seen = _before_closed_forms(design, values, processes, population, curves)
    if design.tags is not None:
        seen = seen._replace(recaptures=recaptures(design, values, processes, population))
    if (pools := design.recording.closed_form) is None:
        return seen
    return seen._replace(total=seen.total * _catchability(design, pools, values, seen)[:, None])


def closed_form_catchability(design: Design, values: Values) -> Float[Array, " fleet"]:
    """1 for a fleet that has none."""
    assert design.recording.closed_form is not None
    seen = _before_closed_forms(design, values, *history_and_curves(design, values))
    return _catchability(design, design.recording.closed_form, values, seen)


def _before_closed_forms(
    design: Design,
    values: Values,
    processes: Processes,
    population: Population,
    curves: PeriodCurves | None,
) -> Predictions:
    seen = predict(design, processes, population, _on_record(design, values, population), curves)
    structure, total = design.structure, jnp.asarray(seen.total)
    for index in structure.whole_indices:
        fleet = index.fleet
        q = processes.survey_catchability[:, fleet - structure.n_catches, 0, 0]
        if index.of is None:
            amount = total[:, fleet].sum(-1) / q
        else:
            amount = _measure(design, index, values, processes, population, seen)
        if index.has_power:
            assert design.recording.index_power_at is not None
            amount = amount ** values[design.recording.index_power_at[fleet]]
        # Only the sum over the sexes is compared with the data.
        total = total.at[:, fleet].set((q * amount / total.shape[2])[:, None])
    return seen._replace(total=total)


def _catchability(
    design: Design, pools: ClosedForm, values: Values, seen: Predictions
) -> Float[Array, " fleet"]:
    """That which best fits each pool's indices, given `seen` at a catchability of 1."""
    form = next(form for form in design.structure.data if form.name == "index")
    data = design.data["index"]
    expected, sd = expectation(form, data, values, seen)
    assert sd is not None
    log_ratio = jnp.log(data.observed / jnp.where(pools.rows.any(0), expected, 1.0))
    correction = jnp.where(pools.bias_corrected, pools.rows.sum(1) / 2, 0.0)
    log_q = (pools.rows @ (log_ratio / sd**2) + correction) / (pools.rows @ sd**-2)
    return jnp.exp(pools.fleets @ log_q)


def _on_record(
    design: Design, values: Values, population: Population
) -> Float[Array, "year fleet 1 age"] | None:
    """The fish in a fleet's records for each that it would take; None if that is always 1."""
    own, factor = design.recording, None
    if own.multiplier_at is not None:
        factor = 1 / look_up(values, own.multiplier_at)
    if own.power_at is not None and own.pooled is not None:
        fish = present(design, population).sum(2) + TINY
        pooled = jnp.where(own.pooled, (fish * own.pooled).sum(-1, keepdims=True), fish)
        powered = jnp.exp((look_up(values, own.power_at) - 1) * jnp.log(pooled))
        factor = powered if factor is None else factor * powered
    return None if factor is None else factor[:, :, None]


def _measure(
    design: Design,
    index: WholeIndex,
    values: Values,
    processes: Processes,
    population: Population,
    seen: Predictions,
) -> ByYear:
    name = index.of
    areas = None if design.areas is None else design.areas.fleet_shares[index.fleet]
    if name == "f":
        assert processes.intensity is not None
        return processes.intensity[:, index.fishery]
    if name == "recruitment-deviation":
        return relative_recruitment(design, values)
    if name == "recruitment":
        return (
            processes.recruitment if areas is None else recruits_by_area(design, processes) @ areas
        )
    if name == "fbar":
        return mean_f(design, population)[:, 0]
    if name == "catch":
        return seen.biomass[:, : design.structure.n_catches].sum((1, 2))
    fecundity = fecundity_at_age(design, processes, population)
    if areas is None:
        ssb = ssb_at_age(design, population, fecundity).sum(-1)
    else:
        ssb = ssb_by_area(design, population, fecundity).sum(-1) @ areas
    if name == "depletion":
        return ssb / unfished_ssb_level(design, values, processes)
    return ssb * relative_recruitment(design, values) if name == "ssb-times-deviation" else ssb
