"""Years that were never fitted, made as blends of those that were."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float, Int

from sca.dynamics.arrays import Array, Index
from sca.dynamics.design import Design
from sca.dynamics.processes import Processes


class Schedules(NamedTuple):
    """The arrays of a design that catches and summaries read by year."""

    weight: Float[Array, "*#year #sex #age #length"]
    fecundity: Float[Array, "*#year _group #age #length"]
    catch_weight: Float[Array, "*#year fleet #sex #age"]
    before_spawning: Float[Array, "*#year 2 age"] | None = None


def blend(arrays: Any, weights: Float[Array, "*new_year fitted"]) -> Any:
    """Means over the year axis of each array, for one new year or for several."""

    def mean(array: Array) -> Array:
        if array.shape[0] == 1:
            return jnp.broadcast_to(array[0], (*weights.shape[:-1], *array.shape[1:]))
        return jnp.tensordot(weights, array, 1)

    return jax.tree.map(mean, arrays)


def joined(design: Design, processes: Processes) -> Processes:
    """With `age_factor` multiplied in, as it must be before years are mixed."""
    if (factor := processes.age_factor) is None:
        return processes
    fisheries, surveys = design.structure.n_fisheries, design.structure.n_catches
    return processes._replace(
        fishing=processes.fishing * factor[..., :fisheries, :, :, None],
        survey_selectivity=processes.survey_selectivity * factor[..., surveys:, :, :, None],
        age_factor=None,
    )


def blend_processes(design: Design, processes: Processes, weights: Float[Array, " fitted"]) -> Any:
    """As `blend`, with each year's share landed counting by that year's F."""
    processes = joined(design, processes)
    mean = blend(processes, weights)
    if processes.recorded is None:
        return mean
    behind = design.structure.fishery_behind
    recorded = blend(processes.recorded * processes.fishing[:, behind], weights)
    killed = jnp.take(mean.fishing, behind, axis=-4)
    return mean._replace(recorded=recorded / jnp.where(killed > 0, killed, 1.0))


def with_fishing_of(
    design: Design, processes: Processes, years: Int[Array, "year fishery"]
) -> Processes:
    """Each fishery's F and retention from other fitted years."""
    processes = joined(design, processes)
    fishing, recorded = processes.fishing[years, jnp.arange(years.shape[1])], processes.recorded
    if recorded is not None:
        behind = design.structure.fishery_behind
        recorded = recorded[years[:, behind], jnp.arange(len(behind))]
    return processes._replace(fishing=fishing, recorded=recorded)


def year_number(arrays: Any, number: Index) -> Any:
    """One year of each array. An array with a single year gives that."""
    return jax.tree.map(lambda array: jnp.take(array, number, axis=0, mode="clip"), arrays)


def one_year(arrays: Any) -> Any:
    """Add a year axis of size 1."""
    return jax.tree.map(lambda array: array[None], arrays)


def schedules(design: Design) -> Schedules:
    own = design.biology
    return Schedules(own.weight, own.fecundity, design.fleets.weight_at_age, own.before_spawning)


def in_year(design: Design, own: Schedules) -> Design:
    """The design of a single year, whose schedules come without a year axis."""
    weight, fecundity, catch_weight, before = one_year(own)
    return design._replace(
        biology=design.biology._replace(weight=weight, fecundity=fecundity, before_spawning=before),
        fleets=design.fleets._replace(weight_at_age=catch_weight),
    )
