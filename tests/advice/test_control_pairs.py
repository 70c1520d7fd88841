"""Any two controls either both do as they say, or are refused by name."""

from itertools import combinations

import mixed_stock as mixed
import numpy as np
import option_stocks
import pandas as pd
import pytest
import stocks
from pytest import approx

import sca

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_compiling")]

CONTROLS = {
    "closed": {"closed": True},
    "f_multiplier": {"f_multiplier": 0.8},
    "f": {"f": 0.2},
    "quota": {"quota": 60.0, "quota_in": "biomass"},
    "apical_f": {"apical_f": 0.3},
    "f_spr_multiplier": {"f_spr_multiplier": 0.7},
    "f_target_multiplier": {"f_target_multiplier": 0.5},
    "f_msy_multiplier": {"f_msy_multiplier": 0.5},
    "p_star": {"p_star": 0.4},
}
OTHERS = {
    "shares": {"shares": {"trawl": 0.4, "line": 0.6}},
    "catch_shares": {"catch_shares": {"trawl": 0.3, "line": 0.7}},
    "fisheries": {"fisheries": {"trawl": {"quota": 10.0}}},
    "rule": {"rule": {"ssb_trigger": {"of": "unfished", "share": 0.95}}},
    "max_change": {"max_change": 0.05, "last_quota": 80.0, "quota_in": "biomass"},
    "interim": {},
    "status_quo_years": {"status_quo_years": 3},
    "bycatch": {"bycatch": ["shrimp"]},
    "weights": {},
    "selectivity": {"selectivity": "walk"},
}
JOINT = set(CONTROLS) - {"closed", "f_multiplier"}
REFUSED = {
    *combinations(CONTROLS, 2),
    *((control, "fisheries") for control in (*JOINT, "shares", "catch_shares")),
    *(("closed", other) for other in ("shares", "catch_shares", "max_change")),
    ("f_multiplier", "shares"),
    ("shares", "catch_shares"),
    ("fisheries", "max_change"),
}


def sized():
    """Lengths, two sexes and discards, with the three fisheries of the plain stock."""
    settings, tables = option_stocks.sized_design()
    settings["fisheries"] = {
        "trawl": {
            "catch_in": "biomass",
            "selectivity": {"form": "logistic", "walk_sd": {"l50": 0.05}},
        },
        "line": {
            "catch_in": "numbers",
            "length_timing": 0.5,
            "weight": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6],
        },
        "shrimp": {"catch_in": "biomass"},
    }
    settings["reference_points"] = {"f_target": 0.3}
    added = stocks.grid(fleet=["trawl", "shrimp"], year=range(2006, 2021), catch=50.0, sd=0.1)
    model = sca.load(settings, tables | {"catch": pd.concat([tables["catch"], added])})
    usual = {
        "unfished_recruitment": 2000,
        "steepness": 0.6,
        "recruit_length": 14,
        "linf": [48, 40],
        "k": [0.3, 0.35],
        "trawl__l50": 26,
        "line__l50": 24,
        "shrimp__l50": 15,
        "shorts__l50": 28,
        "trawl__f": np.linspace(0.1, 0.3, 15),
        "line__f": 0.2,
        "shrimp__f": 0.01,
    }
    return model, *(stocks.values_for(model, recruitment=r, **usual) for r in (2000, 1500))


@pytest.fixture(scope="module", params=["plain", "sized"])
def fit(request, known):
    if request.param == "sized":
        return known.at(*sized())
    model = mixed.model(f_target=0.3)
    return known.at(model, mixed.values(model), mixed.values(model, 0.7))


def project(fit, names):
    """The three years from the advice year. Keys that change nothing let all share a program."""
    line = np.array(fit.settings.fleet_weight("line"))
    same = [2.0] * len(line) if "weights" in names else line.tolist()
    file = {"years": 5, "draws": 2, "status_quo_years": 1, "weights": {"fisheries": {"line": same}}}
    last = {"f": 0.1, "catch_shares": {"line": 1.0}, "max_change": 0.5}
    scenario = {"changes": [last | {"year": fit.settings.stock.years.last + 5}]}
    for name in names:
        scenario |= (CONTROLS | OTHERS)[name]
    if "interim" in names:
        file["interim"] = {"catch": 70.0, "quota_in": "biomass"}
    result = fit.project(file | {"scenarios": {"a": scenario}})
    assert not [w for w in result.warnings if "its limit" in w or "do not follow" in w]
    rows = result.draws.isel(scenario=0, sex=0)
    if "interim" in names:
        assert rows["catch"][:, 0].sum("fishery").values == approx(70)
        return rows.isel(year=slice(1, 4))
    return rows.isel(year=slice(3))


