"""The stretching of long tails: its Jacobian, its reverse, and what it learns."""

import jax
import numpy as np
import pytest
from scipy.stats import skew

from sca.inference.nuts.geometry import Geometry
from sca.inference.nuts.learning import relearn
from sca.inference.nuts.skews import blank_skews, follow_skews
from sca.posterior.compiling import find_device

SIZE = 5
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(SIZE, SIZE)))[0]


def potential(x):
    """Along one direction, the log of an exponential deviate. The rest are standard normal."""
    own = TURN @ x
    return jax.numpy.exp(own[0]) - own[0] + (own[1:] ** 2).sum() / 2


def placed(geometry, z):
    whitened, log_jacobian = follow_skews(geometry.skews, z)
    return geometry.centre + geometry.scale @ whitened, log_jacobian


def seen_through(geometry):
    def value(z):
        x, log_jacobian = placed(geometry, z)
        return potential(x) - log_jacobian

    return jax.jit(jax.vmap(jax.value_and_grad(value)))


def test_a_long_tail_is_drawn_in_and_each_chain_stays_where_it_is():
    find_device("cpu")
    rng, zero = np.random.default_rng(1), np.zeros(SIZE)
    x = np.column_stack([np.log(rng.exponential(size=2000)), rng.normal(size=(2000, 4))]) @ TURN
    geometry, z = Geometry(zero, np.eye(SIZE), zero, (), None, None, skews=blank_skews(SIZE)), x
    value, gradient = map(np.asarray, seen_through(geometry)(z))
    for _ in range(2):  # the second time, from one set of skews to another
        geometry, carry_over = relearn(geometry, z, gradient)
        z, carried, shift = map(np.array, zip(*map(carry_over, z, gradient), strict=True))
        expected, (value, gradient) = value + shift, map(np.asarray, seen_through(geometry)(z))
        np.testing.assert_allclose(value, expected, atol=1e-9)
        np.testing.assert_allclose(carried, gradient, atol=1e-9)
    np.testing.assert_allclose(jax.vmap(lambda z: placed(geometry, z)[0])(z), x, atol=1e-9)

    direction, *others = geometry.skews.directions
    assert abs(direction @ TURN[0]) > 0.99 and not np.any(others)
    assert abs(skew(z @ direction)) < 0.2  # from -1.14
    slopes, log_jacobian = jax.jacfwd(follow_skews, 1, has_aux=True)(geometry.skews, z[0])
    assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes)[1])
