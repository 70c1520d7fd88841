"""Levels of SSB and F against arithmetic, and the table of status that is made from them."""

import numpy as np
import pandas as pd
import pytest
import stocks
from pytest import approx
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import norm

import sca
from sca.advice.levels import Levels
from sca.inputs.settings import FLevel, SsbLevel
from sca.studies.changed_models.peels import peel

RECRUITS = np.array([900.0, 1500, 400, 1100, 2000, 300, 700, 1100])  # their mean is 1,000
FECUNDITY, WEIGHT, SELECTIVITY = np.array([[0, 1, 3], [0.5, 1, 3], [0.2, 1, 0.5]])
F = np.array([0.4] * 7 + [0.3])
OWN = {
    "ssb_limit": {"year": 2010, "share": 0.9},
    "ssb_target": 900,
    "f_limit": 0.3,
    "f_target": {"of": "f35", "share": 0.75},
    "recruitment_years": {"first": 2003, "last": 2011},
}


def three_ages(known, changes=None, values=None, **stock):
    model = known.three_ages(**stock).model.with_settings(changes or {})
    given = {"recruitment": RECRUITS, "initial_abundance": 500.0, "trawl__f": 0.3, "line__f": 0.1}
    fit = known.at(model, stocks.values_for(model, **given | (values or {})))
    return fit, Levels(model, fit._values())


def with_curve(known, form, **curve):
    changes = {"recruitment": {"form": form, "sd": 0.5, **curve}}
    return three_ages(
        known, changes, {"unfished_recruitment": 1200.0, "steepness": 0.6}, timing=0.5
    )


def per_recruit(f, timing=0.0):
    """SSB, and yield."""
    z = 0.2 + f * SELECTIVITY
    alive = np.exp(z - z.cumsum())
    alive[-1] /= 1 - np.exp(-z[-1])
    caught = alive * f * SELECTIVITY / z * (1 - np.exp(-z))
    return (alive * np.exp(-timing * z)) @ FECUNDITY, caught @ WEIGHT


def curve_of(form):
    most = 1200 * per_recruit(0, 0.5)[0]
    if form == "ricker":
        return lambda ssb: 1200 * ssb / most * 3 ** (1.25 * (1 - ssb / most))
    return lambda ssb: 4 * 0.6 * 1200 * ssb / (0.4 * most + 2 * ssb)


def history(f, recruits_in, first=500.0):
    """SSB by year. `recruits_in` takes the year and the SSB so far, to which age 1 adds nothing."""
    older, ssb = np.array([first, first]), []
    for year in range(8):
        z = 0.2 + f[year] * SELECTIVITY
        ssb.append((older * np.exp(-0.5 * z[1:])) @ FECUNDITY[1:])
        left = np.append(recruits_in(year, ssb), older) * np.exp(-z)
        older = np.array([left[0], left[1] + left[2]])
    return np.array(ssb)


@pytest.mark.parametrize("sexes", [["both"], ["female", "male"]])
def test_unfished_ssb_and_ssb35_without_a_curve(known, sexes):
    _, levels = three_ages(known, timing=0.5, sexes=sexes)
    spawning = RECRUITS / len(sexes)
    assert levels.series("ssb")[0] == approx(history(F, lambda year, _: spawning[year]))
    dynamic = levels.ssb(SsbLevel(of="unfished_dynamic", share=0.4))[0]
    assert dynamic == approx(0.4 * history(0 * F, lambda year, _: spawning[year]))
    unfished = spawning.mean() * per_recruit(0, 0.5)[0]
    assert levels.ssb(SsbLevel(of="unfished", share=0.2)) == approx(0.2 * unfished)
    assert levels.ssb(SsbLevel(of="ssb35")) == approx(0.35 * unfished)


@pytest.mark.parametrize(
    ("form", "lag", "first"),
    [
        ("beverton-holt", 1, 2001),
        ("beverton-holt", 2, 2001),
        ("beverton-holt", 0, 2001),
        pytest.param("ricker", 1, 2005, marks=pytest.mark.long),
    ],
)
def test_dynamic_unfished_ssb_keeps_the_deviations_from_a_curve(known, form, lag, first):
    _, levels = with_curve(known, form, lag=lag, years={"first": first, "last": 2008})
    curve, fished = curve_of(form), history(F, lambda year, _: RECRUITS[year])

    def recruits_in(year, ssb):
        if year < max(lag, first - 2001):
            return RECRUITS[year]
        return curve(ssb[year - lag]) * RECRUITS[year] / curve(fished[year - lag])

    dynamic = levels.ssb(SsbLevel(of="unfished_dynamic", share=0.5))[0]
    assert dynamic == approx(0.5 * history(0 * F, recruits_in))


