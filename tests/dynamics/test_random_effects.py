"""The joint density of state-space models against plain loops and SciPy's dense normals."""

import numpy as np
import pytest
import state_space_stocks
import stocks
from numpy.testing import assert_allclose
from pytest import approx
from scipy.special import expit, gammaln, logit
from scipy.stats import multivariate_normal, norm
from state_space_stocks import YEARS, with_starts

import sca
from sca.dynamics.likelihood import terms_at
from sca.dynamics.unpacking import unpack
from sca.forms import correlations
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.pointwise import left_out_constant

pytestmark = pytest.mark.usefixtures("quick_compiling")

T = len(YEARS)
WEIGHT, MATURITY = np.array([0.1, 0.4, 0.8, 1.2]), np.array([0.05, 0.5, 1.0, 1.0])


def ar1(rho, count):
    return rho ** np.abs(np.subtract.outer(range(count), range(count)))


def normal(errors, covariance):
    return -multivariate_normal.logpdf(np.ravel(errors), cov=covariance)


def joint(model, truth):
    return sca.evaluate(model, truth).objective()["value"].sum() + left_out_constant(model.spec)


def reader(truth):
    return lambda name: truth.loc[truth["name"] == name, "value"].to_numpy().squeeze()


def numbers_of(get):
    older = np.vstack([get("initial_abundance"), get("survivors").reshape(T - 1, 3)])
    return np.column_stack([get("recruitment"), older])


def survival_errors(n, z):
    left = (n * np.exp(-z))[:-1]
    return np.log(n[1:, 1:] / np.column_stack([left[:, :2], left[:, 2:].sum(1)]))


def sam_density(model, truth):
    get, table = reader(truth), model.tables["observed_at_age"]
    n, states = numbers_of(get), get("trawl.f_at_age").reshape(T, 3)
    f = states[:, [0, 1, 2, 2]]
    z = f + 0.3
    steps = get("trawl.f_at_age.sd") ** 2 * ar1(get("trawl.f_at_age.age_correlation"), 3)
    total = sum(normal(step, steps) for step in np.diff(np.log(states), axis=0))
    total -= norm.logpdf(np.diff(np.log(n[:, 0])), scale=get("recruitment.sd")).sum()
    total -= norm.logpdf(survival_errors(n, z), scale=get("survival.sd")).sum()

    caught = n * f / z * (1 - np.exp(-z))
    seen = get("spring.catchability_at_age") * (n * np.exp(-z / 4))[:, :3]
    errors = {
        "trawl": (caught, np.diag(get("trawl.error_sd")[[0, 1, 1, 1]] ** 2)),
        "spring": (seen, get("spring.error_sd") ** 2 * ar1(get("spring.error_correlation"), 3)),
    }
    for (fleet, year), rows in table.dropna().groupby(["fleet", "year"]):
        (expected, covariance), ages = errors[fleet], rows["age"].to_numpy() - 1
        miss = np.log(rows["number"] / expected[year - YEARS[0], ages])
        total += normal(miss, covariance[np.ix_(ages, ages)])
    ssb = (n * np.exp(-0.1 * f - 0.3 * 0.3) * WEIGHT * MATURITY).sum(1)
    miss = np.log(model.tables["index"]["index"] / (get("eggs.catchability") * ssb[::2]))
    return total - norm.logpdf(miss, scale=0.2).sum(), ssb


def test_a_model_like_sams():
    model, truth = state_space_stocks.sam_stock()
    density, ssb = sam_density(model, truth)
    assert joint(model, truth) == approx(density, abs=1e-9)
    assert_allclose(
        sca.evaluate(model, truth).timeseries().query("quantity == 'ssb'")["estimate"], ssb
    )


