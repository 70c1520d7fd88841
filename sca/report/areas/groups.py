"""What the report shows of areas and patterns that a fit does not store, from the equations."""

import jax.numpy as jnp

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.derived import group_lengths
from sca.dynamics.design import Design
from sca.dynamics.spawning import weights_at_age
from sca.dynamics.unpacking import history
from sca.forms.arrays import TINY


def last_moves(design: Design, values: Array) -> Array:
    """The share of an area's survivors that go to each in the last year: season, from, to."""
    processes, stock = history(design, values)
    assert design.areas is not None and processes.movement is not None
    if design.seasons is None or stock.seasons is None:
        alive = (stock.numbers * jnp.exp(-stock.z))[-1:]
    else:
        alive = (stock.seasons.numbers * jnp.exp(-stock.seasons.z))[-1] * design.seasons.settled
    # So that an area which is empty in some season still has its shares.
    going = ((alive + TINY)[:, :, None] * processes.movement[-1]).sum(-1)
    going = design.areas.lives_in.T @ going
    return going / going.sum(-1, keepdims=True)


def last_biology(design: Design, values: Array, members: Array) -> Array:
    """Length, weight, mature weight and M in the last year: quantity, kind of fish, age.

    `members` is 1 for each group of a kind. The males have no mature weight.
    """
    processes, stock = history(design, values)
    weight, fecundity = weights_at_age(design, processes, stock)
    numbers, scale = stock.numbers[-1] + TINY, design.biology.weight_scale
    spawners = fecundity[-1].reshape(design.structure.n_groups, -1)
    mature = jnp.zeros_like(numbers).at[: len(spawners)].set(spawners)
    sizes = group_lengths(design, processes, stock)[-1], weight[-1] / scale, mature / scale
    each = jnp.stack(jnp.broadcast_arrays(*sizes, processes.natural_mortality[-1]))
    return members @ (each * numbers) / (members @ numbers)
