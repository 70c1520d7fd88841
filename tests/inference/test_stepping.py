"""Steps that are cut shorter still give the right draws, where one step size could not."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import norm

from sca.inference.nuts.chains import _new_chain
from sca.inference.nuts.kernel import transition
from sca.inference.nuts.mixing import mixing_of
from sca.inference.nuts.stepping import Phase, take_step
from sca.posterior.compiling import find_device


@pytest.fixture(autouse=True)
def in_float64():
    find_device("cpu")


def draws_of(potential, size, step_size, count):
    def draw(chain, _):
        chain, statistics = transition(jax.value_and_grad(potential), chain)
        return chain, (chain.z, statistics)

    chain = _new_chain(np.full(size, 0.1), np.array([1, 2], np.uint32))
    chain = chain._replace(step_size=np.asarray(step_size))
    drawn = jax.device_get(jax.jit(lambda x: jax.lax.scan(draw, x, length=count)[1])(chain))
    return jax.tree.map(lambda array: array[20:], drawn)  # after a warm-up


def assert_share(held, expected):
    with np.errstate(invalid="ignore"):
        ess = mixing_of(1.0 * held[None, None])[0, 1]
    assert ess > 300
    assert abs(held.mean() - expected) < 4 * np.sqrt(expected * (1 - expected) / ess)


@pytest.mark.thorough
def test_the_neck_of_a_funnel_gets_its_share():
    def funnel(z):
        return z[0] ** 2 / (2 * 2.0**2) + (z[1:] ** 2 * jnp.exp(-z[0]) + z[0]).sum() / 2

    z, statistics = draws_of(funnel, 4, 0.8, 60_000)
    assert statistics.diverging.mean() < 0.001
    assert statistics.n_gradients.sum() > 1.5 * statistics.n_steps.sum()
    for level in (0.02, 0.2, 0.5, 0.9):
        assert_share(z[:, 0] < 2.0 * norm.ppf(level), level)


def test_the_foot_of_a_wall_gets_its_share():
    """Two halves of normal curves, of which one is 50 times narrower."""
    z, statistics = draws_of(lambda z: (jnp.where(z > 0, 50 * z, z) ** 2).sum() / 2, 1, 0.5, 60_000)
    assert not statistics.diverging.any()
    assert_share(z[:, 0] > 0, 1 / 51)
    assert_share(z[:, 0] < -1, 2 * norm.cdf(-1) * 50 / 51)


@pytest.mark.thorough
def test_a_cliff_is_still_a_divergence():
    _, statistics = draws_of(lambda z: (z**2 / 2 + 5.0 * (z > 1)).sum(), 1, 0.5, 500)
    assert statistics.diverging.mean() > 0.1


def test_a_step_that_is_kept_can_be_retraced():
    slope_at = jax.value_and_grad(lambda z: (z**4).sum())

    @jax.jit
    @jax.vmap
    def there_and_back(z, momentum):
        step = take_step(slope_at, Phase(z, momentum, *slope_at(z)), 0.7)
        return step, take_step(slope_at, step.end, -0.7).end.z

    z, momentum = np.random.default_rng(0).normal(size=(2, 500, 2))
    step, back = jax.device_get(there_and_back(z, momentum))
    retraced = np.isclose(back, z, atol=1e-8).all(1)
    np.testing.assert_array_equal(retraced, ~step.one_way)
    assert step.one_way.any() and (step.gradients[retraced] > 4).any()
