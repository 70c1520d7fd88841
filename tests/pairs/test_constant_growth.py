"""The short cut for constant growth gives what the lengths of every year and age would."""

from dataclasses import replace

import area_stocks
import numpy as np
import pytest
import stocks
from random_stocks import covering, random_stock

import sca
from sca.posterior.compiling import compiled
from sca.posterior.density import build_density, potential_and_gradient
from sca.posterior.design import build_design
from sca.posterior.transforms import starting_point

pytestmark = pytest.mark.usefixtures("quick_compiling")

WITH_LENGTHS = [i for i, choices in enumerate(covering()) if choices["lengths"] == "published"]


def assert_same_gradient(model):
    short = build_density(model.spec)
    assert short.design.structure.constant_growth
    structure = replace(short.design.structure, constant_growth=False)
    whole = short._replace(design=short.design._replace(structure=structure))
    at = starting_point(short.transform, model.spec.parameters)
    at += np.random.default_rng(0).normal(0, 0.1, len(at))
    found, expected = (compiled(potential_and_gradient, x, at)(x, at) for x in (short, whole))
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("equation", ["age", "length"])
@pytest.mark.parametrize("number", WITH_LENGTHS)
def test_beside_each_other_option(number, equation):
    assert_same_gradient(random_stock(number)[0].with_settings({"stock.catch_equation": equation}))


@pytest.mark.long
@pytest.mark.parametrize("name", ["cohorts", "settled"])
def test_with_areas_and_seasons(name):
    settings = area_stocks.settings_of(name, {"stock.catch_equation": "age"})
    assert_same_gradient(sca.load(settings, area_stocks.tables_of(settings)))


@pytest.mark.parametrize("walking", ["linf", "k", "recruit_length"])
def test_any_walk_in_growth_rules_it_out(walking):
    model = stocks.example("illinois")[0].with_settings({"growth.walk_sd": {walking: 0.1}})
    assert not build_design(model.spec).structure.constant_growth
