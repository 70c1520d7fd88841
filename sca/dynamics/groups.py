"""Each sex may be divided by growth pattern, birthplace, platoon and area.

These groups lie along the axis of sex: each of the females', then each of the males'. The area
changes fastest.
"""

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySpawner
from sca.dynamics.design import Design
from sca.forms import predictions


def for_each_group(design: Design, by_sex: Float[Array, "..."], axis: int) -> Array:
    """An array that has one value for all, or has its groups already, stays as it is."""
    n = design.structure.n_groups
    if by_sex.shape[axis] in (1, design.positions.linf.shape[1]):
        return by_sex
    return jnp.repeat(by_sex, n, axis)


def summed(design: Design, by_group: Float[Array, "..."], axis: int) -> Array:
    """Each sex's total."""
    n_sexes = by_group.shape[axis] // design.structure.n_groups
    return predictions.by_sex(jnp, by_group, n_sexes, axis)


def averaged(design: Design, by_group: Float[Array, "..."], numbers: Float[Array, "..."]) -> Array:
    """Each sex's mean by age, in which each fish counts alike."""
    if design.structure.n_groups == 1:
        return by_group
    return summed(design, numbers * by_group, -2) / summed(design, numbers, -2)


def spawners(design: Design, by_sex: Float[Array, "*year _sex _age"]) -> BySpawner:
    """The spawning sex by age, with its groups end to end."""
    n, n_ages = design.structure.n_groups, len(design.biology.ages)
    if n == 1 and by_sex.shape[-1] == n_ages:
        return by_sex[..., 0, :]
    years = by_sex.shape[:-2]
    return jnp.broadcast_to(by_sex[..., :n, :], (*years, n, n_ages)).reshape(*years, -1)


def apart(design: Design, by_spawner: BySpawner) -> Float[Array, "*year _group age"]:
    """The spawners' groups on an axis of their own again."""
    return by_spawner.reshape(*by_spawner.shape[:-1], design.structure.n_groups, -1)


def by_age(design: Design, by_spawner: BySpawner) -> Float[Array, "*year age"]:
    """The sum over the spawners' groups."""
    return by_spawner if design.structure.n_groups == 1 else apart(design, by_spawner).sum(-2)


def in_areas(design: Design) -> Float[Array, "fleet sex"]:
    """How hard each fleet works the area of each group."""
    assert design.areas is not None
    return design.areas.fleet_shares @ design.areas.lives_in.T
