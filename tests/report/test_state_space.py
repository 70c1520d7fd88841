"""Reports, checks and comparisons of models with random effects."""

from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import state_space_stocks
import xarray as xr
from state_space_stocks import YEARS, with_starts
from stocks import grid, small_stock

import sca
from sca.pages.outline import Outline
from sca.report.catalogue import EXHIBITS
from sca.report.checks import loo
from sca.report.comparison import aic
from sca.report.documents.web_page import FLATTERED, build, check_flags, flags_of
from sca.report.input_check.page import check_page


def values_of(fit, name):
    return fit.parameters().query("name == @name")["value"].to_numpy()


def words(page):
    return " ".join(block["text"] for block in page.blocks)


@pytest.mark.long
def test_a_laplace_fit_says_what_it_is(sam_laplace):
    found, said = sam_laplace.diagnostics, words(build(Outline, sam_laplace.plot))
    for text in (said, str(sam_laplace)):
        assert f"likelihood {found['marginal_nll']:,.2f}, AIC {found['aic']:,.2f}." in text
        assert "Laplace fit:" in text
        assert "Mode only" not in text
    assert FLATTERED in said
    assert "The total of trawl is shown but not fitted" in said
    assert set(check_flags(sam_laplace.plot)) <= {"Priors"}


@pytest.mark.slow
def test_no_ordinary_residual_is_given_where_effects_follow_the_data(sam_laplace):
    assert flags_of(sam_laplace.plot, EXHIBITS["data"]) == []  # its survey is fitted at age
    for name in ("catch", "index", "observed_at_age"):
        assert "residual" not in sam_laplace.plot.table(name)
    for name in ("pit", "selectivity", "other_data"):
        assert sam_laplace.plot._table(name).empty
    assert sam_laplace.plot.index().axes[0].get_ylabel() == "Index of SSB"


@pytest.mark.slow
def test_figures_at_age_follow_from_the_numbers_and_f(sam_laplace):
    plot, at_age = sam_laplace.plot, sam_laplace.at_age()
    n, f = (at_age[column].to_numpy().reshape(15, 4) for column in ("abundance", "f"))
    z = f + 0.3
    left = n * np.exp(-z)
    expected = np.column_stack([left[:-1, :2], left[:-1, 2:].sum(1)])
    shown = plot.table("survival_deviations")["estimate"].to_numpy()
    assert shown == pytest.approx(np.log(n[1:, 1:] / expected).ravel())

    q = values_of(sam_laplace, "spring.catchability_at_age")
    assert plot.table("catchability_at_age")["estimate"].tolist() == pytest.approx(q)
    assert plot.catchability_at_age().axes[0].get_ylim()[1] < 0.1
    assert plot.table("fishery_f_by_year")["estimate"].to_numpy() == pytest.approx(f.ravel())
    assert plot.table("f_at_age", age=2)["estimate"].to_numpy() == pytest.approx(f[:, 1])
    caught = plot.table("observed_at_age", fleet="trawl", year=2010)["estimate"].to_numpy()
    assert caught == pytest.approx((f / z * (n - left))[9])
    seen = plot.table("observed_at_age", fleet="spring", year=2010)["estimate"].to_numpy()
    assert seen == pytest.approx(q * (n * np.exp(-z / 4))[9, :3])


def test_the_input_page_draws_each_year_class_and_no_plus_group_that_is_not_there(monkeypatch):
    drawn = []
    monkeypatch.setattr("sca.pages.page.Page._picture", lambda _, own: drawn.append(own) or {})
    settings, tables = state_space_stocks.sam_design()
    rows = tables["observed_at_age"]
    rows["number"] *= rows["year"] - rows["age"] - 1990
    settings["stock"]["plus_group"] = False
    page = check_page(sca.load(settings, tables))
    assert "ages 1-4, and" in words(page)
    trawl = next(own for own in drawn if own.axes[0].get_ylabel() == "Number").axes[0]
    heights = [set(pd.Series(line.get_ydata()).dropna()) for line in trawl.lines]
    assert heights == [{100.0 * (hatched - 1990)} for hatched in range(1997, 2015)]


def test_loo_leaves_out_a_fleets_whole_year_of_numbers_at_age():
    rows = grid(fleet=["trawl", "spring"], year=[2001, 2002], sex="both", age=[1, 2, 3])
    labels = {f"observed_at_age_{name}": ("row", rows[name].to_numpy()) for name in rows}
    scores = (("chain", "draw", "row"), np.arange(12.0)[None, None])
    table, sums = loo._left_out(xr.Dataset({"observed_at_age": scores}, labels), "observed_at_age")
    found = table.assign(score=sums[0, 0]).set_index(["fleet", "year"])["score"]
    assert len(found) == 4
    assert found["trawl", 2002] == 3 + 4 + 5
    assert found["spring", 2001] == 6 + 7 + 8


