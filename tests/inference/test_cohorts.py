"""The sampler's coordinates for states keep each cohort on its curve, and keep their volume."""

from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
import state_space_stocks
from numpy.testing import assert_allclose

from sca.inference.marginal.search import fit_marginal
from sca.inference.nuts.cohorts import Cohorts, moved, straightened
from sca.inference.nuts.geometry import locate, state_space_geometry
from sca.posterior.density import build_density
from sca.posterior.transforms import starting_point, to_values


def log_survivors(states):
    """From the log numbers and the log F of three ages, the last a plus group."""
    left = np.exp(states[:3] - np.exp(states[3:]))
    return np.log([left[0], left[1] + left[2]])


def test_a_straight_line_from_the_straightened_states_gives_the_true_survivors():
    mode = np.log([900.0, 400.0, 250.0, 0.2, 0.7, 1.1])
    shift, away = np.random.default_rng(0).normal(0, 0.5, (2, 6))
    f, pooled = np.zeros((1, 6, 6)), np.zeros((1, 1, 6))
    f[0, :3, 3:] = np.diag([0.2, 0.7, 1.1])
    pooled[0, 0, 1:3] = 400 * np.exp(-0.7), 250 * np.exp(-1.1)
    year = jax.tree.map(lambda x: x[0], moved(Cohorts(f, pooled / pooled.sum()), shift[None]))

    centre, step = mode + shift, 1e-6 * np.asarray(straightened(year, away))
    along_the_line = (log_survivors(centre + step) - log_survivors(centre - step)) / 2e-6
    assert_allclose(along_the_line, log_survivors(centre + away) - log_survivors(centre), atol=1e-7)


@pytest.mark.thorough
def test_the_jacobian_is_that_of_the_whole_map_and_each_f_is_found():
    spec = state_space_stocks.sam_stock()[0].spec
    density = build_density(spec)
    with ThreadPoolExecutor(1) as aside:
        start = starting_point(density.transform, spec.parameters)
        fit = fit_marginal(spec, density, start, aside, exact=False)
    geometry = jax.device_put(state_space_geometry(spec, density, fit))

    values = dict(
        zip(map(str, spec.keys), to_values(density.transform, fit.mode.coordinates), strict=True)
    )
    found = np.asarray(geometry.states.cohorts.f[4]).sum(1)
    expected = [values[f"trawl.f_at_age[2005,{age}]"] for age in (1, 2, 3, 3)]
    assert_allclose(found[found > 1e-6], expected, rtol=1e-6)

    @jax.jit
    def unexplained(z):
        whole = jax.jacfwd(lambda z: locate(density, geometry, z).coordinates)(z)
        return jax.numpy.linalg.slogdet(whole)[1] - locate(density, geometry, z).log_jacobian

    points = np.random.default_rng(0).normal(size=(3, density.size))
    assert_allclose([unexplained(z) for z in points], np.linalg.slogdet(geometry.scale)[1])
