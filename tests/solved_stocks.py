"""Simulated stocks with growth forms, platoons, F from the catch and deviations as parameters."""

import copy

import numpy as np
import pandas as pd
from stocks import grid

import sca

YEARS, EDGES = range(2001, 2013), [4.0, 8, 12, 16, 20, 24, 28, 32, 36, 40, 46, 54]
LENGTHS = np.array(EDGES) + np.diff(EDGES, append=62) / 2
CATCH = {
    "trawl": [60, 75, 90, 0, 110, 120, 100, 90, 70, 60, 55, 50],
    "hooks": [20, 25, 30, 35, 40, 40, 35, 30, 30, 25, 0, 20],
}

TRUTH = {
    "unfished_recruitment": 1500.0,
    "steepness": 0.7,
    "survival_fraction": 0.4,
    "curve_power": 1.3,
    "natural_mortality": {"female": 0.3, "male": 0.35},
    "young_length": {"female": 15.0, "male": 14.0},
    "old_length": {"female": 44.0, "male": 39.0},
    "k": {"female": 0.28, "male": 0.33},
    "growth_rate": {"female": 7.0, "male": 6.0},
    "cessation_rate": {"female": 1.2, "male": 0.9},
    "young_cv": {"female": 0.14, "male": 0.12},
    "old_cv": {"female": 0.08, "male": 0.09},
    "young_sd": {"female": 2.0, "male": 1.8},
    "old_sd": {"female": 4.0, "male": 3.5},
    "platoon_sd_ratio": 0.8,
    "trawl.l50": 22.0,
    "trawl.slope": 0.3,
    "trawl.initial_f": 0.08,
    "hooks.l50": 30.0,
    "hooks.slope": 0.25,
    "hooks.initial_f": 0.03,
    "released.l50": 26.0,
    "released.slope": 0.4,
    "shrimp.l50": 8.0,
    "shrimp.slope": 0.5,
    "shrimp.f": 0.02,
    "survey.l50": 15.0,
    "survey.slope": 0.35,
    "survey.catchability": 0.5,
    "rate.catchability": 0.01,
}

BASE = {
    "simulated": True,
    "units": {"numbers": "thousands", "weight": "kg", "biomass": "t", "length": "cm"},
    "stock": {
        "years": {"first": 2001, "last": 2012},
        "ages": {"first": 0, "last": 9},
        "lengths": {"edges": EDGES},
        "sexes": ["female", "male"],
        "natural_mortality": {"value": 0.3, "estimate": True, "by_sex": True},
        "weight": {"a": [1.0e-5, 1.2e-5], "b": [3.05, 2.98]},
        "maturity": {"l50": 28.0, "slope": 0.3},
        "spawning": {"first_age": 2},
        "initial": {"equilibrium": "unfished"},
        "catch_equation": "age",
    },
    "growth": {"form": "von-bertalanffy", "young_age": 1.25, "old_age": 8.0},
    "recruitment": {"form": "beverton-holt", "sd": 0.5, "deviations": []},
    "fisheries": {
        "trawl": {"catch_in": "biomass", "f": "from-catch", "length_timing": 0.5},
        "hooks": {"catch_in": "numbers", "f": "from-catch", "length_timing": 0.5},
    },
    "discards": {"released": {"fishery": "trawl", "catch_in": "biomass", "mortality": 0.4}},
    "surveys": {
        "survey": {"index_in": "biomass", "timing": 0.4, "length_timing": 0.0},
        "rate": {
            "index_in": "biomass",
            "selectivity": {"form": "shared", "same_as": "trawl"},
            "length_timing": 0.5,
            "through_year": True,
            "fishery": "trawl",
            "part": "kept",
        },
    },
}
FISHED = {
    "equilibrium": "fished",
    "fisheries": ["trawl", "hooks"],
    "catch": {"trawl": {"catch": 50.0, "sd": 0.1}},
}
CHANGES = {
    "platoons": {
        "stock.platoons": {"shares": [0.15, 0.7, 0.15]},
        "stock.female_share": 0.6,
        "stock.settlement": 0.25,
        "stock.natural_mortality.at_ages": [1.0, 4.5],
        "stock.initial": FISHED | {"recruits": "on-curve"},
        "growth.added_sd": 0.1,
        "recruitment.deviations": [
            {"first": 1994, "last": 1998},
            {"first": 1999, "last": 2009, "sum_to_zero": True, "weight": 2.0},
            {"first": 2011, "last": 2012, "counts_for_sd": False},
        ],
        "recruitment.bias_correction": 0.8,
        "recruitment.bias_ramp": [1995.5, 2002, 2007, 2011.5],
        "recruitment.added_ssb": 0.1,
        "fisheries.shrimp": {"catch_in": "numbers"},
        "f_from_catch.rounds": 12,
    },
    "pope": {
        "stock.catch_equation": "pope",
        "stock.spawning.weight": {"at_length": np.maximum(LENGTHS - 20, 0).tolist()},
        "stock.initial": FISHED | {"recruits": "unfished"},
        "growth": {"form": "cessation", "spread": "sd", "spread_by": "age", "plus_group": 0.3},
        "recruitment.form": "survival",
        "recruitment.deviations": [{"first": 2003, "last": 2010}],
        "units.ssb": "thousand pups",
    },
    "late": {
        "stock.ages.first": 1,
        "stock.spawning.timing": 0.4,
        "stock.natural_mortality.lorenzen_age": 4,
        "growth": {"form": "von-bertalanffy", "young_age": 1.25, "plus_group": "none"},
        "recruitment.deviations": [{"first": 1998, "last": 2012}],
        "recruitment.bias_correction": 1.0,
        "f_from_catch.rounds": 12,
    },
}