def stand_in(model, score, method="laplace", converged=True):
    """What the ranking reads of a fit."""
    return SimpleNamespace(
        model=model,
        settings=model.settings,
        method=method,
        converged=converged,
        options={"default_priors": False},
        diagnostics={"aic": score, "marginal_nll": 1.0, "fixed_effects": 5},
    )


def test_aic_ranks_only_converged_laplace_fits_of_the_same_data():
    base = sca.load(*state_space_stocks.wham_design())
    unused = {f"recruitment.covariate{key}": None for key in ("", "_lag", "_acts")}
    fits = {
        "base": stand_in(base, 110.0),
        "no effect": stand_in(base.with_settings(unused), 100.0),
        "near": stand_in(base.with_settings({"stock.initial.random": True}), 101.0),
        "no covariate": stand_in(
            base.with_settings(unused | {"random_effects.covariates": {}}), 5.0
        ),
        "multinomial": stand_in(base.with_settings({"likelihood.forms": {}}), 5.0),
        "failed": stand_in(base, 5.0, converged=False),
        "improper": stand_in(base, None),
        "sampled": stand_in(base, None, "nuts"),
    }
    table = aic.rank(fits).set_index("fit")
    assert table["rank"].dropna().to_dict() == {"base": 3, "no effect": 1, "near": 2}
    assert table["difference"].dropna().tolist() == [10, 0, 1]
    assert table["data_set"].tolist() == [1, 1, 1, 2, 3, 1, 1, 1]
    notes = table["note"]
    assert notes["base"] == ""
    assert notes["near"].startswith("too close to the best to call; it has 4 first-year states")
    assert notes["no covariate"] == "it differs from base in its measurements of latent covariates"
    assert "ages (the samples, their sizes or their likelihood)" in notes["multinomial"]
    assert notes["failed"] == "not converged"
    assert "no marginal likelihood" in notes["improper"]
    assert "--laplace" in notes["sampled"]


@pytest.mark.slow
def test_a_comparison_shows_aic(sam_laplace):
    comparison = sca.compare({"one": sam_laplace, "<two>": sam_laplace})
    assert comparison.aic()["difference"].tolist() == [0, 0]
    assert f"{sam_laplace.diagnostics['aic']:,.2f}" in str(comparison)
    assert "<two>" not in comparison._repr_html_()


def rare_stock():
    """The options that the two usual stocks lack, together."""
    settings, tables = state_space_stocks.sam_design()
    settings["stock"] |= {"plus_group": False}
    settings["recruitment"] = {"form": "ricker", "sd": 0.3, "regimes": [2009]}
    settings["recruitment"]["years"] = {"first": 2002, "last": 2015}
    settings["random_effects"] |= {
        "recruitment": {"over_years": "ar1"},
        "natural_mortality": {"over_years": "constant", "sd": 0.1},
        "catchability": {"spring": {"sd": 0.1}},
    }
    settings["fisheries"]["trawl"] |= {
        "catch_multipliers": [{"years": "2008-2010", "ages": "2-4", "each_year": True}],
        "errors_at_age": {"variance_power_groups": ["1-4"], "missing": "estimated"},
    }
    settings["surveys"]["spring"] |= {
        "catchability": {"power_groups": ["1"]},
        "errors_at_age": {"over_ages": "unstructured"},
    }
    settings["surveys"]["eggs"]["catchability"] = {"covariate": {"name": "heat", "centre": 10.0}}
    settings["likelihood"] = {"forms": {"index.eggs": "lognormal-mean"}}
    settings["tied"] = {"spring.catchability_deviation.sd": "survival.sd"}
    tables["covariates"] = grid(covariate="heat", year=YEARS).assign(value=10 + np.sin(YEARS))
    design = sca.load(settings, tables)
    truth = with_starts(design, state_space_stocks.sam_stock()[1])
    truth.loc[truth["name"] == "unfished_recruitment", "value"] = 1000.0
    truth.loc[truth["name"] == "steepness", "value"] = 0.9
    return sca.simulate(design, sca.draw_random_effects(design, truth, seed=1), seed=1)


@pytest.fixture(scope="module")
def rare():
    return sca.fit(rare_stock(), "laplace", progress=False)


