"""The risk of one stated catch, P* and allocations, against plain NumPy."""

import re

import mixed_stock as mixed
import numpy as np
import pandas as pd
import pytest
from mixed_stock import FITTED_F, fished, numbers_in_2009
from pytest import approx
from scipy.optimize import brentq

import sca
from sca.advice.scenarios.checks import read_scenarios
from sca.report.advice import options as shown

pytestmark = pytest.mark.usefixtures("quick_compiling")

STEADY = {"method": "lognormal", "median": 1000.0, "sd": 0.0}
SCALES = np.linspace(0.5, 1.5, 11)  # of the stock in each draw
PRESENT = FITTED_F[-1]
TO_F35 = mixed.spr_multiple(fished(None, PRESENT).f.sum(0))
PARTIES = {"Ontario": 0.4, "Ohio": 0.5, "Michigan": 0.1}


@pytest.fixture(scope="module")
def stock(known):
    def make(**points):
        model = mixed.model(**points)
        return known.at(model, *(mixed.values(model, scale) for scale in SCALES))

    return make


def run(fit, top=None, **scenarios):
    return fit.project({"years": 2, "recruitment": STEADY, "scenarios": scenarios} | (top or {}))


def at_multiple(multiple):
    return [fished(numbers_in_2009(scale), multiple * PRESENT) for scale in SCALES]


def taking(quota, mix=PRESENT):
    def one(numbers):
        size = brentq(lambda x: fished(numbers, x * mix).catch.sum() - quota, 0, 50, xtol=1e-13)
        return fished(numbers, size * mix)

    return [one(numbers_in_2009(scale)) for scale in SCALES]


def next_ssb(years):
    return np.array([year.next() @ [0, 1, 3] for year in years])


def test_the_row_at_f35_has_the_risks_of_its_one_catch(stock):
    years = at_multiple(TO_F35)
    catches, ssb = [year.catch.sum() for year in years], next_ssb(years)
    as_quota = next_ssb(taking(np.median(catches)))
    limit = float(as_quota[2] + as_quota[3]) / 2
    result = run(stock(), {"ssb_threshold": limit}, f35={"f_spr_multiplier": 1})
    row = result.catch_options().iloc[0]
    assert [row.catch_lower, row.catch, row.catch_upper] == approx(
        np.quantile(catches, [0.025, 0.5, 0.975])
    )
    assert (row.year, row.fbar, row.ssb_next) == approx((2009, years[0].fbar, np.median(ssb)))
    assert row.ssb_change_percent == approx(100 * (ssb[5] / years[5].ssb - 1))
    assert row.p_f_above_limit == 5 / 11  # the draws that are smaller than the middle one
    assert row.p_ssb_next_below_limit == 3 / 11 != np.mean(ssb < limit)
    decision = result.decision_table().set_index("year")
    assert decision.loc[2009, ["p_f_above_f35", "p_f_above_limit_stated"]].tolist() == [0, 5 / 11]
    assert decision.loc[2010, "p_ssb_below"] == np.mean(ssb < limit)
    assert decision.loc[2010, "p_ssb_below_limit_stated"] == 3 / 11


def test_the_change_in_catch_is_from_the_reported_landings(stock):
    numbers = np.array([1000.0, 500.0, 500.0])
    for year, intensity in enumerate(FITTED_F):
        last = mixed.Year(numbers, intensity[:, None] * mixed.selectivity(year))
        numbers = last.next()
    before = 200 + 100 * last.catch[1] / last.caught[1].sum()  # the line reports 100 thousand fish
    table = run(stock(), a={"quota": 500, "quota_in": "biomass"}, b={"closed": True})
    table = table.catch_options()
    assert table["catch_before"].tolist() == approx([before] * 2)
    assert table["catch_change_percent"].tolist() == approx([100 * (500 / before - 1), -100])
    assert table.loc[1, ["p_f_above_limit", "p_capped"]].tolist() == [0, 0]


def test_one_projected_year_still_gives_the_following_ssb(stock):
    short, long = (run(stock(), {"years": n}, a={"p_star": 0.3}) for n in (1, 2))
    pd.testing.assert_frame_equal(short.catch_options(), long.catch_options())
    assert short.decision_table()["year"].tolist() == [2009]


