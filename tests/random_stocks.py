"""Small random stocks that between them hold every pair of options.

To add an option, give it an entry in OPTIONS. Each choice is the keys that it sets in the model
file. A choice that needs other tables is also named in `tables_for`.
"""

from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
from stocks import grid

import sca

FIRST, LAST, N_AGES = 2001, 2010, 5
YEARS = range(FIRST, LAST + 1)
WITH_LENGTHS = {
    "stock.lengths": {"first": 6, "last": 54, "width": 4},
    "stock.weight": {"a": 1e-5, "b": 3.0},
    "stock.maturity": {"l50": 26.0, "slope": 0.3},
    "growth.length_cv": 0.12,
}
CURVE = {"sd": 0.4}
RELEASES = {"fishery": "trawl", "catch_in": "numbers", "mortality": 0.4}
LATE = {"first": 2006, "last": 2010}

OPTIONS = {
    "lengths": {
        "none": {},
        "published": WITH_LENGTHS | {"fisheries.trawl.length_timing": 0.5},
        "walking": WITH_LENGTHS | {"stock.catch_equation": "age", "growth.walk_sd.linf": 0.02},
    },
    "sexes": {"one": {}, "two": {"stock.sexes": ["female", "male"]}},
    "first_age": {str(age): {"stock.ages": {"first": age, "last": age + 4}} for age in (0, 1, 2)},
    "mortality": {
        "known": {},
        "scheduled": {"stock.natural_mortality": {"value": "m", "estimate": True}},
        "changing": {
            "stock.natural_mortality.changes": [{"year": 2005, "value": "m", "estimate": True}]
        },
    },
    "start": {
        "free": {},
        "unfished": {"stock.initial.equilibrium": "unfished"},
        "fished": {"stock.initial": {"equilibrium": "fished", "sd": 0.2}},
        "first-year": {"stock.initial.equilibrium": "first-year"},
    },
    "recruitment": {
        "free": {},
        "mean": {"recruitment": CURVE | {"form": "mean"}},
        "beverton-holt": {"recruitment": CURVE | {"form": "beverton-holt"}},
        "ricker": {"recruitment": CURVE | {"form": "ricker"}},
    },
    "deviations": {
        "plain": {},
        "covariate": {"recruitment.covariate": "flow", "recruitment.covariate_lag": 1},
        "corrected": {
            "recruitment.bias_correction": 1.0,
            "recruitment.sd.changes": [{"year": 2009, "value": 0.6}],
        },
    },
    "spawning": {"january": {}, "may": {"stock.spawning.timing": 0.4}},
    "selectivity": {
        "logistic": {},
        "dome": {"fisheries.trawl.selectivity": {"form": "lognormal", "full_at": "maximum"}},
        "walk": {"fisheries.trawl.selectivity": {"form": "logistic", "walk_sd": {"l50": 0.05}}},
        "block": {"fisheries.trawl.blocks.late": {"years": LATE, "selectivity": "logistic"}},
    },
    "effort": {"none": {}, "known": {}, "walk": {"fisheries.trawl.catchability.walk_sd": 0.2}},
    "discards": {
        "none": {},
        "dead": {"discards.shorts": RELEASES},
        "released": {"discards.shorts": RELEASES | {"counted": "released"}},
    },
    "catch_in": {"biomass": {}, "numbers": {"fisheries.trawl.catch_in": "numbers"}},
    "survey": {
        "plain": {},
        "walk": {"surveys.spring": {"index_in": "biomass", "catchability": {"walk_sd": 0.05}}},
        "misread": {"surveys.spring.ageing_error": {"sd": 0.3}, "surveys.spring.timing": 0.6},
    },
    "noise": {
        "stated": {},
        "estimated": {"likelihood.estimate_sd": ["index"]},
        "overdispersed": {"likelihood.dirichlet_multinomial": ["ages.trawl"]},
        "weighted": {"weights": {"ages.spring": 0.5, "index": 2.0}},
    },
    "fbar": {"numbers": {}, "equal": {"reference_points.fbar_weighting": "equal"}},
}


def _possible(choices):
    return choices.get("recruitment") != "free" or choices.get("deviations", "plain") == "plain"


@cache
def covering():
    return covering_of(OPTIONS, _possible)


