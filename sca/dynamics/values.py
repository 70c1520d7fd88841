"""Reading values out of the parameter vector."""

from itertools import accumulate
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Real

from sca.dynamics.arrays import ArrayLike, Each, Values
from sca.dynamics.design import Covariate, Factor

Tree = TypeVar("Tree")
Rate = Real[ArrayLike, "..."]  # its factor may have more ages than it does


def look_up(values: Values, positions: Tree) -> Tree:
    """The value at each position. One gather serves all, so the gradient needs one scatter."""
    arrays, tree = jax.tree.flatten(positions)
    if not arrays:
        return positions
    flat = jnp.append(values, 1.0)[jnp.concatenate([array.ravel() for array in arrays])]
    parts = jnp.split(flat, list(accumulate(array.size for array in arrays[:-1])))
    shaped = [part.reshape(array.shape) for part, array in zip(parts, arrays, strict=True)]
    return jax.tree.unflatten(tree, shaped)


def centred(covariate: Covariate, values: Values) -> Each:
    """A covariate less its centre: as measured, or its estimated state."""
    if covariate.state_at is None:
        return covariate.known
    return covariate.known + jnp.where(covariate.state_at >= 0, values[covariate.state_at], 0.0)


def varied(rate: Rate, factor: Factor | None, values: Values) -> Rate:
    """A rate with its random deviations and the effect of its covariate, where it has those."""
    if factor is None:
        return rate
    if factor.deviation_at is not None:
        rate = rate * look_up(values, factor.deviation_at)
    if factor.covariate is not None:
        rate = rate * jnp.exp(values[factor.effect_at] * centred(factor.covariate, values))
    return rate
