"""What each fishery lands and discards, and what each survey sees."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySexAge, ByYear, Each, Fishing, Selectivity, Shares
from sca.dynamics.design import Design
from sca.dynamics.groups import averaged, in_areas, summed
from sca.dynamics.growth import grow
from sca.dynamics.length_at_age import distribution
from sca.dynamics.population import Population, f_at_age
from sca.dynamics.processes import Processes
from sca.dynamics.years import joined
from sca.forms.arrays import TINY
from sca.forms.predictions import Predictions

ByFleet = Float[Array, "year fleet sex age"]


def exploited(z: Each) -> Each:
    """Baranov's factor: the catch per fish and per unit of F."""
    return -jnp.expm1(-z) / z


def met_through_year(design: Design, population: Population) -> BySexAge:
    """The fish that one unit of F takes. Pope has them all taken in the middle of the year."""
    if not design.structure.pope:
        return population.numbers * exploited(population.z)
    return _at_midyear(population) * exploited(jnp.maximum(population.f, 1e-12))


def _at_midyear(population: Population) -> BySexAge:
    """Before any are taken."""
    return population.numbers * jnp.exp((population.f - population.z) / 2)


def killed_by_fishing(design: Design, population: Population) -> BySexAge:
    if (seasons := population.seasons) is None:
        return population.f * met_through_year(design, population)
    return (seasons.f * seasons.numbers * exploited(seasons.z)).sum(-3)


def _in_own_seasons(design: Design, by_season: Float[Array, "year season sex age"]) -> ByFleet:
    """Each fleet's mean over its seasons. It never meets recruits that have yet to settle."""
    assert design.seasons is not None
    shares = design.seasons.fleet_shares[:, :, None, None] * design.seasons.settled
    return (shares * by_season[:, None]).sum(2)


def _in_own_areas(design: Design, fish: Float[Array, "year #fleet sex age"]) -> Array:
    return fish if design.areas is None else fish * in_areas(design)[:, :, None]


def present(design: Design, population: Population) -> ByFleet:
    """The fish in each fleet's areas, at its timing."""
    numbers, z = population.numbers[:, None], population.z[:, None]
    if (seasons := population.seasons) is not None:
        numbers, z = _in_own_seasons(design, seasons.numbers), _in_own_seasons(design, seasons.z)
    return _in_own_areas(design, numbers * jnp.exp(-design.fleets.elapsed[:, None, None] * z))


def _mean_numbers(design: Design, population: Population) -> Float[Array, "year #fleet sex age"]:
    """Over the year, or over each fleet's seasons."""
    if (seasons := population.seasons) is None:
        return (population.numbers * exploited(population.z))[:, None]
    return _in_own_seasons(design, seasons.numbers * exploited(seasons.z))


def _taken_by_length(design: Design, processes: Processes) -> Fishing:
    """The share of the fish of each length that each fishery takes, with Z by length."""
    processes = joined(design, processes)
    z_at_length = processes.natural_mortality[..., None] + processes.fishing.sum(1)
    return processes.fishing * exploited(z_at_length)[:, None]


def catch_over_deaths(design: Design, processes: Processes, population: Population) -> ByYear:
    """By year, the fish that the catch equation by length counts, over those that fishing kills."""
    counted = population.numbers * f_at_age(
        design, population.shares, _taken_by_length(design, processes)
    )
    killed = population.numbers * population.f * exploited(population.z)
    return counted.sum((1, 2)) / killed.sum((1, 2))


def _fleets(fisheries: Float[Array, "year _ ..."], surveys: Float[Array, "year _ ..."]) -> Array:
    """Join the two along the fleet axis, widening the other axes to match."""
    shape = jnp.broadcast_shapes(fisheries.shape[2:], surveys.shape[2:])
    return jnp.concatenate(
        [jnp.broadcast_to(part, (*part.shape[:2], *shape)) for part in (fisheries, surveys)], axis=1
    )


def caught(
    design: Design, processes: Processes, population: Population
) -> tuple[ByFleet, Selectivity]:
    """The catch equation, in two factors: by age, and by size. Discards follow the fisheries."""
    structure, fishing = design.structure, processes.fishing
    met = population.numbers[:, None] * jnp.ones((structure.n_catches, 1, 1))
    if structure.catch_by_length:
        fishing = _taken_by_length(design, processes)
    else:
        if design.seasons is None:
            met = met_through_year(design, population)[:, None] * jnp.ones_like(met)
        else:
            met = _mean_numbers(design, population)[:, : structure.n_catches]
        if processes.age_factor is not None:
            met = met * processes.age_factor[:, : structure.n_catches]
    if structure.discards_of:
        fishing = fishing[:, structure.fishery_behind] * processes.recorded
    return met, fishing