def over_target(control, rows):
    """What the control sets, over what it asks; None if the results do not show it."""
    reached = {
        "f": rows["fbar"] / 0.2,
        "quota": rows["catch"].sum("fishery") / 60,
        "f_spr_multiplier": rows["f_over_f35"] / 0.7,
        "f_target_multiplier": rows["fbar"] / 0.15,
    }
    return reached[control].values if control in reached else None


@pytest.mark.parametrize("pair", list(combinations(CONTROLS | OTHERS, 2)), ids="+".join)
def test_two_controls_together(fit, pair):
    names = pair
    if set(pair).isdisjoint(CONTROLS) and ("shares" in pair or "fisheries" not in pair):
        names = ("f", *pair)
    if pair in REFUSED:
        with pytest.raises(sca.InputError) as caught:
            project(fit, names)
        assert all(name in str(caught.value) for name in pair)
        return

    rows = project(fit, names)
    catch = rows["catch"].values
    assert np.isfinite(catch).all() and (catch >= 0).all() and not rows["capped"].any()
    if "closed" in names:
        still_open = [name in names for name in ("fisheries", "", "bycatch")]
        assert catch.any((0, 1)).tolist() == still_open
    if "catch_shares" in names:
        assert catch[..., 0] == approx(catch[..., 1] * 3 / 7, rel=1e-8) and catch[..., 0].all()
    if {"shares", "catch_shares"} & set(names):
        assert catch[..., 2].all() if "bycatch" in names else not catch[..., 2].any()
    if "weights" in names:
        assert catch[..., 1] == approx(2 * rows["catch_numbers"][..., 1].values)
    if "fisheries" in names and "rule" not in names:
        assert catch[..., 0] == approx(10)
    if "max_change" in names:
        change = np.diff(np.log(catch.sum(2)), prepend=np.log(80))
        assert (change >= np.log(0.95) - 1e-9).all() and (change <= np.log(1.05) + 1e-9).all()
    elif (reached := over_target(names[0], rows)) is not None and "rule" not in names:
        assert reached == approx(1, rel=1e-7)
    elif reached is not None:
        # The rule reads the SSB that a closure would leave, and is a straight line through 0.
        nature = {"interim", "weights", "selectivity"} & set(names)
        unfished_ssb = project(fit, ("closed", *nature))["ssb"].values[:, 0]
        assert (reached[:, 0] < 1).all()
        assert reached[0, 0] / reached[1, 0] == approx(ratio_of_shares(fit, unfished_ssb))


def ratio_of_shares(fit, ssb):
    """Unfished SSB is in proportion to each draw's unfished recruitment."""
    recruits = [
        t.query("name == 'unfished_recruitment'")["value"].item() for t in (fit.table, *fit.others)
    ]
    return ssb[0] / ssb[1] * recruits[1] / recruits[0]


def test_weights_at_age_cannot_replace_weights_by_length(known):
    with pytest.raises(sca.InputError, match=r"weights\.stock.*from length"):
        known.at(*sized()).project({"years": 2, "weights": [1.0] * 6, "scenarios": {"a": {}}})


def test_weights_by_sex_and_of_discards(known):
    by_sex = {"female": [2.0] * 6, "male": [4.0] * 6}
    scenarios = {
        name: {"weights": {"fisheries": own}}
        for name, own in {
            "alike": {"line": by_sex | {"male": [2.0] * 6}},
            "heavy": {"line": by_sex, "shorts": [5.0] * 6},
            "light": {"line": {"female": [4.0] * 6, "male": [2.0] * 6}},
        }.items()
    }
    rows = known.at(*sized()).project({"years": 1, "draws": 2, "scenarios": scenarios}).draws
    rows = rows.sel(fishery="line").isel(draw=0, year=0)
    landed = (rows["catch"] / rows["catch_numbers"]).values
    assert landed[0] == approx(2) and 2 < landed[1] < 3 and landed[1] + landed[2] == approx(6)
    assert (rows["dead_releases"] / rows["dead_releases_numbers"]).values[:2] == approx([2, 5])
