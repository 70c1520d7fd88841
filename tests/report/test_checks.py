"""The statistics behind the model checks, against arithmetic and independent routes."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import stocks
from scipy import special, stats

import sca
from sca.forms.distributions import Gamma, LogNormal, Normal
from sca.inputs.parameters.parameter import Key, Parameter
from sca.pages import text
from sca.report import residuals
from sca.report.checks import loo
from sca.report.checks.priors import PRIORS, prior_scores
from sca.report.documents import appendix


class Midpoints:
    """Draws the middle of each step of a discrete distribution function."""

    def random(self, shape):
        return np.full(shape, 0.5)


def test_one_step_ahead_residuals_follow_the_conditional_binomials():
    counts, shares = np.array([[10.0, 25, 15]]), np.array([[0.3, 0.4, 0.3]])
    found = residuals.one_step_ahead(counts, shares, Midpoints())[0]
    pit = [stats.binom.cdf([9, 10], 50, 0.3).mean(), stats.binom.cdf([24, 25], 40, 4 / 7).mean()]
    assert found[:2] == pytest.approx(stats.norm.ppf(pit))
    assert np.isnan(found[2])


def test_no_residual_is_given_once_the_fish_or_the_bins_run_out():
    counts = np.array([[5.0, 0, 0, 0], [1, 2, 3, 0]])
    shares = np.array([[0.25, 0.25, 0.25, 0.25], [0.2, 0.3, 0.5, 0]])
    found = residuals.one_step_ahead(counts, shares, Midpoints())
    assert np.isfinite(found).tolist() == [[True, False, False, False], [True, True, False, False]]


def test_residuals_are_standard_normal_under_the_right_model_and_flagged_otherwise():
    rng, shares = np.random.default_rng(3), np.tile([0.02, 0.3, 0.4, 0.2, 0.08], (800, 1))
    right = residuals.one_step_ahead(rng.multinomial(30, shares), shares, rng).ravel()
    assert stats.kstest(right[np.isfinite(right)], "norm").pvalue > 0.01
    assert residuals.faults(right) == []
    overstated = residuals.one_step_ahead(4 * rng.multinomial(30, shares), shares, rng)
    assert "times as large" in residuals.faults(overstated.ravel())[0]


def test_bias_and_runs_are_named():
    assert "average +1.00" in residuals.faults(np.tile([0.5, 1.5], 15))[0]
    wave = np.sin(np.arange(40) * np.pi / 10)
    assert "runs" in residuals.faults(wave, in_time=True)[0]
    assert residuals.faults(wave / 10, in_time=True) == []


def test_draws_from_the_priors_score_as_standard_normal():
    rng, count = np.random.default_rng(0), 20_000
    shared = LogNormal(dist="lognormal", median=5.0, sd=0.5, shared_sd=3.0)
    parameters = (
        Parameter(Key("cut"), 1, Normal(dist="normal", mean=0.5, sd=1.0), stated=True),
        Parameter(Key("excess"), 1, Gamma(dist="gamma", shape=1.5, rate=2.0), above=Key("cut")),
        *(Parameter(Key("r", year=year), 1, shared, group="r") for year in range(3)),
    )
    cut = stats.truncnorm.rvs(-0.5, np.inf, loc=0.5, size=count, random_state=rng)
    grouped = 5 * np.exp(rng.normal(0, 3, (count, 1)) + rng.normal(0, 0.5, (count, 3)))
    values = np.column_stack([cut, cut + rng.gamma(1.5, 0.5, count), grouped])
    scores = prior_scores(parameters, values, default_priors=True)
    assert len(scores) == 5
    for z in scores.values():
        assert stats.kstest(z, "norm").pvalue > 0.001
    assert list(prior_scores(parameters, values, default_priors=False)) == [0]


def test_a_long_series_does_not_crowd_other_parameters_out_of_a_flag():
    groups = ["initial_deviation"] * 25 + ["steepness"]
    table = pd.DataFrame({"parameter": groups, "group": groups, "step": False})
    (flag,) = PRIORS.flags(table.assign(verdict="not informed"))
    assert "inform initial_deviation (25 values) and steepness:" in flag


@pytest.mark.slow
def test_loo_matches_the_exact_answer_for_a_normal_mean():
    rng = np.random.default_rng(1)
    y = rng.normal(size=20)
    mean = rng.normal(y.mean(), 20**-0.5, (4, 2000, 1))
    elpd, k = loo.leave_one_out(stats.norm.logpdf(y, mean))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 19, np.sqrt(1 + 1 / 19))
    assert elpd == pytest.approx(exact, abs=0.03)
    assert k.max() < 0.7
    # Leaving a point out always predicts it worse than the fit that saw it.
    seen = special.logsumexp(stats.norm.logpdf(y, mean), (0, 1)) - np.log(8000)
    assert (elpd < seen).all()


@pytest.mark.parametrize(
    ("value", "shown"),
    [(12345.6, "12,346"), (0.058, "0.0580"), (9.996, "10.0"), (0, "0"), (np.nan, "")],
)
def test_numbers_keep_three_digits_and_every_whole_unit(value, shown):
    assert text.number(value) == shown


def test_checksums_follow_the_values_and_not_their_order():
    settings, tables = stocks.small_design()

    def sums(**changed):
        fit = SimpleNamespace(model=sca.load(settings, tables | changed))
        return appendix.checksums(fit).set_index("table")["sha256"]

    assert sums(**{name: table[::-1] for name, table in tables.items()}).equals(sums())
    differs = sums(catch=tables["catch"].assign(catch=100.001)) != sums()
    assert list(differs.index[differs]) == ["catch"]


def test_years_are_whole_and_have_no_comma():
    table = pd.DataFrame({"year": [2001.0, np.nan], "fish": [12000.0, 7.0], "ok": [True, False]})
    assert text.cells(table) == [["2001", "12,000", "yes"], ["", "7", "no"]]
