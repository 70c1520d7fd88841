"""What each fishery catches and each survey sees."""

from typing import NamedTuple

import jax.numpy as jnp

from sca.dynamics.design import Array, Biology, Structure
from sca.dynamics.growth import grow, over_lengths
from sca.dynamics.population import Population, shares_at
from sca.dynamics.processes import Processes


class Predictions(NamedTuple):
    """By fleet, year and sex, then by age or length."""

    total: Array  # in the fleet's own measure, numbers or biomass
    biomass: Array
    at_age: Array  # numbers
    at_length: Array  # numbers
    summed_length: Array  # by age: numbers x their mean bin midpoint
    mean_length: Array  # by age: the mean of the normal distribution at the fleet's timing


def exploited(z: Array) -> Array:
    """Baranov's factor: the catch per fish and per unit of F."""
    return -jnp.expm1(-z) / z


def predict(
    structure: Structure, biology: Biology, processes: Processes, population: Population
) -> Predictions:
    """Each fleet meets some fish of each age, and takes each with a chance that depends on size."""
    numbers, z = population.numbers, population.z
    if structure.catch_by_length:
        taken = exploited(processes.natural_mortality[..., None] + sum(processes.fishing))
        encounters = [(numbers, f * taken) for f in processes.fishing]
    else:
        encounters = [(numbers * exploited(z), f) for f in processes.fishing]
    for gear, q, selectivity in zip(
        structure.surveys, processes.survey_catchability, processes.survey_selectivity, strict=True
    ):
        alive = numbers * jnp.exp(-gear.timing * z) if gear.timing else numbers
        encounters.append((q * alive, selectivity))

    shares = dict(population.shares)
    fleets = []
    for gear, (met, chance), weight in zip(
        structure.gears, encounters, biology.fleet_weight, strict=True
    ):
        time = gear.timing
        if time not in shares:
            shares[time] = shares_at(structure, biology, population.mean_length, processes, time)
        p = shares[time]
        at_age = met * over_lengths(p, chance)
        at_length = _sum_ages(met, p, chance)
        if weight.shape[2] == 1:
            biomass = (at_length * weight[:, :, 0]).sum(-1)
        else:
            biomass = (at_age * weight[..., 0]).sum(-1)
        fleets.append(
            Predictions(
                total=biomass if gear.in_biomass else at_age.sum(-1),
                biomass=biomass,
                at_age=at_age,
                at_length=at_length,
                summed_length=met * over_lengths(p, chance * biology.midpoints),
                mean_length=grow(population.mean_length, processes.linf, processes.k, time),
            )
        )
    return Predictions(*(jnp.stack(values) for values in zip(*fleets, strict=True)))


def _sum_ages(met: Array, shares: Array, chance: Array) -> Array:
    if chance.shape[2] == 1:
        return jnp.einsum("ysa,ysal->ysl", met, shares) * chance[:, :, 0]
    return (met[..., None] * shares * chance).sum(2)
