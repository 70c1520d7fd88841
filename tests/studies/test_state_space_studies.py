"""Studies and updates of models with random effects, and by Laplace's method."""

import numpy as np
import pandas as pd
import pytest
import state_space_stocks as ss
import stocks
from stocks import grid, values_for

import sca
from sca.inference.options import Options
from sca.inputs.parameter_values import read_values
from sca.studies.changed_models.lags import years_without_f
from sca.studies.changed_models.peels import peel
from sca.studies.kinds import profile, retro, sensitivity
from sca.studies.measures.hindcasts import predict_next_year
from sca.studies.runs import Run
from sca.studies.updating.steps import plan_steps

QUIET = {"workers": 1, "progress": False}


@pytest.fixture(scope="module")
def busy():
    """Its last catch is unknown, its multiplier runs to the end, and a late survey leads a tie."""
    settings, tables = ss.sam_design()
    settings["fisheries"]["trawl"]["catch_multipliers"] = [
        {"years": "2009, 2011-2013"},
        {"years": "2014"},
    ]
    settings["surveys"]["late"] = {"index_in": "numbers", "selectivity": "catchability-at-age"}
    settings["random_effects"]["catchability"] = {"late": {}}
    settings["tied"] = {"spring.error_sd": "late.error_sd", "trawl.error_sd[1]": "late.error_sd"}
    settings["fixed"] = {"late.error_sd": 0.25, "trawl.catch_multiplier[2014]": 2.0}
    settings["priors"] = {"survivors[2015]": {"dist": "lognormal", "median": 300, "sd": 2}}
    late = grid(fleet="late", year=[2014, 2015], age=ss.AGES, number=5.0)
    at_age = pd.concat([tables["observed_at_age"], late], ignore_index=True)
    at_age.loc[(at_age["fleet"] == "trawl") & (at_age["year"] == 2015), "number"] = np.nan
    return sca.load(settings, tables | {"observed_at_age": at_age})


def test_a_peel_ends_its_multipliers_hands_down_its_ties_and_keeps_the_survey_ahead(busy):
    peeled = peel(busy, 3)
    settings, seen = peeled.settings, peeled.tables["observed_at_age"].dropna()
    assert [own.years for own in settings.fisheries["trawl"].catch_multipliers] == [
        "2009, 2011-2012"
    ]
    assert settings.tied == {"trawl.error_sd[1]": "spring.error_sd"}
    assert (settings.fixed, settings.priors) == ({"spring.error_sd": 0.25}, {})
    assert list(settings.surveys) == ["spring", "eggs"]
    assert seen.groupby("fleet")["year"].max().to_dict() == {"spring": 2012, "trawl": 2011}
    assert years_without_f(busy) == years_without_f(peeled) == 1
    with pytest.raises(sca.InputError, match=r"is tied to late\.error_sd"):
        profile.find(busy, "spring.error_sd")


def test_a_peel_knows_no_later_measurement_and_no_later_regime():
    settings, tables = ss.wham_design()
    settings["recruitment"]["regimes"] = [2007, 2014]
    settings["stock"]["natural_mortality"] = {
        "value": 0.3,
        "covariate": {"name": "ice", "centre": 0},
    }
    ice = grid(covariate="ice", year=ss.YEARS).assign(value=np.cos(np.arange(15)))
    model = sca.load(settings, tables | {"covariates": pd.concat([tables["covariates"], ice])})
    peeled = peel(model, 3)
    ends = peeled.tables["covariates"].groupby("covariate")["year"].max()
    assert ends.to_dict() == {"ice": 2013, "warmth": 2012}  # the ice is for the hindcast
    curve, acting = peeled.settings.recruitment, tables["covariates"].query("2001 <= year <= 2014")
    assert (curve.regimes, curve.years.last) == ([2007], 2012)
    assert curve.covariate_centre == pytest.approx(acting["value"].mean())
    with pytest.raises(sca.InputError, match="regime of 2014 has not begun"):
        peel(model.with_settings({"fixed.steepness": 0.7}), 3)


def test_a_weight_on_numbers_at_age_holds_the_sd_that_would_undo_it():
    model = sca.load(*ss.sam_design())
    study = {"runs": {"more": {"weight_factors": {"observed_at_age.trawl": 5}}}}
    runs, _ = sensitivity.plan(model, study, Options(), {"trawl.error_sd[1]": 0.31})
    assert runs[1].model.settings.fixed == {"trawl.error_sd[1]": 0.31, "trawl.error_sd[2]": 0.2}
    keys = [Run("", model, Options(method=x, seed=i)).key for i, x in enumerate(["map", "laplace"])]
    assert keys[0] == keys[1]
    plain = sca.load(*stocks.small_design())
    assert len({Run("", plain, Options(method=x)).key for x in ("map", "laplace", "nuts")}) == 3
    with pytest.raises(sca.InputError, match="no random effect, walk or"):
        sca.selftest(plain, new_random_effects=True)


