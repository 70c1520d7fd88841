"""One-step-ahead and process residuals, against Kalman's filter and against simulated data."""

from types import SimpleNamespace

import numpy as np
import option_stocks
import pandas as pd
import pytest
import state_space_stocks
from scipy import stats
from stocks import grid, values_for

import sca
from sca.inputs.parameter_values import read_values
from sca.report.evidence import Evidence
from sca.report.names import labelled
from sca.report.one_step import figures, filtering, statistics
from sca.report.one_step.filtering import Errors, one_after_another
from sca.report.one_step.tables import _of_fit, residuals_at


def kalman(measured, rho, step_sd, error_sd, mean, variance):
    """Residuals of a series that steps toward 0. A year with no measurement is NaN."""
    found = []
    for value in measured:
        if np.isinf(variance):  # nothing is known yet
            mean, variance = value, error_sd**2
            found.append(np.nan)
        elif not np.isnan(value):
            total = variance + error_sd**2
            found.append((value - mean) / total**0.5)
            mean, variance = (
                mean + variance / total * (value - mean),
                variance * error_sd**2 / total,
            )
        mean, variance = rho * mean, rho**2 * variance + step_sd**2
    return np.array(found)


def walk_seen_with_error(years, rng):
    """A walk of SD 0.5 measured with an SD of 0.3, and a last state that nothing touches."""
    measured, each = rng.normal(size=years).cumsum(), np.eye(years + 1)[:-1]
    steps = Errors(np.zeros(years - 1), np.diff(each, axis=0) / 0.5)
    return measured, Errors(measured / 0.3, -each / 0.3), steps


def test_the_filter_is_kalmans_however_many_rows_it_takes_at_once(monkeypatch):
    measured, observations, steps = walk_seen_with_error(30, np.random.default_rng(0))
    for at_once in (400, 7):
        monkeypatch.setattr(filtering, "AT_ONCE", at_once)
        found = one_after_another(observations, steps).residuals
        assert found == pytest.approx(kalman(measured, 1, 0.5, 0.3, 0, np.inf), nan_ok=True)


def test_a_draw_has_the_mean_and_covariance_of_the_smoother():
    rng = np.random.default_rng(1)
    measured, observations, steps = walk_seen_with_error(4, rng)
    filtered = one_after_another(observations, steps)
    draws = np.array([filtered.draw(rng)[:4] for _ in range(4000)])
    change = np.diff(np.eye(4), axis=0)
    covariance = np.linalg.inv(np.eye(4) / 0.3**2 + change.T @ change / 0.5**2)
    assert draws.mean(0) == pytest.approx(covariance @ measured / 0.3**2, abs=0.02)
    assert np.cov(draws.T) == pytest.approx(covariance, abs=0.006)


@pytest.mark.slow
def test_latent_covariates_have_the_residuals_of_kalmans_filter():
    settings, tables = state_space_stocks.sam_design()
    forms = {"heat": "ar1", "flow": "walk", "salt": "independent"}
    settings["random_effects"]["covariates"] = {x: {"over_years": forms[x]} for x in forms}
    settings["priors"] = {"salt.state[1998]": {"dist": "normal", "mean": 9.0, "sd": 0.5}}
    years = range(1998, 2017)
    measured = pd.Series(10 + np.random.default_rng(0).normal(size=len(years)), years)
    measured[[2003, 2004]] = np.nan
    rows = grid(covariate=["heat", "flow", "salt"], year=years)
    tables["covariates"] = rows.assign(value=rows["year"].map(measured)).dropna()
    model = sca.load(settings, tables)
    given = {"heat__mean": 9.5, "heat__sd": 0.8, "heat__year_correlation": 0.6}
    given |= {"flow__sd": 0.5, "flow__state": 11.0, "salt__mean": 10.0, "salt__sd": 0.5}
    given |= {f"{name}__error_sd": 0.4 for name in ("heat", "flow", "salt")}
    found = residuals_at(model.spec, read_values(model, values_for(model, **given))).one_step
    expected = {
        "heat": kalman(measured - 9.5, 0.6, 0.8 * (1 - 0.6**2) ** 0.5, 0.4, 0, 0.8**2),
        "flow": kalman(measured, 1, 0.5, 0.4, 11.0, 0.0),  # its first year is a fixed effect
        "salt": kalman(measured - 10, 0, 0.5, 0.4, -0.5, 0.5**2 / 2),  # halfway to its prior
    }
    for name, own in expected.items():
        shown = found.loc[found["fleet"] == name, "residual"].to_numpy()
        assert shown == pytest.approx(own, abs=1e-6, nan_ok=True)


