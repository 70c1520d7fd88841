"""From the parameter vector to the first year's stock and every year's rates."""

from itertools import accumulate
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from sca.dynamics.design import Array, Design
from sca.dynamics.growth import grow
from sca.dynamics.processes import Processes, State
from sca.dynamics.selectivity import fleet_selectivity
from sca.dynamics.steady import steady_stock, unfished

Tree = TypeVar("Tree")

# Fish that all survive release must still leave a trace in F, from which to count them.
LEAST_MORTALITY = 1e-30


def look_up(values: Array, positions: Tree) -> Tree:
    """The value at each position. One gather serves all, so the gradient needs one scatter."""
    arrays, tree = jax.tree.flatten(positions)
    if not arrays:
        return positions
    flat = jnp.append(values, 1.0)[jnp.concatenate([array.ravel() for array in arrays])]
    parts = jnp.split(flat, list(accumulate(array.size for array in arrays[:-1])))
    shaped = [part.reshape(array.shape) for part, array in zip(parts, arrays, strict=True)]
    return jax.tree.unflatten(tree, shaped)


def unpack(design: Design, values: Array) -> tuple[State, Processes]:
    """The first year's state and every year's processes, at one vector of parameter values."""
    found, ages = look_up(values, design.positions), design.biology.ages
    linf, k = found.linf[..., None], found.k[..., None]
    n, surveys = design.structure.n_fisheries, slice(design.structure.n_catches, None)
    selectivity = fleet_selectivity(design, found.curves)
    intensity = (found.catchability * design.effort[..., None])[..., None]
    killed, recorded = _fates(design, selectivity)
    processes = Processes(
        recruitment=found.recruitment,
        recruit_length=found.recruit_length,
        linf=linf[1:],
        k=k[1:],
        natural_mortality=design.natural_mortality * found.natural_mortality[..., None],
        fishing=intensity[:, :n, :1, :, None] * killed,
        survey_catchability=intensity[:, surveys],
        survey_selectivity=selectivity[:, surveys],
        recorded=recorded,
    )
    if design.structure.equilibrium:
        year = jax.tree.map(lambda array: array[0], processes)
        if design.structure.equilibrium == "unfished":
            year = unfished(year)
        elif design.structure.equilibrium == "fished":  # by the first year's mix of gears
            year = year._replace(fishing=year.fishing * found.initial_f / intensity[0, :n, 0].sum())
        stock = steady_stock(design, year, linf[0], k[0])
        numbers, length = found.initial_recruitment * stock.numbers[:, 1:], stock.mean_length
    else:
        length = grow(found.recruit_length[0], linf[0], k[0], ages - ages[0])
        survival = jnp.exp(-found.initial_mortality * design.years_beyond_free)
        numbers = design.initial_share * survival
    return State(found.initial_abundance * numbers, length[:, 1:]), processes


def release(design: Design, selectivity: Array) -> tuple[Array, Array]:
    """Each fishery's retention [year, fishery, sex, age, length], and its mortality on release."""
    n, of = design.structure.n_fisheries, np.array(design.structure.discards_of, int)
    retention = jnp.ones_like(selectivity[:, :n]).at[:, of].set(selectivity[:, n : n + len(of)])
    mortality = jnp.ones(n).at[of].set(jnp.maximum(design.discarding.mortality, LEAST_MORTALITY))
    return retention, mortality[:, None, None, None]


def _fates(design: Design, selectivity: Array) -> tuple[Array, Array]:
    """The selectivity of all deaths by fishery, and `Processes.recorded`."""
    n, of = design.structure.n_fisheries, np.array(design.structure.discards_of, int)
    if not len(of):
        return selectivity[:, :n], None
    kept, mortality = release(design, selectivity)
    dying = kept + (1 - kept) * mortality
    discarded = ((1 - kept) / dying)[:, of] * design.discarding.counted[:, None, None, None]
    return selectivity[:, :n] * dying, jnp.concatenate([kept / dying, discarded], axis=1)