def _surveyed(design: Design, processes: Processes, population: Population) -> ByFleet:
    """The fish that each survey meets."""
    structure, fish = design.structure, present(design, population)
    if structure.through_year:
        mean = _mean_numbers(design, population)
        if structure.pope:
            mean = _at_midyear(population)[:, None]
        through = np.isin(np.arange(fish.shape[1]), structure.through_year)[:, None, None]
        fish = jnp.where(through, _in_own_areas(design, mean), fish)
    if processes.age_factor is not None:
        fish = fish * processes.age_factor
    return processes.survey_catchability * fish[:, structure.n_catches :]


def predict(
    design: Design,
    processes: Processes,
    population: Population,
    on_record: Float[Array, "year fleet 1 age"] | None = None,
) -> Predictions:
    """Each fleet meets some fish of each age, and takes each with a chance that depends on size.

    `on_record` is the number in the fleet's records for each fish that it takes.
    """
    assert population.shares is not None
    structure, fleets = design.structure, design.fleets
    fished, fishing = caught(design, processes, population)
    met = _fleets(fished, _surveyed(design, processes, population))
    met = met if on_record is None else met * on_record
    chance = _fleets(fishing, processes.survey_selectivity)

    if structure.has_lengths and design.areas and design.areas.own_fleets is not None:
        at_age, summed_length, at_length = _area_by_area(design, population.shares, met, chance)
    elif structure.has_lengths:
        timing = fleets.at_timing[:, None]
        at_age, summed_length, at_length = _by_size(design, population.shares, met, chance, timing)
    else:
        at_age = summed_length = met * chance[..., 0]
        at_length = at_age.sum(-1, keepdims=True)
    biomass = (at_age * fleets.weight_at_age).sum(-1)
    biomass += (at_length * fleets.weight_at_length).sum(-1)
    group_biomass = None if design.areas is None else biomass
    totals = biomass, at_age, at_length, summed_length
    biomass, at_age, at_length, summed_length = (summed(design, each, 2) for each in totals)
    return Predictions(
        total=jnp.where(fleets.in_biomass[:, None], biomass, at_age.sum(-1)),
        biomass=biomass,
        at_age=at_age,
        at_length=at_length,
        summed_length=summed_length,
        mean_length=_mean_lengths(design, processes, population),
        met=met,
        chance=chance,
        length_shares=population.shares,
        group_biomass=group_biomass,
    )


def _mean_lengths(
    design: Design, processes: Processes, population: Population
) -> Float[Array, "year fleet _sex age"]:
    timings, length = design.fleets.at_timing @ design.fleets.timings, population.mean_length
    if processes.growth is None:
        linf, k = processes.linf[:, None], processes.k[:, None]
        by_fleet = grow(length[:, None], linf, k, timings[:, None, None])
    else:
        by_fleet = jnp.moveaxis(distribution(design, length, processes.growth, timings)[0], -1, 1)
    numbers = population.numbers[:, None]
    if population.seasons is not None:
        numbers = _in_own_seasons(design, population.seasons.numbers)
    return averaged(design, by_fleet, _in_own_areas(design, numbers + TINY))


def _area_by_area(
    design: Design, shares: Shares, met: ByFleet, chance: Selectivity
) -> tuple[ByFleet, ByFleet, Float[Array, "year fleet sex length"]]:
    """As `_by_size`, for each area's own fleets alone, or the work would go as areas squared."""
    assert design.areas is not None
    fleets, places = design.areas.own_fleets, design.areas.places
    assert fleets is not None
    groups = np.arange(met.shape[2])
    chance = chance[:, fleets, np.minimum(groups, chance.shape[2] - 1)]
    found = _by_size(
        design, shares, met[:, fleets, groups], chance, design.fleets.at_timing[fleets]
    )
    there = in_areas(design)[..., None] > 0
    at_age, summed_length, at_length = (each[:, places, groups] * there for each in found)
    return at_age, summed_length, at_length


def _by_size(
    design: Design,
    shares: Shares,
    met: ByFleet,
    chance: Selectivity,
    at_timing: Float[Array, "fleet #sex timing"],
) -> tuple[ByFleet, ByFleet, Float[Array, "year fleet sex length"]]:
    """Numbers taken by age, their summed length, and numbers taken by length.

    Written as contractions, so that no array has the axes fleet, age and length together unless
    the chance itself depends on both age and length.
    """
    midpoints = design.biology.midpoints
    timed = chance[..., None, :] * at_timing[:, :, None, :, None]
    powers = jnp.stack([jnp.ones_like(midpoints), midpoints])[:, None, :]
    moments = jnp.einsum("ysatl,yfsaptl->pyfsa", shares, timed[..., None, :, :] * powers)
    if chance.shape[3] == 1:
        at_length = (jnp.einsum("yfsa,ysatl->yfstl", met, shares) * timed[:, :, :, 0]).sum(-2)
    else:
        at_length = (met[..., None, None] * shares[:, None] * timed).sum((-3, -2))
    return *(met * moments), at_length
