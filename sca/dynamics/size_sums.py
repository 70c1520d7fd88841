"""What a fleet takes of one fish of each age, summed over the lengths that the fish may have."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Float

from sca.dynamics.arrays import Array, Shares
from sca.dynamics.design import Design
from sca.dynamics.groups import in_areas
from sca.dynamics.periods import FEW, each_year, own_period

Chance = Float[Array, "_period fleet #sex #age #length"]  # by year, or by period
PerFish = Float[Array, "_period _fleet sex age"]


def per_fish(design: Design, shares: Shares, chance: Chance, by_period: bool) -> list[PerFish]:
    """For one fish that is met: the number, the summed length and the weight that are taken."""
    if not by_period:
        return _sums_over_lengths(design, shares, chance)
    if len(shares) > 1 and design.structure.constant_growth:
        every_age = _in_each_period(design, shares[:1], chance)
        oldest = _in_each_period(design, shares[:, :, -1:], chance[:, :, :, -1:])
        return list(map(with_oldest, every_age, oldest))
    return _in_each_period(design, shares, chance)


def with_oldest(every_age: Array, oldest: Array, axis: int = -1) -> Array:
    """`every_age`, with its last age replaced. One year of it may serve for all."""
    younger = lax.slice_in_dim(every_age, 0, -1, axis=axis)
    younger = jnp.broadcast_to(younger, (len(oldest), *younger.shape[1:]))
    return jnp.concatenate([younger, oldest], axis)


def _in_each_period(design: Design, shares: Shares, chance: Chance) -> list[PerFish]:
    if len(shares) == 1:
        return [each_year(design, own) for own in _sums_over_lengths(design, shares, chance)]
    if len(chance) > FEW:
        return _sums_over_lengths(design, shares, each_year(design, chance))
    under_each = [_sums_over_lengths(design, shares, own[None]) for own in chance]
    return [own_period(design, sums) for sums in zip(*under_each, strict=True)]


def _sums_over_lengths(design: Design, shares: Shares, chance: Chance) -> list[PerFish]:
    fleets, areas = design.fleets, design.areas
    if areas is None or areas.own_fleets is None:
        return _by_size(design, shares, chance, fleets.weight_at_length, fleets.at_timing[:, None])
    # For each area's own fleets alone, or the work would go as areas squared.
    own, groups = areas.own_fleets, np.arange(shares.shape[1])
    chance = chance[:, own, np.minimum(groups, chance.shape[2] - 1)]
    weight = fleets.weight_at_length[own, np.minimum(groups, fleets.weight_at_length.shape[1] - 1)]
    found = _by_size(design, shares, chance, weight, fleets.at_timing[own])
    there = in_areas(design)[..., None] > 0
    return [each[:, areas.places, groups] * there for each in found]


def _by_size(
    design: Design,
    shares: Shares,
    chance: Chance,
    weight: Float[Array, "fleet #sex #length"],
    at_timing: Float[Array, "fleet #sex timing"],
) -> list[PerFish]:
    """A contraction, so that no array has the axes fleet, age and length unless `chance` has."""
    sizes = jnp.stack(jnp.broadcast_arrays(1.0, design.biology.midpoints, weight), axis=-2)
    if min(chance.shape[3], len(chance), len(shares)) > 1:  # a product would gain nothing
        own = (shares[:, None] * at_timing[:, :, None, :, None]).sum(-2) * chance
        return [(own * sizes[:, :, None, i]).sum(-1) for i in range(3)]
    timed = sizes[:, :, None, :, None, :] * at_timing[:, :, None, None, :, None]
    sums = jnp.einsum("ysatl,yfsaptl->pyfsa", shares, chance[..., None, None, :] * timed)
    return list(jnp.unstack(sums))
