"""Von Bertalanffy growth, and the spread of lengths about the mean."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySexAge, Each
from sca.dynamics.design import Biology
from sca.forms.arrays import TINY

FAR = 1e12  # the outer edge of each end bin

# Hart's (1968) rational function, highest power first: a normal tail is its ratio times
# exp(-z^2 / 2), within 1e-15. Sharing that exponential with the slope makes it four times as fast
# as erf, which is most of a gradient's work.
_NUMERATOR = (
    3.52624965998911e-02,
    0.700383064443688,
    6.37396220353165,
    33.912866078383,
    112.079291497871,
    221.213596169931,
    220.206867912376,
)
_DENOMINATOR = (
    8.83883476483184e-02,
    1.75566716318264,
    16.064177579207,
    86.7807322029461,
    296.564248779674,
    637.333633378831,
    793.826512519948,
    440.413735824752,
)


def grow(length: Each, linf: Each, k: Each, time: Each) -> Each:
    """Mean length after `time` years."""
    return linf - (linf - length) * jnp.exp(-time * k)


def carry_lengths(grown: BySexAge, numbers: BySexAge) -> Float[Array, "sex older"]:
    """Each age takes its length to the next. The plus group's is the mean of the last two ages."""
    joining = numbers[:, -2:-1] / (numbers[:, -2:-1] + numbers[:, -1:] + TINY)
    plus_group = joining * grown[:, -2:-1] + (1 - joining) * grown[:, -1:]
    return jnp.hstack([grown[:, :-2], plus_group])


def length_shares(mean: Float[Array, "*each"], biology: Biology) -> Float[Array, "*each length"]:
    """The share in each bin, for means by age and timing. The two end bins take the tails."""
    below = _share_below(mean, biology.length_cv[:, None], _edges(biology))
    return _between(below)


def normal_shares(mean: Each, sd: Each, biology: Biology) -> Float[Array, "*each length"]:
    """The same, where the SD is estimated too."""
    return _between(_standard_normal((_edges(biology) - mean[..., None]) / sd[..., None]))


def _edges(biology: Biology) -> Float[Array, " edge"]:
    return jnp.concatenate([jnp.array([-FAR]), biology.inner_edges, jnp.array([FAR])])


def _between(below: Float[Array, "*each edge"]) -> Float[Array, "*each edge-1"]:
    return below[..., 1:] - below[..., :-1]


def _polynomial(coefficients: tuple[float, ...], x: Each) -> Each:
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


def _standard(mean: Each, cv: Each, edges: Float[Array, " edge"]) -> Float[Array, "*each edge"]:
    return (1 / (cv * mean))[..., None] * (edges - mean[..., None])


def _normal_cdf(z: Each, height: Each) -> Each:
    distance = jnp.minimum(jnp.abs(z), 40.0)
    tail = height * _polynomial(_NUMERATOR, distance) / _polynomial(_DENOMINATOR, distance)
    return jnp.where(z > 0, 1 - tail, tail)


@jax.custom_jvp
def _standard_normal(z: Each) -> Each:
    return _normal_cdf(z, jnp.exp(-z * z / 2))


@_standard_normal.defjvp
def _standard_normal_jvp(primals: tuple, tangents: tuple) -> tuple:
    height = jnp.exp(-(primals[0] ** 2) / 2)
    return _normal_cdf(primals[0], height), height * tangents[0] / math.sqrt(2 * math.pi)


@jax.custom_jvp
def _share_below(mean: Each, cv: Each, edges: Float[Array, " edge"]) -> Float[Array, "*each edge"]:
    z = _standard(mean, cv, edges)
    return _normal_cdf(z, jnp.exp(-z * z / 2))


@_share_below.defjvp
def _share_below_jvp(primals: tuple, tangents: tuple) -> tuple:
    """The CVs and edges are settings, so only the mean has a slope."""
    mean, cv, edges = primals
    z = _standard(mean, cv, edges)
    height = jnp.exp(-z * z / 2)
    step = tangents[0] * (-1 / (math.sqrt(2 * math.pi) * cv * mean**2))
    return _normal_cdf(z, height), height * (edges * step[..., None])
