"""A peel or a sensitivity run is the model that the user meant.

The stocks in `tests/faults` are simulated without noise. Several are written in two ways that mean
the same, and so must give the same study.
"""

import numpy as np
import option_stocks
import pandas as pd
import pytest
import stocks

import sca
from sca.advice.projections.chance import Noise, Setting
from sca.advice.projections.covariates import log_effect
from sca.advice.scenarios.keys import Conditions
from sca.dynamics.derived import derive
from sca.inference.options import Options
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.studies.changed_models.lags import lags
from sca.studies.changed_models.peels import peel
from sca.studies.kinds import retro, sensitivity

EXACT = stocks.ROOT / "tests" / "faults"
BY_MODE = {"method": "map", "workers": 1, "progress": False}
MAP = Options(method="map")
YEARS = range(2001, 2013)
RISING = np.linspace(0.1, 0.65, 12)


def ssb_rho(study):
    return study.table("mohns_rho").set_index("quantity").loc["ssb", "rho"]


@pytest.mark.long
@pytest.mark.parametrize(("name", "rho"), [("peel-rescales", 0.005), ("peel-rescales-sd", 0.012)])
def test_rho_is_the_same_for_a_value_that_is_held_as_for_one_that_is_stated(name, rho):
    held, stated = (
        sca.retro(EXACT / name / f, 3, **BY_MODE) for f in ("model.toml", "stated.toml")
    )
    assert [ssb_rho(held), ssb_rho(stated)] == pytest.approx([rho, rho], abs=5e-4)
    np.testing.assert_allclose(held.table()["estimate"], stated.table()["estimate"], rtol=1e-3)


@pytest.mark.long
def test_each_peel_finds_the_recruitment_that_the_covariate_gave():
    study = sca.retro(EXACT / "peel-recentres-covariate", 3, **BY_MODE)
    found = study.table("timeseries").query("quantity == 'recruitment' and year == 2007")
    assert found["estimate"].tolist() == pytest.approx([1000 * np.exp(0.3 * -0.3)] * 4, rel=0.01)
    assert abs(ssb_rho(study)) < 0.01


@pytest.mark.long
def test_release_mortality_acts_alike_however_discards_are_counted():
    for file in ("model.toml", "released.toml"):
        model = sca.load(EXACT / "release-mortality" / file)
        runs = {
            level: change.model_dump(exclude_defaults=True)
            for _, group, level, change in sensitivity.standard_design(model)
            if group == "thrown_back.mortality"
        }
        table = sca.sensitivity(model, {"runs": runs}, **BY_MODE).table()
        changes = table.query("quantity == 'ssb'")["change_percent"].tolist()
        assert changes == pytest.approx([0, 3.9, -3.7], abs=0.05)


@pytest.mark.long
def test_f_is_compared_in_the_last_year_with_a_catch():
    study = sca.retro(EXACT / "unknown-last-catch", 1, **BY_MODE)
    table = study.table().set_index("quantity")
    assert table.loc[["ssb", "fbar"], "year"].tolist() == [2009, 2008]
    assert abs(table.loc["fbar", "change_percent"]) < 5
    assert "catch of trawl (1)" in str(study)


@pytest.fixture(scope="module")
def changing():
    """M, every SD and the covariate all differ by year, and each is held at twice its statement."""
    settings, tables = stocks.small_design()
    settings["stock"]["natural_mortality"] = {"value": "m", "estimate": True}
    sd = {"value": 0.2, "changes": [{"year": 2007, "value": 0.8}]}
    settings["recruitment"] = {"form": "mean", "sd": sd, "covariate": "c"}
    settings["likelihood"] = {"estimate_sd": ["catch", "index", "recruitment"]}
    usual = np.exp(np.log(RISING).mean())
    settings["fixed"] = {
        "natural_mortality": 2 * RISING.mean(),
        "catch.trawl.sd": 2 * usual,
        "index.spring.sd": 2 * usual,
        "recruitment.deviations.sd": 2 * 0.4,
    }
    m = stocks.grid(schedule="m", year=YEARS, age=range(1, 6))
    tables["schedules"] = m.assign(value=np.repeat(RISING, 5))
    tables["covariates"] = stocks.grid(covariate="c", year=YEARS).assign(value=range(12))
    tables["catch"]["sd"] = tables["index"]["sd"] = RISING
    return sca.load(settings, tables)


def in_force(model):
    """By year, at the starting values: M of the first age, each SD and the centred covariate."""
    design, start = build_design(model.spec), np.array([p.start for p in model.spec.parameters])
    m = design.natural_mortality * start[design.positions.natural_mortality][..., None]
    curve = design.stock_recruit
    noises = design.data["catch"].noise, design.data["index"].noise, curve.noise
    catch, index, recruitment = (noise.sd * start[noise.estimated_at] for noise in noises)
    return {
        "m": m[:, 0, 0],
        "catch": catch,
        "index": index,
        "recruitment": recruitment,
        "covariate": curve.covariate.known,
    }