def assert_standard_normal_and_uncorrelated(tables, by):
    """Each test allows 3.5 standard errors. `tables` are of independent simulations."""
    table = pd.concat(own.assign(run=i) for i, own in enumerate(tables)).dropna(subset="residual")
    table["age"] = table["age"].fillna(0)
    assert stats.kstest(table["residual"], "norm").pvalue > 0.001
    for source, own in table.groupby(by):
        z = own["residual"]
        assert abs(z.mean()) < 3.5 / len(z) ** 0.5, source
        assert abs(z.std() - 1) < 3.5 / (2 * len(z)) ** 0.5, source
        for years, ages in ((1, 0), (0, 1), (1, 1)):
            later = own.assign(year=own["year"] + years, age=own["age"] + ages)
            pairs = own.merge(later, on=["run", "sex", "year", "age"])
            if len(pairs):
                product = (pairs["residual_x"] * pairs["residual_y"]).mean()
                assert abs(product) < 3.5 / len(pairs) ** 0.5, (source, years, ages)


def dirichlet_stock(seed):
    model, truth = state_space_stocks.small_stock_with_survival()
    model = model.with_settings({"likelihood.dirichlet_multinomial": ["ages.trawl"]})
    truth = sca.draw_random_effects(model, state_space_stocks.with_starts(model, truth), seed=seed)
    return sca.simulate(model, truth, seed=seed), truth


def at_the_mode(model, truth, seed):
    """Of the random effects, with every fixed effect at its true value."""
    values = read_values(model, truth)
    own = zip(model.spec.parameters, values.tolist(), strict=True)
    held = model.with_settings({"fixed": {str(p.key): x for p, x in own if not p.is_random}})
    mode = sca.fit(held, "laplace", progress=False).parameters()["value"].to_numpy()
    return residuals_at(model.spec, mode, seed)


@pytest.mark.long
@pytest.mark.parametrize(
    "stock", [state_space_stocks.sam_stock, state_space_stocks.wham_stock, dirichlet_stock]
)
def test_residuals_of_simulated_data_are_standard_normal_and_uncorrelated(stock):
    found = [at_the_mode(*stock(seed), seed) for seed in range(1, 31)]
    assert_standard_normal_and_uncorrelated([own.one_step for own in found], ["data", "fleet"])
    assert_standard_normal_and_uncorrelated([own.process for own in found], "effect")


@pytest.mark.slow
def test_a_fit_has_a_residual_for_each_observation_but_those_that_pin_its_first_year(sam_laplace):
    table, data = sam_laplace.plot.table("one_step_residuals"), sam_laplace.model.tables
    assert len(table) == data["observed_at_age"]["number"].count() + len(data["index"])
    assert table["year"].is_monotonic_increasing
    pinning = table[table["residual"].isna()]
    assert len(pinning) == 4 + 3  # numbers at four ages, and F in three groups of ages
    assert pinning["year"].max() <= 2002
    assert table["residual"].std() == pytest.approx(1, abs=0.2)
    process = sam_laplace.plot.table("process_residuals")
    counts = process.groupby("effect").size().to_dict()
    assert counts == {"recruitment": 14, "survival": 14 * 3, "trawl.f_at_age": 14 * 3}
    again = type(sam_laplace)(sam_laplace._tree).plot.table("process_residuals")
    assert again["residual"].tolist() == process["residual"].tolist()


def test_correlations_skip_gaps_and_are_flagged_in_their_own_direction():
    table = grid(source="survey", year=range(1961, 2021), age=range(1, 7))
    by_cohort = np.random.default_rng(0).normal(size=70)
    table["residual"] = by_cohort[table["year"] - table["age"] - 1955]
    table = table[table["year"] != 1990]
    found = statistics.correlations(table)
    first = found[found["lag"] == 1].set_index("direction")
    assert first["pairs"].tolist() == [57 * 6, 59 * 5, 57 * 5]
    assert first.loc["along cohorts", "correlation"] == pytest.approx(1, abs=0.03)
    (flag,) = statistics.correlation_flags(found)
    assert flag.endswith("along cohorts (1.00).")


def test_the_band_of_quantiles_is_that_of_the_largest_of_a_normal_sample():
    table = pd.DataFrame({"source": "survey", "residual": [np.nan, *np.arange(10.0)[::-1]]})
    largest = statistics.quantiles(table).iloc[-1]
    assert largest["residual"] == 9
    chances = stats.norm.cdf(largest[["lower", "expected", "upper"]].to_numpy(float)) ** 10
    assert chances == pytest.approx([0.025, 0.5, 0.975])


@pytest.mark.long
@pytest.mark.parametrize("stock", [state_space_stocks.sized_stock, option_stocks.full_stock])
def test_every_kind_of_data_has_residuals_and_figures(stock):
    """Made linear at the truth, which spares a fit."""
    model, truth = stock()
    found = residuals_at(model.spec, read_values(model, truth))
    assert set(found.one_step["data"]) == set(model.tables) & {
        source.term for source in model.spec.sources if source.weight(model.settings)
    }
    assert found.one_step["residual"].mean() == pytest.approx(0, abs=0.1)
    assert found.one_step["residual"].std() == pytest.approx(1, abs=0.1)

    evidence = Evidence(SimpleNamespace(settings=model.settings, _at_mode=True))
    evidence.has_states, evidence._computed[_of_fit] = True, found
    for exhibit in figures.EXHIBITS:
        table = exhibit.table(evidence)
        assert exhibit.draw(table, model.settings).axes
        assert isinstance(exhibit.flags(labelled(table, model.settings)), list)
