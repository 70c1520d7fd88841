"""Two simulated stocks that between them use every option, with the truth behind their data."""

from functools import cache

import numpy as np
import pandas as pd
from stocks import grid, values_for

import sca

YEARS, AGES = range(1996, 2021), range(1, 8)
M = np.array([0.5, 0.35, 0.3, 0.25, 0.25, 0.25, 0.25])
WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.4, 1.6])
MATURITY = np.array([0.0, 0.3, 0.8, 1.0, 1.0, 1.0, 1.0])


def walk(rng, first, sd, count):
    return first * np.exp(np.cumsum([0, *rng.normal(0, sd, count - 1)]))


def scales():
    """Scales are read too young, more often the older the fish."""
    table = grid(matrix="scales", true_age=AGES, age=AGES)
    missed, gap = 0.07 * (table["true_age"] - 1), table["true_age"] - table["age"]
    return table.assign(share=np.select([gap == 0, gap == 1], [1 - missed, missed]))


def with_recruitment(design, truth, expected, deviations):
    """Recruits follow the spawners of the year before, which follow earlier recruits."""
    recruits = truth["name"] == "recruitment"
    for _ in deviations:
        stock = sca.evaluate(design, truth)
        ssb = stock.timeseries().query("quantity == 'ssb'")["estimate"].to_numpy()
        new = expected(np.append(ssb[0], ssb[:-1])) * np.exp(deviations)
        if np.allclose(new, truth.loc[recruits, "value"], rtol=1e-4):
            break
        truth.loc[recruits, "value"] = new
    return truth


def full_design():
    """Settings and placeholder tables. No stated SD is the true one."""
    rng = np.random.default_rng(0)
    early = {"first": 1996, "last": 2007}
    settings = {
        "title": "Stock with every option",
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg", "length": "cm"},
        "stock": {
            "years": {"first": 1996, "last": 2020},
            "ages": {"first": 1, "last": 7},
            "natural_mortality": M,
            "weight": WEIGHT,
            "maturity": MATURITY,
            "initial": {"equilibrium": "fished", "sd": 0.3},
        },
        "recruitment": {"form": "beverton-holt", "sd": 0.6, "covariate": "temperature"},
        "fisheries": {
            "trawl": {
                "catch_in": "biomass",
                "catchability": {"walk_sd": 0.2},
                "selectivity": {"form": "logistic", "walk_sd": {"l50": 0.08}},
                "ageing_error": [{"matrix": "scales", "years": early}, {"sd": 0.3}],
            },
            "gillnet": {
                "catch_in": "numbers",
                "selectivity": {"form": "lognormal", "mean_length": "length"},
            },
            "seine": {"catch_in": "biomass", "selectivity": {"form": "shared", "same_as": "trawl"}},
        },
        "discards": {"released": {"fishery": "trawl", "catch_in": "numbers", "mortality": 0.6}},
        "surveys": {
            "spring": {"index_in": "numbers", "timing": 0.25},
            "logbook": {
                "index_in": "biomass",
                "timing": 0.5,
                "catchability": {"walk_sd": 0.1},
                "selectivity": {"form": "shared", "same_as": "trawl"},
            },
        },
        "likelihood": {
            "age_offset": 0.0,
            "estimate_sd": [
                "index.spring",
                "recruitment",
                "walk.trawl.catchability",
                "walk.trawl.l50",
            ],
            "dirichlet_multinomial": ["ages.trawl"],
        },
        "reference_points": {"fbar_ages": {"first": 3, "last": 6}},
    }
    effort = np.interp(YEARS, [1996, 2008, 2014, 2020], [6, 18, 6, 5])
    length = grid(schedule="length", year=YEARS, age=AGES)
    growth = 1 + 0.1 * np.sin((length["year"] - 1996) / 4)
    aged = ["trawl", "gillnet", "released", "spring"]
    tables = {
        "catch": pd.concat(
            [
                grid(fleet="trawl", year=YEARS, catch=100.0, sd=0.05).assign(effort=effort),
                grid(fleet="gillnet", year=YEARS, catch=50.0, sd=0.05, effort=1.0),
                grid(fleet="seine", year=YEARS, catch=0.0),
                grid(fleet="released", year=YEARS[5:], catch=20.0, sd=0.15),
            ]
        ),
        "index": grid(fleet=["spring", "logbook"], year=YEARS, index=10.0, sd=0.1),
        "ages": grid(fleet=aged, year=YEARS, age=AGES, count=1.0, sample_size=150),
        "schedules": length.assign(value=60 * growth * -np.expm1(-0.3 * length["age"])),
        "ageing_error": scales(),
        "covariates": grid(covariate="temperature", year=YEARS).assign(value=rng.normal(12, 1, 25)),
    }
    return settings, tables


