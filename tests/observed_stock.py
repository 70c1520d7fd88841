"""A made-up stock whose data use every option of samples, indices and discards."""

from functools import cache

import numpy as np
import pandas as pd
from stocks import grid, values_for

import sca

YEARS, AGES, EDGES = range(2011, 2021), range(1, 8), list(range(10, 50, 2))
SEXES = ["female", "male"]
LINE_BINS, NET_BINS, AGE_BINS = [16, 20, 24, 26, 28, 32, 40], [19, 23, 27, 31, 35], [2, 3, 4, 6]
BLURRED = np.array([[0.5 ** (2 * abs(true - read)) for read in AGES] for true in AGES])
BLURRED /= BLURRED.sum(1, keepdims=True)


def settings():
    shared = {"form": "shared", "same_as": "nets"}
    return {
        "title": "Stock with many kinds of observation",
        "units": {"numbers": "fish", "biomass": "t", "weight": "kg", "length": "cm"},
        "stock": {
            "years": {"first": 2011, "last": 2020},
            "ages": {"first": 1, "last": 7},
            "lengths": {"first": 10, "last": 48, "width": 2},
            "sexes": SEXES,
            "natural_mortality": 0.3,
            "weight": {"a": 1e-5, "b": 3.0},
            "maturity": {"l50": 28.0, "slope": 0.4},
            "initial": {"equilibrium": "unfished"},
        },
        "growth": {"length_cv": 0.12},
        "recruitment": {"form": "beverton-holt", "sd": 0.3},
        "fisheries": {
            "line": {
                "catch_in": "biomass",
                "length_timing": 0.5,
                "length_samples": {
                    "bins": LINE_BINS,
                    "joint_sexes": True,
                    "combine_sexes_below": 24,
                    "tail_share": 0.02,
                    "added_share": 0.001,
                },
                "age_samples": {"bins": AGE_BINS, "joint_sexes": True, "added_share": 0.0001},
            }
        },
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
                "catchability": {"closed_form": True, "bias_corrected": True},
                "length_samples": {"bins": NET_BINS, "shortest": 18, "added_share": 0.0},
                "age_samples": {"tail_share": 0.0, "added_share": 0.01, "least_sample_size": 9},
            },
            "autumn": {
                "index_in": "numbers",
                "timing": 0.8,
                "selectivity": shared,
                "catchability": {"closed_form": True, "pooled_with": "nets"},
            },
            "effort": {"index_in": "numbers", "index_of": "f", "fishery": "line"},
        },
        "likelihood": {
            "labelled_samples": True,
            "dirichlet_multinomial": ["ages.line"],
            "saturating_dirichlet": ["lengths.nets"],
            "extra_sd": [["index.nets", "index.autumn"]],
            "without_log_sd": ["length_at_age"],
            "forms": {
                "catch.line": "damped-lognormal",
                "catch.shorts": "normal",
                "index.effort": "log-t",
                "share_discarded": "normal",
                "mean_size": "t",
            },
            "degrees_of_freedom": {"index.effort": 4, "mean_size": 30},
            "factors": {"lengths.line": 0.5, "index.effort": 2.0},
        },
        "weights": {"age_at_length": 0.5},
    }


def tables():
    def samples(size, **columns):
        return grid(**columns, count=1.0, sample_size=size)

    lengths = [
        samples(80, fleet="line", year=YEARS, sex=SEXES, sample="", length=LINE_BINS),
        samples(30, fleet="line", year=2015, sex="male", sample="market", length=LINE_BINS),
        samples(40, fleet="line", year=2016, sex="both", sample="", length=LINE_BINS),
        samples(90, fleet="nets", year=YEARS[::2], sex="both", sample="", length=NET_BINS),
        samples(50, fleet="shorts", year=YEARS[1::3], sex="both", sample="", length=EDGES),
    ]
    read = {"ageing_error": ["", "blurred"]}
    ages = [
        samples(60, fleet="line", year=YEARS[2:], sex=SEXES, **read, age=AGE_BINS),
        samples(25, fleet="nets", year=YEARS[1::2], sex="both", ageing_error="", age=AGES),
    ]
    keyed = samples(12, fleet="nets", year=YEARS[::3], sex=SEXES, length=[19, 23, 27], age=AGES)
    means = grid(fleet="line", year=YEARS[::3], sex=SEXES, ageing_error="blurred", age=AGE_BINS)
    matrix = grid(matrix="blurred", true_age=AGES, age=AGES).assign(share=BLURRED.ravel())
    averaged = [
        grid(data="catch", fleet="shorts", year=2013, over_year=[2011, 2012, 2013], weight=1.0),
        grid(data="index", fleet="nets", year=2015, over_year=[2014, 2015]).assign(weight=[3, 1]),
        grid(data="lengths", fleet="line", year=2020, over_year=[2019, 2020], weight=1.0),
    ]
    return {
        "catch": pd.concat(
            [
                grid(fleet="line", year=YEARS, catch=100.0, sd=0.05),
                grid(fleet="shorts", year=YEARS[2:], catch=5e4, sd=8e3),
            ]
        ),
        "index": pd.concat(
            [
                grid(fleet="nets", year=YEARS[::2], index=10.0).assign(
                    sd=[0.1, 0.2, 0.1, 0.3, 0.1]
                ),
                grid(fleet="autumn", year=YEARS[1::2], index=8.0, sd=0.15),
                grid(fleet="effort", year=YEARS, index=5.0, sd=0.1),
            ]
        ),
        "lengths": pd.concat(lengths),
        "ages": pd.concat(ages),
        "age_at_length": keyed.assign(length=keyed["length"] - 1, last_length=keyed["length"] + 1),
        "length_at_age": means.assign(mean_length=30.0, count=20),
        "share_discarded": grid(fleet="shorts", year=YEARS[::2], share=0.3, sd=0.03),
        "mean_size": pd.concat(
            [
                grid(fleet="line", year=YEARS[::2], measure="weight", mean=0.4, sd=0.02),
                grid(fleet="shorts", year=YEARS[::3], measure="length", mean=25.0, sd=0.5),
            ]
        ),
        "ageing_error": matrix,
        "averaged_years": pd.concat(averaged),
    }


def truth(model):
    return values_for(
        model,
        recruitment=1e6 * np.exp(0.3 * np.sin(2 * np.arange(10))),
        unfished_recruitment=1e6,
        steepness=0.9,
        recruit_length=14,
        linf=[48, 40],
        k=[0.3, 0.35],
        line__l50=24,
        line__slope=0.4,
        line__f=np.interp(range(10), [0, 6, 9], [0.1, 0.6, 0.3]),
        shorts__l50=27,
        shorts__slope=0.7,
        nets__l50=20,
        nets__slope=0.4,
        effort__catchability=12.0,
        index__nets__extra_sd=0.07,
        ages__line__theta=2.0,
        lengths__nets__beta=120.0,
    )


@cache
def stock(seed=1):
    """With simulated data, and the parameters that gave them."""
    design = sca.load(settings(), tables())
    return sca.simulate(design, truth(design), seed=seed), truth(design)
