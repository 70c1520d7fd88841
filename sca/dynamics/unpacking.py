"""From the parameter vector to the first year's stock and every year's rates."""

from itertools import accumulate
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sca.dynamics.arrays import Array, FisheryCurves, Selectivity, Values
from sca.dynamics.design import Design
from sca.dynamics.growth import grow
from sca.dynamics.processes import Processes, State
from sca.dynamics.selectivity import fleet_selectivity
from sca.dynamics.steady import steady_stock, unfished

Tree = TypeVar("Tree")

# Fish that all survive release must still leave a trace in F, from which to count them.
LEAST_MORTALITY = 1e-30


def look_up(values: Values, positions: Tree) -> Tree:
    """The value at each position. One gather serves all, so the gradient needs one scatter."""
    arrays, tree = jax.tree.flatten(positions)
    if not arrays:
        return positions
    flat = jnp.append(values, 1.0)[jnp.concatenate([array.ravel() for array in arrays])]
    parts = jnp.split(flat, list(accumulate(array.size for array in arrays[:-1])))
    shaped = [part.reshape(array.shape) for part, array in zip(parts, arrays, strict=True)]
    return jax.tree.unflatten(tree, shaped)


def unpack(design: Design, values: Values) -> tuple[State, Processes]:
    """The first year's state and every year's processes, at one vector of parameter values."""
    found = look_up(values, design.positions)
    n, surveys = design.structure.n_fisheries, slice(design.structure.n_catches, None)
    selectivity = fleet_selectivity(design, found.curves)
    intensity = (found.catchability * design.effort[..., None])[..., None]
    killed, recorded = fates(design, selectivity)
    processes = Processes(
        recruitment=found.recruitment,
        recruit_length=found.recruit_length,
        linf=found.linf[1:, :, None],
        k=found.k[1:, :, None],
        natural_mortality=design.natural_mortality * found.natural_mortality[..., None],
        fishing=intensity[:, :n, :1, :, None] * killed,
        survey_catchability=intensity[:, surveys],
        survey_selectivity=selectivity[:, surveys],
        recorded=recorded,
    )
    first_year = jax.tree.map(lambda array: array[0], processes)
    return first_state(design, found, first_year), processes


def first_state(design: Design, found: Any, year: Processes) -> State:
    """The first year's older fish. `found` holds the value at each of the design's positions."""
    linf, k = found.linf[0, :, None], found.k[0, :, None]  # of the year before
    start, ages = design.structure.equilibrium, design.biology.ages
    if start is None:
        length = grow(year.recruit_length, linf, k, ages - ages[0])
        survival = jnp.exp(-found.initial_mortality * design.years_beyond_free)
        return State(found.initial_abundance * (design.initial_share * survival), length[:, 1:])
    if start == "unfished":
        year = unfished(year)
    elif start == "fished":  # by the first year's mix of gears
        intensity = (found.catchability[0, :, 0] * design.effort[0])[: design.structure.n_fisheries]
        year = year._replace(fishing=year.fishing * found.initial_f / intensity.sum())
    stock = steady_stock(design, year, linf, k)
    numbers = found.initial_recruitment * stock.numbers[:, 1:]
    return State(found.initial_abundance * numbers, stock.mean_length[:, 1:])


def release(
    design: Design, selectivity: Selectivity
) -> tuple[FisheryCurves, Float[Array, "fishery 1 1 1"]]:
    """Each fishery's retention, and its mortality on release."""
    n, of = design.structure.n_fisheries, np.array(design.structure.discards_of, int)
    retention = jnp.ones_like(selectivity[:, :n]).at[:, of].set(selectivity[:, n : n + len(of)])
    mortality = jnp.ones(n).at[of].set(jnp.maximum(design.discarding.mortality, LEAST_MORTALITY))
    return retention, mortality[:, None, None, None]


def fates(design: Design, selectivity: Selectivity) -> tuple[FisheryCurves, Array | None]:
    """The selectivity of all deaths by fishery, and `Processes.recorded`."""
    n, of = design.structure.n_fisheries, np.array(design.structure.discards_of, int)
    if not len(of):
        return selectivity[:, :n], None
    kept, mortality = release(design, selectivity)
    dying = kept + (1 - kept) * mortality
    discarded = ((1 - kept) / dying)[:, of] * design.discarding.counted[:, None, None, None]
    return selectivity[:, :n] * dying, jnp.concatenate([kept / dying, discarded], axis=1)
