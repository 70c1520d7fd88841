"""One term of the objective, and the SD of its rows."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, Values
from sca.dynamics.data import Noise
from sca.dynamics.values import look_up


class Term(NamedTuple):
    """One term of the objective, by row."""

    score: Float[Array, " row"]
    expected: Float[Array, " row *bin"] | None = None  # a number, or the share in each bin
    sd: Float[Array, " row"] | None = None  # after its weight
    # Independent and standard normal under the model. Data have it only if they are correlated.
    innovation: Float[Array, " row"] | None = None


def normal_term(innovation: Float[Array, " row"], sd: Float[Array, " row"]) -> Term:
    return Term(innovation**2 / 2 + jnp.log(sd), sd=sd, innovation=innovation)


def sd_of(noise: Noise, values: Values) -> Float[Array, " row"]:
    sd = noise.sd
    if noise.estimated_at is not None:
        sd = sd * look_up(values, noise.estimated_at)
    if noise.added_at is not None and noise.added_scale is not None:
        sd = sd + noise.added_scale * values[noise.added_at]
    return sd
