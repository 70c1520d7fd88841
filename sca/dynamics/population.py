"""Numbers and mean lengths at age through the years."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from sca.dynamics.design import Array, Design
from sca.dynamics.growth import grow, length_shares
from sca.dynamics.processes import Processes, State


class Population(NamedTuple):
    numbers: Array  # year, sex, age; at the start of the year
    mean_length: Array  # year, sex, age; at the start of the year
    f: Array  # year, sex, age; summed over fisheries
    z: Array  # year, sex, age
    shares: Array  # year, sex, age, timing, length; at the fleets' timings


def shares_at(design: Design, mean_length: Array, processes: Processes, timings: Array) -> Array:
    """Length distribution of each age at some times of year: ..., sex, age, timing, length."""
    if not design.structure.has_lengths:
        return jnp.ones((*mean_length.shape, len(timings), 1))
    linf, k = processes.linf[..., None], processes.k[..., None]
    return length_shares(grow(mean_length[..., None], linf, k, timings), design.biology)


def f_at_age(design: Design, shares: Array, fishing: Array) -> Array:
    """F by sex and age, summed over fisheries, with or without a year axis."""
    if fishing.shape[-1] == 1:
        return jnp.broadcast_to(fishing[..., 0].sum(-3), shares.shape[:-2])
    at_timing = design.fleets.at_timing[: design.structure.n_fisheries]
    by_timing = (fishing[..., None, :] * at_timing[:, None, None, :, None]).sum(-5)
    return jnp.einsum("...tl,...tl->...", shares, by_timing)


def advance(design: Design, state: State, year: Processes) -> tuple[State, Population]:
    """One year: recruits join, fish die and grow. Neither argument has a year axis."""
    one_age = jnp.ones_like(state.numbers[:, :1])
    numbers = jnp.hstack([year.recruitment / len(one_age) * one_age, state.numbers])
    length = jnp.hstack([year.recruit_length * one_age, state.mean_length])
    shares = shares_at(design, length, year, design.fleets.timings)
    f = f_at_age(design, shares, year.fishing)
    z = year.natural_mortality + f

    survivors = numbers * jnp.exp(-z)
    older = jnp.hstack([survivors[:, :-2], survivors[:, -2:-1] + survivors[:, -1:]])
    grown = state.mean_length
    if design.structure.has_lengths:
        grown = grow(length, year.linf, year.k, 1.0)
        joining = numbers[:, -2:-1] / (numbers[:, -2:-1] + numbers[:, -1:])
        plus = joining * grown[:, -2:-1] + (1 - joining) * grown[:, -1:]
        grown = jnp.hstack([grown[:, :-2], plus])
    return State(older, grown), Population(numbers, length, f, z, shares)


def run(design: Design, first: State, processes: Processes) -> tuple[State, Population]:
    """The state after the last year, and the population in every year."""
    return lax.scan(lambda state, year: advance(design, state, year), first, processes)
