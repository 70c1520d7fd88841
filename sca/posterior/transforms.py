"""Between the parameters and the unbounded, unit-free coordinates in which they are searched."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.forms.distributions import LogNormal, is_of_log
from sca.inputs.parameters.bounds import just_inside
from sca.inputs.parameters.computed import Computation, build_computation, complete
from sca.inputs.parameters.parameter import Parameter
from sca.posterior.priors import active_prior

LONGEST_STEP = 10.0  # in a parameter's typical steps, for one unit of its coordinate


class Transform(NamedTuple):
    """By parameter: value = origin + width x (u, its exponential or its logistic)."""

    source: Array  # its coordinate; any one where it is fixed
    pace: Array  # u for each unit of the coordinate
    origin: Array
    width: Array  # 0 where it is fixed
    exponential: Array
    logistic: Array
    jacobian: Array  # 1 where the density takes the transform's Jacobian
    of_log: Array  # 1 where, besides, its prior or walk is a density of the log
    above: Array  # the position of the parameter to whose value this one is added, or -1
    computation: Computation | None  # of the parameters that follow from others


def build_transform(
    parameters: Sequence[Parameter], default_priors: bool, sampling: bool, integrating: bool = False
) -> Transform:
    """With `integrating`, the random effects take their Jacobian, as Laplace's method needs."""
    free = np.array([not p.fixed for p in parameters])
    lower = np.array([p.lower for p in parameters])
    upper = np.array([p.upper for p in parameters])
    start = np.array([p.start for p in parameters])
    bounded, logistic = free & np.isfinite(lower), free & np.isfinite(upper)
    width = np.where(bounded, start - lower, [p.unit for p in parameters])
    jacobian = np.array([_takes_jacobian(p, default_priors, sampling) for p in parameters], float)
    jacobian[[integrating and p.is_random for p in parameters]] = 1.0
    index = {p.key: i for i, p in enumerate(parameters)}
    return Transform(
        source=np.maximum(np.cumsum(free) - 1, 0),
        pace=np.array([_pace(p) for p in parameters]),
        origin=np.where(bounded, lower, start),
        width=free * np.where(logistic, upper - np.where(logistic, lower, 0), width),
        exponential=bounded & ~logistic,
        logistic=logistic,
        jacobian=jacobian,
        of_log=jacobian * np.array([_is_of_log(p, default_priors) for p in parameters]),
        above=np.array([index[p.above] if p.above else -1 for p in parameters]),
        computation=build_computation(parameters),
    )


def _takes_jacobian(parameter: Parameter, default_priors: bool, sampling: bool) -> bool:
    """Draws need it to follow the stated priors. Without it, a mode is ADMB's."""
    if parameter.fixed:
        return False
    # A walk or a curve has its mode in the log, whatever bounds a stated prior adds.
    return sampling or (default_priors and not parameter.governed)


def _is_of_log(parameter: Parameter, default_priors: bool) -> bool:
    if parameter.governed:
        return parameter.walk_sd > 0 or not parameter.signed  # a latent covariate has no log
    prior = active_prior(parameter, default_priors)
    if prior is None:  # a walk, or flat: in the log for a size, in the value for the rest
        return (parameter.own_range or (parameter.lower, parameter.upper)) == (0, np.inf)
    return isinstance(prior, LogNormal) or is_of_log(prior)


def _pace(parameter: Parameter) -> float:
    """Between very wide bounds, a step of 1 in the logit would leap far beyond the data."""
    if not parameter.signed or parameter.upper == np.inf:
        return 1.0
    below, above = parameter.start - parameter.lower, parameter.upper - parameter.start
    leap = below * above / (below + above)
    return min(1.0, LONGEST_STEP * parameter.unit / leap)


def constrain(transform: Transform, coordinates: Array, xp: Any = jnp) -> tuple[Array, Array]:
    """The values on which the priors lie, and the log Jacobian up to a constant.

    `xp` may be NumPy, to spare compiling.
    """
    u = coordinates[..., transform.source] * transform.pace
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


def place(transform: Transform, own: Array, xp: Any = jnp) -> Array:
    """The parameters themselves, from the values that `constrain` gives."""
    values = own + (transform.above >= 0) * own[..., transform.above]
    return complete(transform.computation, values, xp)


def to_values(transform: Transform, coordinates: np.ndarray) -> np.ndarray:
    return place(transform, constrain(transform, coordinates, np)[0], np)


def starting_point(transform: Transform, parameters: Sequence[Parameter]) -> np.ndarray:
    return unconstrain(transform, np.array([p.start for p in parameters]))


def first_point(
    transform: Transform, parameters: Sequence[Parameter], given: Mapping[str, float]
) -> np.ndarray:
    """The starting point, with the values that are `given` by name in place of the usual ones."""
    own = np.array([p.start for p in parameters])
    for i, parameter in enumerate(parameters):
        if not parameter.fixed and (value := given.get(str(parameter.key))) is not None:
            floor = own[transform.above[i]] if parameter.above else 0.0
            own[i] = just_inside(parameter, value - floor)
    return unconstrain(transform, own)


def unconstrain(transform: Transform, own: np.ndarray) -> np.ndarray:
    """The inverse of `constrain`."""
    free = transform.width > 0
    share = (own - transform.origin)[..., free] / transform.width[free]
    with np.errstate(invalid="ignore", divide="ignore"):
        u = np.where(transform.exponential[free], np.log(share), share)
        u = np.where(transform.logistic[free], np.log(share / (1 - share)), u)
    return u / transform.pace[free]
