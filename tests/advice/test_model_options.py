"""Advice for a stock with its own recruitment curve, discards and estimated SDs, by plain loops.

Ages 1-3+ in 2001-2008, from an unfished start. A trawl discards, a line does not, and a seine that
shares the trawl's curve never opens. M rises in 2005, after the curve's biology year.
"""

import numpy as np
import pandas as pd
import pytest
import stocks
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import sca
from sca.advice.doubts import weight_warnings
from sca.advice.scenarios.checks import read_scenarios

WEIGHT, SPARE = np.array([0.5, 1.0, 3.0]), np.array([0.3, 0.8, 2.0])  # landed, and released
FECUNDITY, TIMING, DYING = np.array([0.2, 1.0, 3.0]), 0.4, 0.6
TRAWL, LINE = np.array([0.6, 1.0, 0.8]), np.array([0.1, 0.5, 1.0])
KEPT, KEPT_EARLY = np.array([0.1, 0.7, 1.0]), np.array([0.5, 1.0, 1.0])  # to 2006
EFFORT = np.array([1.0, 2, 3, 4, 5, 6, 4, 3])
RECRUITS = np.array([900.0, 1200, 700, 1000, 1400, 600, 800, 1100])
WARMTH = dict(zip(range(2000, 2010), [9.0, 11, 10, 12, 8, 10, 9, 11, 12, 9], strict=True))
YEARS = 120  # one length for all, so that they share a compiled program
STEADY = {"sd": 0.0}


def design(**curve):
    def fixed(values):
        return {"form": "fixed", "values": values}

    early = {"years": {"first": 2001, "last": 2006}, "retention": fixed(KEPT_EARLY)}
    own = {"form": "beverton-holt", "sd": 0.5, "lag": 2, "covariate": "warmth", "covariate_lag": 1}
    settings = {
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg"},
        "stock": {
            "years": {"first": 2001, "last": 2008},
            "ages": {"first": 1, "last": 3},
            "natural_mortality": {"value": 0.2, "changes": [{"year": 2005, "value": 0.3}]},
            "weight": WEIGHT,
            "maturity": FECUNDITY / WEIGHT,
            "spawning": {"timing": TIMING},
            "initial": {"equilibrium": "unfished"},
        },
        "recruitment": {key: value for key, value in (own | curve).items() if value is not None},
        "fisheries": {
            "line": {"catch_in": "numbers", "selectivity": fixed(LINE)},
            "trawl": {
                "catch_in": "biomass",
                "selectivity": fixed(TRAWL),
                "catchability": {"walk_sd": 0.2},
            },
            "seine": {"catch_in": "biomass", "selectivity": {"form": "shared", "same_as": "trawl"}},
        },
        "discards": {
            "spare": {
                "fishery": "trawl",
                "catch_in": "numbers",
                "mortality": DYING,
                "counted": "released",
                "retention": fixed(KEPT),
                "blocks": {"early": early},
                "weight": SPARE,
            }
        },
        "likelihood": {"estimate_sd": ["recruitment", "walk"]},
        "weights": {"recruitment": 4, "walk": 0.25},
        "reference_points": {"fbar_ages": {"first": 2, "last": 2}},
    }
    rows = stocks.grid(year=range(2001, 2009), catch=100.0, sd=0.1)
    catch = [
        rows.assign(fleet="line"),
        rows.assign(fleet="trawl", effort=EFFORT),
        rows.assign(fleet="seine", catch=0.0),
    ]
    warmth = pd.DataFrame({"covariate": "warmth", "year": [*WARMTH], "value": [*WARMTH.values()]})
    return sca.load(settings, {"catch": pd.concat(catch), "covariates": warmth})


def truth(model, **values):
    level = {"unfished_recruitment": 1000, "steepness": 0.7}
    usual = {"mean_recruitment": 1000} if model.settings.recruitment.form == "mean" else level
    usual |= {
        "recruitment": RECRUITS,
        "covariate_effect": 0.2,
        "line__f": 0.1,
        "trawl__catchability": 0.1,
    }
    return stocks.values_for(model, **usual | values)


@pytest.fixture(scope="module")
def fit(known):
    return known.at(model := design(), truth(model))


def run(fit, file=(), **scenario):
    return fit.project({"years": YEARS, "scenarios": {"only": scenario}, **dict(file)})


def one(fit, file=(), **scenario):
    return run(fit, {"recruitment": STEADY, **dict(file)}, **scenario).draws.squeeze()


def per_recruit(z):
    return np.array([1, np.exp(-z[0]), np.exp(-z[0] - z[1]) / (1 - np.exp(-z[2]))])


