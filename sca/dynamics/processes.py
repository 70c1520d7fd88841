"""From the parameter vector to the rates that drive the stock."""

from typing import NamedTuple

import jax.numpy as jnp

from sca.dynamics.design import Array, Design
from sca.dynamics.growth import grow
from sca.dynamics.selectivity import fleet_selectivity


class State(NamedTuple):
    """The ages after the first at the start of a year, before recruits join them: sex, age."""

    numbers: Array
    mean_length: Array


class Processes(NamedTuple):
    """Everything that acts in a year. Each array leads with a full year axis."""

    recruitment: Array  # year
    recruit_length: Array  # year
    linf: Array  # year, sex, 1
    k: Array  # year, sex, 1
    natural_mortality: Array  # year, sex, age
    fishing: tuple[Array, ...]  # by fishery, F: year, sex, age, length
    survey_catchability: tuple[Array, ...]  # by survey: year, sex, 1
    survey_selectivity: tuple[Array, ...]  # by survey: year, sex, age, length


def unpack(design: Design, values: Array) -> tuple[State, Processes]:
    """The first year's state and every year's processes, at one vector of parameter values."""
    at, ages = design.positions, design.biology.ages
    years = len(at.recruitment)
    n_fisheries = len(design.structure.fisheries)

    # Position -1 reads 1: the stand-in for a parameter that this model does not have.
    values = jnp.append(values, 1.0)
    found = type(at)(*_take(values, at))

    linf, k = found.linf[..., None], found.k[..., None]
    first = State(
        numbers=design.initial_share
        * found.initial_abundance
        * jnp.exp(-found.initial_mortality * design.years_beyond_free),
        mean_length=grow(found.recruit_length[0], linf[0], k[0], ages[1:] - ages[0]),
    )
    selectivity = fleet_selectivity(design, values)
    intensity = found.catchability * design.effort[..., None]
    processes = Processes(
        recruitment=found.recruitment,
        recruit_length=found.recruit_length,
        linf=linf[1:],
        k=k[1:],
        natural_mortality=design.natural_mortality * found.natural_mortality[:, None, None],
        fishing=tuple(
            intensity[f, :, :1, None, None] * selectivity[f] for f in range(n_fisheries)
        ),
        survey_catchability=tuple(q[..., None] for q in intensity[n_fisheries:]),
        survey_selectivity=tuple(
            jnp.broadcast_to(s, (years, *s.shape[1:])) for s in selectivity[n_fisheries:]
        ),
    )
    return first, processes


def _take(values: Array, positions: tuple[Array, ...]) -> list[Array]:
    """One gather for all the arrays, so that the gradient needs only one scatter."""
    flat = values[jnp.concatenate([jnp.ravel(p) for p in positions])]
    parts = jnp.split(flat, [sum(p.size for p in positions[:i]) for i in range(1, len(positions))])
    return [part.reshape(p.shape) for part, p in zip(parts, positions, strict=True)]
