"""Platoons lie along the axis of sex: each of the females', then each of the males'."""

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySpawner
from sca.dynamics.design import Design
from sca.forms import predictions


def for_each_platoon(design: Design, by_sex: Float[Array, "..."], axis: int) -> Array:
    n = design.structure.n_platoons
    return by_sex if n == 1 or by_sex.shape[axis] == 1 else jnp.repeat(by_sex, n, axis)


def summed(design: Design, by_platoon: Float[Array, "..."], axis: int) -> Array:
    """Each sex's total."""
    n_sexes = by_platoon.shape[axis] // design.structure.n_platoons
    return predictions.by_sex(jnp, by_platoon, n_sexes, axis)


def averaged(
    design: Design, by_platoon: Float[Array, "..."], numbers: Float[Array, "..."]
) -> Array:
    """Each sex's mean by age, in which each fish counts alike."""
    if design.structure.n_platoons == 1:
        return by_platoon
    return summed(design, numbers * by_platoon, -2) / summed(design, numbers, -2)


def spawners(design: Design, by_sex: Float[Array, "*year _sex _age"]) -> BySpawner:
    """The spawning sex by age, with its platoons end to end."""
    n, n_ages = design.structure.n_platoons, len(design.biology.ages)
    if n == 1 and by_sex.shape[-1] == n_ages:
        return by_sex[..., 0, :]
    years = by_sex.shape[:-2]
    return jnp.broadcast_to(by_sex[..., :n, :], (*years, n, n_ages)).reshape(*years, -1)


def by_age(design: Design, by_spawner: BySpawner) -> Float[Array, "*year age"]:
    """The sum over the spawners' platoons."""
    n = design.structure.n_platoons
    return by_spawner if n == 1 else by_spawner.reshape(*by_spawner.shape[:-1], n, -1).sum(-2)