def test_dynamic_unfished_ssb_with_lengths_is_the_model_with_no_catchability(perch):
    idle = perch.table["name"].str.fullmatch(r"(commercial|recreational)\.(catchability|f)")
    closed = perch.table.assign(value=perch.table["value"].mask(idle, 1e-18))
    expected = sca.evaluate(perch.model, closed).timeseries().query("quantity == 'ssb'")
    found = Levels(perch.model, perch._values()).ssb(SsbLevel(of="unfished_dynamic", share=0.5))
    assert 2 * found[0] == approx(expected["estimate"].to_numpy())


@pytest.mark.long
def test_a_long_projection_at_f35_with_mean_recruitment_settles_at_ssb35(known):
    fit, levels = three_ages(known)
    f35 = brentq(lambda f: per_recruit(f)[0] - 0.35 * per_recruit(0)[0], 0, 5)
    assert levels.f(FLevel(of="f35", share=0.5))[0] == approx(f35 / 2)
    steady = {"method": "lognormal", "median": RECRUITS.mean(), "sd": 0.0}
    file = {"years": 60, "draws": 1, "recruitment": steady, "scenarios": {"at": {"f": f35}}}
    settled = fit.project(file).draws["ssb"].to_numpy().ravel()[-1]
    assert levels.ssb(SsbLevel(of="ssb35"))[0, -1] == approx(settled)


@pytest.mark.long
def test_f35_is_known_where_the_model_has_other_spr_points(known):
    _, levels = three_ages(known, {"reference_points.spr_percent": 40})
    for percent in (35, 40):
        f = levels.f(FLevel(of=f"f{percent}"))[0, -1]
        assert per_recruit(f)[0] / per_recruit(0)[0] == approx(percent / 100)


@pytest.mark.parametrize("form", ["beverton-holt", pytest.param("ricker", marks=pytest.mark.long)])
def test_msy_is_the_top_of_the_yield_curve(known, form):
    (_, levels), curve = with_curve(known, form), curve_of(form)

    def settled(f):
        spawn, caught = per_recruit(f, 0.5)
        recruits = brentq(lambda r: curve(r * spawn) - r, 1e-6, 1e5, xtol=1e-12)
        return recruits * spawn, recruits * caught

    fmsy = minimize_scalar(lambda f: -settled(f)[1], bounds=(0, 0.6), options={"xatol": 1e-9}).x
    assert levels.f(FLevel(of="msy")) == approx(fmsy, rel=1e-5)
    assert levels.ssb(SsbLevel(of="msy")) == approx(settled(fmsy)[0], rel=1e-5)
    assert levels.ssb(SsbLevel(of="unfished", share=0.2)) == approx(0.2 * settled(0)[0])


@pytest.mark.long
def test_msy_of_a_closed_fishery_rests_on_its_last_open_year(known):
    changes = {"recruitment": {"form": "beverton-holt", "sd": 0.5}}
    values = {"unfished_recruitment": 1200.0, "steepness": 0.6}
    _, shut = three_ages(known, changes, values, timing=0.5, closed=[2008])
    _, open_ = with_curve(known, "beverton-holt")
    assert shut.ssb(SsbLevel(of="msy")) == approx(open_.ssb(SsbLevel(of="msy")))
    assert np.isnan(shut.f(FLevel(of="msy"))[0]).tolist() == [False] * 7 + [True]


def last_year(table):
    return table[table["year"] == table["year"].max()].set_index("quantity")


@pytest.mark.long
@pytest.mark.parametrize("name", ["full_map", "sized_map"])
def test_msy_agrees_with_the_equilibrium_points(request, name):
    fit = request.getfixturevalue(name)
    points = fit.equilibrium(draws=1).reference_points().set_index("quantity")["estimate"]
    names = ["fmsy", "ssb_msy", "ssb_unfished"]
    found = last_year(fit.status())["estimate"]
    assert found[names].tolist() == approx(points[names].tolist(), rel=1e-5)


def test_the_table_is_computed_in_each_draw(small_nuts):
    posterior, table = small_nuts._group("posterior"), small_nuts.status(0.8)
    assert list(table.columns) == list(small_nuts.timeseries().columns)
    alive = np.exp(-0.3 * np.arange(5)) / [1, 1, 1, 1, 1 - np.exp(-0.3)]
    ssb35 = 0.35 * posterior["recruitment"].mean("year") * (alive @ [0, 0.09, 0.48, 0.9, 1.2])
    ratio = posterior["ssb"] / ssb35
    ends = last_year(table).loc["ssb_over_ssb35", ["estimate", "lower", "upper"]]
    assert ends.tolist() == approx(np.quantile(ratio.sel(year=2012), [0.5, 0.1, 0.9]))
    risks = {
        "p_ssb_below_ssb35": ratio < 1,
        "p_overfished": ratio < 0.5,
        "p_overfishing": posterior["spr"] < 0.35,
    }
    for name, passed in risks.items():
        found = table.loc[table["quantity"] == name, "estimate"]
        assert found.tolist() == approx(passed.mean(("chain", "draw")).to_numpy())
    assert not table["quantity"].str.contains("msy|target").any()


