"""What a peel keeps, and what it predicts. Nothing is fitted here."""

import numpy as np
import option_stocks
import pandas as pd
import pytest
import stocks

import sca
from sca.inference.options import Options
from sca.posterior.rows import likelihood_rows, row_sd
from sca.studies.changed_models.peels import peel
from sca.studies.measures.hindcasts import predict_next_year
from sca.studies.runs import Run

MAP = Options(method="map")
LATE = {"first": 2011, "last": 2012}


@pytest.fixture(scope="module")
def illinois():
    return stocks.example("illinois")[0]


@pytest.fixture(scope="module")
def before(illinois):
    return Run("", peel(illinois, 2), MAP)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("catch", "catch"),
        ("catch", "effort"),
        ("index", "index"),
        ("lengths", "count"),
        ("ages", "count"),
        ("length_at_age", "mean_length"),
    ],
)
def test_no_peeled_observation_reaches_a_peel(illinois, before, name, column):
    table = illinois.tables[name]
    table.loc[(table["year"] > 2000) & (table.index % 2 == 0), column] *= 1.3
    changed = illinois.with_data(**{name: table})
    after = Run("", peel(changed, 2), MAP)
    assert Run("", changed, MAP).key != Run("", illinois, MAP).key
    assert (after.key, after.model.spec.parameters) == (before.key, before.model.spec.parameters)


def test_a_peel_loses_the_blocks_priors_and_changes_of_its_lost_years(illinois):
    prior = {"dist": "lognormal", "median": 0.5, "sd": 0.1}
    model = illinois.with_settings(
        {
            "stock.natural_mortality.estimate": True,
            "stock.natural_mortality.changes": [{"year": 1997, "value": 0.2, "estimate": True}],
            "priors.natural_mortality[1986]": prior,
            "priors.recreational.slot.slope": prior,
            "fixed": {"recruitment[2002]": 5.0, "recruitment[1990]": 7.0},
        }
    )
    assert peel(model, 4).settings.fisheries["recreational"].blocks["slot"].years.last == 1998
    early = peel(model, 6)
    assert not early.settings.fisheries["recreational"].blocks
    assert early.settings.fixed == {"recruitment[1990]": 7.0}
    priors = early.priors()
    assert priors["year"].max() == 1996
    assert priors.loc[priors["name"] == "natural_mortality", "origin"].tolist() == ["model file"]


def test_a_peel_loses_fleets_that_began_later():
    settings, tables = stocks.small_design()
    settings["surveys"]["new"] = {"index_in": "numbers"}
    settings["fisheries"]["pots"] = {"catch_in": "numbers"}
    settings["weights"] = {"index.new": 2, "ages": 3}
    pots = stocks.grid(fleet="pots", year=range(2001, 2013), catch=0.0, sd=0.1)
    pots.loc[11, "catch"] = 5.0
    tables["catch"] = pd.concat([tables["catch"], pots])
    new = stocks.grid(fleet="new", year=2012, index=1.0, sd=0.2)
    tables["index"] = pd.concat([tables["index"], new])
    peeled = peel(sca.load(settings, tables), 1).settings
    assert (list(peeled.fleets), peeled.weights) == (["trawl", "spring"], {"ages": 3})


def test_a_peel_ends_the_years_of_recruitment_and_ageing_error():
    changes = {
        "recruitment.years": {"first": 2005, "last": 2020},
        "recruitment.biology_year": 2020,
        "recruitment.sum_to_zero": True,
        "recruitment.sd.changes": [{"year": 2010, "value": 0.3}, {"year": 2019, "value": 0.9}],
        "discards.released.blocks.new": {
            "years": {"first": 2019, "last": 2020},
            "retention": "logistic",
        },
        "weights.recruitment": 2,
        "fixed": {"steepness": 0.7, "released.new.l50": 3, "covariate_effect": 0.1},
    }
    model = sca.load(*option_stocks.full_design(), changes)
    near = peel(model, 2)
    curve = near.settings.recruitment
    assert (curve.years.last, curve.biology_year, len(curve.sd.changes)) == (2018, None, 1)
    assert near.settings.fixed == {"steepness": 0.7, "covariate_effect": 0.1}
    assert near.tables["covariates"]["year"].max() == 2019
    assert near.tables["ageing_error"].equals(model.tables["ageing_error"])

    one_year = peel(model, 15).settings
    assert one_year.fisheries["trawl"].ageing_error[0].years.last == 2005
    assert one_year.fixed == {"steepness": 0.7, "covariate_effect": 0.1}
    early = peel(model, 21).settings  # before the curve, and before discards were counted
    assert (early.recruitment, early.weights, list(early.discards)) == (None, {}, ["released"])
    assert "recruitment" not in early.likelihood.estimate_sd


def test_a_covariate_that_has_not_yet_varied_is_left_out():
    settings, tables = stocks.small_design()
    settings["recruitment"] = {"form": "mean", "sd": 0.5, "covariate": "c", "covariate_lag": 1}
    years = stocks.grid(covariate="c", year=range(2000, 2012))
    tables["covariates"] = years.assign(value=1.0 * (years["year"] >= 2010))
    model = sca.load(settings, tables)
    assert [peel(model, k).settings.recruitment.covariate for k in (1, 2)] == ["c", None]


