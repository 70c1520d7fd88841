"""The sampler's changes of coordinates leave the posterior as it is, and straighten its ridges."""

import numpy as np
import option_stocks
import pandas as pd
import pytest
import stocks

import sca
from sca.inference.mode.estimated_sds import find_peak
from sca.inference.nuts.geometry import blank_geometry, geometry_at, locator
from sca.posterior.density import build_density, gradient_function
from sca.posterior.transforms import starting_point


def with_exact_catches(model):
    catch = model.tables["catch"]
    return model.with_data(catch=catch.assign(sd=catch["sd"].mask(catch["sd"] < 0.1, 0.002)))


@pytest.fixture(scope="module")
def bent():
    """Every bent map at once: estimated SDs, curves, and tight catches, from an equilibrium."""
    model = with_exact_catches(option_stocks.full_stock()[0])
    model = model.with_data(catch=model.tables["catch"].replace({"effort": {1.0: np.nan}}))
    density = build_density(model.spec)
    gradient = gradient_function(density)
    peak = find_peak(density, gradient, starting_point(density.transform, model.spec.parameters))
    geometry = geometry_at(peak, density, blank_geometry(model.spec, density))
    assert len(geometry.rescalings) == 4 and geometry.catches.tight.sum() == 2 * 25
    return density, gradient, geometry


@pytest.mark.slow
def test_the_jacobian_is_that_of_finite_differences(bent):
    density, _, geometry = bent
    place, steps = locator(density, geometry), 1e-4 * np.eye(density.size)
    np.testing.assert_allclose(place(np.zeros(density.size)).coordinates, geometry.mode, atol=1e-9)
    for z in 2 * np.random.default_rng(0).normal(size=(3, density.size)):
        slope = [(place(z + h).coordinates - place(z - h).coordinates) / 2e-4 for h in steps]
        bending = np.linalg.slogdet(slope)[1] - np.linalg.slogdet(geometry.scale)[1]
        assert abs(bending) > 0.01
        assert place(z).log_jacobian == pytest.approx(bending, abs=1e-5)


@pytest.mark.slow
def test_the_posterior_is_near_a_standard_normal(bent):
    """There the potential of a typical point is half its squared length."""
    density, gradient, geometry = bent
    place, least = locator(density, geometry), gradient(geometry.mode)[0]
    ratios = [
        (gradient(place(z).coordinates)[0] - place(z).log_jacobian - least) / (z @ z / 2)
        for z in np.random.default_rng(1).normal(size=(20, density.size))
    ]
    assert 0.8 < np.median(ratios) < 1.25


def test_a_catch_that_is_a_mean_over_years_is_not_followed():
    model = with_exact_catches(stocks.small_stock()[0])
    years = model.settings.stock.years.values
    averaged = {"data": "catch", "fleet": "trawl", "year": years[2], "over_year": years[1:3]}
    model = model.with_data(averaged_years=pd.DataFrame(averaged))
    catches = blank_geometry(model.spec, build_density(model.spec)).catches
    assert catches.tight[:, 0].tolist() == [year != years[2] for year in years]


@pytest.mark.long
def test_exact_catches_are_no_harder_to_sample():
    fit = sca.fit(with_exact_catches(stocks.small_stock()[0]), progress=False)
    assert fit.converged and fit.diagnostics["draws"] == 1000
    assert fit.idata.sample_stats["n_steps"].mean() < 32
