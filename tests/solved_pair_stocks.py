"""Stocks that hold every pair of growth forms, solved rates, changes and rules for samples."""

from functools import cache

import numpy as np
import pandas as pd
import solved_stocks
from random_stocks import covering_of
from solved_stocks import FISHED, TRUTH, true_value

import sca

LATER = {"first": 2007, "last": 2012}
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


def stock(number):
    print(choices := covering()[number])  # shown with any failure
    changes = {}
    for option, choice in choices.items():
        changes |= OPTIONS[option][choice]
    settings = solved_stocks.with_changes(changes)
    design = sca.load(settings, solved_stocks.tables_of(settings))
    free = [parameter for parameter in design.spec.parameters if not parameter.fixed]
    truth = pd.DataFrame([p.key for p in free]).assign(value=[value_of(p) for p in free])
    truth = truth.astype({"year": "Int64", "age": "Int64"})
    return sca.simulate(design, truth, seed=number), truth