def test_a_late_fishery_takes_its_discards_along():
    settings, tables = stocks.small_design()
    settings["fisheries"]["pots"] = {"catch_in": "numbers"}
    settings["discards"] = {"shorts": {"fishery": "pots", "catch_in": "numbers", "mortality": 1}}
    settings["likelihood"] = {"estimate_sd": ["catch.shorts"]}
    pots = stocks.grid(fleet="pots", year=range(2001, 2012), catch=0.0)
    late = stocks.grid(fleet=["pots", "shorts"], year=2012, catch=5.0, sd=0.1)
    tables["catch"] = pd.concat([tables["catch"], pots, late])
    peeled = peel(sca.load(settings, tables), 1)
    assert (list(peeled.settings.fleets), peeled.spec.dispersions) == (["trawl", "spring"], ())


def test_a_curve_whose_block_is_gone_passes_to_those_that_share_it():
    settings, tables = stocks.small_design()
    dome = {"form": "lognormal", "walk_sd": {"peak": 0.1}}
    settings["fisheries"]["trawl"]["blocks"] = {"late": {"years": LATE, "selectivity": dome}}
    shared = {"index_in": "numbers", "selectivity": {"form": "shared", "same_as": "trawl.late"}}
    settings["surveys"] = {"spring": shared, "fall": shared}
    settings["fixed"] = {"trawl.late.peak[2011]": 3, "trawl.late.spread": 0.5}
    tables["index"] = pd.concat([tables["index"], tables["index"].assign(fleet="fall")])
    peeled = peel(sca.load(settings, tables), 2).settings
    assert peeled.curve_in("fall", 2005).name == "spring"
    assert peeled.surveys["spring"].selectivity.form == "lognormal"
    assert peeled.fixed == {"spring.peak": 3, "spring.spread": 0.5}


def test_a_shared_sd_keeps_its_meaning_when_its_first_source_is_gone():
    settings, tables = stocks.small_design()
    settings["surveys"]["new"] = {"index_in": "numbers"}
    settings["likelihood"] = {"estimate_sd": [["index.new", "index.spring"]]}
    settings["priors"] = {"index.new.sd": {"dist": "lognormal", "median": 0.6, "sd": 0.2}}
    new = stocks.grid(fleet="new", year=2012, index=1.0, sd=0.3)
    tables["index"] = pd.concat([tables["index"], new])
    peeled = peel(sca.load(settings, tables), 1)
    prior = peeled.settings.priors["index.spring.sd"]
    rows = likelihood_rows(peeled.spec)["index"]
    assert row_sd(rows, prior.median) == pytest.approx(0.3)  # twice the stated 0.15


def test_m_by_sex_loses_its_year_or_its_sexes():
    change = {"stock.natural_mortality.changes": [{"year": 2020, "value": 0.4, "estimate": True}]}
    model = sca.load(*option_stocks.sized_design(), change)
    held = {"natural_mortality[male,2006]": 0.5, "natural_mortality[2020]": 0.1}
    peeled = peel(model.with_settings({"fixed": held}), 1)
    assert peeled.settings.fixed == {"natural_mortality[male]": 0.5}
    stated = peel(model.with_settings({"stock.natural_mortality.estimate": False}), 1)
    assert "natural_mortality" not in set(stated.priors()["name"])


def test_a_hindcast_follows_the_curve_and_holds_the_walks():
    settings, tables = stocks.small_design()
    m = np.linspace(0.2, 0.4, 12)
    settings["stock"]["natural_mortality"] = {"value": "m", "estimate": True}
    tables["schedules"] = stocks.grid(schedule="m", year=range(2001, 2013), age=range(1, 6))
    tables["schedules"]["value"] = np.repeat(m, 5)
    settings["recruitment"] = {
        "form": "beverton-holt",
        "sd": {"value": 0.2, "changes": [{"year": 2007, "value": 0.8}]},
        "covariate": "c",
        "bias_correction": 1,
    }
    settings["likelihood"] = {"estimate_sd": ["recruitment"]}
    tables["covariates"] = stocks.grid(covariate="c", year=range(2001, 2014)).assign(
        value=range(13)
    )
    settings["fisheries"]["trawl"]["selectivity"] = {"form": "logistic", "walk_sd": {"l50": 0.1}}
    settings["surveys"]["spring"] |= {
        "selectivity": {"form": "shared", "same_as": "trawl"},
        "catchability": {"walk_sd": 0.1},
    }
    model = sca.load(settings, tables)
    values = stocks.values_for(
        model,
        natural_mortality=0.6,  # twice the schedule's mean
        unfished_recruitment=900,
        steepness=0.6,
        covariate_effect=0.1,
        recruitment__deviations__sd=0.2,  # half the stated SDs' geometric mean
        trawl__l50=np.linspace(3, 1, 12),
        trawl__slope=1.0,
        spring__catchability=np.linspace(0.01, 0.02, 12),
    )
    last = sca.evaluate(model, values).at_age().query("year == 2012")
    numbers, z = last["abundance"].to_numpy(), 0.8 + last["f"].to_numpy()
    fecundity = np.multiply(settings["stock"]["weight"], settings["stock"]["maturity"])
    unfished = np.exp(-0.4 * np.arange(5)) / [1, 1, 1, 1, 1 - np.exp(-0.4)]
    ssb, ssb0 = numbers @ fecundity, 900 * unfished @ fecundity
    recruits = 4 * 0.6 * 900 * ssb / (0.4 * ssb0 + 2 * ssb) * np.exp(0.1 * 6.5 - 0.4**2 / 2)
    alive = numbers * np.exp(-z)
    ahead = np.array([recruits, *alive[:3], alive[3:].sum()]) * np.exp(-0.25 * z)
    seen = 0.02 * ahead @ (1 / (1 + np.exp(1 - np.arange(1, 6))))
    assert predict_next_year(model, values["value"].to_numpy()[None])[0, 1, 0] == pytest.approx(
        seen
    )
