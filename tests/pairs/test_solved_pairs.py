"""Growth forms, solved rates, changes and the rules for samples, beside one another.

The fits hold every parameter but one at its true value, so that they are quick.
"""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import solved_stocks
from pytest import approx
from random_stocks import covering_of
from relations import same, selectors, series
from solved_stocks import FISHED, TRUTH, YEARS, true_value

import sca
from sca.studies.changed_models.peels import peel

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_compiling")]

LAST, LATER = YEARS[-1], {"first": 2007, "last": 2012}
ESTIMATED = {"fisheries.trawl.f": "estimated", "fisheries.hooks.f": "estimated"}
RUNS = [{"first": 2002, "last": 2007, "sum_to_zero": True}, {"first": 2008, "last": 2012}]
RULES = {"joint_sexes": True, "tail_share": 0.001, "added_share": 1e-4}
OPTIONS = {
    "growth": {
        "cohorts": {"growth": {"length_cv": 0.1}},
        "two-ages": {},
        "cessation": {"growth": {"form": "cessation", "spread": "sd", "plus_group": 0.3}},
        "changing": {"changes.k": {"blocks": {"by": "factor", "years": [LATER]}}},
    },
    "recruits": {
        "even": {},
        "uneven": {"stock.female_share": 0.6, "stock.settlement": 0.3},
        "platoons": {"stock.platoons": {"shares": [0.2, 0.6, 0.2]}},
    },
    "f": {
        "estimated": ESTIMATED,
        "mixed": {"fisheries.hooks.f": "estimated"},
        "pope": {"stock.catch_equation": "pope"},
    },
    "recruitment": {
        "parameters": {"recruitment": {"form": "ricker", "sd": 0.5}},
        "deviations": {"recruitment.deviations": RUNS, "recruitment.bias_correction": 1.0},
        "survival": {
            "recruitment": {"form": "survival", "sd": 0.5, "deviations": RUNS, "shift": True},
            "changes.recruitment_shift": {"blocks": {"by": "difference", "years": [LATER]}},
            "stock.spawning.weight": {"a": 0.01, "b": 2.0},
            "units.ssb": "thousand pups",
        },
    },
    "spawning": {
        "first": {},
        "later": {"stock.spawning.timing": 0.4},
        "lagged": {"stock.ages.first": 1, "stock.spawning.timing": 0.2},
    },
    "start": {"unfished": {}, "fished": {"stock.initial": FISHED | {"recruits": "on-curve"}}},
    "m": {
        "ages": {"stock.natural_mortality.at_ages": [1.0, 5.0]},
        "lorenzen": {"stock.natural_mortality.lorenzen_age": 4},
        "block": {"changes.natural_mortality": {"blocks": {"by": "factor", "years": [LATER]}}},
    },
    "gear": {
        "both": {"fisheries.hooks.age_selectivity": {"form": "flat", "smallest": 2}},
        "sexes": {
            "fisheries.hooks.selectivity": {"form": "double-normal", "male": "offsets"},
            "discards.released.mortality": {"form": "release-mortality"},
        },
        "deviating": {
            "fisheries.hooks.age_selectivity": {
                "form": "flat",
                "deviations": {"years": LATER, "smallest": 3, "largest": 5, "sd": 0.2},
            },
        },
    },
    "data": {
        "plain": {},
        "rules": {
            "fisheries.trawl.length_samples": RULES | {"bins": [12.0, 20, 24, 28, 32, 40]},
            "surveys.survey.age_samples": RULES | {"bins": [1, 2, 3, 5, 8]},
            "surveys.survey.catchability": {"closed_form": True},
            "likelihood.extra_sd": ["index.survey"],
        },
    },
}
MORE_TRUTH = {
    "recruit_length": 9.0,
    "linf": 46.0,
    "trawl.f": 0.2,
    "hooks.f": 0.1,
    "k.block": -0.15,
    "natural_mortality.block": 0.2,
    "recruitment_shift.block": -0.2,
    "hooks.peak": 32.0,
    "hooks.male_height": 0.8,
    "index.survey.extra_sd": 0.05,
}


def _possible(choices):
    growth, m = choices.get("growth"), choices.get("m")
    if growth == "cohorts" and choices.get("recruits", "even") != "even":
        return False
    return not (m == "lorenzen" and growth in ("cohorts", "cessation"))