@pytest.fixture(scope="module")
def wham():
    return sca.fit(state_space_stocks.wham_stock()[0], "laplace", progress=False)


@pytest.mark.long
def test_rare_options_are_drawn_as_they_are_estimated(rare):
    plot = rare.plot
    curves = plot.table("stock_recruit").pivot(index="ssb", columns="regime", values="curve")
    ratio = (curves["2002-2008"] / curves["2009-2015"]).dropna().to_numpy()  # the last is the base
    assert ratio == pytest.approx(values_of(rare, "recruitment_regime")[0])

    points = plot.table("stock_recruit").dropna(subset="year").set_index("year")
    deviations = plot.table("recruitment_deviations").set_index("year")["estimate"]
    for year, regime in ((2008, "2002-2008"), (2009, "2009-2015")):
        curve, (ssb, recruits) = curves[regime].dropna(), points.loc[year - 1, ["ssb", "recruits"]]
        on_curve = recruits / np.exp(deviations[year])
        assert np.interp(ssb, curve.index, curve) == pytest.approx(on_curve, rel=0.005)

    multipliers = plot.table("catch_multipliers")
    assert multipliers[["year", "ages"]].to_numpy().tolist()[0] == [2008, "ages 2-4"]
    assert multipliers["estimate"].tolist() == values_of(rare, "trawl.catch_multiplier").tolist()
    assert "before any catch multiplier" in str(build(Outline, plot).of_kind("points"))

    q, effect = (values_of(rare, f"eggs.{x}") for x in ("catchability", "covariate_effect"))
    shown = plot.table("catchability", fleet="eggs")["estimate"].to_numpy()
    assert shown == pytest.approx(q * np.exp(effect * np.sin(YEARS)))
    tied = plot.table("sds_and_correlations", tied_to="survival.sd")
    assert tied["estimate"].tolist() == values_of(rare, "survival.sd").tolist()
    assert plot.f_at_age().axes[-1].get_title("left") == "Age 4"


@pytest.mark.long
def test_a_latent_covariate_is_drawn_with_its_measurements(wham):
    table, measured = wham.plot.table("covariates"), wham.model.tables["covariates"]
    assert table["estimate"].tolist() == values_of(wham, "warmth.state").tolist()
    assert table["observed"].dropna().tolist() == measured["value"].tolist()
    walk = wham.plot.table("catchability_deviations")["estimate"].to_numpy()
    assert walk == pytest.approx([0, *np.log(values_of(wham, "spring.catchability_deviation"))])
    assert "sample_size" not in set(wham.plot.table("noise")["measure"])


@pytest.mark.long
@pytest.mark.parametrize("name", ["sam_laplace", "rare", "wham"])
def test_every_form_of_the_report_is_written(request, name, tmp_path):
    fit = request.getfixturevalue(name)
    fit.report(tmp_path, excel=True, word=True)
    sheets = openpyxl.load_workbook(tmp_path / "report.xlsx", read_only=True).sheetnames
    assert {"one_step_residuals", "process_residuals", *fit.plot.names} <= set(sheets)


@pytest.mark.long
def test_without_random_effects_residuals_are_those_of_each_likelihood(small):
    rows = grid(fleet="spring", year=range(2001, 2013), age=[1, 2, 3], number=1.0)
    changes = {"surveys.spring.errors_at_age.over_ages": "ar1"}
    changes |= {"likelihood.forms": {"ages.trawl": "logistic-normal"}}
    model = small.with_data(observed_at_age=rows).with_settings(changes)
    model = sca.simulate(model, with_starts(model, small_stock()[1]))
    fit = sca.fit(model, "map", progress=False)
    assert "one_step_residuals" not in fit.plot.names

    sample = fit.plot.table("age_compositions", fleet="trawl", year=2005)
    errors = np.log(sample["observed"] / sample["estimate"]).to_numpy()
    sd = values_of(fit, "ages.trawl.scale")[0] / 100**0.5
    shown = fit.plot.table("age_residuals", fleet="trawl", year=2005)["residual"].to_numpy()
    assert shown == pytest.approx((errors[:-1] - errors[-1]) / sd)

    z = fit.plot.table("observed_at_age", year=2005)["residual"].to_numpy()
    (rho,) = values_of(fit, "spring.error_correlation")
    shown = fit.plot.table("observed_at_age_residuals", year=2005)["residual"].to_numpy()
    assert shown == pytest.approx([z[0], *(z[1:] - rho * z[:-1]) / (1 - rho**2) ** 0.5])