def test_an_agencys_own_levels_for_a_mode(small, tmp_path):
    model = small.with_settings({f"reference_points.{key}": own for key, own in OWN.items()})
    sca.fit(model, "map", progress=False).save(tmp_path, report=False)
    fit, found = sca.open_fit(tmp_path), last_year(pd.read_csv(tmp_path / "tables/status.csv"))
    series = fit.timeseries().set_index(["quantity", "year"]).sort_index()
    ends, value = ["estimate", "lower", "upper"], series["estimate"]

    def of(quantity, year):
        return series.loc[(quantity, year), ends].to_numpy(float)

    assert found.loc["ssb_limit", ends].tolist() == approx(0.9 * of("ssb", 2010), rel=1e-3)
    assert found.loc["ssb_over_target", ends].tolist() == approx(of("ssb", 2012) / 900, rel=1e-3)
    over_target = of("f_over_f35", 2012) / 0.75
    assert found.loc["f_over_target", ends].tolist() == approx(over_target, rel=1e-3)
    f, _, upper = of("fbar", 2012)
    risk = norm.cdf(np.log(f / 0.3) / (np.log(upper / f) / norm.ppf(0.975)))
    assert found.loc["p_overfishing", "estimate"] == approx(risk, abs=1e-3)
    unfished = value["ssb_per_recruit", 2012] / value["spr", 2012]
    recruits = value["recruitment"].loc[2003:2011].mean()
    assert found.loc["ssb_unfished", "estimate"] == approx(recruits * unfished)
    said = str(fit)
    assert "90% of the SSB of 2010" in said and "900 t" in said and "default" not in said


def test_levels_survive_peels_simulation_and_saving(small, tmp_path):
    model = small.with_settings({f"reference_points.{key}": own for key, own in OWN.items()})
    points = model.settings.reference_points
    copy = sca.simulate(model, stocks.small_stock()[1], seed=2).save(tmp_path)
    assert sca.load(copy).settings.reference_points == points
    assert "ssb_target = 900" in copy.read_text()
    assert peel(model, 2).settings.reference_points.ssb_limit == points.ssb_limit
    early = peel(model, 3).settings.reference_points
    assert early.ssb_limit is None and early.ssb_target == points.ssb_target
    assert early.recruitment_years.last == 2009
    late = {"form": "ricker", "sd": 0.5, "years": {"first": 2011, "last": 2012}}
    curved = small.with_settings({"recruitment": late, "reference_points.f_limit": {"of": "msy"}})
    assert peel(curved, 2).settings.reference_points.f_limit is None


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ssb_limit": {"of": "msy", "share": 0.5}}, "ssb_limit.*MSY needs a stock-recruit curve"),
        ({"f_target": {"of": "msy"}}, "f_target.*MSY needs a stock-recruit curve"),
        ({"ssb_limit": {"of": "ssb40"}}, "Add 40 to reference_points.spr_percent"),
        ({"ssb_limit": {"of": "virgin", "share": 0.2}}, "unfished_dynamic"),
        ({"ssb_limit": {"of": "unfished"}}, "share.*below 1"),
        ({"ssb_limit": {"of": "ssb35", "share": 20}}, "0.2 for 20%"),
        ({"ssb_limit": {"of": "ssb35", "year": 2005}}, "either `of` or `year`"),
        ({"ssb_limit": {"year": 1990}}, "1990 was not fitted"),
        ({"ssb_limit": "200"}, "without quotes"),
        ({"ssb_limit": -1}, "0 or more"),
        ({"f_limit": 0}, "above 0"),
        ({"ssb_limit": 500, "ssb_target": 200}, "is above ssb_target"),
        ({"f_target": {"of": "f35"}, "f_limit": {"of": "f35", "share": 0.8}}, "is above f_limit"),
        ({"recruitment_years": {"first": 1990, "last": 2005}}, "1990 lies outside"),
    ],
)
def test_a_level_that_cannot_be_had_is_refused_by_name(small, keys, words):
    with pytest.raises(sca.InputError, match=words):
        sca.check(small, {f"reference_points.{key}": value for key, value in keys.items()})


@pytest.mark.parametrize("method", ["map", "nuts"])
def test_a_fit_from_the_first_release_has_a_status(method):
    fit = sca.open_fit(stocks.ROOT / "tests/formats/1" / method)
    status, series = last_year(fit.status()), last_year(fit.timeseries())
    ratio = series.loc["ssb", "estimate"] / status.loc["ssb35", "estimate"]
    assert status.loc["ssb_over_ssb35", "estimate"] == approx(ratio, rel=0.02)


def test_a_status_that_fails_loses_no_fit(small_map, tmp_path, monkeypatch):
    monkeypatch.setattr(sca.Fit, "status", lambda fit: 1 / 0)
    with pytest.warns(UserWarning, match="the fit is saved, but tables/status.csv"):
        small_map.save(tmp_path, report=False)
    assert sca.open_fit(tmp_path).converged