def assert_as_stated(model, years, **factors):
    stated = dict.fromkeys(("m", "catch", "index"), 2 * RISING)
    stated |= {"recruitment": np.repeat([0.4, 1.6], 6), "covariate": np.arange(12) - 5.5}
    for name, found in in_force(model).items():
        np.testing.assert_allclose(found, (stated[name] * factors.get(name, 1))[:years], 1e-9)


def test_a_peel_keeps_each_years_m_sds_and_covariate(changing, tmp_path):
    assert_as_stated(changing, 12)
    peeled = peel(changing, 4)
    assert_as_stated(peeled, 8)
    assert_as_stated(peel(sca.load(peeled.save(tmp_path)), 3), 5)


@pytest.mark.parametrize(
    "prior",
    [
        {"dist": "normal", "mean": 0.4, "sd": 0.1},
        {"dist": "uniform", "lower": 0.3, "upper": 0.5},
        {"dist": "gamma", "shape": 4, "rate": 10},
        {"dist": "beta", "a": 4, "b": 6},
    ],
)
def test_a_prior_of_any_distribution_says_the_same_of_each_year(changing, prior):
    full = changing.with_settings(
        {"fixed": {}, "priors": dict.fromkeys(changing.settings.fixed, prior)}
    )
    peeled = peel(full, 4)
    assert peeled.settings.priors == full.settings.priors
    for name, found in in_force(peeled).items():
        np.testing.assert_allclose(found, in_force(full)[name][:8], 1e-9)


def test_a_projection_measures_the_covariate_from_the_centre_that_the_fit_did(changing):
    peeled, noise = peel(changing, 4), Noise(0, 1, 2, 0)
    values = np.ones((1, len(peeled.spec.keys)))  # so the covariate's effect is 1
    setting = Setting(peeled, values, Conditions(), np.array([2009, 2010]), noise)
    # The table ends in 2009.
    np.testing.assert_array_equal(log_effect(setting, "recruitment"), [[8 - 5.5, np.nan]])


def test_m_keeps_its_mean_by_sex_and_period():
    settings, tables = option_stocks.sized_design()
    m = stocks.grid(schedule="m", year=range(2006, 2021), sex=["female", "male"], age=range(1, 7))
    slope = np.where(m["sex"] == "male", 0.02, 0.01)
    tables["schedules"] = m.assign(value=0.2 + slope * (m["year"] - 2006))
    later = [{"year": 2012, "value": "m", "estimate": True}]
    model = sca.load(settings, tables, {"stock.natural_mortality.changes": later})
    mortality = peel(model, 4).settings.stock.natural_mortality
    assert mortality.mean is None  # that period is whole
    assert mortality.changes[0].mean == pytest.approx([0.3, 0.4])  # as in 2016, its middle
    assert peel(model, 10).settings.stock.natural_mortality.mean == pytest.approx([0.225, 0.25])


def test_the_entry_that_had_the_last_word_keeps_it():
    later = [{"year": year, "value": 0.4, "estimate": True} for year in (2019, 2020)]
    held = {"natural_mortality[male]": 0.5, "natural_mortality[2006]": 0.1}
    changes = {"stock.natural_mortality.changes": later, "fixed": held}
    peeled = peel(sca.load(*option_stocks.sized_design(), changes), 2)
    assert [p.start for p in peeled.spec.parameters if p.fixed] == [0.1, 0.1]


def test_a_covariate_that_has_not_yet_varied_stays_if_the_curve_is_stated():
    settings, tables = stocks.small_design()
    settings["recruitment"] = {"form": "mean", "sd": 0.5, "covariate": "c"}
    settings["fixed"] = {"mean_recruitment": 1000, "covariate_effect": 0.3}
    tables["covariates"] = stocks.grid(covariate="c", year=YEARS).assign(value=[0] * 9 + [1] * 3)
    design = build_design(peel(sca.load(settings, tables), 3).spec)
    assert design.stock_recruit.covariate.known == pytest.approx([-0.25] * 9)


def test_deviations_need_not_sum_to_zero_in_a_peel_whose_level_is_stated():
    curve = {"recruitment": {"form": "mean", "sd": 0.5, "sum_to_zero": True}}
    free = sca.load(*stocks.small_design(), curve)
    held = free.with_settings({"fixed.mean_recruitment": 1000})
    assert [peel(m, 1).settings.recruitment.sum_to_zero for m in (free, held)] == [True, False]


