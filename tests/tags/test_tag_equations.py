"""Expected recaptures and their likelihood, against closed forms and SciPy. Data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from stocks import grid
from tagged_stocks import F, predicted, releases, simulated, tagged, truth_of

import sca
from sca.forms.likelihoods import NEGATIVE_BINOMIAL

# At ages 1 to 5, for an l50 of 2.5 and a slope of 2.
SELECTED = 1 / (1 + np.exp(-2 * (np.arange(1, 6) - 2.5)))
LOSSES = {"tags.initial_loss": 0.1, "tags.tagging_mortality": 0.2, "tags.chronic_loss": 0.05}


def brownie(rows, fish, loss=0.0, reporting=lambda year: 0.7, timing=0.0):
    """For fish of the plus group: the survival of each earlier year, times the recovery rate."""

    def rates(year, released):
        f, part = F[year - 2001] * SELECTED[-1], 1 - timing * (year == released)
        survival = np.exp(-part * (f + 0.3 + loss))
        return survival, reporting(year) * f / (f + 0.3 + loss) * (1 - survival)

    return [
        fish * np.prod([rates(y, first)[0] for y in range(first, year)]) * rates(year, first)[1]
        for first, year in zip(rows["cohort"].str[1:].astype(int), rows["year"], strict=True)
    ]


def test_one_area_gives_brownies_recoveries():
    model = tagged({"tags.reporting": 0.7}, tag_releases=releases(age=[5]))
    rows = predicted(model, truth_of(model))
    assert len(rows) == 10 + 9 + 8 + 7 + 6 + 5 + 4 + 3
    np.testing.assert_allclose(rows["expected"], brownie(rows, 500), rtol=1e-12)


@pytest.mark.long
def test_losses_a_late_release_and_a_change_in_reporting():
    changes = LOSSES | {
        "tags.reporting": 0.7,
        "tags.years_followed": 4,
        "changes": {"tags.trawl.reporting": {"blocks": {"years": [{"first": 2008, "last": 2009}]}}},
    }
    model = tagged(changes, tag_releases=releases(age=[5, 7]).assign(timing=0.4))
    rows = predicted(model, truth_of(model, tags__trawl__reporting__block=0.9))
    assert rows["years_out"].max() == 4
    expected = brownie(
        rows, 1000 * 0.9 * 0.8, 0.05, lambda y: 0.9 if y in (2008, 2009) else 0.7, 0.4
    )
    np.testing.assert_allclose(rows["expected"], expected, rtol=1e-12)


@pytest.mark.long
def test_under_pope_and_without_a_plus_group():
    changes = {
        "tags.reporting": 1.0,
        "tags.chronic_loss": 0.1,
        "stock.plus_group": False,
        "stock.catch_equation": "pope",
        "fisheries.trawl.f": "from-catch",
    }
    model = tagged(changes, tag_releases=releases([2003], [4]))
    truth = model.priors().rename(columns={"start": "value"})
    f = sca.evaluate(model, truth).at_age().set_index(["year", "age"])["f"]
    first, second = 1 - np.exp(-f[2003, 4]), 1 - np.exp(-f[2004, 5])  # the harvest rates
    expected = [500 * np.exp(-0.2) * first, 500 * np.exp(-0.6) * (1 - first) * second] + [0] * 8
    np.testing.assert_allclose(predicted(model, truth)["expected"], expected, rtol=1e-10)


@pytest.mark.parametrize("overdispersion", [pytest.param(0.0, marks=pytest.mark.long), 1.5])
def test_the_objective_is_the_weighted_likelihood_after_the_mixing_period(overdispersion):
    changes = {"tags.overdispersion": overdispersion, "tags.mixing_period": 1}
    model = simulated(changes | {"tags.reporting": 0.7, "weights.tag_recaptures": 0.5})
    rows = predicted(model, truth_of(model)).query("years_out >= 1")
    mean, count = rows["expected"] + 1e-6, rows["observed"]
    if overdispersion:
        density = stats.nbinom(mean / 1.5, 1 / 2.5)
        np.testing.assert_allclose(density.var(), 2.5 * mean)
    else:
        density = stats.poisson(mean)
    constant = np.array([np.log(np.arange(1, x + 1)).sum() for x in count])
    objective = sca.evaluate(model, truth_of(model)).objective().set_index("term")["value"]
    wanted = 0.5 * (-density.logpmf(count) - constant).sum()
    assert objective["tag_recaptures"] == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize("extra", [0.0, 2.0])
@pytest.mark.parametrize("mean", [0.3, 40.0])
def test_draws_have_their_variance_and_normal_residuals(mean, extra):
    given = np.full(100_000, mean), np.ones(1), np.full(100_000, extra)
    drawn = NEGATIVE_BINOMIAL.draw(np.random.default_rng(1), *given)
    assert drawn.mean() == pytest.approx(mean, rel=0.03)
    assert drawn.var() == pytest.approx(mean * (1 + extra), rel=0.06)
    assert stats.kstest(NEGATIVE_BINOMIAL.residual(drawn, *given), "norm").pvalue > 0.001


def test_a_far_count_keeps_its_residual():
    found = NEGATIVE_BINOMIAL.residual(np.array([150.0, 0.0]), np.full(2, 50.0), 1.0, np.zeros(2))
    assert stats.norm.isf(stats.poisson.sf(149, 50)) < found[0] < 11.5
    assert -11 < found[1] < stats.norm.ppf(np.exp(-50))


@pytest.mark.long
def test_tags_alone_recover_natural_mortality():
    """With no index and no samples. The prior on M is centred at twice the truth."""
    nothing = pd.DataFrame()
    changes = {
        "surveys": {},
        "stock.natural_mortality": {"value": 0.6, "estimate": True},
        "tags.reporting": 0.7,
        "tags.overdispersion": {"value": 0.5, "estimate": True},
    }
    batches = releases(range(2001, 2011), (1, 2, 3, 4), 500.0)
    batches["cohort"] += "-" + batches["age"].astype(str)
    catch = grid(fleet="trawl", year=range(2001, 2013), catch=100.0, sd=0.05)
    model = tagged(changes, tag_releases=batches, catch=catch, index=nothing, ages=nothing)
    truth = model.priors().rename(columns={"start": "value"})
    known = truth_of(tagged()).set_index("name")["value"]
    for name in ("recruitment", "initial_abundance", "trawl.f", "trawl.l50", "trawl.slope"):
        truth.loc[truth["name"] == name, "value"] = np.asarray(known[name])
    truth.loc[truth["name"] == "natural_mortality", "value"] = 0.3
    found = []
    for seed in range(20):
        fit = sca.fit(sca.simulate(model, truth, seed=seed), "map", progress=False)
        found.append(fit.parameters().set_index("name").loc["natural_mortality"])
    found = pd.DataFrame(found)[["estimate", "lower", "upper"]].astype(float)
    print(found.describe(), ((found["lower"] < 0.3) & (found["upper"] > 0.3)).sum())
    assert found["estimate"].mean() == pytest.approx(0.3, rel=0.02)
    assert (found["upper"] - found["lower"]).max() < 0.05
    assert ((found["lower"] < 0.3) & (found["upper"] > 0.3)).sum() >= 17