def covering_of(options, possible):
    """Choices of every option, drawn until each pair of choices that can meet has met."""
    rng = np.random.default_rng(0)
    unmet = {
        ((one, a), (other, b))
        for one, other in combinations(options, 2)
        for a, b in product(options[one], options[other])
        if possible({one: a, other: b})
    }
    chosen = []
    while unmet:
        drawn = [
            {key: str(rng.choice(list(own))) for key, own in options.items()} for _ in range(200)
        ]
        best = max(
            filter(possible, drawn), key=lambda x: len(unmet & set(combinations(x.items(), 2)))
        )
        unmet -= set(combinations(best.items(), 2))
        chosen.append(best)
    return chosen


def tables_for(choices, rng):
    ages = range(int(choices["first_age"]), int(choices["first_age"]) + N_AGES)
    caught = ["trawl"] if choices["discards"] == "none" else ["trawl", "shorts"]
    sample = {"count": 1.0, "sample_size": 150}
    catch = grid(fleet=caught, year=YEARS, catch=150.0, sd=0.08)
    if choices["effort"] != "none":
        catch.loc[catch["fleet"] == "trawl", "effort"] = np.linspace(20, 8, len(YEARS))
    rows = grid(year=YEARS, age=ages)
    older, later = rows["age"] - ages[0], rows["year"] - FIRST
    tables = {
        "catch": catch,
        "index": grid(fleet="spring", year=YEARS, index=10.0).assign(sd=np.linspace(0.1, 0.25, 10)),
        "ages": grid(fleet=[*caught, "spring"], year=YEARS, age=ages, **sample),
    }
    schedules = []
    if choices["mortality"] != "known":
        schedules.append(rows.assign(schedule="m", value=0.4 - 0.04 * older + 0.01 * later))
    if choices["lengths"] == "none":
        schedules.append(rows.assign(schedule="weight", value=(0.1 + 0.3 * older) * 1.02**later))
    else:
        bins = range(6, 55, 4)
        sexes = ["female", "male"] if choices["sexes"] == "two" else ["both"]
        fleets = [*caught, "spring"]
        tables["lengths"] = grid(fleet=fleets, year=YEARS, sex=sexes, length=bins, **sample)
    if schedules:
        tables["schedules"] = pd.concat(schedules)
    if choices["deviations"] == "covariate":
        flow = grid(covariate="flow", year=range(FIRST - 1, LAST))
        tables["covariates"] = flow.assign(value=rng.normal(np.arange(10) / 3, 0.5))
    return tables


def true_values(design, rng):
    """Plausible values, with every year's a little different."""
    stock = design.settings.stock
    size, span = (12, 5) if stock.lengths else (stock.ages.first, 1)
    by_name = {
        "recruitment": 1000, "mean_recruitment": 1000, "unfished_recruitment": 1300,
        "initial_recruitment": 900, "initial_abundance": 300, "initial_f": 0.2, "steepness": 0.7,
        "covariate_effect": 0.2, "recruit_length": 14, "linf": 48, "k": 0.3,
        "f": 0.4, "catchability": 0.025, "l50": size + 1.7 * span, "slope": 2 / span,
        "peak": size + 3 * span, "spread": 0.5, "theta": 0.7, "scale": 2.0,
    }  # fmt: skip
    table = design.priors()
    kind = table["name"].str.rpartition(".")[2]
    usual = kind.map(by_name).fillna(table["start"])
    usual = usual.mask((kind == "linf") & (table["sex"] == "male"), 42)
    sd = kind.map({"recruitment": 0.4, "f": 0.3, "initial_deviation": 0.2}).fillna(0.02)
    return table[["name", "sex", "year", "age"]].assign(value=usual * rng.lognormal(0, sd))


def plain_settings():
    return {
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg", "length": "cm"},
        "stock": {
            "years": {"first": FIRST, "last": LAST},
            "natural_mortality": 0.3,
            "weight": "weight",
            "maturity": [0.05, 0.4, 0.8, 1.0, 1.0],
        },
        "fisheries": {"trawl": {"catch_in": "biomass"}},
        "surveys": {"spring": {"index_in": "numbers"}},
    }


@cache
def random_stock(number):
    """The model with simulated data, and the parameters that they were drawn from."""
    choices, rng = covering()[number], np.random.default_rng(number)
    changes = {}
    for option, choice in choices.items():
        changes |= OPTIONS[option][choice]
    design = sca.load(plain_settings(), tables_for(choices, rng), changes)
    truth = true_values(design, rng)
    return sca.simulate(design, truth, seed=number), truth