@cache
def covering():
    return covering_of(OPTIONS, _possible)


def value_of(parameter):
    key = parameter.key
    if key.name == "recruitment":
        return TRUTH["unfished_recruitment"] * np.exp(0.4 * np.sin(key.year))
    if "innovation" in key.name:
        return np.sin(key.year + key.age)
    if key.name in (*TRUTH, "recruitment_deviation"):
        return true_value(key)
    return MORE_TRUTH.get(key.name, parameter.start)


@pytest.fixture(scope="module", params=range(len(covering())))
def stock(request):
    print(choices := covering()[request.param])  # shown with any failure
    changes = {}
    for option, choice in choices.items():
        changes |= OPTIONS[option][choice]
    settings = solved_stocks.with_changes(changes)
    design = sca.load(settings, solved_stocks.tables_of(settings))
    free = [parameter for parameter in design.spec.parameters if not parameter.fixed]
    truth = pd.DataFrame([p.key for p in free]).assign(value=[value_of(p) for p in free])
    truth = truth.astype({"year": "Int64", "age": "Int64"})
    return sca.simulate(design, truth, seed=request.param), truth


def held(model, truth):
    return model.with_settings({"fixed": dict(zip(selectors(truth), truth["value"], strict=True))})


@pytest.fixture(scope="module")
def fit(stock):
    model, truth = stock
    return sca.fit(held(model, truth[truth["name"] != "rate.catchability"]), "map", progress=False)


def project(fit, scenarios, **keys):
    file = {"years": 200, "draws": 2, "recruitment": {"sd": 0}, "scenarios": scenarios} | keys
    return fit.project(file).timeseries()


def test_simulated_data_give_back_a_parameter(fit):
    assert fit.converged
    found = fit.parameters().set_index("name").loc["rate.catchability", "estimate"]
    assert np.log(found / TRUTH["rate.catchability"]) == approx(0, abs=4 * 0.15 / 12**0.5)


def test_a_peel_leaves_the_earlier_years_as_they_were(stock):
    model, truth = stock
    peeled = series(sca.evaluate(peel(held(model, truth), 3), truth.iloc[:0]))
    same(peeled, series(sca.evaluate(model, truth))[peeled.index], 1e-9)


def test_a_projection_takes_the_fits_own_step(fit):
    """The fitted years' catches, as quotas, give the fitted stock."""
    landed = fit.idata.posterior["predicted"].sum("sex").sel(year=[LAST - 2, LAST - 1, LAST])
    quotas = {}
    for name in ("trawl", "hooks"):
        own = landed.sel(fleet=name).to_numpy().ravel().tolist()
        quotas[name] = {"quota": own + own[-1:] * 197}
    ahead = project(fit, {"again": {"fisheries": quotas}}, first_year=LAST - 2)
    ahead = ahead.set_index(["quantity", "sex", "year"])["estimate"]
    fitted = series(fit, "abundance", "biomass", "ssb", "fbar").sort_index().loc[:, :, LAST - 2 :]
    same(ahead[fitted.index], fitted, 1e-7)


def test_a_long_projection_ends_at_the_equilibrium(fit):
    points = fit.equilibrium(draws=2).reference_points().set_index("quantity")["estimate"]
    at_msy = {"f_multiplier": points["fmsy"] / points["f_current"]}
    end = project(fit, {"closed": {"closed": True}, "msy": at_msy})
    end = end.query("year == year.max() and sex != 'male'")
    end = end.pivot(index="scenario", columns="quantity", values="estimate")
    # Where growth changes, a projection weighs the plus group's length by its numbers, and an
    # equilibrium by a fixed rule. The manual says so.
    apart = 0.02 if "k" in fit.settings.changes else 0.0
    assert end.loc["closed", "ssb"] == approx(points["ssb_unfished"], rel=apart or 1e-4)
    same(end.loc["msy", ["catch", "ssb"]], points[["msy", "ssb_msy"]], apart or 1e-3)


def test_a_stored_fit_has_its_whole_report(fit, tmp_path):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*left out, because it failed")
        fit.save(tmp_path / "fit")
    same(series(sca.open_fit(tmp_path / "fit")), series(fit), 0)
