"""Advice where the data run out, and where a reference F is on another scale than `f`."""

import docx
import numpy as np
import pytest
import stocks
from pytest import approx
from scipy.optimize import brentq

import sca
from sca.advice.doubts import curve_warnings, vague_recruits, with_weights_filled
from sca.advice.recruitment import fit_curve
from sca.advice.scenarios.checks import read_scenarios
from sca.dynamics import harvest, projection
from sca.inputs.checks.advice import Gaps
from sca.inputs.model_file import read_toml
from sca.pages.word import WordDocument
from sca.report.documents.web_page import add_status
from sca.report.plots import Plots

STEADY = {"method": "lognormal", "median": 1000.0, "sd": 0.0}


def fault(name):
    return sca.load(stocks.fault(name)), read_toml(stocks.fault(name) / "scenarios.toml")


def without_catch(model, fleet, years):
    catch = model.tables["catch"]
    gone = (catch["fleet"] == fleet) & catch["year"].isin(years)
    return model.with_data(catch=catch.assign(catch=catch["catch"].mask(gone)))


def run(fit, **scenarios):
    return fit.project({"years": 60, "draws": 1, "recruitment": STEADY, "scenarios": scenarios})


def said(result):
    return " ".join(result.warnings)


@pytest.mark.long
def test_an_unknown_last_catch_gives_way_to_the_year_before(tmp_path):
    """The data are exact, and F was 0.1."""
    model, scenarios = fault("unknown-last-catch")
    words = "The catch of 'trawl' is unknown in 2010"
    assert words in model.notices[0]
    fit = sca.fit(model, "map", progress=False)
    assert words in str(fit) and "Chance of overfishing in 2009" in str(fit)
    notes = fit.reference_points().query("quantity == 'p_f_above_f35'")["note"]
    assert notes.str.contains("prior").tolist() == [False] * 9 + [True]
    document = WordDocument("Summary")
    add_status(document, Plots(fit))
    document.write(tmp_path / "summary.docx")
    text = " ".join(p.text for p in docx.Document(tmp_path / "summary.docx").paragraphs)
    assert words in text and "cannot be judged in 2010" in text and "very unlikely" in text

    projected, points = fit.project(scenarios), fit.equilibrium(draws=20)
    assert projected.decision_table()["fbar"].values == approx(0.1, abs=0.002)
    assert points.reference_points()["estimate"][0] == approx(0.1, abs=0.002)
    assert words in str(projected) and "taken from 2009" in str(points)
    projected.save(tmp_path / "out")
    assert "is unknown in 2010" in (tmp_path / "out/projection.html").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_each_fishery_goes_back_to_its_own_last_known_catch(known, toy):
    model = without_catch(toy.model, "trawl", [2007, 2008])
    f = [0.3] * 5 + [0.25, 0.9, 0.9]
    fit = known.at(model, stocks.values_for(model, trawl__f=f, line__f=0.1))
    result = run(fit, same={})
    assert result.draws["fbar"].values == approx(0.25)  # the line stays closed
    assert "unknown in 2007-2008" in said(result) and "taken from 2006" in said(result)
    assert fit.equilibrium().reference_points()["estimate"][0] == approx(0.25)
    asked = fit.equilibrium(2008)
    assert asked.reference_points()["estimate"][0] == approx(0.9) and "prior" in said(asked)


def test_a_catch_without_weight_informs_nothing_and_effort_does(toy):
    unweighted = toy.model.with_settings({"weights": {"catch.trawl": 0}})
    assert "has no weight in 2001-2008" in unweighted.notices[0]
    assert Gaps.of(unweighted).status_year() is None
    catch = without_catch(toy.model, "trawl", [2008]).tables["catch"]
    effort = np.where(catch["fleet"] == "trawl", 5.0, np.nan)
    by_effort = toy.model.with_data(catch=catch.assign(effort=effort))
    assert "follows from effort" in by_effort.notices[0]
    assert Gaps.of(by_effort).status_year() == 2008
    never = without_catch(by_effort, "trawl", range(2001, 2009))
    assert "rests on the prior" in never.notices[0]


@pytest.mark.thorough
def test_a_catch_weight_of_zero_is_filled_for_advice():
    model, scenarios = fault("zero-catch-weight")
    assert "in 2010 at age 5 (a 0 in schedule 'catch_weight')" in model.notices[0]
    fit = sca.fit(model, "map", progress=False)
    result = fit.project(scenarios)

    def caught(f):
        f = f * np.array([0.1, 0.5, 1, 1, 1])
        numbers = np.array([1000, 682, 710, 385, 595]) * f / (f + 0.2) * -np.expm1(-f - 0.2)
        return numbers @ [0.2, 0.5, 1, 1.5, 2]

    expected = brentq(lambda f: caught(f) - 400, 0, 1)
    assert result.decision_table()["fbar"][0] == approx(expected, abs=0.001)
    assert "used instead" in said(result)
    last = fit.at_age().query("year == 2010")
    z = last["f"] + 0.2
    by_age = last["abundance"] * last["f"] / z * -np.expm1(-z)
    landed = 338.92 * np.average([0.2, 0.5, 1, 1.5, 2], weights=by_age)  # thousands, as reported
    assert result.catch_options()["catch_before"][0] == approx(landed)
    young = {"fisheries.trawl.selectivity.values": [0.1, 0.5, 1, 1, 0]}
    assert not model.with_settings(young).notices


