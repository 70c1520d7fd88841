"""Numbers and mean lengths at age through the years."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from sca.dynamics.design import Array, Biology, Structure
from sca.dynamics.growth import grow, length_shares, over_lengths
from sca.dynamics.processes import Processes, State


class Population(NamedTuple):
    numbers: Array  # year, sex, age; at the start of the year
    mean_length: Array  # year, sex, age; at the start of the year
    f: Array  # year, sex, age; summed over fisheries
    z: Array  # year, sex, age
    shares: dict[float, Array]  # by the fisheries' timings: year, sex, age, length


def shares_at(
    structure: Structure, biology: Biology, mean_length: Array, processes: Processes, time: float
) -> Array:
    """Length distribution of each age, `time` into the year."""
    if not structure.has_lengths:
        return jnp.ones((*mean_length.shape, 1))
    if time:
        mean_length = grow(mean_length, processes.linf, processes.k, time)
    return length_shares(mean_length, biology)


def advance(
    structure: Structure, biology: Biology, state: State, year: Processes
) -> tuple[State, Population]:
    """One year: recruits join, fish die and grow. Neither argument has a year axis."""
    one_age = jnp.ones_like(state.numbers[:, :1])
    numbers = jnp.hstack([year.recruitment / len(one_age) * one_age, state.numbers])
    length = jnp.hstack([year.recruit_length * one_age, state.mean_length])

    timings = [gear.timing for gear in structure.fisheries]
    shares = {t: shares_at(structure, biology, length, year, t) for t in set(timings)}
    f = sum(over_lengths(shares[t], rate) for t, rate in zip(timings, year.fishing, strict=True))
    z = year.natural_mortality + f

    survivors = numbers * jnp.exp(-z)
    older = jnp.hstack([survivors[:, :-2], survivors[:, -2:-1] + survivors[:, -1:]])
    grown = state.mean_length
    if structure.has_lengths:
        grown = grow(length, year.linf, year.k, 1.0)
        joining = numbers[:, -2:-1] / (numbers[:, -2:-1] + numbers[:, -1:])
        plus = joining * grown[:, -2:-1] + (1 - joining) * grown[:, -1:]
        grown = jnp.hstack([grown[:, :-2], plus])
    return State(older, grown), Population(numbers, length, f, z, shares)


def run(
    structure: Structure, biology: Biology, first: State, processes: Processes
) -> tuple[State, Population]:
    """The state after the last year, and the population in every year."""
    return lax.scan(lambda state, year: advance(structure, biology, state, year), first, processes)
