"""Residuals of Dirichlet-multinomial samples and of very small ones, against other routes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sca.forms.likelihoods import DirichletMultinomial, Multinomial
from sca.report import residuals
from sca.report.data_fits import age_at_length

SHARES = np.array([0.02, 0.3, 0.4, 0.2, 0.08])


def finite(values):
    return values[np.isfinite(values)]


@pytest.mark.parametrize(("a", "b"), [(7.5, 17.5), (0.01, 3), (4e4, 1e4), (2, 1e-6)])
def test_the_beta_binomial_is_scipys(a, b):
    k = np.arange(-1, 51)
    found = residuals.beta_binomial_cdf(k, *(np.full(len(k), x) for x in (50, a, b)))
    assert found == pytest.approx(stats.betabinom.cdf(k, 50, a, b), abs=1e-8)


def test_the_beta_binomial_of_a_huge_sample_is_close():
    k = np.array([10, 5000, 6000, 7000, 19_990])
    found = residuals.beta_binomial_cdf(k, *(np.full(len(k), x) for x in (20_000, 30.0, 70.0)))
    assert found == pytest.approx(stats.betabinom.cdf(k, 20_000, 30, 70), abs=1e-3)


def test_residuals_follow_the_conditional_beta_binomials():
    counts, shares = np.array([[10.0, 25, 15]] * 2), np.array([[0.3, 0.4, 0.3]] * 2)
    found = residuals.one_step_ahead(counts, shares, np.random.default_rng(0), np.array([0.5, 0]))
    u = np.random.default_rng(0).random((2, 3))
    steps = [
        [stats.betabinom.cdf([9, 10], 50, 7.5, 17.5), stats.betabinom.cdf([24, 25], 40, 10, 7.5)],
        [stats.binom.cdf([9, 10], 50, 0.3), stats.binom.cdf([24, 25], 40, 4 / 7)],
    ]
    low, high = np.moveaxis(np.array(steps), -1, 0)
    assert stats.norm.cdf(found[:, :2]) == pytest.approx(low + u[:, :2] * (high - low))
    sizes = [form.effective_size(50, 0.5) for form in (DirichletMultinomial(), Multinomial())]
    assert sizes == pytest.approx([17.3333, 50], abs=1e-4)


def test_overdispersed_samples_are_standard_normal_with_their_theta_and_too_wide_without():
    shares, right = np.tile(SHARES, (400, 1)), []
    for rng in map(np.random.default_rng, range(10)):
        counts = rng.multinomial(60, rng.dirichlet(0.25 * 60 * SHARES, 400))
        right.append(finite(residuals.one_step_ahead(counts, shares, rng, np.full(400, 0.25))))
        assert residuals.faults(right[-1]) == []
        wrong = finite(residuals.one_step_ahead(counts, shares, rng))
        assert wrong.std() > 1.7
        assert "times as large" in residuals.faults(wrong)[0]
    assert stats.kstest(np.concatenate(right), "norm").pvalue > 0.01


def test_a_vast_theta_is_the_multinomial():
    counts, shares = np.array([[3.0, 25, 45, 20, 7]]), SHARES[None]
    plain, vast = (
        residuals.one_step_ahead(counts, shares, np.random.default_rng(0), np.array([theta]))
        for theta in (0, 1e18)
    )
    assert vast == pytest.approx(plain, abs=1e-3, nan_ok=True)


def test_samples_weighted_down_to_a_fish_or_none_give_sound_residuals():
    rng = np.random.default_rng(2)
    counts = rng.multinomial(10, SHARES, 6000)
    assert (residuals.whole_fish(counts * (1 + 1e-12), rng) == counts).all()
    few = residuals.whole_fish(0.08 * counts, rng)
    assert few.mean(0) == pytest.approx(0.8 * SHARES, abs=0.02)
    z = finite(residuals.one_step_ahead(few, np.tile(SHARES, (6000, 1)), rng))
    assert stats.kstest(z, "norm").pvalue > 0.01


def test_pooling_shows_a_small_error_that_every_year_shares():
    table = pd.DataFrame({"fleet": "nets", "sex": "both", "year": range(1981, 2017), "age": 3})
    table = table.assign(length=20.5, last_length=20.5, residual=1.0)
    assert age_at_length.pooled(table, ["length"])["residual"].tolist() == [6.0]
    assert age_at_length.RESIDUALS.flags(table) == ["nets: pooled residuals beyond 4.5 at age 3."]
    assert age_at_length.RESIDUALS.flags(table.assign(residual=0.5)) == []
