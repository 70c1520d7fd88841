"""Laplace's method against a Kalman filter, and against brute force where that cannot go."""

from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pandas as pd
import pytest
import state_space_stocks
import stocks
from numpy.testing import assert_allclose
from numpyro.infer import MCMC, NUTS
from pytest import approx
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from stocks import grid

import sca
from sca.inference.marginal.search import fit_marginal, marked
from sca.inference.mode.search import hessian, holding
from sca.posterior.density import build_density, gradient_function
from sca.posterior.transforms import starting_point

YEARS, M, F = range(2001, 2021), 0.2, 0.3
FIRST = np.array([1000.0, 500.0, 300.0])


def linear_stock(**fixed):
    """With known F and no plus group, log numbers and log data are linear in each other."""
    rng = np.random.default_rng(5)
    seen = grid(fleet="spring", year=YEARS, age=[1, 2, 3])
    seen["number"] = 0.01 * np.tile(FIRST, len(YEARS)) * rng.lognormal(0, 0.3, len(seen))
    seen["number"] *= np.exp(np.sin((seen["year"] - seen["age"]) / 2) / 2)
    seen.loc[[7, 15, 16, 17, 32], "number"] = np.nan
    settings = {
        "stock": {
            "years": {"first": YEARS[0], "last": YEARS[-1]},
            "ages": {"first": 1, "last": 3},
            "plus_group": False,
            "natural_mortality": M,
            "weight": 1.0,
            "maturity": [0.0, 1.0, 1.0],
        },
        "fisheries": {
            "trawl": {"catch_in": "numbers", "selectivity": {"form": "fixed", "values": [1.0] * 3}}
        },
        "surveys": {
            "spring": {
                "index_in": "numbers",
                "timing": 0.5,
                "selectivity": {"form": "fixed", "values": [1.0] * 3},
                "errors_at_age": {"over_ages": "ar1"},
            }
        },
        "random_effects": {"recruitment": {"over_years": "walk"}, "survival": {}},
        "weights": {"catch": 0.0},
        "fixed": {
            "trawl.f": F,
            "recruitment[2001]": FIRST[0],
            "initial_abundance[2]": FIRST[1],
            "initial_abundance[3]": FIRST[2],
            "survival.sd": 0.15,
            "spring.error_correlation": 0.4,
            **fixed,
        },
    }
    catch = grid(fleet="trawl", year=YEARS, catch=400.0, sd=0.1)
    return sca.load(settings, {"catch": catch, "observed_at_age": seen})


def kalman(model, q, error_sd, recruitment_sd):
    """The negative log likelihood, and the last year's log numbers with their covariance."""
    logs = np.log(model.tables["observed_at_age"]["number"].to_numpy().reshape(-1, 3))
    step, drift = np.array([[1, 0, 0], [1, 0, 0], [0, 1, 0]]), np.array([0, -M - F, -M - F])
    noise = np.diag([recruitment_sd, 0.15, 0.15]) ** 2
    errors = error_sd**2 * 0.4 ** np.abs(np.subtract.outer(range(3), range(3)))
    mean, covariance, nll = np.log(FIRST), np.zeros((3, 3)), 0.0
    for year, observed in enumerate(logs):
        if year:
            mean, covariance = step @ mean + drift, step @ covariance @ step.T + noise
        if (seen := ~np.isnan(observed)).any():
            miss = (observed - mean - np.log(q) + (M + F) / 2)[seen]
            spread = (covariance + errors)[np.ix_(seen, seen)]
            nll -= multivariate_normal.logpdf(miss, cov=spread)
            gain = covariance[:, seen] @ np.linalg.inv(spread)
            mean, covariance = mean + gain @ miss, covariance - gain @ covariance[seen]
    return nll, mean, covariance


