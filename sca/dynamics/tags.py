"""Tagged fish die, move and grow older as the stock does, and some are landed and reported.

All cohorts are followed together, each from its own year of release.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sca.dynamics.arrays import Array, Scalar, Values
from sca.dynamics.data import Tagging
from sca.dynamics.design import Design
from sca.dynamics.movement import at_end_of, move
from sca.dynamics.observations import caught, exploited
from sca.dynamics.population import InSeasons, Population, grow_older, over_lengths
from sca.dynamics.processes import Processes
from sca.dynamics.values import look_up
from sca.forms.arrays import TINY

Cohorts = Float[Array, "cohort sex age"]
AtLarge = Float[Array, "years_out cohort season sex age"]


def recaptures(
    design: Design, values: Values, processes: Processes, population: Population
) -> Float[Array, "years_out cohort season fishery _area"]:
    """The tags that each fishery is expected to report."""
    tags = design.tags
    assert tags is not None
    reporting, initial_loss, mortality, chronic_loss = look_up(values, tags.positions)
    released = _released(design, tags, population) * (1 - initial_loss) * (1 - mortality)
    z, landed = _fates(design, processes, population, chronic_loss)
    z, reported = z[tags.years], (landed * reporting[:, None, :, None, None])[tags.years]
    if tags.at_large is not None:  # some are released after their season has begun
        part = tags.at_large[..., None, None]
        reported = reported * (part * exploited(part * z) / exploited(z))[:, :, :, None]
        z = part * z
    movement = None if processes.movement is None else processes.movement[tags.years]
    alive = _follow(design, tags, released, jnp.exp(-z), movement)
    by_group = (alive[:, :, :, None] * reported).sum(-1)
    if design.areas is None:
        return by_group.sum(-1, keepdims=True)
    return by_group @ design.areas.lives_in


def _released(design: Design, tags: Tagging, population: Population) -> Cohorts:
    """Each batch is divided between the groups that it may hold, as the stock then is."""
    own, stock = tags.batches, population.numbers[:, None]
    if population.seasons is not None and design.seasons is not None:
        stock = population.seasons.numbers * design.seasons.settled
    weights = own.may_hold * (stock[tags.years[0, own.cohort], own.season, :, own.age] + TINY)
    fish = own.fish[:, None] * weights / weights.sum(1, keepdims=True)
    return jnp.zeros((tags.years.shape[1], *stock.shape[2:])).at[own.cohort, :, own.age].add(fish)


def _fates(
    design: Design, processes: Processes, population: Population, loss: Scalar
) -> tuple[Float[Array, "year season sex age"], Float[Array, "year season fishery sex age"]]:
    """The rate at which tags disappear, and the share that each fishery lands, in each season.

    To the catch equation, a tag that is shed is one more natural death.
    """
    n, z = design.structure.n_fisheries, population.z + loss
    shedding = processes._replace(natural_mortality=processes.natural_mortality + loss)
    one_fish = population._replace(numbers=jnp.ones_like(population.numbers), z=z)
    if (seasons := population.seasons) is None or design.seasons is None:
        met, chance = caught(design, shedding, one_fish)
        met, z = met[:, None], z[:, None]
    else:
        z = seasons.z + loss * design.seasons.lengths[:, None, None]

        def only_in(season: Float[Array, " season"]) -> tuple:
            own = InSeasons(season[:, None, None] * jnp.ones_like(z), seasons.f, z)
            return caught(design, shedding, one_fish._replace(seasons=own))

        met, chance = jax.vmap(only_in, out_axes=(1, None))(np.eye(design.structure.n_seasons))
    return z, met[:, :, :n] * over_lengths(design, population.shares, chance[:, :n])[:, None]


def _follow(
    design: Design,
    tags: Tagging,
    released: Cohorts,
    survival: AtLarge,
    movement: Float[Array, "years_out cohort season sex area age"] | None,
) -> AtLarge:
    """The fish that carry tags at the start of each season."""

    def one_year(alive: Cohorts, year: tuple) -> tuple:
        joining, survival, movement = year
        starts = []
        for season in range(design.structure.n_seasons):
            starts.append(alive + joining[:, season, None, None] * released)
            alive = move(starts[-1] * survival[:, season], at_end_of(movement, season))
        older = jax.vmap(lambda own: grow_older(own, design.structure.plus_group))(alive)
        return jnp.pad(older, ((0, 0), (0, 0), (1, 0))), jnp.stack(starts, axis=1)

    return jax.lax.scan(one_year, jnp.zeros_like(released), (tags.joining, survival, movement))[1]
