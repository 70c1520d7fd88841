"""What the fleets would record in a projected year, from which a closed loop draws its data."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from sca.dynamics.arrays import Array, ByFishery, FisheryCurves, Values
from sca.dynamics.design import Design
from sca.dynamics.expected import expectation
from sca.dynamics.future import Luck, Sources, f_by_fate, walked
from sca.dynamics.policy import Policy
from sca.dynamics.population import Population
from sca.dynamics.processes import Processes
from sca.dynamics.recording import closed_form_catchability, observe
from sca.dynamics.unpacking import LEAST_MORTALITY, recorded_shares, stated_rates
from sca.dynamics.values import look_up
from sca.dynamics.years import Schedules, blend, in_year, joined, one_year, schedules
from sca.forms.arrays import TINY
from sca.forms.predictions import FITTED_ONLY, Predictions


class SurveyLuck(NamedTuple):
    """As `Luck`, for the surveys."""

    catchability: Float[Array, "year survey _sex"]  # on the last fitted year's parameter
    selectivity: Float[Array, "year _walk"] | None
    persistence: Float[Array, "year _walk"] | None


class SurveySources(NamedTuple):
    years: Int[Array, " survey"]  # the fitted year whose curve each one keeps
    walking: Int[Array, " parameter"] | None  # as in `Sources`


class Watch(NamedTuple):
    """What a year's data depend on, besides the stock and its fishing."""

    schedules: Schedules  # with every fleet's weights
    catchability: Float[Array, "*year _survey sex 1"]
    selectivity: Float[Array, "*year _survey #sex #age #length"]
    released: FisheryCurves  # dead or alive, at an intensity of 1
    closed_form: Float[Array, "*year fleet"]  # the catchability that the fit worked out, or 1


def future_watch(
    design: Design,
    values: Values,
    luck: Luck,
    sources: Sources,
    policy: Policy,
    of_surveys: SurveyLuck,
    surveys: SurveySources,
) -> Watch:
    structure, n_years = design.structure, len(sources.biology)

    def curves(steps: Array | None, persistence: Array | None) -> Array:
        moved = walked(values, surveys.walking, steps, persistence)
        rates = joined(design, stated_rates(design, moved, look_up(moved, design.positions))[0])
        return rates.survey_selectivity[surveys.years, np.arange(len(surveys.years))]

    each_year = jax.vmap(curves, axis_size=n_years)
    last_q = look_up(values, design.positions.catchability)[-1, structure.n_catches :]
    closed_form = jnp.ones(design.effort.shape[1])
    if design.recording.closed_form is not None:
        closed_form = closed_form_catchability(design, values)
    by_fate = f_by_fate(design, values, luck, sources, policy, all_die=True)
    return Watch(
        schedules=blend(schedules(design), sources.biology),
        catchability=(last_q * of_surveys.catchability)[..., None],
        selectivity=each_year(of_surveys.selectivity, of_surveys.persistence),
        released=by_fate[:, structure.n_fisheries :],
        closed_form=jnp.tile(closed_form, (n_years, 1)),
    )


def expected_data(
    design: Design,
    values: Values,
    of_noise: Float[Array, " _parameter"],
    watch: Watch,
    rates: Processes,
    population: Population,
    intensity: Float[Array, "fishery *area"],
) -> dict[str, tuple]:
    """The `expectation` of each kind of data in `design`, whose rows are dated just after the fit.

    Their SDs are read from `of_noise`, the vector of a model that has that one year more.
    """
    seen = recorded_in_year(design, values, watch, rates, population, intensity)
    n_years = len(design.effort) + 1
    by_year = ("total", "biomass", "at_age", "summed_length", "mean_length", "met")
    repeated = {name: jnp.repeat(getattr(seen, name), n_years, 0) for name in by_year}
    seen = seen._replace(**repeated, group_biomass=None, period=jnp.zeros(n_years, int))
    forms = design.structure.data
    return {own.name: expectation(own, design.data[own.name], of_noise, seen) for own in forms}


def recorded_in_year(
    design: Design,
    values: Values,
    watch: Watch,
    rates: Processes,
    population: Population,
    intensity: Float[Array, "fishery *area"],
) -> Predictions:
    """With a year axis of size 1. The last three arguments are those of `Fished`."""
    n = design.structure.n_fisheries
    landed, dead = rates.fishing[:n], rates.fishing[n:] + LEAST_MORTALITY * watch.released + TINY
    by_group = intensity[:, None]
    if intensity.ndim == 2:
        assert design.areas is not None
        by_group = intensity @ design.areas.lives_in.T
    year = rates._replace(
        fishing=(landed + dead) * by_group[..., None, None],
        recorded=recorded_shares(design, *one_year((landed, dead, watch.released)))[0],
        intensity=mean_intensity(design, intensity),
        survey_catchability=watch.catchability,
        survey_selectivity=watch.selectivity,
    )
    indices = tuple(own for own in design.structure.whole_indices if own.of not in FITTED_ONLY)
    design = in_year(design, watch.schedules)._replace(
        structure=replace(design.structure, whole_indices=indices),
        recording=design.recording._replace(multiplier_at=None, closed_form=None),
        tags=None,
    )
    seen = observe(design, values, one_year(year), one_year(population), None)
    return seen._replace(total=seen.total * watch.closed_form[:, None])


def mean_intensity(design: Design, intensity: Float[Array, "fishery *area"]) -> ByFishery:
    """Over each fishery's own areas, where controls on areas have set them apart."""
    if intensity.ndim == 1:
        return intensity
    assert design.areas is not None
    shares = design.areas.fleet_shares[: len(intensity)]
    return (intensity * shares).sum(1) / shares.sum(1)