@pytest.mark.slow
def test_laplace_equals_the_kalman_filter_with_its_estimates_and_standard_errors():
    model = linear_stock()
    fit = sca.fit(model, "laplace", default_priors=False, progress=False)

    def filtered(logs):
        return kalman(model, *np.exp(logs))

    best = minimize(lambda x: filtered(x)[0], np.log([0.01, 0.3, 0.3]), method="BFGS", tol=1e-7).x
    names = ["spring.catchability", "spring.error_sd", "recruitment.sd"]
    ours = fit.parameters().set_index("name").loc[names, "value"].to_numpy()
    assert_allclose(ours, np.exp(best), rtol=1e-5)
    nll, mean, covariance = filtered(np.log(ours))
    assert fit.diagnostics["marginal_nll"] == approx(nll, abs=1e-8)
    assert fit.diagnostics["aic"] == approx(2 * nll + 2 * 3, abs=1e-7)
    assert (fit.diagnostics["fixed_effects"], fit.diagnostics["random_effects"]) == (3, 19 * 3)

    # The states are uncertain in themselves, and through the fixed effects.
    steps = 1e-3 * np.eye(3)

    def slope(function, at):
        return np.array([(function(at + h) - function(at - h)) / 2e-3 for h in steps])

    curvature = slope(lambda at: slope(lambda x: filtered(x)[0], at), best)
    following = slope(lambda x: filtered(x)[1], best)
    sd = np.sqrt(np.diag(covariance + following.T @ np.linalg.inv(curvature) @ following))
    last = fit.at_age().query(f"year == {YEARS[-1]}")
    assert_allclose(np.log(last["abundance"]), mean, atol=1e-7)
    assert_allclose(np.log(last["abundance_upper"] / last["abundance"]) / 1.959964, sd, rtol=1e-4)


@pytest.mark.thorough
def test_an_sd_that_runs_to_zero_is_followed_there_with_exact_derivatives():
    """A large stated error leaves no room for recruitment to vary."""
    model = linear_stock(**{"spring.error_sd": 3.0})
    fit = sca.fit(model, "laplace", default_priors=False, progress=False)
    best = minimize(lambda x: kalman(model, np.exp(x[0]), 3.0, 0.0)[0], [-4.6], tol=1e-9)
    assert fit.converged
    assert fit.diagnostics["at_bound"] == ["recruitment.sd"]
    assert fit.diagnostics["marginal_nll"] == approx(best.fun, abs=1e-5)


@pytest.mark.long
def test_a_model_with_no_fixed_effect_is_a_filter():
    known = {"spring.catchability": 0.012, "spring.error_sd": 0.25, "recruitment.sd": 0.35}
    model = linear_stock(**known)
    fit = sca.fit(model, "laplace", progress=False)
    assert fit.converged
    assert fit.diagnostics["marginal_nll"] == approx(kalman(model, *known.values())[0], abs=1e-8)


def marginal_of(model):
    density = build_density(model.spec, sampling=False, integrating=True)
    start = starting_point(density.transform, model.spec.parameters)
    with ThreadPoolExecutor(1) as aside:
        return density, fit_marginal(model.spec, density, start, aside)


def check_against_brute_force(model, n_blocks):
    density, fit = marginal_of(model)
    marginal, rng = fit.marginal, np.random.default_rng(0)
    assert len(marginal.band.places) == n_blocks
    away = fit.mode.coordinates[marginal.band.fixed] + rng.normal(0, 0.1, len(marginal.band.fixed))
    value, slope = marginal(away)

    random, at = marked(model.spec, "is_random"), marginal.settle(away).coordinates
    joint = holding(gradient_function(density), at, random)
    assert np.abs(joint(at[random])[1]).max() < 1e-5
    volume = np.linalg.slogdet(hessian(joint, at[random]) / (2 * np.pi))[1]
    assert value == approx(joint(at[random])[0] + volume / 2, abs=1e-5)
    for direction in 1e-4 * rng.normal(size=(3, len(away))):
        change = marginal(away + direction)[0] - marginal(away - direction)[0]
        assert slope @ direction == approx(change / 2, rel=1e-4)


@pytest.mark.slow
def test_the_banded_objective_and_its_gradient_are_those_of_brute_force(sam_laplace):
    check_against_brute_force(sam_laplace.model, n_blocks=15)


@pytest.mark.long
@pytest.mark.parametrize("stock", ["wham_stock", "sized_stock"])
def test_the_same_with_every_other_effect_and_with_lengths_and_sexes(stock):
    model = getattr(state_space_stocks, stock)()[0]
    # Neither has a band: the first year's M sets the curve, and growth carries through the years.
    check_against_brute_force(model, n_blocks=1)