def test_the_first_year_keeps_its_level_when_the_curve_is_gone():
    changes = {
        "stock.initial.equilibrium": "unfished",
        "recruitment": {"form": "ricker", "sd": 0.5, "years": {"first": 2011, "last": 2012}},
        "fixed": {"unfished_recruitment": 900, "steepness": 0.7},
    }
    peeled = peel(sca.load(*stocks.small_design(), changes), 2)
    assert peeled.settings.fixed == {"initial_recruitment": 900}


def test_a_retrospective_says_when_the_curve_takes_other_biology(changing):
    curve = {"recruitment.form": "ricker", "recruitment.biology_year": 2011, "fixed": {}}
    doubts = [
        retro.plan(changing.with_settings(curve), k, MAP)[1].details["doubts"] for k in (1, 2)
    ]
    assert not doubts[0]
    assert "biology_year to 2010 or earlier" in doubts[1][0]


def test_a_peel_keeps_the_curve_of_a_later_years_biology(changing):
    full = changing.with_settings({"recruitment.form": "ricker", "recruitment.biology_year": 2012})
    peeled, stock = peel(full, 4), full.settings.stock
    alive = np.exp(-1.3 * np.arange(5)) / [1, 1, 1, 1, 1 - np.exp(-1.3)]
    per_recruit = alive @ np.multiply(stock.weight, stock.maturity)
    assert peeled.settings.recruitment.ssb_per_recruit == pytest.approx(per_recruit)
    assert not retro.plan(full, 1, MAP)[1].details["doubts"]

    values = {p.key: p.start for p in full.spec.parameters}
    expected = [
        over_draws(
            derive, build_design(m.spec), np.array([[values[p.key] for p in m.spec.parameters]])
        )
        for m in (full, peeled)
    ]
    whole, early = (own.terms["recruitment"].expected[0] for own in expected)
    assert early == pytest.approx(whole[:8])


def last_years(model):
    catch = model.tables["catch"].dropna(subset="catch")
    ages = model.tables["ages"].groupby("fleet")["year"].max()
    return [catch["year"].max(), model.tables["index"]["year"].max(), ages["trawl"], ages["spring"]]


@pytest.mark.parametrize(
    ("missing", "ends"),
    [
        ({"catch": [2012], "ages": [2012]}, [2008, 2009, 2008, 2009]),
        ({"catch": [2011, 2012], "ages": [2011, 2012]}, [2007, 2009, 2007, 2009]),
        ({"index": [2012]}, [2009, 2008, 2009, 2009]),
        ({"index": [2011, 2012]}, [2009] * 4),  # a survey that has stopped
        ({"index": range(2002, 2013, 2)}, [2009] * 4),  # or runs every other year
    ],
)
def test_a_peel_keeps_the_lag_of_each_series(missing, ends):
    settings, tables = stocks.small_design()
    for name, years in missing.items():
        table = tables[name]
        gone = table["year"].isin(years) & ((table["fleet"] == "trawl") | (name == "index"))
        tables[name] = (
            table.assign(catch=table["catch"].mask(gone)) if name == "catch" else table[~gone]
        )
    model = sca.load(settings, tables)
    assert last_years(peel(model, 3)) == ends
    assert last_years(peel(model, 3, keep_lags=False)) == [2009] * 4


def test_a_closure_is_no_lag_and_a_known_effort_stays():
    settings, tables = stocks.small_design()
    catch, ages = tables["catch"], tables["ages"]
    tables["ages"] = ages.query("fleet == 'spring' or year < 2012")
    closed = catch.assign(catch=catch["catch"].where(catch["year"] < 2012, 0))
    assert not lags(sca.load(settings, tables | {"catch": closed}))
    late = catch.assign(catch=catch["catch"].where(catch["year"] < 2012), effort=2.0)
    runs, manifest = retro.plan(sca.load(settings, tables | {"catch": late}), 1, MAP)
    last = runs[1].model.tables["catch"].iloc[-1]
    assert (pd.isna(last["catch"]), last["effort"], manifest.details["f_lag"]) == (True, 2, 0)


def test_a_catch_is_not_late_if_a_fixed_f_stands_in_for_it():
    model = sca.load(EXACT / "unknown-last-catch")
    assert lags(model) == {("catch", "trawl"): 1}
    assert not lags(model.with_settings({"fixed.trawl.f[2010]": 0.1}))


def one_run(model, change, estimates=None):
    runs, manifest = sensitivity.plan(model, {"runs": {"a": change}}, MAP, estimates or {})
    return runs[1], manifest.details["doubts"]


