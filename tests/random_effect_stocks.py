"""Small random stocks with each random effect and way of recording fish, beside other options."""

import numpy as np
import random_stocks
from random_stocks import FIRST, LAST, YEARS, covering_of, tables_for, true_values
from stocks import grid

import sca

EFFECTS, AR1 = "random_effects", {"over_years": "ar1"}
WARMTH = {"name": "warmth", "centre": 1.0}
AT_AGE = {"index_in": "numbers", "timing": 0.8}
OTHERS = {
    "lengths": ["none", "walking"],
    "sexes": ["one", "two"],
    "first_age": ["0", "2"],
    "start": ["free", "unfished", "fished"],
    "recruitment": ["free", "mean", "beverton-holt"],
    "discards": ["none", "dead"],
}
OPTIONS = {
    option: {choice: random_stocks.OPTIONS[option][choice] for choice in choices}
    for option, choices in OTHERS.items()
} | {
    "survival": {
        "exact": {},
        "independent": {f"{EFFECTS}.survival": {"bias_correction": True, "sd": 0.1}},
        "correlated": {f"{EFFECTS}.survival": AR1 | {"over_ages": "equal", "sd": 0.1}},
    },
    "recruits": {"plain": {}, "random": {}},  # AR1 about a curve, or else a walk
    "fishing": {
        "curve": {f"{EFFECTS}.selectivity.trawl": AR1 | {"sd": 0.05}},
        "effort": {f"{EFFECTS}.catchability.trawl": {"over_years": "walk", "sd": 0.1}},
        "at-age": {
            "fisheries.trawl.selectivity": "f-at-age",
            f"{EFFECTS}.f.trawl": {"over_ages": "ar1", "sd": 0.1},
        },
    },
    "m": {
        "known": {},
        "random": {f"{EFFECTS}.natural_mortality": AR1 | {"sd": 0.1}},
        "latent": {
            "stock.natural_mortality": {"value": 0.3, "covariate": WARMTH},
            f"{EFFECTS}.covariates.warmth": {},
        },
    },
    "recorded": {
        "multiplier": {
            "fisheries.trawl.catch_multipliers": [{"years": "2005-2009", "each_year": True}],
            "surveys.autumn": AT_AGE | {"errors_at_age": {"over_ages": "unstructured"}},
        },
        "power": {
            "surveys.spring.catchability.power": True,
            "surveys.autumn": AT_AGE | {"selectivity": "catchability-at-age"},
            "stock.spawning": {"f_before": 0.2, "m_before": 0.5},
        },
        "ssb": {
            "surveys.autumn": {"index_in": "biomass", "index_of": "ssb"},
            "likelihood.forms": {"ages.trawl": "logistic-normal", "catch": "lognormal-mean"},
        },
    },
}


def possible(choices):
    return (choices.get("start"), choices.get("fishing")) != ("fished", "at-age")


CHOICES = covering_of(OPTIONS, possible)


def design_of(choices, rng):
    effort = "known" if choices["fishing"] == "effort" else "none"
    tables = tables_for(choices | {"effort": effort, "mortality": "known", "deviations": ""}, rng)
    ages = sorted(set(tables["ages"]["age"]))
    if choices["recorded"] == "ssb":
        eggs = grid(fleet="autumn", year=YEARS, index=10.0, sd=0.2)
        tables["index"] = tables["index"].merge(eggs, "outer")
    else:
        tables["observed_at_age"] = grid(fleet="autumn", year=YEARS, age=ages, number=10.0)
    if choices["m"] == "latent":
        warmth = grid(covariate="warmth", year=range(FIRST - 2, LAST))
        tables["covariates"] = warmth.assign(value=rng.normal(1, 0.5, len(warmth)))
    changes = {}
    for option, choice in choices.items():
        changes |= OPTIONS[option][choice]
    if choices["recruits"] == "random":
        walks = choices["recruitment"] == "free"
        changes[f"{EFFECTS}.recruitment"] = {"over_years": "walk", "sd": 0.2} if walks else AR1
    return sca.load(random_stocks.plain_settings(), tables, changes)


def stock(number):
    print(CHOICES[number])  # shown with any failure
    rng = np.random.default_rng(number)
    design = design_of(CHOICES[number], rng)
    truth = sca.draw_random_effects(design, true_values(design, rng), seed=number)
    return sca.simulate(design, truth, seed=number), truth
