"""Tags in simulations, stored fits, reports and studies. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from tagged_stocks import predicted, releases, simulated, tagged, truth_of

import sca
from sca.posterior.rows import likelihood_rows
from sca.report.catalogue import EXHIBITS
from sca.studies.changed_models.changes import apply
from sca.studies.changed_models.peels import peel
from sca.studies.changed_models.study_file import Change
from sca.studies.updating.steps import plan_steps

TAGS = {"tags.reporting": {"trawl": 0.7}, "tags.mixing_period": 1}
FIGURES = {"tags_by_year", "tags_by_years_out", "tags_by_cohort"}


@pytest.fixture(scope="module")
def model():
    return simulated(TAGS)


@pytest.fixture(scope="module")
def fit(model):
    return sca.fit(model, "map", progress=False)


def fitted(model):
    rows = likelihood_rows(model.spec)["tag_recaptures"].query("weight > 0")
    return rows[["cohort", "year", "observed"]].reset_index(drop=True)


@pytest.mark.long
def test_simulated_counts_scatter_about_their_expectation():
    design = tagged(TAGS)
    rows, truth = predicted(design, truth_of(design)), truth_of(design)
    drawn = [sca.simulate(design, truth, seed=i).tables["tag_recaptures"] for i in range(8)]
    assert (
        drawn[0][["cohort", "year"]].to_numpy().tolist() == rows[["cohort", "year"]].values.tolist()
    )
    total, mean = sum(own["recaptured"] for own in drawn), 8 * rows["expected"]
    z = ((total - mean) / np.sqrt(2 * mean))[mean > 10]
    assert 0.001 < stats.chi2.cdf((z**2).sum(), len(z)) < 0.999


@pytest.mark.long
def test_years_that_were_not_simulated_do_not_become_zeros():
    short = simulated(TAGS | {"tags.years_followed": 2})
    assert fitted(short.with_settings({"tags.years_followed": 5})).equals(fitted(short))


@pytest.mark.long
def test_a_peel_keeps_the_earlier_rows_and_can_end_before_the_first_release(model):
    earlier = fitted(model).query("year <= 2009").reset_index(drop=True)
    assert fitted(peel(model, 3)).equals(earlier)
    prior = {"tags.overdispersion": {"dist": "lognormal", "median": 2.0, "sd": 0.3}}
    late = tagged(
        TAGS | {"priors": prior, "weights.tag_recaptures": 2}, tag_releases=releases([2011])
    )
    assert peel(late, 2).settings.tags is None
    assert not any("tags" in name for name in peel(late, 2).priors()["name"])


@pytest.mark.long
def test_a_peel_lacks_its_last_year_of_recaptures_if_the_model_does(model):
    given = model.tables["tag_recaptures"]
    given.loc[given["year"] == 2012, "recaptured"] = np.nan
    assert fitted(peel(model.with_data(tag_recaptures=given), 2))["year"].max() == 2009
    ended = simulated(TAGS | {"tags.years_followed": 1})  # its last rows are those of 2011
    assert fitted(peel(ended, 2))["year"].max() == 2010


def test_rows_that_a_study_drops_are_not_fitted_as_zeros(model, tmp_path):
    rows = {"table": "tag_recaptures", "years": {"first": 2011, "last": 2012}, "drop": True}
    changed, _ = apply(model, Change.model_validate({"data": [rows]}), tmp_path, {})
    assert fitted(changed).equals(fitted(model).query("year < 2011").reset_index(drop=True))


@pytest.mark.long
def test_an_update_adds_new_recaptures_in_a_step_of_their_own(model):
    steps = plan_steps(peel(model, 1), model)
    assert steps[-1].name == "Tag recaptures for 2012"
    assert [fitted(step.model)["year"].max() for step in steps] == [2011] * 3 + [2012]


def test_an_update_adds_an_old_cohort_together_with_its_recaptures(model):
    names = "tag_releases", "tag_recaptures"
    old = model.with_data(**{x: model.tables[x].query("cohort != 'c2005'") for x in names})
    (step,) = plan_steps(old, model)
    assert "Tag releases of 'c2005' added in 2005" in step.detail


@pytest.mark.long
def test_a_stored_fit_has_each_counts_log_likelihood(fit, model, tmp_path):
    fit.save(tmp_path / "fit")
    again = sca.open_fit(tmp_path / "fit")
    for name in ("tag_releases", "tag_recaptures"):
        pd.testing.assert_frame_equal(again.model.tables[name], model.tables[name])
    rows = predicted(model, again.parameters()).query("years_out > 0")
    extra = again.parameters().set_index("name").at["tags.overdispersion", "value"]
    wanted = stats.nbinom.logpmf(
        rows["observed"], (rows["expected"] + 1e-6) / extra, 1 / (1 + extra)
    )
    stored = again._group("log_likelihood")["tag_recaptures"]
    np.testing.assert_allclose(stored[0, 0], wanted, rtol=1e-9)
    assert stored["tag_recaptures_cohort"].values.tolist() == rows["cohort"].tolist()
    assert "Tags returned by their time at liberty" in (tmp_path / "fit/report.html").read_text()


@pytest.mark.long
def test_the_figures_sum_the_rows(fit, model):
    assert FIGURES | {"tag_residuals"} <= set(fit.plot.names)
    assert "other_data" not in fit.plot.names
    rows = predicted(model, fit.parameters())
    shown = fit.plot.table("tags_by_years_out")
    sums = rows.groupby("years_out")[["observed", "expected"]].sum()
    np.testing.assert_allclose(shown[["observed", "estimate"]], sums)
    assert shown["fitted"].tolist() == [False] + [True] * 9
    by_cohort = rows.query("years_out > 0").groupby("cohort")["observed"].sum()
    assert fit.plot.table("tags_by_cohort")["observed"].tolist() == by_cohort.tolist()


@pytest.mark.long
def test_a_cohort_that_died_from_handling_is_named(model):
    given = model.tables["tag_recaptures"]
    given.loc[given["cohort"] == "c2005", "recaptured"] //= 3
    fit = sca.fit(model.with_data(tag_recaptures=given), "map", progress=False)
    (flag,) = EXHIBITS["tags_by_cohort"].flags(fit.plot.table("tags_by_cohort"))
    assert flag.startswith("Cohort c2005")


@pytest.mark.long
def test_each_count_has_a_one_step_residual():
    changes = TAGS | {"recruitment": {"form": "mean", "sd": 0.5}, "random_effects.recruitment": {}}
    model = simulated(changes)
    fit = sca.fit(model, "laplace", progress=False)
    assert FIGURES | {"one_step_correlation"} <= set(fit.plot.names)
    own = fit.plot.table("one_step_residuals", data="tag_recaptures")
    assert own[["cohort", "year"]].drop_duplicates().shape == (len(fitted(model)), 2)
    assert stats.kstest(own["residual"], "norm").pvalue > 0.01


@pytest.mark.long
def test_a_posterior_converges_and_each_count_is_left_out_in_turn(model):
    fit = sca.fit(model, progress=False)
    assert fit.converged
    own = fit.plot.table("loo", data="tag_recaptures")
    assert (
        own[["cohort", "year"]].values.tolist() == fitted(model)[["cohort", "year"]].values.tolist()
    )


@pytest.mark.long
def test_retro_and_selftest_run(model):
    assert sca.retro(model, peels=2, method="map").converged
    assert sca.selftest(model, replicates=2, method="map").converged


@pytest.mark.long
def test_a_projection_starts_from_a_fit_with_tags(fit):
    """With no fishing, each year class of the last year declines by its Z and then by M."""
    table = sca.project(
        fit, {"years": 2, "scenarios": {"closed": {"f_multiplier": 0}}}
    ).timeseries()
    last = fit.at_age().query("year == 2012").set_index("age")
    alive = (last["abundance"] * np.exp(-0.3 - last["f"])).to_numpy()
    mature = np.array([0.3 * 0.3, 0.6 * 0.8, 0.9, 1.2, 1.2])  # a year later
    ssb = table.query("quantity == 'ssb' and year == 2013")["estimate"].item()
    assert ssb == pytest.approx(alive @ mature, rel=0.03)
