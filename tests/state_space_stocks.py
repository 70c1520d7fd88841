"""Small simulated stocks with random effects, in the manner of SAM and of WHAM."""

from functools import cache

import numpy as np
import option_stocks
import pandas as pd
import stocks
from stocks import grid, values_for

import sca

YEARS, AGES = range(2001, 2016), range(1, 5)


def _stock(years):
    return {
        "years": {"first": years[0], "last": years[-1]},
        "ages": {"first": 1, "last": 4},
        "natural_mortality": 0.3,
        "weight": [0.1, 0.4, 0.8, 1.2],
        "maturity": [0.05, 0.5, 1.0, 1.0],
    }


def _common(title, years):
    return {
        "title": title,
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg"},
        "stock": _stock(years),
        "reference_points": {"fbar_ages": {"first": 2, "last": 4}, "fbar_weighting": "equal"},
    }


def sam_design(years=YEARS):
    """F at age and recruitment walk, survival is random, and the data are numbers at age."""
    settings = _common("SAM-like stock", years) | {
        "fisheries": {
            "trawl": {
                "catch_in": "numbers",
                "selectivity": {"form": "f-at-age", "groups": ["3-4"]},
                "errors_at_age": {"sd_groups": ["1", "2-4"]},
            }
        },
        "surveys": {
            "spring": {
                "index_in": "numbers",
                "timing": 0.25,
                "ages": {"first": 1, "last": 3},
                "selectivity": "catchability-at-age",
                "errors_at_age": {"over_ages": "ar1"},
            },
            "eggs": {"index_in": "biomass", "index_of": "ssb"},
        },
        "random_effects": {
            "survival": {},
            "recruitment": {"over_years": "walk"},
            "f": {"trawl": {"over_ages": "ar1"}},
        },
        "weights": {"catch.trawl": 0.0},
    }
    settings["stock"] |= {
        "initial": {"random": True},
        "spawning": {"f_before": 0.1, "m_before": 0.3},
    }
    at_age = pd.concat(
        [
            grid(fleet="trawl", year=years, age=AGES, number=100.0),
            grid(fleet="spring", year=years[2:], age=AGES[:3], number=10.0),
        ],
        ignore_index=True,
    )
    at_age.loc[(at_age["year"] == years[5]) & (at_age["age"] == 2), "number"] = np.nan
    tables = {
        "catch": grid(fleet="trawl", year=years, catch=400.0, sd=0.1),
        "index": grid(fleet="eggs", year=years[::2], index=5.0, sd=0.2),
        "observed_at_age": at_age,
    }
    return settings, tables


SAM_TRUTH = {
    "recruitment": 1000.0,
    "initial_abundance": [600.0, 300.0, 250.0],
    "recruitment__sd": 0.3,
    "survival__sd": 0.12,
    "trawl__f_at_age__sd": 0.15,
    "trawl__f_at_age__age_correlation": 0.7,
    "trawl__error_sd": [0.3, 0.12],
    "spring__catchability_at_age": [0.005, 0.01, 0.012],
    "spring__error_sd": 0.25,
    "spring__error_correlation": 0.4,
    "eggs__catchability": 0.01,
}


@cache
def sam_stock(seed=1, years=YEARS):
    """The model with simulated data, and the parameters that they were drawn from."""
    design = sca.load(*sam_design(years))
    truth = values_for(design, **SAM_TRUTH, trawl__f_at_age=np.tile([0.1, 0.3, 0.45], len(years)))
    return _simulated(design, truth, seed)


def _simulated(design, truth, seed):
    truth = sca.draw_random_effects(design, truth, seed=seed)
    return sca.simulate(design, truth, seed=seed), truth


def wham_design(years=YEARS):
    """Totals and compositions, with a field on numbers, selectivity, M and catchability."""
    later = {"first": years[1], "last": years[-1]}
    settings = _common("WHAM-like stock", years) | {
        "recruitment": {
            "form": "beverton-holt",
            "sd": 0.4,
            "years": later,
            "covariate": "warmth",
            "covariate_lag": 1,
            "covariate_acts": "limiting",
        },
        "fisheries": {
            "trawl": {"catch_in": "biomass", "selectivity": {"form": "by-age", "full": [3, 4]}}
        },
        "surveys": {
            "spring": {
                "index_in": "numbers",
                "timing": 0.25,
                "selectivity": {"form": "bounded-logistic", "full_at": 4.0},
            }
        },
        "random_effects": {
            "survival": {"over_years": "ar1", "over_ages": "ar1", "with_recruitment": True},
            "natural_mortality": {"over_years": "ar1", "over_ages": "same"},
            "selectivity": {"trawl": {"over_years": "ar1"}},
            "catchability": {"spring": {"over_years": "walk", "sd": 0.05}},
            "covariates": {"warmth": {}},
        },
        "likelihood": {"forms": {"ages.trawl": "logistic-normal"}, "age_offset": 0.0},
    }
    measured = [year for year in range(years[0] - 3, years[-1] + 2) if year != years[4]]
    warmth = grid(covariate="warmth", year=measured)
    tables = {
        "catch": grid(fleet="trawl", year=years, catch=200.0, sd=0.05),
        "index": grid(fleet="spring", year=years, index=10.0, sd=0.15),
        "ages": grid(fleet=["trawl", "spring"], year=years, age=AGES, count=1.0, sample_size=100),
        "covariates": warmth.assign(value=10 + np.sin(np.arange(len(warmth)))),
    }
    return settings, tables


@cache
def wham_stock(seed=1, years=YEARS):
    design = sca.load(*wham_design(years))
    truth = values_for(
        design,
        recruitment=1000.0,
        initial_abundance=[600.0, 300.0, 250.0],
        unfished_recruitment=1300.0,
        steepness=0.7,
        covariate_effect=0.3,
        recruitment__deviations__sd=0.4,
        survival__sd=0.15,
        survival__year_correlation=0.3,
        survival__age_correlation=0.4,
        trawl__selectivity=[0.15, 0.6],
        trawl__f=0.35 + 0.2 * np.sin(np.arange(len(years)) / 3),
        ages__trawl__scale=2.0,
        spring__l50=1.4,
        spring__scale=0.6,
        spring__catchability=0.01,
    )
    return _simulated(design, truth, seed)


@cache
def sized_stock(seed=1):
    """The stock with lengths and sexes, with random survival."""
    model, truth = option_stocks.sized_stock()
    model = model.with_settings({"random_effects.survival": {"over_ages": "ar1", "sd": 0.1}})
    return _simulated(model, with_starts(model, truth), seed)


@cache
def small_stock_with_survival(seed=1):
    model, truth = stocks.small_stock()
    model = model.with_settings({"random_effects.survival": {"sd": 0.15}})
    return _simulated(model, with_starts(model, truth), seed)


def with_starts(model, truth):
    """A value for each of a model's parameters: from `truth`, or else its start."""
    keys = ["name", "sex", "year", "age"]
    table = values_for(model).merge(truth[[*keys, "value"]], "left", on=keys, suffixes=("_0", ""))
    return table.assign(value=table["value"].fillna(table["value_0"]))[[*keys, "value"]]