def settings_of(name, **more):
    return with_changes(CHANGES[name] | more)


def with_changes(changes):
    settings = copy.deepcopy(BASE)
    for key, value in changes.items():
        *path, last = key.split(".")
        table = settings
        for part in path:
            table = table.setdefault(part, {})
        table[last] = copy.deepcopy(value)
    return settings


def tables_of(settings):
    """The catches are real. The other data are placeholders, for `sca.simulate` to replace."""
    catch = [grid(fleet=name, year=YEARS).assign(catch=own) for name, own in CATCH.items()]
    if "shrimp" in settings["fisheries"]:
        catch.append(grid(fleet="shrimp", year=YEARS).assign(catch=np.nan))
    catch.append(grid(fleet="released", year=YEARS[5:]).assign(catch=5.0))
    ages, open_years = range(1, 10), YEARS[4:10:2]
    sample = {"year": open_years, "sex": ["female", "male"]}
    return {
        "catch": pd.concat(catch).assign(
            sd=lambda t: np.where(t["fleet"] == "released", 0.2, 0.01)
        ),
        "index": grid(fleet=["survey", "rate"], year=YEARS).assign(index=100.0, sd=0.15),
        "lengths": grid(
            fleet=["trawl", "hooks", "released", "survey"], **sample, length=EDGES
        ).assign(count=1.0, sample_size=100.0),
        "ages": grid(fleet=["trawl", "survey"], **sample, age=ages).assign(
            count=1.0, sample_size=80.0
        ),
    }


def true_value(key):
    if key.name == "recruitment_deviation":
        return 0.5 * np.sin(1.7 * key.year)
    value = TRUTH[key.name]
    value = value[key.sex] if isinstance(value, dict) else value
    return value * (1.5 if key.name == "natural_mortality" and key.age == 1 else 1.0)


def stock(name, **more):
    """The model, and the true value of each of its parameters."""
    settings = settings_of(name, **more)
    model = sca.load(settings, tables_of(settings))
    keys = [key for key in model.spec.keys if key.name in (*TRUTH, "recruitment_deviation")]
    truth = pd.DataFrame(keys).assign(value=[true_value(key) for key in keys])
    return model, truth