@cache
def full_stock(seed=1):
    """No lengths. The seed draws the walks, the recruitment and the data."""
    (settings, tables), rng = full_design(), np.random.default_rng([seed, 1])
    design = sca.load(settings, tables)
    truth = values_for(
        design,
        recruitment=800,
        unfished_recruitment=1000,
        steepness=0.6,
        covariate_effect=0.3,
        initial_recruitment=800,
        initial_f=0.25,
        initial_deviation=np.exp(rng.normal(0, 0.3, 6)),
        trawl__l50=walk(rng, 2.5, 0.04, 25),
        trawl__slope=2.0,
        trawl__catchability=walk(rng, 0.04, 0.1, 25),
        gillnet__peak=38,
        gillnet__spread=0.2,
        gillnet__catchability=0.1,
        released__l50=2.2,
        released__slope=2.5,
        spring__l50=1.5,
        spring__slope=1.5,
        spring__catchability=0.01,
        logbook__catchability=walk(rng, 0.002, 0.1, 25),
        index__spring__sd=0.2,
        recruitment__deviations__sd=0.35,
        walk__trawl__catchability__sd=0.1,
        walk__trawl__l50__sd=0.04,
        ages__trawl__theta=0.4,
    )
    alive = np.exp(M - np.cumsum(M))
    alive[-1] /= 1 - np.exp(-M[-1])
    unfished, warmth = 1000 * alive @ (WEIGHT * MATURITY), tables["covariates"]["value"].to_numpy()

    def curve(ssb):
        return 2400 * ssb / (0.4 * unfished + 2 * ssb) * np.exp(0.3 * (warmth - warmth.mean()))

    truth = with_recruitment(design, truth, curve, rng.normal(0, 0.35, 25))
    return sca.simulate(design, truth, seed=seed), truth


def sized_design():
    years, sexes, lengths = range(2006, 2021), ["female", "male"], range(10, 50, 3)
    ages = range(1, 7)
    settings = {
        "title": "Stock with ages at length",
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg", "length": "cm"},
        "stock": {
            "years": {"first": 2006, "last": 2020},
            "ages": {"first": 1, "last": 6},
            "lengths": {"first": 10, "last": 49, "width": 3},
            "sexes": sexes,
            "natural_mortality": {"value": "m", "estimate": True, "by_sex": True},
            "weight": {"a": 1e-5, "b": 3.0},
            "maturity": {"l50": 28.0, "slope": 0.4},
            "spawning": {"timing": 0.3},
            "initial": {"equilibrium": "unfished"},
        },
        "growth": {"length_cv": 0.12},
        "recruitment": {"form": "ricker", "sd": 0.3},
        "fisheries": {"line": {"catch_in": "biomass", "length_timing": 0.5}},
        "discards": {
            "shorts": {
                "fishery": "line",
                "catch_in": "numbers",
                "mortality": 0.25,
                "counted": "released",
            }
        },
        "surveys": {
            "nets": {
                "index_in": "numbers",
                "timing": 0.5,
                "selectivity": "lognormal",
                "ageing_error": {"sd": [0.1, 0.25, 0.3, 0.4, 0.5, 0.6]},
            }
        },
        "likelihood": {
            "length_offset": 0.0,
            "age_offset": 0.0,
            "dirichlet_multinomial": ["lengths.nets"],
        },
    }
    m = grid(schedule="m", sex=sexes, age=ages)
    sample = {"count": 1.0, "sample_size": 200}
    keyed = grid(fleet="nets", year=years[::2], sex=sexes, length=range(13, 44, 6), age=ages)
    tables = {
        "catch": grid(fleet=["line", "shorts"], year=years, catch=50.0, sd=0.08),
        "index": grid(fleet="nets", year=years, index=10.0, sd=0.1),
        "lengths": grid(fleet=["line", "shorts", "nets"], year=years, length=lengths, **sample),
        "age_at_length": keyed.assign(last_length=keyed["length"] + 3, count=1.0, sample_size=15),
        "schedules": m.assign(value=0.25 + 0.2 / m["age"] + 0.1 * (m["sex"] == "male")),
    }
    return settings, tables


@cache
def sized_stock(seed=1):
    """Lengths and two sexes. Its only ages are read within length strata."""
    design, rng = sca.load(*sized_design()), np.random.default_rng([seed, 2])
    truth = values_for(
        design,
        recruitment=1000,
        unfished_recruitment=1000,
        steepness=0.9,
        natural_mortality=[0.28, 0.5],
        recruit_length=14,
        linf=[48, 40],
        k=[0.3, 0.35],
        line__l50=24,
        line__slope=0.4,
        line__f=np.interp(range(15), [0, 8, 14], [0.1, 0.9, 0.4]),
        shorts__l50=28,
        shorts__slope=0.7,
        nets__peak=26,
        nets__spread=0.45,
        nets__catchability=0.01,
        lengths__nets__theta=0.6,
    )
    idle = truth.assign(value=truth["value"].mask(truth["name"] == "line.f", 1e-12))
    unfished = (
        sca.evaluate(design, idle).timeseries().query("quantity == 'ssb'")["estimate"].iloc[0]
    )

    def curve(ssb):
        return 1000 * ssb / unfished * 4.5 ** (1.25 * (1 - ssb / unfished))

    truth = with_recruitment(design, truth, curve, rng.normal(0, 0.3, 15))
    return sca.simulate(design, truth, seed=seed), truth
