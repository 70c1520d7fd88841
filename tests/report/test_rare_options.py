"""Reports of simulated stocks whose options are awkward to show. Each is a new model to compile."""

import re

import numpy as np
import pandas as pd
import pytest
import stocks
from option_stocks import sized_stock
from scipy import special
from stocks import grid, values_for

import sca

pytestmark = [
    pytest.mark.slow,
    pytest.mark.long,
    pytest.mark.filterwarnings("ignore::sca.ConvergenceWarning"),
]

YEARS, AGES = range(2001, 2013), range(1, 6)


def span(first, last):
    return {"first": first, "last": last}


@pytest.fixture(scope="module")
def awkward():
    settings, tables = stocks.small_design()
    settings["stock"] |= {"sexes": ["female", "male"], "maturity": [0.2, 0.5, 0.8, 1, 1]}
    settings["recruitment"] = {
        "form": "beverton-holt",
        "sd": {"value": 0.4, "changes": [{"year": 2008, "value": 0.6}]},
        "years": span(2004, 2012),
        "lag": 0,
        "sum_to_zero": True,
    }
    by_age = {"form": "by-age", "full": [3, 4, 5], "walk_sd": {"selectivity": 0.2}}
    settings["fisheries"]["trawl"] |= {
        "selectivity": by_age,
        "blocks": {
            "mesh": {"years": span(2004, 2005), "selectivity": "logistic"},
            "again": {
                "years": span(2009, 2009),
                "selectivity": {"form": "shared", "same_as": "trawl.mesh"},
            },
        },
    }
    retention = {"form": "logistic", "walk_sd": {"l50": 0.05}}
    settings["discards"] = {
        "$small$": {"fishery": "trawl", "catch_in": "numbers", "mortality": 0.5}
        | {"retention": retention}
    }
    settings["surveys"]["spring"] |= {
        "ages": span(2, 5),
        "selectivity": {"form": "logistic", "mean_length": "length", "full_at": "maximum"},
        "ageing_error": [{"matrix": "coarse", "years": span(2001, 2004)}],
    }
    settings["likelihood"] = {"estimate_sd": [["index", "catch"]]}
    settings["weights"] = {"index": 4}
    settings["priors"] = {"$small$.slope": {"dist": "normal", "mean": 2, "sd": 0.1}}
    length = grid(schedule="length", sex=["female", "male"], age=AGES)
    tables["schedules"] = length.assign(value=10 * length["age"] - 4 * (length["sex"] == "male"))
    coarse = {"matrix": "coarse", "true_age": AGES, "age": [1, 2, 4, 4, 5], "share": 1.0}
    tables["ageing_error"] = pd.DataFrame(coarse)
    ages = grid(fleet=["trawl", "$small$", "spring"], year=YEARS, age=AGES, sample_size=200)
    never = "fleet == 'spring' and (age == 1 or (age == 3 and year < 2005))"
    tables["ages"] = ages.query(f"not ({never})").assign(count=1.0)
    design = sca.load(settings, tables)
    truth = values_for(design, trawl__f=np.linspace(0.2, 0.6, 12), **{"$small$__l50": 1.5})
    return sca.fit(sca.simulate(design, truth, seed=1), "map", progress=False)


def test_every_figure_is_drawn(awkward, tmp_path):
    awkward.report(tmp_path, excel=True, word=True, figures="svg")
    assert not re.search(r">(nan|&lt;NA&gt;)<", (tmp_path / "report.html").read_text("utf-8"))
    assert {"retention_by_year", "discards", "noise"} < set(awkward.plot.names)
    assert awkward.plot.table("discards")["observed"].isna().all()
    assert len(awkward.plot.stock_recruit(year=[2002, 2010]).axes) == 1


def test_curves_by_sex_block_and_year(awkward):
    plot, parameters = awkward.plot, awkward.parameters()
    value = parameters.set_index("name")["value"]
    names = plot.table("selectivity", fleet="trawl")["years"].unique().tolist()
    assert names == ["Other years (as in 2012)", "2004-2005, 2009"]
    for sex, less in (("female", 0), ("male", 4)):
        length = 10 * np.arange(1, 6) - less
        curve = special.expit(value["spring.slope"] * (length - value["spring.l50"]))
        shown = plot.table("selectivity", fleet="spring", years=f"All years, {sex}")["estimate"]
        assert shown.to_numpy() == pytest.approx([0, *curve[1:] / curve.max()])

    walk = parameters.query("name == 'trawl.selectivity' and age == 2")
    shown = plot.table("selectivity_by_year", size=2)
    assert shown["year"].tolist() == [2001, 2002, 2003, 2006, 2007, 2008, 2010, 2011, 2012]
    assert shown["estimate"].to_numpy() == pytest.approx(walk["value"].to_numpy())
    steps = plot.table("priors", group="trawl.selectivity steps")["estimate"][8:].to_numpy()
    sds = 0.2 * np.sqrt(np.diff(shown["year"]))
    assert steps == pytest.approx(np.diff(np.log(walk["value"])) / sds)


