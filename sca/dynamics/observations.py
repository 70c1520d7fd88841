"""What each fishery lands and discards, and what each survey sees."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySexAge, ByYear, Each, Fishing
from sca.dynamics.design import Design
from sca.dynamics.groups import averaged, in_areas, summed
from sca.dynamics.growth import grow
from sca.dynamics.length_at_age import distribution
from sca.dynamics.periods import PeriodCurves
from sca.dynamics.population import Population, f_at_age
from sca.dynamics.processes import Processes
from sca.dynamics.size_sums import Chance, per_fish
from sca.dynamics.years import joined
from sca.forms.arrays import TINY
from sca.forms.predictions import Predictions

ByFleet = Float[Array, "year fleet sex age"]


@jax.custom_jvp
def exploited(z: Each) -> Each:
    """Baranov's factor: the catch per fish and per unit of F."""
    return -jnp.expm1(-z) / z


@exploited.defjvp
def _exploited_slope(at: tuple[Each], change: tuple[Each]) -> tuple[Each, Each]:
    """Stated, so that a gradient keeps one array for each use, and not four."""
    (z,), factor = at, exploited(*at)
    return factor, ((1 - factor) / z - factor) * change[0]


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


def _fleets(fisheries: Float[Array, "_year _ ..."], surveys: Float[Array, "_year _ ..."]) -> Array:
    """Join the two along the fleet axis, widening the other axes to match."""
    shape = jnp.broadcast_shapes(fisheries.shape[2:], surveys.shape[2:])
    return jnp.concatenate(
        [jnp.broadcast_to(part, (*part.shape[:2], *shape)) for part in (fisheries, surveys)], axis=1
    )


def caught(
    design: Design, processes: Processes, population: Population, curves: PeriodCurves | None = None
) -> tuple[ByFleet, Chance]:
    """The catch equation, in two factors: by age, and by size. Discards follow the fisheries.

    With `curves`, the second is by period, and each year's F is in the first.
    """
    structure, rates = design.structure, curves or processes
    fishing = rates.fishing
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
    if curves is not None:
        assert processes.intensity is not None
        met = met * processes.intensity[:, structure.fishery_behind, None, None]
    if rates.recorded is not None:
        fishing = fishing[:, structure.fishery_behind] * rates.recorded
    return met, fishing


def _only_surveys(design: Design) -> Design:
    """With when and where the surveys work, and nothing of the fisheries'."""
    own, areas, seasons = slice(design.structure.n_catches, None), design.areas, design.seasons
    return design._replace(
        fleets=design.fleets._replace(elapsed=design.fleets.elapsed[own]),
        areas=areas and areas._replace(fleet_shares=areas.fleet_shares[own]),
        seasons=seasons and seasons._replace(fleet_shares=seasons.fleet_shares[own]),
    )


def _surveyed(design: Design, processes: Processes, population: Population) -> ByFleet:
    """The fish that each survey meets."""
    structure, surveys = design.structure, _only_surveys(design)
    fish = present(surveys, population)
    if structure.through_year:
        mean = _mean_numbers(surveys, population)
        if structure.pope:
            mean = _at_midyear(population)[:, None]
        through = np.isin(structure.n_catches + np.arange(fish.shape[1]), structure.through_year)
        fish = jnp.where(through[:, None, None], _in_own_areas(surveys, mean), fish)
    if processes.age_factor is not None:
        fish = fish * processes.age_factor[:, structure.n_catches :]
    return processes.survey_catchability * fish


def predict(
    design: Design,
    processes: Processes,
    population: Population,
    on_record: Float[Array, "year fleet 1 age"] | None = None,
    curves: PeriodCurves | None = None,
) -> Predictions:
    """Each fleet meets some fish of each age, and takes each with a chance that depends on size.

    `on_record` is the number in the fleet's records for each fish that it takes. `curves` are
    those behind `processes`, if that holds the fitted years.
    """
    assert population.shares is not None
    structure, fleets = design.structure, design.fleets
    curves = None if structure.catch_by_length else curves  # then no two years are alike
    fished, fishing = caught(design, processes, population, curves)
    met = _fleets(fished, _surveyed(design, processes, population))
    met = met if on_record is None else met * on_record
    chance = _fleets(fishing, (curves or processes).survey_selectivity)

    if structure.has_lengths:
        taken, length, weight = per_fish(design, population.shares, chance, curves is not None)
    else:
        taken = length = chance[..., 0]
        weight = taken * fleets.weight_at_length
    biomass = (met * (taken * fleets.weight_at_age + weight)).sum(-1)
    group_biomass = None if design.areas is None else biomass
    totals = biomass, met * taken, met * length
    biomass, at_age, summed_length = (summed(design, each, 2) for each in totals)
    periods = None if curves is None else design.periods
    return Predictions(
        total=jnp.where(fleets.in_biomass[:, None], biomass, at_age.sum(-1)),
        biomass=biomass,
        at_age=at_age,
        summed_length=summed_length,
        mean_length=_mean_lengths(design, processes, population),
        met=met,
        chance=chance,
        length_shares=population.shares,
        group_biomass=group_biomass,
        period=None if periods is None else periods.of_year,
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