def a_year(numbers, trawl, line, m=0.3, kept=KEPT):
    """Z, SSB by age, the trawl's and the line's landings by age, and the dead discards by age."""
    parts = trawl * TRAWL * kept, line * LINE, trawl * TRAWL * (1 - kept) * DYING
    z = m + sum(parts)
    numbers = per_recruit(z) if numbers is None else numbers
    taken = [numbers * f / z * (1 - np.exp(-z)) for f in parts]
    return z, numbers * np.exp(-TIMING * z) * FECUNDITY, *taken


def curve(form="beverton-holt", m=0.2, lag=2):
    s0 = 1000 * a_year(None, 0, 0, m)[1][0 if lag else 1 :].sum()
    return {
        "beverton-holt": lambda ssb: 2800 * ssb / (0.3 * s0 + 2.5 * ssb),
        "ricker": lambda ssb: 1000 * ssb / s0 * 3.5 ** (1.25 * (1 - ssb / s0)),
        "mean": lambda ssb: 1000.0,
    }[form]


def loops(expected, lag=2, warmth=WARMTH, quota=None, fitted=RECRUITS):
    """2001-2020, going on at the last year's F, or at the trawl's quota."""
    numbers, rows = 1000 * per_recruit(np.full(3, 0.2)), []
    for t, year in enumerate(range(2001, 2021)):
        rates = 0.1, 0.2 if year < 2005 else 0.3, KEPT_EARLY if year <= 2006 else KEPT
        luck = np.exp(0.2 * (warmth.get(year - 1, 10) - 10))

        def at(f, t=t, rates=rates, luck=luck, numbers=numbers):
            if t < 8:
                numbers[0] = fitted[t]
            elif 0 < lag <= t:
                numbers[0] = luck * expected(rows[t - lag][1])
            else:
                older = rows[0][5] if lag else a_year(numbers, f, *rates)[1][1:].sum()
                numbers[0] = luck * expected(older)
            return a_year(numbers, f, *rates)

        f = 0.1 * EFFORT[min(t, 7)]
        if quota and t >= 8:
            f = brentq(lambda f, at=at: at(f)[2] @ WEIGHT - quota, 0, 1, xtol=1e-14)
        z, ssb, trawl, line, dead = at(f)
        rows.append([numbers[0], ssb.sum(), trawl @ WEIGHT, line @ WEIGHT, dead @ SPARE])
        rows[-1] += [ssb[1:].sum(), dead.sum()]
        alive = numbers * np.exp(-z)
        numbers = np.array([0, alive[0], alive[1] + alive[2]])
    names = ["recruitment", "ssb", "trawl", "line", "dead", "older", "dead_numbers"]
    return pd.DataFrame(rows, range(2001, 2021), names)


def agrees(found, expected):
    found = found.sel(year=slice(2020))
    expected = expected.loc[found["year"].values]
    for name, own in {
        "recruitment": found["recruitment"],
        "ssb": found["ssb"],
        "trawl": found["catch"].sel(fishery="trawl"),
        "line": found["catch"].sel(fishery="line"),
        "dead": found["dead_releases"].sum("fishery"),
    }.items():
        assert own.values == approx(expected[name].to_numpy(), rel=1e-8), name


@pytest.mark.parametrize("first_year", [2001, 2006, 2009])
def test_the_models_own_curve_and_discards_are_the_default(fit, first_year):
    found = one(fit, {"first_year": first_year})
    agrees(found, loops(curve()))
    assert not found["catch"].sel(fishery="seine").any()


def test_a_quota_is_of_landings_and_each_table_has_its_datas_unit(fit):
    result = run(fit, recruitment=STEADY, fisheries={"trawl": {"quota": 300}})
    expected = loops(curve(), quota=300)
    agrees(result.draws.squeeze(), expected)
    own = result.catch().query("year == 2009 and fishery == 'trawl'")
    assert own["estimate"].tolist() == approx([300, expected["dead_numbers"][2009]])
    assert own["unit"].tolist() == ["t", "thousands"]
    assert result.decision_table()["catch"][0] == approx(300 + expected["line"][2009])


def test_a_scenarios_covariate_starts_after_the_fit_and_acts_with_its_lag(fit):
    result = run(fit, recruitment=STEADY | {"covariate": [8, 14]})
    warmth = WARMTH | {2009: 8} | dict.fromkeys(range(2010, 2020), 14)
    agrees(result.draws.squeeze(), loops(curve(), warmth=warmth))
    assert "from its table for the recruits of 2009; as the scenario" in str(result)
    assert "value 14, and its effect was fitted only from 8 to 12" in result.warnings[0]
    usual = run(fit)
    assert "2009-2010; at its mean for the recruits of 2011-" in str(usual) and not usual.warnings