def test_an_age_that_is_never_read_has_no_share_or_residual(awkward):
    def ages(name, year):
        return awkward.plot.table(name, fleet="spring", year=year)["age"].tolist()

    assert ages("age_compositions", 2004) == [2, 4, 5]
    assert ages("age_compositions", 2005) == [2, 3, 4, 5]
    assert ages("age_residuals", 2004) == [2, 4]


def test_recruits_are_not_among_their_own_parents(awkward):
    table = awkward.plot.table("stock_recruit")
    value = awkward.parameters().set_index("name")["value"]
    points, curve = table.dropna(subset="year"), table.dropna(subset="curve")
    females = awkward.at_age().query("sex == 'female' and age > 1")
    numbers = females.pivot(index="year", columns="age", values="abundance").to_numpy()
    assert points["ssb"].to_numpy() == pytest.approx(numbers @ [0.15, 0.48, 0.9, 1.2])
    assert points["fitted"].tolist() == [False] * 3 + [True] * 9
    r0, h, ssb = value["unfished_recruitment"], value["steepness"], curve["ssb"].to_numpy()
    alive = np.exp(-0.3 * np.arange(1, 5)) / [1, 1, 1, 1 - np.exp(-0.3)]
    s0 = r0 / 2 * alive @ [0.15, 0.48, 0.9, 1.2]
    expected = 4 * h * r0 * ssb / ((1 - h) * s0 + (5 * h - 1) * ssb)
    assert curve["curve"].to_numpy() == pytest.approx(expected)
    deviations = awkward.plot.table("recruitment_deviations")
    assert deviations["sd"].tolist() == [0.4] * 4 + [0.6] * 5
    assert deviations["estimate"].sum() == pytest.approx(0, abs=1e-9)


def test_a_shared_sd_keeps_its_sources_ratios_and_weights(awkward):
    factor = awkward.parameters().set_index("name").loc["index.spring.sd", "value"] / 0.15
    table = awkward.plot.table("noise").set_index("source")
    assert table["stated"].to_dict() == pytest.approx(
        {"trawl (landings) totals": 0.05, "spring index": 0.075}
    )
    assert (table["estimate"] / table["stated"]).to_numpy() == pytest.approx(factor)
    assert awkward.plot.table("index")["sd"].to_numpy() == pytest.approx(0.075 * factor)


def test_a_fishery_that_never_opened_and_a_mode_without_intervals(small, tmp_path):
    settings, tables = stocks.small_design()[0], small.tables
    fixed = {"form": "fixed", "values": [0.1, 0.5, 1, 1, 1]}
    settings["fisheries"]["idle"] = {"catch_in": "numbers", "selectivity": fixed}
    settings["discards"] = {
        "spared": {"fishery": "idle", "catch_in": "numbers", "mortality": 1, "retention": fixed}
    }
    settings["recruitment"] = {"form": "mean", "sd": 0.5}
    settings["likelihood"] = {"dirichlet_multinomial": ["ages"]}
    settings["weights"] = {"ages.trawl": 0}  # so that nothing determines its theta
    tables["catch"] = pd.concat([tables["catch"], grid(fleet="idle", year=YEARS, catch=0.0)])
    model = sca.load(settings, {name: table for name, table in tables.items() if len(table)})
    fit = sca.fit(model, "map", default_priors=False, progress=False)
    fit.report(tmp_path, excel=True, word=True)
    assert set(fit.plot.table("catch")["fleet"]) == {"trawl"}
    assert "discards" not in fit.plot.names
    assert fit.plot.table("age_compositions")["lower"].isna().all()
    mean = fit.parameters().set_index("name").loc["mean_recruitment", "value"]
    assert fit.plot.table("stock_recruit")["curve"].dropna().to_numpy() == pytest.approx(mean)


def test_loo_counts_ages_at_length_and_prefers_the_noise_that_made_the_data():
    right = sized_stock()[0]
    wrong = right.with_settings({"likelihood.dirichlet_multinomial": []})
    fits = {
        name: sca.fit(model, chains=2, warmup=150, draws=100, progress=False)
        for name, model in {"multinomial": wrong, "right": right}.items()
    }
    points = fits["right"].plot.table("loo", data="age_at_length")
    assert len(points.drop_duplicates(["year", "sex", "length"])) == len(points) == 96
    with pytest.MonkeyPatch.context() as patch:  # chains this short are otherwise not ranked
        patch.setattr("sca.stored.fit.StoredFit.converged", True)
        table = sca.compare(fits).loo()
    assert table["rank"].tolist() == [2, 1]
    assert table["difference"][0] < -table["difference_se"][0]