def wham_processes(model, get, n, z):
    warmth, table = get("warmth.state"), model.tables["covariates"]
    at = table["year"].to_numpy() - table["year"].min()
    total = -norm.logpdf(table["value"], warmth[at], get("warmth.error_sd")).sum()
    spread = get("warmth.sd") ** 2 * ar1(get("warmth.year_correlation"), len(warmth))
    total += normal(warmth - get("warmth.mean"), spread)

    m = z[0] * 0 + 0.3 * get("natural_mortality_deviation")[0]
    per_recruit = np.exp(m - np.cumsum(m)) / [1, 1, 1, 1 - np.exp(-m[0])] @ (WEIGHT * MATURITY)
    h, level = get("steepness"), get("unfished_recruitment")
    slope, crowding = 4 * h / (1 - h) / per_recruit, (5 * h - 1) / (1 - h) / (per_recruit * level)
    acting = warmth[3 : 3 + T - 1] - model.settings.recruitment.covariate_centre
    ssb = (n @ (WEIGHT * MATURITY))[:-1]
    expected = slope * ssb / (1 + crowding * np.exp(get("covariate_effect") * acting) * ssb)
    field = np.column_stack([np.log(n[1:, 0] / expected), survival_errors(n, z)])
    sd = np.array([get("recruitment.deviations.sd"), *[get("survival.sd")] * 3])
    by_age = np.outer(sd, sd) * ar1(get("survival.age_correlation"), 4)
    total += normal(field, np.kron(ar1(get("survival.year_correlation"), T - 1), by_age))

    for name, width in (("natural_mortality_deviation", 1), ("trawl.selectivity_deviation", 2)):
        by_year = get(f"{name}.sd") ** 2 * ar1(get(f"{name}.year_correlation"), T)
        total += normal(np.log(get(name)), np.kron(by_year, np.eye(width)))
    steps = np.diff(np.log(get("spring.catchability_deviation")), prepend=0)
    return total - norm.logpdf(steps, scale=get("spring.catchability_deviation.sd")).sum()


def test_a_model_like_whams():
    model, truth = state_space_stocks.wham_stock()
    get, tables = reader(truth), model.tables
    moved = logit(get("trawl.selectivity")) + np.log(get("trawl.selectivity_deviation")).reshape(
        T, 2
    )
    f = get("trawl.f")[:, None] * np.column_stack([expit(moved), np.ones((T, 2))])
    n, z = numbers_of(get), f + 0.3 * get("natural_mortality_deviation")[:, None]
    total = wham_processes(model, get, n, z)

    caught, curve = n * f / z * (1 - np.exp(-z)), expit((np.arange(1, 5) - get("spring.l50")) / 0.6)
    q = get("spring.catchability") * np.append(1, get("spring.catchability_deviation"))
    seen = q[:, None] * curve / curve[-1] * n * np.exp(-z / 4)
    total -= norm.logpdf(np.log(tables["catch"]["catch"] / (caught @ WEIGHT)), scale=0.05).sum()
    total -= norm.logpdf(np.log(tables["index"]["index"] / seen.sum(1)), scale=0.15).sum()
    trawl, spring = tables["ages"]["count"].to_numpy().reshape(2, T, 4)
    shares = trawl / trawl.sum(1, keepdims=True)
    ratios = np.log(shares[:, :3] / shares[:, 3:]) - np.log(caught[:, :3] / caught[:, 3:])
    total += np.log(shares).sum() - norm.logpdf(ratios, scale=get("ages.trawl.scale") / 10).sum()
    total -= T * gammaln(101) - gammaln(spring + 1).sum()
    total -= (spring * np.log(seen / seen.sum(1, keepdims=True))).sum()
    assert joint(model, truth) == approx(total, abs=1e-8)


@pytest.mark.parametrize("form", ["independent", "ar1", "equal"])
@pytest.mark.parametrize("rho", [-0.2, 0.85])
def test_a_chain_over_ages_has_the_correlations_that_it_names(form, rho):
    root = correlations.correlated_over_ages(correlations.over_ages(np, form, rho, 5), np.eye(5))
    wanted = {"independent": np.eye(5), "ar1": ar1(rho, 5), "equal": rho + (1 - rho) * np.eye(5)}
    assert_allclose(root.T @ root, wanted[form], atol=1e-14)


def test_partial_correlations_are_those_of_the_textbook():
    matrix = correlations.from_partials(np, np.array([[0, 0, 0], [0.6, 0, 0], [-0.3, 0.5, 0]]))
    assert_allclose(np.diag(matrix), 1)
    assert (matrix[1, 0], matrix[2, 0]) == approx((0.6, -0.3))
    assert (matrix[2, 1] + 0.6 * 0.3) / np.sqrt((1 - 0.36) * (1 - 0.09)) == approx(0.5)