@pytest.mark.long
def test_an_update_brings_the_catch_at_age_with_the_catch_and_new_measurements_with_the_year():
    sam = sca.load(*ss.sam_design())
    names = [step.name for step in plan_steps(peel(sam, 1), sam)]
    assert names == [
        "Catch for 2015",
        "Index of 'eggs' for 2015",
        "Numbers at age of 'spring' for 2015",
    ]
    settings, tables = ss.wham_design()
    settings["recruitment"]["covariate_centre"] = 10.0
    new = sca.load(settings, tables)
    old = peel(new, 1).with_data(covariates=tables["covariates"].query("year <= 2015"))
    assert {step.kind for step in plan_steps(old, new)} == {"new year"}
    calmer = new.with_settings({"random_effects.catchability.spring": None})
    assert [step.name for step in plan_steps(new, calmer)] == [
        "Changed random effect on catchability of 'spring'"
    ]


@pytest.mark.long
def test_a_hindcast_carries_each_deviation_on_by_its_correlation():
    settings, tables = ss.wham_design()
    settings["recruitment"] = {"form": "mean", "sd": 0.4, "years": settings["recruitment"]["years"]}
    settings["surveys"]["spring"] |= {"selectivity": {"form": "fixed", "values": [1.0] * 4}}
    model = sca.load(settings, tables)
    table = values_for(
        model,
        **{model.settings.recruitment.level: 800.0},
        recruitment=1000.0,
        survivors=np.tile([500.0, 300.0, 200.0], 14),
        survival__year_correlation=0.5,
        natural_mortality_deviation=1.5,
        natural_mortality_deviation__year_correlation=0.8,
        trawl__selectivity=1.0,
        trawl__f=0.2,
        spring__catchability=0.01,
        spring__catchability_deviation=2.0,
    )
    numbers = np.array([500.0, 300.0, 200.0])
    expected = np.array([1000, 500, 500]) * np.exp(-0.45 - 0.2)
    ahead = np.append(800 * (1000 / 800) ** 0.5, expected * (numbers / expected) ** 0.5)
    seen = 0.02 * ahead.sum() * np.exp(-0.25 * (0.3 * 1.5**0.8 + 0.2))
    assert predict_next_year(model, read_values(model, table)[None])[0, 1, 0] == pytest.approx(seen)


@pytest.mark.long
def test_a_retrospective_by_laplace_hindcasts_a_survey_at_age_by_its_sum():
    model = ss.sam_stock()[0]
    study = sca.retro(model, 1, method="map", **QUIET)
    assert study.converged and study._results.manifest.method == "laplace"
    fit = sca.fit(retro.plan(model, 1, Options())[0][1].model, "laplace", progress=False)
    last, values = fit.at_age().query("year == 2014"), fit.parameters()
    numbers, z = last["abundance"].to_numpy(), 0.3 + last["f"].to_numpy()
    q = values.loc[values["name"] == "spring.catchability_at_age", "value"].to_numpy()
    ahead = np.append(numbers[0], (numbers * np.exp(-z))[:2]) * np.exp(-0.25 * z[:3])
    row = study.table("hindcast").set_index("fleet").loc["spring"]
    seen = model.tables["observed_at_age"].query("fleet == 'spring' and year == 2015")
    assert row["predicted"] == pytest.approx(q @ ahead, rel=1e-5)
    assert row["observed"] == pytest.approx(seen["number"].sum())
    assert study.table("mohns_rho")["rho"].notna().all()


@pytest.mark.long
def test_a_profile_and_a_jitter_compare_the_marginal_objective():
    model, how = ss.sam_stock()[0], QUIET | {"default_priors": False}
    values = [0.02, 0.12, 0.3]
    table = sca.profile(model, "survival.sd", values, method="laplace", **how).table()
    fits = [
        sca.fit(fixed, "laplace", default_priors=False, progress=False)
        for fixed in (model.with_settings({"fixed": {"survival.sd": x}}) for x in values)
    ]
    nll = np.array([fit.diagnostics["marginal_nll"] for fit in fits])
    totals = table.query("term == 'total'")["change"]
    np.testing.assert_allclose(totals, nll - nll.min(), atol=1e-4)
    assert set(sca.jitter(model, 2, sd=0.1, **QUIET).table()["mode"]) == {"same"}


@pytest.mark.long
def test_a_self_test_may_draw_a_new_truth_for_each_replicate():
    model, truth = ss.sam_stock()
    for new in (False, True):
        study = sca.selftest(
            model, truth, replicates=2, new_random_effects=new, method="laplace", **QUIET
        )
        last = study.table("replicates").query("quantity == 'ssb' and year == 2015")
        assert last["truth"].nunique() == 1 + new
        assert (last["error_percent"].abs() < 50).all()