def test_the_agencys_limits_come_first(stock):
    years = taking(np.median([year.catch.sum() for year in at_multiple(1)]))
    f_limit, ssb_limit = years[1].fbar * 0.999, next_ssb(years)[3] * 1.001
    fit = stock(f_limit=float(f_limit), ssb_limit=float(ssb_limit))
    row = run(fit, {"ssb_threshold": 1.0}, a={"f_multiplier": 1}).catch_options().iloc[0]
    assert (row.p_f_above_limit, row.p_ssb_next_below_limit) == (2 / 11, 4 / 11)
    assert row.ssb_limit == approx(ssb_limit)


@pytest.mark.parametrize(
    ("points", "multiple"),
    [
        ({}, TO_F35),
        ({"f_limit": 0.3}, 0.3 / fished(None, PRESENT).fbar),
        ({"f_limit": (("of", "f35"), ("share", 0.8))}, 0.8 * TO_F35),
    ],
)
def test_p_star_is_a_quantile_of_the_catches_at_the_limit(stock, points, multiple):
    fit = stock(**points)
    result = run(fit, a={"p_star": 0.35})
    row = result.catch_options().iloc[0]
    expected = np.quantile([year.catch.sum() for year in at_multiple(multiple)], 0.35)
    assert [row.catch_lower, row.catch, row.catch_upper] == approx([expected] * 3)
    limit = fished(None, multiple * PRESENT).fbar
    assert (
        row.p_f_above_limit == np.mean([year.fbar > limit for year in taking(expected)]) == 4 / 11
    )

    later = [fished(year.next(), multiple * PRESENT).catch.sum() for year in taking(expected)]
    decision = result.decision_table()
    assert decision["catch"][1] == approx(np.quantile(later, 0.35))
    assert decision["p_f_above_limit_stated"].tolist() == [4 / 11] * 2


def test_p_star_that_no_catch_reaches_is_refused(stock):
    with pytest.raises(sca.InputError, match=r"scenarios\.a\.p_star.*out of reach in 100%"):
        run(stock(), {"max_f": 0.05}, a={"p_star": 0.4})


def test_a_stated_catch_keeps_the_division_among_fisheries(stock):
    only_line = np.array([0.0, 1.0, 0.0])
    years = [fished(numbers_in_2009(scale), 0.5 * only_line) for scale in SCALES]
    expected = taking(np.median([year.catch.sum() for year in years]), only_line)
    limit = float(expected[2].fbar + expected[3].fbar) / 2
    closed = {"closed": True}
    table = run(
        stock(f_limit=limit),
        shared={"f": 0.3, "shares": {"line": 1.0}},
        apart={"fisheries": {"line": {"f": 0.3}, "trawl": closed, "shrimp": closed}},
    ).catch_options()
    assert table["catch"].tolist() == approx([expected[5].catch.sum()] * 2)
    assert table["p_f_above_limit"].tolist() == [3 / 11] * 2


def test_options_begin_after_the_interim(stock):
    interim = {"interim": {"catch": 400.0, "quota_in": "biomass"}}
    row = run(stock(), interim, a={"f_spr_multiplier": 1}).catch_options().iloc[0]
    years = [fished(year.next(), TO_F35 * PRESENT) for year in taking(400)]
    assert (row.year, row.catch_before) == approx((2010, 400))
    assert (row.catch, row.ssb_next) == approx((years[5].catch.sum(), next_ssb(years)[5]))
    assert row.p_f_above_limit == 5 / 11


@pytest.mark.long
@pytest.mark.parametrize("points", [{}, {"f_limit": (("of", "msy"), ("share", 0.9))}])
@pytest.mark.parametrize(
    "beside",
    [
        {},
        {"catch_shares": {"trawl": 0.3, "line": 0.7}, "bycatch": ["shrimp"]},
        {"shares": {"trawl": 0.3, "line": 0.7}, "implementation_sd": 0.3},
    ],
)
def test_p_star_has_its_risk_when_taken_as_a_quota(stock, points, beside):
    fit, top = stock(**points), {"draws": 220, "recruitment": STEADY | {"sd": 0.5}}
    small = {"quota": 100.0, "quota_in": "biomass"}  # shows each draw's error in taking a quota
    first = run(fit, top, a={"p_star": 0.4} | beside, b=small | beside)
    found, of_small = first.draws["catch"].sum("fishery").values[:, :, 0]
    quota = small | {"quota": float(np.median(100 * found / of_small))}
    tables = first.catch_options(), run(fit, top, a=quota | beside).catch_options()
    assert [table["p_f_above_limit"][0] for table in tables] == approx([0.4, 0.4], abs=1 / 220)


