"""The banded linear algebra against NumPy's dense."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sca.inference.marginal.band import band_of, find_reach
from sca.inference.marginal.factor import factorise


def banded_problem(reach, n_years=14):
    """Three fixed effects among random ones, whose number differs from year to year."""
    rng = np.random.default_rng(reach)
    years = rng.permutation(np.repeat(np.arange(2000, 2000 + n_years), rng.integers(1, 4, n_years)))
    size = len(years) + 3
    random = np.sort(rng.choice(size, len(years), replace=False))
    hessian = rng.normal(size=(size, size))
    hessian[np.ix_(random, random)] *= np.abs(years[:, None] - years) <= reach
    return hessian + hessian.T + 4 * size**0.5 * np.eye(size), random, years


@pytest.mark.parametrize(("reach", "n_years"), [(1, 14), (2, 25), (3, 40), (13, 14)])
def test_a_band_gives_what_the_dense_matrix_does(reach, n_years):
    hessian, random, years = banded_problem(reach, n_years)
    size, own = len(hessian), np.ix_(random, random)
    assert find_reach(lambda x: (0.0, hessian @ x), np.zeros(size), random, years) == reach

    band = band_of(random, years, reach, size)
    assert (len(band.places) == 1) == (reach == 13)
    assert len(band.seeds) <= max(6 * reach, len(random) * (reach == 13))
    factor = factorise(*band.blocks_of(band.seeds @ hessian))
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(hessian[own])[1], abs=1e-10)

    inverse = np.zeros_like(hessian)
    inverse[own] = np.linalg.inv(hessian[own])
    assert_allclose(band.put(factor.solve(band.take(np.eye(size)))), inverse, atol=1e-13)

    # The slope of the log determinant along any change with the same band is a trace.
    change = banded_problem(reach, n_years)[0] ** 3
    vectors = band.put(factor.spread())
    assert len(vectors) == len(band.seeds)
    assert (vectors * (vectors @ change)).sum() == pytest.approx((inverse * change).sum())


def test_a_hessian_that_is_not_positive_has_no_factor():
    hessian, random, years = banded_problem(1)
    hessian[random[4], random[4]] = -1.0
    band = band_of(random, years, 1, len(hessian))
    assert factorise(*band.blocks_of(band.seeds @ hessian)) is None