def test_a_covariate_multiplies_m_and_catchability():
    model, truth = state_space_stocks.small_stock_with_survival()
    flow = np.linspace(8, 14, 13) + np.sin(np.arange(13))
    table = stocks.grid(covariate="flow", year=range(2000, 2013)).assign(value=flow)
    changes = {
        "stock.natural_mortality": {"value": 0.3, "covariate": {"name": "flow", "centre": 10.0}},
        "surveys.spring.catchability.covariate": {"name": "flow", "centre": 9.0, "lag": 1},
    }
    varied = sca.load(model, model.tables | {"covariates": table}, changes)
    values = with_starts(varied, truth)
    values.loc[values["name"].str.endswith("covariate_effect"), "value"] = [0.1, -0.2]

    m, index = 0.3 * np.exp(0.1 * (flow[1:] - 10)), model.tables["index"]
    schedule = stocks.grid(schedule="m", year=range(2001, 2013), age=range(1, 6))
    tables = {
        "schedules": schedule.assign(value=np.repeat(m, 5)),
        "index": index.assign(index=index["index"] / np.exp(-0.2 * (flow[:-1] - 9))),
    }
    stated = sca.load(model, model.tables | tables, {"stock.natural_mortality": "m"})
    ours, theirs = sca.evaluate(varied, values), sca.evaluate(stated, truth)
    assert_allclose(ours.objective()["value"], theirs.objective()["value"], rtol=1e-10)
    assert_allclose(ours.timeseries()["estimate"], theirs.timeseries()["estimate"], rtol=1e-9)


def innovations(design, values):
    found = terms_at(design, values)
    return {name: term.innovation for name, term in found.items() if term.innovation is not None}


@pytest.mark.parametrize("stock", ["sam_stock", "wham_stock"])
def test_new_random_effects_have_the_density_that_is_fitted(stock):
    """Under that density their innovations are independent and standard normal."""
    model, truth = getattr(state_space_stocks, stock)()
    draws = [sca.draw_random_effects(model, truth, seed=seed)["value"] for seed in range(2, 42)]
    found = over_draws(innovations, build_design(model.spec), np.array(draws))
    z = np.hstack([found[term] for term in ("recruitment", "process") if term in found])
    # With 4,000 values or more, each of these has a standard error of 0.016 or less.
    assert z.size >= 3900
    assert abs(z.mean()) < 0.05
    assert z.std() == approx(1, abs=0.04)
    for lag in (1, 2, 3):
        assert abs((z[:, lag:] * z[:, :-lag]).mean()) < 0.05
    assert 0.55 < z.std(0).min() < z.std(0).max() < 1.45


def test_simulated_errors_at_age_have_their_correlation():
    model, truth = state_space_stocks.sam_stock()
    logs = [
        np.log(sca.simulate(model, truth, seed=seed).tables["observed_at_age"]["number"][-39:])
        for seed in range(24)
    ]
    errors = np.reshape(logs, (24, 13, 3))
    errors = (errors - errors.mean(0)).reshape(-1, 3)
    errors = errors[~np.isnan(errors).any(1)]
    assert_allclose(np.corrcoef(errors.T), ar1(0.4, 3), atol=0.15)
    assert_allclose(errors.std(0), 0.25, rtol=0.15)


def test_a_varying_catchability_leaves_a_year_without_effort_its_own_f():
    model = stocks.small_stock()[0]
    catch = model.tables["catch"].assign(effort=[np.nan] * 2 + [10.0] * 10)
    varied = sca.load(
        model, model.tables | {"catch": catch}, {"random_effects.catchability.trawl": {}}
    )
    given = {"trawl__f": 0.4, "trawl__catchability": 0.01, "trawl__catchability_deviation": 3.0}
    values = stocks.values_for(varied, trawl__l50=-50.0, **given)["value"].to_numpy()
    fishing = unpack(build_design(varied.spec), values)[1].fishing
    assert_allclose(fishing[:, 0, 0, -1, 0], [0.4] * 2 + [0.3] * 10)
