"""The search for the mode, where closely known catches each have an F to estimate."""

import numpy as np
import pytest
import stocks

import sca
from sca.inference.mode.estimated_sds import find_peak
from sca.inference.mode.loose_catches import by_loose_catches, loosened
from sca.inference.mode.search import Tally, find_mode
from sca.posterior.density import build_density, gradient_function
from sca.posterior.transforms import starting_point


@pytest.fixture(scope="module")
def tight():
    settings, tables = stocks.small_design()
    tables["catch"]["sd"] = np.where(tables["catch"]["year"] < 2003, 0.2, 0.005)
    model = sca.simulate(sca.load(settings, tables), stocks.small_stock()[1], seed=1)
    density = build_density(model.spec, sampling=False)
    return density, starting_point(density.transform, model.spec.parameters)


def test_only_the_tight_catches_are_loosened(tight, small):
    assert loosened(tight[0]).design.data["catch"].noise.sd.tolist() == [0.2] * 2 + [0.1] * 10
    assert loosened(build_density(small.spec)) is None


def test_the_mode_is_that_of_the_catches_as_they_were_stated(tight):
    density, start = tight
    gradient = gradient_function(density)
    assert by_loose_catches(density, gradient, start, np.arange(density.size), Tally()) is not None
    found, direct = find_peak(density, gradient, start).mode, find_mode(gradient, start)
    np.testing.assert_allclose(found.coordinates, direct.coordinates, atol=1e-6)
    np.testing.assert_allclose(found.hessian, direct.hessian, atol=1e-6 * direct.hessian.max())


def test_a_start_at_the_mode_is_kept(tight):
    density, start = tight
    gradient = gradient_function(density)
    mode = find_mode(gradient, start).coordinates
    assert by_loose_catches(density, gradient, mode, np.arange(density.size), Tally()) is None