def test_the_biology_year_sets_the_curve(known):
    model = design(biology_year=2008)
    agrees(one(known.at(model, truth(model))), loops(curve(m=0.3)))


def test_each_draw_has_its_own_sd_after_the_weight_and_its_bias_correction(known):
    """The SD doubles in 2005, so the estimate, a geometric mean, is the last year's / sqrt(2)."""
    sd = {"value": 0.5, "changes": [{"year": 2005, "value": 1.0}]}
    model = design(sd=sd, bias_correction=0.8)
    tables = [truth(model, recruitment__deviations__sd=sd, steepness=1) for sd in (0.4, 1.2)]
    fit = known.at(model, *tables)

    def logs(**recruitment):
        found = run(fit, {"draws": 64}, recruitment=recruitment).draws
        return np.log(found["recruitment"].values[0, :, 2:] / 1000)

    normal = logs(sd=1.0) + 0.4
    assert [normal.mean(), normal.std()] == approx([0, 1], abs=0.03)
    sds = np.tile([0.4, 1.2], 32)[:, None] * 2**0.5 / 2
    assert logs() == approx(sds * normal - 0.8 * sds**2 / 2)


def test_an_sd_far_above_that_of_the_fitted_recruits_is_warned_of(known, fit):
    loose = known.at(fit.model, truth(fit.model, recruitment__deviations__sd=2))
    seen = np.log(RECRUITS).std(ddof=1)
    assert f"is 1, but the logs of its fitted recruits have one of only {seen:.3g}" in str(
        run(loose)
    )
    assert not run(loose, recruitment={"sd": 1.0}).warnings


def test_a_walk_goes_on_with_each_draws_sd_after_the_weight(known):
    model = design()
    fit = known.at(model, *(truth(model, walk__trawl__catchability__sd=sd) for sd in (0.01, 0.04)))
    only = {"closed": True, "fisheries": {"trawl": {"effort": 0.1}}, "catchability": "walk"}
    steps = np.diff(np.log(run(fit, {"draws": 64}, **only).draws["fbar"].values[0, :, :, 0]))
    assert [steps[::2].std(), steps[1::2].std()] == approx([0.02, 0.08], rel=0.04)


def test_a_fishery_that_never_opened_can_open_with_the_curve_it_shares(fit):
    found = one(fit, closed=True, fisheries={"seine": {"f": 0.25}})
    assert found["spr"][0] == approx(
        a_year(None, 0.25, 0, kept=1)[1].sum() / a_year(None, 0, 0)[1].sum()
    )
    assert not found["dead_releases"].any()


def test_an_earlier_selectivity_brings_its_retention(fit):
    found = one(fit, fisheries={"trawl": {"selectivity_year": 2003}})
    assert found["fbar"][0] == approx(0.3 + 0.05)  # all of age 2 were kept then


def test_other_methods_stay_available_and_a_fitted_curve_keeps_the_models_lag(known, fit):
    assert set(run(fit, recruitment="resample").draws["recruitment"].values.ravel()) == {*RECRUITS}
    other, recruits = curve("ricker"), RECRUITS.copy()
    for t in range(2, 8):
        recruits[t] = other(loops(other, fitted=recruits)["ssb"].iloc[t - 2])
    found = one(known.at(fit.model, truth(fit.model, recruitment=recruits)), recruitment="ricker")
    agrees(found, loops(other, warmth={}, fitted=recruits))


def msy(expected, lag=2, rates=((0.3, KEPT),)):
    """Fmsy, MSY, SSB there and SSB unfished, by a search over multiples of the years' mean F."""
    trawl = np.mean([f for f, _ in rates])
    kept = sum(f * own for f, own in rates) / sum(f for f, _ in rates)

    def settled(x):
        _, ssb, trawled, hooked, _ = a_year(None, x * trawl, x * 0.1, kept=kept)
        parents = ssb[0 if lag else 1 :].sum()
        recruits = brentq(lambda r: expected(r * parents) - r, 1e-3, 1e5)
        return recruits * (trawled + hooked) @ WEIGHT, recruits * ssb.sum()

    x = minimize_scalar(lambda x: -settled(x)[0], bounds=(0, 1.5), options={"xatol": 1e-9}).x
    assert x < 1.49
    return [x * (trawl * (kept[1] + (1 - kept[1]) * DYING) + 0.05), *settled(x), settled(0)[1]]