@pytest.mark.parametrize(
    ("keys", "per_tonne"),
    [
        ({}, 1),
        ({"unit": "kg"}, 1000),
        ({"unit": "g"}, 1e6),
        ({"unit": "lb"}, 1000 / 0.45359237),
        ({"unit": "millions of pounds"}, 0.001 / 0.45359237),
        ({"unit": "lb", "factor": 2205}, 2205),
        ({"unit": "boxes", "factor": 40}, 40),
    ],
)
def test_an_allocation_divides_the_catch_in_any_unit(stock, keys, per_tonne):
    top = {"allocation": {"parties": PARTIES} | keys}
    table = run(stock(), top, a={"quota": 500, "quota_in": "biomass"}).allocation()
    assert table["party"].tolist() == list(PARTIES)
    assert table["estimate"].tolist() == approx(per_tonne * np.array([200, 250, 50]))
    assert table["total"].tolist() == approx([500 * per_tonne] * 3)
    assert set(table["unit"]) == {keys.get("unit", "t")}


def test_an_allocation_in_fish_and_a_scenarios_own_parties(stock):
    top = {"allocation": {"parties": PARTIES, "unit": "fish"}}
    thirds = dict.fromkeys("ABC", 0.333)
    table = run(stock(), top, a={"f_multiplier": 1}, b={"parties": thirds}).allocation()
    fish = 1000 * np.median([year.caught.sum() for year in at_multiple(1)])
    assert table["estimate"].tolist() == approx(fish * np.array([0.4, 0.5, 0.1, *[1 / 3] * 3]))
    for row in shown.allocation_table(table).to_numpy():
        *parts, total = (float(cell.replace(",", "")) for cell in row[1:] if cell)
        assert sum(parts) == total == round(fish)


@pytest.mark.parametrize(
    ("top", "scenario", "words"),
    [
        ({"allocation": {"parties": {"A": 0.5, "B": 0.49}}}, {}, "add to 0.99"),
        ({"allocation": {"parties": {"A": 40, "B": 60}}}, {}, "allocation.parties.A"),
        ({"allocation": {"unit": "lb"}}, {}, "allocation.parties': is required"),
        ({"allocation": {"parties": PARTIES, "unit": "tons"}}, {}, "Add `factor`"),
        ({"allocation": {"parties": PARTIES, "unit": "lb", "factor": 2.2}}, {}, "1 t is 2204.62"),
        ({"allocation": {"parties": PARTIES, "factor": 2.2}}, {}, "needs the `unit`"),
        ({}, {"f": 0.2, "shares": {"Trawls": 0.5, "Ohio": 0.5}}, "Did you mean 'trawl'"),
        ({}, {"f": 0.2, "shares": {"Ontario": 0.5, "Ohio": 0.4}}, "add to 0.9"),
        ({}, {"p_star": 40}, "p_star"),
        ({}, {"p_star": 0.4, "f": 0.2}, "Keep one"),
    ],
)
def test_faulty_keys_are_refused(top, scenario, words):
    with pytest.raises(sca.InputError, match=re.escape(words)):
        read_scenarios({"years": 1, "scenarios": {"a": scenario}} | top, mixed.model())


def test_default_options_include_the_target(stock):
    table = stock(f_target=0.25).catch_options().set_index("scenario")
    assert table.index.tolist() == ["closed", "status quo", "target F", "F35%"]
    present = fished(None, PRESENT).fbar
    assert table["fbar"].tolist() == approx([0, present, 0.25, TO_F35 * present])


@pytest.mark.long
def test_default_options_after_a_closed_year(known):
    table = known.three_ages(closed=[2008]).catch_options()
    assert table["scenario"].tolist() == ["closed"] and table["catch_change_percent"].isna().all()
    assert "'status quo' needs a scenario file" in " ".join(table.attrs["warnings"])


def test_the_terminal_keeps_to_80_columns(stock):
    parties = {f"The State of Number {n}": 0.125 for n in range(8)}
    top = {"allocation": {"parties": parties, "unit": "g"}}
    result = run(stock(), top, **{"three quarters of the F at 35% of unfished SPR": {"f": 0.3}})
    options = result.catch_options()
    options[["catch", "catch_lower", "catch_upper"]] *= 1e5
    text = shown.as_text(options, result.allocation())
    assert max(map(len, text.splitlines())) <= 80
    assert f"{options['catch'][0]:,.0f}" in text and text.count("(12.5%)") == 8
