"""Fits to the mode, and their intervals by the delta method."""

import jax
import numpy as np
import pytest
import stocks

import sca
from sca.dynamics.derived import derive
from sca.inference.mode.delta_method import FORWARD_STEP, stepped_values
from sca.posterior import compiling
from sca.posterior.density import build_density, potential
from sca.posterior.transforms import constrain, to_values, unconstrain


def test_intervals_are_the_delta_method_on_the_exact_hessian(small, small_map):
    density = build_density(small.spec)
    at = unconstrain(density.transform, small_map.parameters()["value"].to_numpy())
    covariance = np.linalg.inv(
        compiling.compiled(jax.hessian(potential, 1), density, at)(density, at)
    )

    def ssb(coordinates):
        return derive(density.design, constrain(density.transform, coordinates)[0]).series.ssb

    table = small_map.timeseries().query("quantity == 'ssb'")
    slope = compiling.compiled(jax.jacfwd(ssb), at)(at) / table["estimate"].to_numpy()[:, None]
    sd = np.sqrt(np.diag(slope @ covariance @ slope.T))
    np.testing.assert_allclose(table["upper"], table["estimate"] * np.exp(1.959964 * sd), rtol=1e-5)
    first = small_map.parameters().iloc[0]
    assert first["lower"] == pytest.approx(
        first["value"] * np.exp(-1.959964 * covariance[0, 0] ** 0.5)
    )


def test_the_mode_can_be_evaluated_again(small, small_map):
    again = sca.evaluate(small, small_map.parameters())
    np.testing.assert_allclose(again.timeseries()["estimate"], small_map.timeseries()["estimate"])


def test_other_data_weights_and_priors_compile_nothing(small_map):
    programs = set(compiling._programs)
    changes = {
        "weights.ages": 0.2,
        "stock.natural_mortality": 0.25,
        "surveys.spring.timing": 0.4,
        "priors.trawl.slope": {"dist": "uniform", "lower": 0.5, "upper": 6},
    }
    refit = sca.fit(stocks.small_stock(seed=2)[0].with_settings(changes), "map", progress=False)
    assert refit.converged
    assert set(compiling._programs) == programs


def test_m_is_recovered_from_precise_data(small):
    design = small.with_settings(
        {"weights": {"catch": 1e4, "index": 1e4, "ages": 1e5}, "likelihood.age_offset": 0}
    )
    precise = sca.simulate(design, stocks.small_stock()[1], seed=3)
    free = precise.with_settings({"stock.natural_mortality": {"value": 0.6, "estimate": True}})
    found = sca.fit(free, "map", progress=False).parameters().set_index("name")
    assert found.loc["natural_mortality", "estimate"] == pytest.approx(0.3, abs=0.01)


def test_parameters_that_nothing_determines_are_named(small):
    blind = small.with_settings({"weights.index": 0})
    with pytest.warns(sca.ConvergenceWarning, match="spring.catchability"):
        fit = sca.fit(blind, "map", default_priors=False, progress=False)
    assert fit.diagnostics["undetermined"] == ["spring.catchability"]
    assert fit.timeseries()["upper"].isna().all()


def test_a_recruitment_that_runs_to_zero_is_held_at_its_bound():
    # No fish of the last two year classes was sampled.
    fit = sca.fit(stocks.example("illinois")[0], "map", default_priors=False, progress=False)
    assert fit.converged
    assert fit.diagnostics["at_bound"] == ["recruitment[2001]", "recruitment[2002]"]
    assert np.isfinite(fit.timeseries().query("quantity == 'ssb'")["upper"]).all()
    recruitment = fit.timeseries().query("quantity == 'recruitment'")
    assert recruitment["upper"].isna().tolist() == [False] * 15 + [True] * 2


@pytest.mark.long
def test_without_default_priors_a_domes_limbs_may_cross():
    model, truth = stocks.example("illinois")
    truth.loc[truth["name"] == "commercial.l50_down", "value"] = 18.0  # l50 is 20.2
    exact = {"weights": {"lengths": 1e4, "catch": 1e4}, "likelihood.length_offset": 0}
    crossed = sca.simulate(model.with_settings(exact), truth)
    crossed = crossed.with_settings({"weights": {"lengths.commercial": 1e3}})
    fit = sca.fit(crossed, "map", default_priors=False, progress=False)
    found = fit.parameters().set_index("name")["value"]
    assert found["commercial.l50_down"] < found["commercial.l50"]


def test_a_fit_is_float64_or_refused(small, small_map):
    jax.config.update("jax_enable_x64", False)
    again = sca.fit(small, "map", progress=False)
    np.testing.assert_array_equal(again.parameters()["value"], small_map.parameters()["value"])
    with jax.enable_x64(False), pytest.raises(sca.InputError, match="float32"):
        sca.fit(small, "map", progress=False)


def test_data_that_no_parameters_could_give_are_named(small):
    unseen = {"form": "fixed", "schedule": "gear"}
    gear = stocks.grid(schedule="gear", year=range(2001, 2013), age=range(1, 6), value=1.0)
    gear.loc[gear["year"] == 2003, "value"] = 0.0
    model = sca.load(
        small, small.tables | {"schedules": gear}, {"surveys.spring.selectivity": unseen}
    )
    with pytest.raises(sca.InputError, match=r"index\.spring cannot be computed"):
        sca.fit(model, "map", progress=False)


def test_the_stepped_values_are_those_of_each_moved_point():
    # Illinois has parameters that are fixed, and others that lie above another.
    density = build_density(stocks.example("illinois")[0].spec)
    at = np.random.default_rng(0).normal(size=density.size)
    points = np.vstack([at, at + FORWARD_STEP * np.eye(density.size)])
    found = stepped_values(density.transform, at)
    np.testing.assert_array_equal(found, to_values(density.transform, points))
