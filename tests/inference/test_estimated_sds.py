"""With all else fixed, a survey's catchability walk is linear and normal, so its SD's marginal
posterior can be had by arithmetic."""

from functools import cache

import jax
import numpy as np
import pytest
import stocks
from numpyro.infer.util import log_density
from scipy import optimize, stats

import sca
from sca.inference.mode import estimated_sds as rescaling

STATED = 0.15
GRID = np.log(STATED) + np.linspace(-6, 4, 2001)


@cache
def walking_survey(index_sd, true_sd):
    """The model, and the log marginal posterior of its log SD on GRID."""
    (settings, tables), truth = stocks.small_design(), stocks.small_stock()[1]
    truth = truth[truth["name"] != "spring.catchability"]
    names = truth["name"] + ("[" + truth["year"].fillna(truth["age"]).astype(str) + "]")
    settings["fixed"] = dict(
        zip(names.str.removesuffix("[<NA>]").fillna(truth["name"]), truth["value"], strict=True)
    )
    settings["surveys"]["spring"]["catchability"] = {"walk_sd": STATED}
    settings["likelihood"] = {"estimate_sd": "walk"}
    settings["priors"] = {"spring.catchability": {"dist": "lognormal", "median": 1.0, "sd": 2.0}}
    model = sca.load(settings, tables)
    flat = sca.evaluate(model, stocks.values_for(model, spring__catchability=1.0))
    seen = flat._dataset["predicted"].sel(fleet="spring").to_numpy().ravel()

    rng, years = np.random.default_rng(5), np.arange(12)
    log_q = np.cumsum(rng.normal(0, true_sd, 12)) + rng.normal(0, index_sd, 12)
    model = model.with_data(index=tables["index"].assign(index=seen * np.exp(log_q), sd=index_sd))
    known = 2.0**2 + index_sd**2 * np.eye(12)
    steps = np.minimum.outer(years, years)
    covariances = known + np.exp(2 * GRID)[:, None, None] * steps
    distances = np.linalg.solve(covariances, log_q) @ log_q
    marginal = -(distances + np.linalg.slogdet(covariances)[1]) / 2  # normal, up to a constant
    return model, marginal + stats.norm.logpdf(GRID, np.log(STATED), 0.75)


# Data that say nothing of the steps, something, and all: each end has a funnel of its own.
CASES = [(2.0, 0.1), (0.15, 0.05), (0.005, 0.5)]


@pytest.mark.parametrize("case", CASES)
def test_the_mode_is_the_marginals(case):
    model, marginal = walking_survey(*case)
    fit = sca.fit(model, "map", progress=False)
    assert fit.converged
    found = fit.parameters().iloc[-1]
    assert found["name"] == "walk.spring.catchability.sd"
    peak = marginal.argmax()
    assert np.log(found["value"]) == pytest.approx(GRID[peak], abs=GRID[1] - GRID[0])
    sd = (-np.diff(marginal, 2)[peak - 1]) ** -0.5 * (GRID[1] - GRID[0])
    assert np.log(found["upper"] / found["value"]) == pytest.approx(1.96 * sd, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_nuts_meets_no_funnel(case):
    model, marginal = walking_survey(*case)
    fit = sca.fit(model, progress=False)
    assert fit.converged and fit.diagnostics["divergences"] == fit.diagnostics["retunings"] == 0
    below = np.cumsum(np.exp(marginal - marginal.max()))
    shares = np.interp(np.log(fit._values()[:, -1]), GRID, below / below[-1])
    for level in (0.025, 0.5, 0.975):  # four standard errors, at an effective size of 1,000
        error = 4 * np.sqrt(level * (1 - level) / 1000)
        assert (shares < level).mean() == pytest.approx(level, abs=error)


@pytest.mark.slow
def test_two_sds_that_explain_the_same_noise_settle():
    model = walking_survey(0.15, 0.25)[0].with_settings(
        {"likelihood.estimate_sd": ["index", "walk"]}
    )
    flat = sca.evaluate(model, stocks.values_for(model, spring__catchability=1.0))
    seen = flat._dataset["predicted"].sel(fleet="spring").to_numpy().ravel()
    log_q, years = np.log(model.tables["index"]["index"] / seen), np.arange(12)

    def marginal(logs):
        index, step = np.exp(2 * logs)
        cov = 2.0**2 + index * np.eye(12) + step * np.minimum.outer(years, years)
        prior = stats.norm.logpdf(logs, np.log(STATED), 0.75).sum()
        return -stats.multivariate_normal.logpdf(log_q, cov=cov) - prior

    fit = sca.fit(model, "map", progress=False)
    assert fit.converged
    exact = optimize.minimize(marginal, np.log([STATED, STATED])).x
    steps = 1e-3 * np.eye(2)
    bends = [
        [marginal(exact + a + b) - marginal(exact + a) - marginal(exact + b) for a in steps]
        for b in steps
    ]
    sd = np.diag(np.linalg.inv((np.array(bends) + marginal(exact)) / 1e-6)) ** 0.5
    found = fit.parameters()[-2:]
    assert np.log(found["upper"] / found["value"]).tolist() == pytest.approx(1.96 * sd, rel=0.02)
    assert np.log(fit.parameters()["value"][-2:]).tolist() == pytest.approx(exact, abs=0.02)


def test_sds_that_do_not_settle_are_a_fault(monkeypatch):
    monkeypatch.setattr(rescaling, "MAX_ROUNDS", 1)
    with pytest.warns(sca.ConvergenceWarning, match="did not settle"):
        sca.fit(walking_survey(*CASES[2])[0], "map", progress=False)


@pytest.mark.slow
def test_a_users_own_sampler_meets_no_funnel():
    """With the steps held at their mode in its coordinates, the SD follows its marginal."""
    model, marginal = walking_survey(*CASES[1])
    assessment = sca.numpyro_model(model)

    @jax.jit
    def at(shift):
        drawn = {"coordinates": shift * np.eye(13)[-1]}
        density, trace = log_density(assessment, (), {}, drawn)
        return density, trace["parameters"]["value"][-1]

    density, sd = np.transpose([at(0.0), at(-1.0)])
    found = density - np.interp(np.log(sd), GRID, marginal)
    assert found[0] == pytest.approx(found[1], abs=0.01)


def test_the_joint_mode_of_a_walk_is_not_passed_off_as_an_estimate():
    with pytest.warns(sca.ConvergenceWarning):
        fit = sca.fit(walking_survey(2.0, 0.1)[0], "map", default_priors=False, progress=False)
    assert "joint mode" in fit.diagnostics["notes"][-1]
