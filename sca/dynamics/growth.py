"""Von Bertalanffy growth, and the spread of lengths about the mean."""

import math

import jax
import jax.numpy as jnp
from jax import lax

from sca.dynamics.design import Array, Biology


def grow(length: Array, linf: Array, k: Array, time: Array) -> Array:
    """Mean length after `time` years."""
    return linf - (linf - length) * jnp.exp(-time * k)


def length_shares(mean: Array, biology: Biology) -> Array:
    """Share of each age's fish in each length bin, [..., age] -> [..., age, length].

    The two end bins take the tails.
    """
    below = _share_below(mean, biology.length_cv, biology.inner_edges)
    pad = [(0, 0)] * mean.ndim
    return jnp.pad(below, [*pad, (0, 1)], constant_values=1.0) - jnp.pad(below, [*pad, (1, 0)])


@jax.custom_jvp
def _share_below(mean: Array, cv: Array, edges: Array) -> Array:
    # erfc is vectorised on the CPU, where erf is a scalar call that takes three times as long.
    return lax.erfc(_distance(mean, cv, edges)) / 2


def _distance(mean: Array, cv: Array, edges: Array) -> Array:
    """How far the mean lies above each edge, in SDs times the root of 2."""
    scale = 1 / (math.sqrt(2) * cv)
    return scale[:, None] - (scale / mean)[..., None] * edges


@_share_below.defjvp
def _share_below_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """The CVs and edges are settings, so only the mean has a slope; one array then holds it."""
    mean, cv, edges = primals
    slope = jnp.exp(-(_distance(mean, cv, edges) ** 2)) * edges
    step = -tangents[0] / (math.sqrt(2 * math.pi) * cv * mean**2)
    return _share_below(mean, cv, edges), slope * step[..., None]


def over_lengths(shares: Array, values: Array) -> Array:
    """Each age's mean of `values`, which may be given by length, by age or by both."""
    if values.shape[-1] == 1:
        return jnp.broadcast_to(values[..., 0], shares.shape[:-1])
    return jnp.einsum("...l,...l->...", shares, values)
