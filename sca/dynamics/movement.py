"""Fish move between areas at the end of each season, and so find their way through the year."""

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, Values
from sca.dynamics.design import Design
from sca.dynamics.values import look_up

# Where each group's fish are after one move, and after that of each season.
Move = Float[Array, "*#each sex area age"]
Moves = Float[Array, "*#each season sex area age"]
Fish = Float[Array, "*#each sex age"]
BySeason = Float[Array, "*#each season #sex #age"]


def movement_shares(design: Design, values: Values) -> Float[Array, "year season sex area age"]:
    """Stated shares leave first. The estimated routes divide the rest, by their odds."""
    routes, areas = design.routes, design.areas
    assert routes is not None and areas is not None
    odds = areas.lives_in[:, :, None]  # of staying
    if routes.odds_at is not None:
        assert routes.weights is not None and routes.taken is not None
        log_odds = jnp.log(look_up(values, routes.odds_at))[..., None]
        odds = odds + routes.taken * jnp.exp((log_odds * routes.weights).sum(-2))
    rest = jnp.maximum(1 - routes.stated.sum(-2, keepdims=True), 0.0)
    shares = routes.stated + rest * odds / odds.sum(-2, keepdims=True)
    return jnp.broadcast_to(shares, (len(design.effort), *shares.shape[1:]))


def by_next_age(movement: Moves) -> Moves:
    """At the year's end, each age moves as the age that it is about to become."""
    last = movement[..., -1, :, :, :]
    return movement.at[..., -1, :, :, :-1].set(last[..., 1:])


def at_end_of(movement: Moves | None, season: int) -> Move | None:
    return None if movement is None else movement[..., season, :, :, :]


def move(numbers: Fish, shares: Move | None) -> Fish:
    """Each group gains those of its own kind that come from the other areas."""
    if shares is None:
        return numbers
    going = numbers[..., None, :] * shares
    *each, _, n_areas, n_ages = going.shape
    arrived = going.reshape(*each, -1, n_areas, n_areas, n_ages).sum(-3)
    return arrived.reshape(*each, -1, n_ages)


def through_seasons(numbers: Fish, z: BySeason, movement: Moves | None) -> BySeason:
    """The numbers at the start of each season, from those at the start of the year."""
    starts = [numbers]
    for season in range(z.shape[-3] - 1):
        survivors = starts[-1] * jnp.exp(-z[..., season, :, :])
        starts.append(move(survivors, at_end_of(movement, season)))
    return jnp.stack(jnp.broadcast_arrays(*starts), axis=-3)


def along_the_way(rate: BySeason, movement: Moves | None) -> Fish:
    """A rate summed over the seasons, wherever the fish that begin the year in each group go."""
    if movement is None:
        return rate.sum(-3)
    n_areas, total = movement.shape[-2], rate[..., -1, :, :]
    for season in reversed(range(rate.shape[-3] - 1)):
        *each, _, n_ages = total.shape
        still_to_come = jnp.repeat(total.reshape(*each, -1, n_areas, n_ages), n_areas, axis=-3)
        total = rate[..., season, :, :] + (movement[..., season, :, :, :] * still_to_come).sum(-2)
    return total
