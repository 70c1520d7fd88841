"""The errors of numbers at age: an SD that may follow the prediction, and correlation over ages."""

import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float

from sca.dynamics.arrays import Array, Values
from sca.dynamics.data import Correlated, Data
from sca.forms.correlations import from_neighbours, from_partials

ByRow = Float[Array, " row"]


def linked_sd(data: Data, values: Values, expected: ByRow, sd: ByRow) -> ByRow:
    """Under a link, CV squared = scale x prediction ^ (power - 1). The other rows keep `sd`."""
    assert data.noise is not None and data.variance_power_at is not None
    scale, power = values[data.noise.estimated_at], values[data.variance_power_at]
    linked = data.variance_power_at >= 0
    variance = jnp.log1p(scale * jnp.exp(jnp.where(linked, power - 1, 0.0) * jnp.log(expected)))
    return jnp.where(linked, data.noise.sd * jnp.sqrt(variance), sd)


def roots(own: Correlated, values: Values) -> Float[Array, "pattern age age"]:
    """For each pattern of missing ages, the Cholesky factor of the others' correlations."""
    if own.partial_at is not None:
        matrix = from_partials(jnp, jnp.where(own.partial_at >= 0, values[own.partial_at], 0.0))
    else:
        matrix = from_neighbours(jnp, values[own.with_next_at])
    both = own.patterns[:, :, None] & own.patterns[:, None, :]
    return jnp.linalg.cholesky(jnp.where(both, matrix, jnp.eye(len(matrix))))


def given_younger_ages(
    fleets: tuple[Correlated, ...], values: Values, errors: ByRow
) -> tuple[ByRow, ByRow]:
    """Each standardised error's innovation, and the share of its SD that this has."""
    spread = jnp.ones_like(errors)
    for own in fleets:
        root = roots(own, values)
        identity = jnp.broadcast_to(jnp.eye(root.shape[-1]), root.shape)
        inverse = solve_triangular(root, identity, lower=True)[own.pattern]
        seen = own.rows >= 0
        new = (inverse * jnp.where(seen, errors[own.rows], 0.0)[:, None, :]).sum(-1)
        rows = jnp.where(seen, own.rows, len(errors))
        errors = errors.at[rows].set(new, mode="drop")
        spread = spread.at[rows].set(jnp.diagonal(root, 0, 1, 2)[own.pattern], mode="drop")
    return errors, spread
