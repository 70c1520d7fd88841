"""Between the parameters and the unbounded, unit-free coordinates in which they are searched."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from sca.dynamics.design import Array
from sca.inference.priors import active_prior
from sca.inputs.distributions import LogNormal
from sca.inputs.parameters import Parameter


class Transform(NamedTuple):
    """By parameter: value = origin + width x (u, its exponential or its logistic)."""

    source: Array  # its coordinate; any one where it is fixed
    origin: Array
    width: Array  # 0 where it is fixed
    exponential: Array
    logistic: Array
    jacobian: Array  # 1 where the density takes the transform's Jacobian
    of_log: Array  # 1 where, besides, its prior or walk is a density of the log
    above: Array  # the position of the parameter to whose value this one is added, or -1


def build_transform(
    parameters: Sequence[Parameter], default_priors: bool, jacobian: bool
) -> Transform:
    free = np.array([not p.fixed for p in parameters])
    lower = np.array([p.lower for p in parameters])
    upper = np.array([p.upper for p in parameters])
    start = np.array([p.start for p in parameters])
    bounded, logistic = free & np.isfinite(lower), free & np.isfinite(upper)
    width = np.where(bounded, start - lower, [p.unit for p in parameters])

    index = {p.key: i for i, p in enumerate(parameters)}

    def of_log(parameter: Parameter) -> bool:
        prior = active_prior(parameter, default_priors)
        if prior is None:  # a walk, or flat: in the log for a size, in the value for the rest
            return parameter.lower == 0 and parameter.upper == np.inf
        return isinstance(prior, LogNormal)

    return Transform(
        source=np.maximum(np.cumsum(free) - 1, 0),
        origin=np.where(bounded, lower, start),
        width=free * np.where(logistic, upper - np.where(logistic, lower, 0), width),
        exponential=bounded & ~logistic,
        logistic=logistic,
        jacobian=free * float(jacobian),
        of_log=free * float(jacobian) * np.array([of_log(p) for p in parameters]),
        above=np.array([index[p.above] if p.above else -1 for p in parameters]),
    )


def constrain(transform: Transform, coordinates: Array, xp: Any = jnp) -> tuple[Array, Array]:
    """The values on which the priors lie, and the log Jacobian up to a constant.

    `xp` may be NumPy, to spare compiling.
    """
    u = coordinates[..., transform.source]
    # The logistic's exponential is taken on the side where it cannot overflow.
    mirrored = transform.logistic & (u > 0)
    curved = transform.exponential | transform.logistic
    exponent = xp.where(mirrored, -u, xp.where(curved, u, 0.0))
    grown = xp.exp(exponent)
    divisor = xp.where(transform.logistic, 1 + grown, 1.0)
    values = transform.origin + transform.width * xp.where(
        curved, xp.where(mirrored, 1.0, grown) / divisor, u
    )
    undone = divisor**2 * xp.where(transform.of_log > 0, values, 1.0)
    return values, (transform.jacobian * (exponent - xp.log(undone))).sum(-1)


def place(transform: Transform, own: Array) -> Array:
    """The parameters themselves, from the values that `constrain` gives."""
    return own + (transform.above >= 0) * own[..., transform.above]


def to_values(transform: Transform, coordinates: np.ndarray) -> np.ndarray:
    return place(transform, constrain(transform, coordinates, np)[0])


def starting_point(transform: Transform, parameters: Sequence[Parameter]) -> np.ndarray:
    return unconstrain(transform, np.array([p.start for p in parameters]))


def unconstrain(transform: Transform, own: np.ndarray) -> np.ndarray:
    """The inverse of `constrain`."""
    free = transform.width > 0
    share = (own - transform.origin)[..., free] / transform.width[free]
    with np.errstate(invalid="ignore", divide="ignore"):
        u = np.where(transform.exponential[free], np.log(share), share)
        return np.where(transform.logistic[free], np.log(share / (1 - share)), u)
