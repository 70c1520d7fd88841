"""From the parameter vector to the rates that drive the stock."""

from itertools import accumulate
from typing import NamedTuple

import jax
import jax.numpy as jnp

from sca.dynamics.design import Array, Design, Positions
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
    fishing: Array  # year, fishery, sex, age, length: F
    survey_catchability: Array  # year, survey, sex, 1
    survey_selectivity: Array  # year, survey, sex, age, length


def look_up(values: Array, positions: Positions) -> Positions:
    """The value at each position. One gather serves all, so the gradient needs one scatter."""
    arrays, tree = jax.tree.flatten(positions)
    flat = jnp.append(values, 1.0)[jnp.concatenate([array.ravel() for array in arrays])]
    parts = jnp.split(flat, list(accumulate(array.size for array in arrays[:-1])))
    shaped = [part.reshape(array.shape) for part, array in zip(parts, arrays, strict=True)]
    return jax.tree.unflatten(tree, shaped)


def unpack(design: Design, values: Array) -> tuple[State, Processes]:
    """The first year's state and every year's processes, at one vector of parameter values."""
    found, ages = look_up(values, design.positions), design.biology.ages
    linf, k = found.linf[..., None], found.k[..., None]
    survival = jnp.exp(-found.initial_mortality * design.years_beyond_free)
    first = State(
        numbers=design.initial_share * found.initial_abundance * survival,
        mean_length=grow(found.recruit_length[0], linf[0], k[0], ages[1:] - ages[0]),
    )
    n = design.structure.n_fisheries
    selectivity = fleet_selectivity(design, found.curves)
    intensity = (found.catchability * design.effort[..., None])[..., None]
    return first, Processes(
        recruitment=found.recruitment,
        recruit_length=found.recruit_length,
        linf=linf[1:],
        k=k[1:],
        natural_mortality=design.natural_mortality * found.natural_mortality[:, None, None],
        fishing=intensity[:, :n, :1, :, None] * selectivity[:, :n],
        survey_catchability=intensity[:, n:],
        survey_selectivity=selectivity[:, n:],
    )