def test_zero_stock_weights_and_maturity_are_named():
    model, _ = fault("zero-catch-weight")
    model = model.with_settings({"fisheries.trawl.weight": 1.0, "stock.weight": "catch_weight"})
    assert "The stock has no weight in 2010 at age 5" in model.notices[0]
    filled = with_weights_filled(model, [2010]).tables["schedules"].query("year == 2010")
    assert filled["value"].tolist() == [0.2, 0.5, 1, 1.5, 2]
    senile = model.with_settings({"stock.maturity": [0, 0.5, 1, 0, 1]})
    assert "Maturity is 0 in 2001-2010 at age 4" in senile.notices[-1]


@pytest.mark.thorough
def test_curves_and_recruits_that_no_sample_shows_are_named(known):
    settings, tables = stocks.small_design()
    assert not sca.load(settings, tables).notices
    late = {"years": {"first": 2011, "last": 2012}, "selectivity": "logistic"}
    changes = {"fisheries.trawl.blocks.late": late}
    tables |= {name: tables[name].query("year < 2011") for name in ("ages", "index")}
    model = sca.load(settings, tables, changes)
    fit = known.at(model, stocks.values_for(model))
    result = fit.project({"years": 2, "scenarios": {"same": {}}})
    for text in (" ".join(model.notices), said(result)):
        assert "trawl.blocks.late.selectivity (2011-2012)" in text
        assert "recruits of 2011-2012" in text
    assert "resampled from 2001-2010" in str(result)
    log_sd = np.array([2.0] + [0.2] * 8 + [1.5, 2, 2])
    assert "recruits of 2010," in vague_recruits(model, log_sd)[0]


def test_a_fishery_outside_the_fbar_ages_can_have_no_part_of_fbar(known):
    model, scenarios = fault("share-outside-fbar")
    with pytest.raises(sca.InputError, match="'seine' takes no fish of `fbar_ages`"):
        read_scenarios(scenarios, model)
    own_f = {"years": 2, "scenarios": {"a": {"fisheries": {"seine": {"f": 0.1}}}}}
    with pytest.raises(sca.InputError, match=r"seine\.f"):
        read_scenarios(own_f, model)
    young = known.three_ages(selectivity=(1.0, 0.0, 0.0))
    alone = run(young, only={"quota": 50, "quota_in": "biomass", "shares": {"trawl": 1}})
    assert alone.decision_table()["catch"].values == approx(50)


def test_a_share_that_takes_next_to_nothing_is_warned_of(known, toy):
    model = toy.model.with_settings({"fisheries.line.selectivity.values": [1, 0.001, 0]})
    halves = {"quota": 50, "quota_in": "numbers", "shares": {"trawl": 0.5, "line": 0.5}}
    result = run(known.at(model, toy.table), only=halves)
    assert "'trawl' has a share of 0.5, but takes under a tenth" in said(result)
    assert "a share opens 'line'" in said(result) and "last open in 2007" in said(result)


def test_a_status_quo_that_is_a_closure_says_so(known):
    assert "as 2008 was closed" in said(run(known.three_ages(closed=[2008]), same={}))


def test_a_reference_f_on_another_scale_is_warned_of(known, toy):
    assert not run(toy, typed={"f": 0.4}).warnings and not toy.equilibrium().warnings
    model = toy.model.with_settings({"reference_points.fbar_ages": None})
    fit = known.at(model, stocks.values_for(model, recruitment=[1000] * 7 + [9000]))
    equilibrium = fit.equilibrium()
    points = equilibrium.reference_points().set_index("quantity")["estimate"]
    assert "Do not type f35" in said(equilibrium)
    result = run(
        fit,
        closed={"closed": True},
        scaled={"f_multiplier": points["f35"] / points["f_current"]},
        settled={"f": points["fbar_at_f35"]},
        typed={"f": points["f35"], "rule": {"ssb_trigger": 1}},
    )
    spr = result.decision_table().query("year == 2068")["ssb_ratio"].values
    assert spr[1:3] == approx(0.35, rel=1e-3) and spr[3] > 0.4
    assert "Scenarios 'settled', 'typed': `f` sets" in said(result)


def test_a_search_that_stops_at_its_limit_says_so(monkeypatch):
    def overshoots(intensity):
        return 1.0 + (intensity < 1.5)

    assert projection._settle(lambda r: (r, False, False), overshoots, 0.0)[3]
    assert not projection._settle(lambda r: (r, False, False), lambda _: 2.0, 0.0)[3]
    quota = np.array([0.9]), np.array([5.0]), np.eye(1)
    assert not harvest._meet_quotas(lambda f: f / (1 + f / 2), *quota)[2]
    monkeypatch.setattr(harvest, "MAX_QUOTA_STEPS", 2)
    _, capped, unsolved = harvest._meet_quotas(lambda f: f / (1 + f / 2), *quota)
    assert unsolved and not capped.any()


def test_a_fitted_curve_at_its_limit_says_so():
    ssb = np.linspace(1, 9, 9)[None]
    curve, _ = fit_curve("beverton-holt", ssb, 1 / ssb, np.full((1, 9), 1 / 9))
    assert "steepness of 1" in curve_warnings(curve, 0)[0]