@pytest.mark.slow
def test_the_marginal_likelihood_leaves_the_priors_out_and_is_stored(sam_laplace, tmp_path):
    bare = sca.fit(sam_laplace.model, "map", default_priors=False, progress=False)
    assert bare.method == "laplace"
    assert any("integrated out" in note for note in bare.diagnostics["notes"])
    # Only the fit without priors is at the likelihood's own minimum, and weak priors stay near it.
    assert 0 < sam_laplace.diagnostics["marginal_nll"] - bare.diagnostics["marginal_nll"] < 2

    sam_laplace.save(tmp_path / "fit", report=False)
    opened = sca.open_fit(tmp_path / "fit")
    assert opened.diagnostics == sam_laplace.diagnostics
    pd.testing.assert_frame_equal(opened.timeseries(), sam_laplace.timeseries())
    again = sca.evaluate(opened.model, tmp_path / "fit" / "tables" / "parameters.csv").timeseries()
    assert_allclose(again["estimate"], opened.timeseries()["estimate"], rtol=1e-9)


@pytest.mark.slow
def test_without_random_effects_it_is_the_likelihood_at_the_mode(small, small_map):
    fit = sca.fit(small, "laplace", progress=False)
    assert_allclose(fit.timeseries()["estimate"], small_map.timeseries()["estimate"], rtol=1e-6)
    pointwise = sum(float(own.sum()) for own in small_map.idata.log_likelihood.data_vars.values())
    assert fit.diagnostics["marginal_nll"] == approx(-pointwise, abs=1e-5)


@pytest.mark.long
def test_a_random_walk_is_integrated_out_whatever_flat_prior_lies_on_it():
    changes = {"surveys.spring.catchability.walk_sd": 0.1, "likelihood.estimate_sd": ["walk"]}
    model = stocks.small_stock()[0].with_settings(changes)
    check_against_brute_force(model, n_blocks=11)
    flat = {"spring.catchability[2005]": {"dist": "uniform", "lower": 0.0, "upper": 1e6}}
    fits = [
        sca.fit(x, "laplace", progress=False)
        for x in (model, model.with_settings({"priors": flat}))
    ]
    assert fits[0].diagnostics["random_effects"] == 11
    assert fits[1].diagnostics["marginal_nll"] == approx(
        fits[0].diagnostics["marginal_nll"], abs=1e-5
    )


@pytest.mark.long
def test_nuts_and_plain_numpyro_give_the_kalman_filters_posterior():
    """With one SD free, the exact posterior is the filter's likelihood times the prior."""
    model = linear_stock(**{"spring.catchability": 0.012, "recruitment.sd": 0.35})
    sds = np.geomspace(0.1, 0.9, 201)
    filtered = [kalman(model, 0.012, sd, 0.35) for sd in sds]
    weights = np.exp(-np.array([x[0] for x in filtered]) - (np.log(sds / 0.3) / 0.75) ** 2 / 2)
    weights /= weights.sum()
    recruits = np.array([[mean[0], covariance[0, 0]] for _, mean, covariance in filtered])

    def check(draws, means, variances):
        mean = weights @ means
        sd = np.sqrt(weights @ (variances + (means - mean) ** 2))
        assert np.log(draws).mean() == approx(mean, abs=0.1 * sd)
        assert np.log(draws).std() == approx(sd, rel=0.07)

    fit = sca.fit(model, progress=False)
    assert fit.converged
    plain = MCMC(
        NUTS(sca.numpyro_model(model)), num_warmup=300, num_samples=4000, progress_bar=False
    )
    plain.run(jax.random.key(0))
    names = [str(key) for key in model.spec.keys]
    for values in (fit._values(), np.asarray(plain.get_samples()["parameters"])):
        check(values[:, names.index("spring.error_sd")], np.log(sds), 0.0)
        check(values[:, names.index("recruitment[2020]")], *recruits.T)


def test_the_number_of_cores_changes_no_standard_error():
    one, two = (sca.fit(linear_stock(), "laplace", cores=n, progress=False) for n in (1, 2))
    pd.testing.assert_frame_equal(one.parameters(), two.parameters(), check_exact=True)