def points(fit, *args):
    found = fit.equilibrium(*args).reference_points().set_index("quantity")["estimate"]
    return found[["fmsy", "msy", "ssb_msy", "ssb_unfished"]].tolist()


def test_msy_is_of_landings_on_the_models_own_curve(fit):
    found = points(fit)
    assert found == approx(msy(curve()), rel=1e-6)
    last = one(fit, f=found[0]).isel(year=-1)
    assert [last["catch"].sum(), last["ssb"]] == approx(found[1:3], rel=1e-6)
    assert "biology of 2001, and ssb_unfished to that of 2008" in str(fit.equilibrium())


def test_retention_is_averaged_by_each_years_f(fit):
    rates = (0.6, KEPT_EARLY), (0.4, KEPT), (0.3, KEPT)
    assert points(fit, (2006, 2008)) == approx(msy(curve(), rates=rates), rel=1e-6)


def test_in_the_curves_own_year_the_unfished_stock_has_the_unfished_recruitment(fit):
    assert points(fit, 2001)[3] == approx(1000 * a_year(None, 0, 0, 0.2)[1].sum())


@pytest.mark.parametrize("quota", [None, 300])
def test_with_no_lag_recruits_follow_the_years_own_older_spawners(known, quota):
    model = design(lag=0)
    fit, policy = known.at(model, truth(model)), {"trawl": {"quota": quota}} if quota else {}
    agrees(one(fit, fisheries=policy), loops(curve(lag=0), 0, quota=quota))
    assert points(fit) == approx(msy(curve(lag=0), 0), rel=1e-6)


@pytest.mark.long
def test_a_ricker_curve_whose_lag_reaches_back_before_the_fit(known):
    model = design(form="ricker", lag=10)
    fit = known.at(model, truth(model))
    agrees(one(fit), loops(curve("ricker"), 10))
    assert points(fit) == approx(msy(curve("ricker")), rel=1e-6)


@pytest.mark.long
def test_a_mean_ignores_ssb_and_says_so(known):
    model = design(form="mean", lag=None)
    fit = known.at(model, truth(model))
    agrees(one(fit), loops(curve("mean")))
    failure = {"failure": {"years": {"first": 2009, "last": 2127}}}
    assert one(fit, f=4, recruitment=failure)["recruitment"][-1] == approx(1000)
    result = fit.equilibrium()
    found = result.reference_points().set_index("quantity")["estimate"]
    assert found["fmsy"] == approx(found["fmax"]) and "Fmax" in result.warnings[0]
    assert found["msy"] == approx(1000 * found["yield_per_recruit_at_fmax"])


@pytest.mark.parametrize(
    ("changes", "recruitment", "words"),
    [
        ({}, {"years": {"first": 2001, "last": 2004}}, "takes no `years`"),
        ({}, {"method": "lognormal", "covariate": 10}, "curve that the model has"),
        ({}, {"covariate": [10] * 4}, "4 values for the 3 years 2009-2011"),
        ({}, {"covariate": "warm"}, "Write a number"),
        ({"covariate": None, "covariate_lag": None}, {"covariate": 10}, "has no covariate"),
        ({"lag": 0}, "ricker", "an earlier year"),
        ({"lag": 4}, "ricker", "gives 4 years"),
    ],
)
def test_bad_recruitment_is_named(changes, recruitment, words):
    with pytest.raises(sca.InputError, match=words):
        file = {"years": 3, "scenarios": {"a": {"recruitment": recruitment}}}
        read_scenarios(file, design(**changes))


def test_a_scenario_can_return_to_the_models_curve(fit):
    usual = {"method": "lognormal", "sd": 0.1, "years": {"first": 2001, "last": 2004}}
    file = {"years": 3, "recruitment": usual, "scenarios": {"a": {"recruitment": "model"}}}
    own = read_scenarios(file, fit.model).conditions("a").recruitment
    assert (own.method, own.years, own.sd) == ("model", None, None)
    replay = {"years": 3, "first_year": 2001, "scenarios": {"a": {}}}
    assert read_scenarios(read_scenarios(replay, fit.model).as_written(), fit.model)


def test_weights_of_zero_are_warned_of(fit):
    weights = stocks.grid(schedule="w", year=range(2001, 2009), age=[1, 2, 3], value=1.0)
    tables = fit.model.tables | {"schedules": weights.assign(value=1.0 * (weights["year"] < 2008))}
    settings = fit.settings.model_dump(exclude_unset=True, exclude_none=True)
    model = sca.load(settings, tables, {"fisheries.seine.weight": "w"})
    assert weight_warnings(model, ["trawl"], None) == []
    assert "no weight in 2008" in weight_warnings(model, ["seine"], None)[0]