def test_a_factor_on_rows_is_not_taken_up_by_their_mean(changing):
    late = {"years": {"first": 2010, "last": 2012}, "multiply": 2}
    data = [{"table": "schedules", **late}, {"table": "index", "column": "sd", "multiply": 3}]
    run, doubts = one_run(changing, {"data": data})
    assert_as_stated(run.model, 12, m=np.repeat([1, 2], [9, 3]), index=3)
    assert not doubts
    assert_as_stated(
        one_run(run.model, {"m_factor": 0.5})[0].model, 12, m=np.repeat([0.5, 1], [9, 3]), index=3
    )


def test_a_factor_on_a_new_tables_rows_acts_too(changing, tmp_path):
    changing.tables["index"].assign(index=7.0).to_csv(tmp_path / "index.csv", index=False)
    data = [{"table": "index", "column": "sd", "multiply": 3}]
    run, _ = one_run(changing, {"tables": {"index": str(tmp_path / "index.csv")}, "data": data})
    assert_as_stated(run.model, 12, index=3)


def test_a_run_with_fewer_rows_or_years_keeps_the_rest_as_they_were(changing):
    data = [{"table": "index", "years": {"first": 2009, "last": 2012}, "drop": True}]
    assert in_force(one_run(changing, {"data": data})[0].model)["index"] == pytest.approx(
        2 * RISING[:8]
    )
    data = [data[0] | {"table": name} for name in ("catch", "index", "ages")]
    assert_as_stated(
        one_run(changing, {"settings": {"stock.years.last": 2008}, "data": data})[0].model, 8
    )


def test_an_estimate_is_held_where_it_would_undo_a_factor_on_rows(changing):
    model = changing.with_settings({"fixed": {}, "likelihood.dirichlet_multinomial": "ages"})
    changes = {
        "natural_mortality": {"table": "schedules"},
        "catch.trawl.sd": {"table": "catch", "column": "sd"},
        "ages.spring.theta": {"table": "ages", "fleet": "spring"},
    }
    for name, rows in changes.items():
        run, _ = one_run(model, {"data": [rows | {"multiply": 2}]}, {name: 0.33})
        assert (run.labels["held"], run.model.settings.fixed) == ([name], {name: 0.33})
    assert not one_run(model, {"data": [{"table": "catch", "multiply": 2}]})[0].labels["held"]
    with pytest.raises(sca.InputError, match="no effort to multiply"):
        one_run(model, {"data": [{"table": "catch", "column": "effort", "multiply": 2}]})


def test_an_sd_that_a_run_no_longer_shares_is_its_own_sources():
    shared = {"likelihood.estimate_sd": [["catch", "index"]]}
    model = sca.load(*stocks.small_design(), shared)
    run, _ = one_run(model, {"settings": {"likelihood.estimate_sd": ["catch", "index"]}})
    assert [own.stated_sd for own in run.model.spec.dispersions] == [0.05, 0.15]


def test_a_sensitivity_says_when_the_last_f_has_no_catch_behind_it():
    (doubt,) = one_run(sca.load(EXACT / "unknown-last-catch"), {"m_factor": 2})[1]
    assert "rests on the prior" in doubt


def test_a_run_says_when_its_setting_does_not_do_what_it_seems_to(changing):
    (doubt,) = one_run(changing, {"settings": {"stock.natural_mortality.value": 0.5}})[1]
    assert "natural_mortality, but [fixed] still sets it" in doubt
    change = {"settings": {"discards.thrown_back.mortality": 0.6}}
    dead, released = (
        sca.load(EXACT / "release-mortality" / f) for f in ("model.toml", "released.toml")
    )
    assert "keeps its dead totals" in one_run(dead, change)[1][0]
    assert not one_run(released, change)[1]
    runs, manifest = sensitivity.plan(dead, None, MAP, {})
    totals = {run.name: run.model.summary()["total_discards"]["thrown_back"] for run in runs}
    assert totals["thrown_back.mortality x1.2"] == pytest.approx(1.2 * totals["baseline"])
    assert not manifest.details["doubts"]


@pytest.mark.parametrize(
    ("change", "hint"),
    [
        ({"stock.natural_mortality.mean": 0.3}, "is estimated"),
        ({"stock.natural_mortality": {"value": 0.3, "estimate": True, "mean": [1, 2]}}, "by_sex"),
        ({"recruitment": {"form": "mean", "sd": 1, "covariate_centre": 0}}, "needs a covariate"),
        ({"likelihood.stated_sd": {"index.spring.sd": 0.2}}, "not an estimated SD"),
    ],
)
def test_a_mean_of_nothing_is_refused(change, hint):
    with pytest.raises(sca.InputError, match=hint):
        sca.load(*stocks.small_design(), change)
