"""Stocks that use the options which the reference stocks do not, against plain loops."""

import numpy as np
import pandas as pd
import pytest
from oracle import Oracle
from stocks import grid, values_for

import sca

pytestmark = pytest.mark.usefixtures("quick_compiling")

YEARS, AGES, SEXES = range(2001, 2008), range(0, 6), ["female", "male"]


def crowded_stock(variant):
    rng = np.random.default_rng(3)
    by_age = variant != "by length"
    settings = {
        "stock": {
            "years": {"first": 2001, "last": 2007},
            "ages": {"first": 0, "last": 5},
            "lengths": {"first": 5.0, "last": 45.0, "width": 2.5},
            "sexes": SEXES,
            "natural_mortality": {
                "value": "m" if by_age else 0.3,
                "changes": [{"year": 2004, "value": 0.4, "estimate": True}],
            },
            "weight": {"a": 1e-5, "b": 3.0},
            "maturity": [0, 0.2, 0.6, 1, 1, 1] if by_age else {"l50": 22.0, "slope": 0.4},
            "spawning": {"timing": 0.35},
            "initial": {"last_free_age": 2 if by_age else 0, "mortality_by_sex": True},
            "catch_equation": "age" if variant == "age equation" else "length",
        },
        "growth": {
            "length_cv": [0.2, 0.15, 0.12, 0.1, 0.1, 0.09],
            "walk_sd": {"recruit_length": 0.1, "linf": 0.05},
        },
        "fisheries": {
            "net": {
                "catch_in": "biomass",
                "length_timing": 0.6,
                "catchability": {"walk_sd": 0.2},
                "selectivity": {"form": "double-logistic"},
                "blocks": {
                    "late": {
                        "years": {"first": 2006, "last": 2007},
                        "selectivity": {"form": "logistic", "over": "age" if by_age else "length"},
                    }
                },
            },
            "line": {
                "catch_in": "biomass",
                "weight": "landed",
                "last_age": 3,
                "selectivity": {"form": "by-age", "full": [3, 4]}
                if by_age
                else {"form": "logistic"},
            },
        },
        "surveys": {
            "trawl": {
                "index_in": "biomass",
                "timing": 0.45,
                "last_age": 4,
                "catchability": {"by_sex": True, "walk_sd": 0.1},
                "selectivity": {"form": "logistic"},
            },
            "seine": {
                "index_in": "numbers",
                "timing": 0.6,
                "selectivity": {"form": "fixed", "values": list(np.linspace(1, 0.1, 17))},
            },
        },
    }

    def noisy(table, column, low, high):
        return table.assign(**{column: rng.uniform(low, high, len(table))})

    catch = noisy(grid(fleet=["net", "line"], year=YEARS, sd=0.1), "catch", 20, 60)
    # Closed twice, a year without effort, and an unknown catch; then a fleet with no effort.
    catch["effort"] = [10, 0, 0, 14, np.nan, 9, 12] + [np.nan] * 7
    catch.loc[[1, 2, 9], "catch"] = 0
    catch.loc[[5, 11], "catch"] = np.nan
    sampled, everyone = [2001, 2004, 2007], [*SEXES, "both"]
    index = [
        grid(fleet="trawl", year=sampled, sex=everyone, sd=0.3),
        grid(fleet="seine", year=YEARS, sex="both", sd=0.2),
    ]
    lengths = grid(
        fleet=["net", "trawl"], year=sampled, sex=everyone, length=list(np.arange(5, 46, 2.5))
    )
    ages = pd.concat(
        grid(fleet=fleet, year=sampled, sex=everyone, age=range(last + 1))
        for fleet, last in {"net": 5, "line": 3, "trawl": 4}.items()
    )
    means = noisy(ages, "count", 3, 30)
    tables = {
        "catch": catch,
        "index": noisy(pd.concat(index), "index", 1, 9),
        "lengths": noisy(lengths, "count", 1, 9).assign(sample_size=40),
        "ages": noisy(ages, "count", 1, 9).assign(sample_size=25),
        "length_at_age": means.assign(mean_length=12 + 4.0 * means["age"]),
        "schedules": noisy(
            grid(schedule=["m", "landed"], year=YEARS, sex=SEXES, age=AGES), "value", 0.2, 0.5
        ),
    }
    return settings, tables


def further_options(variant):
    """The crowded stock, with all that other programs' models need laid on top."""
    settings, tables = crowded_stock("age equation" if variant == "ricker" else "by age and length")
    rng, years = np.random.default_rng(4), {"first": 2002, "last": 2007}
    settings["stock"]["initial"] = {
        "beverton-holt": {"equilibrium": "fished", "sd": 0.4, "last_free_age": 3},
        "ricker": {"equilibrium": "unfished"},
        "mean": {"equilibrium": "first-year", "sd": 0.4},
    }[variant]
    settings["stock"]["maturity"] = [0.1, 0.2, 0.6, 1, 1, 1]
    settings["stock"]["natural_mortality"]["by_sex"] = True
    settings["stock"]["natural_mortality"]["changes"][0]["value"] = "m"
    settings["recruitment"] = {
        "form": variant,
        "sd": {"value": 0.5, "changes": [{"year": 2005, "value": 0.8}]},
        "years": years,
        "covariate": "flow",
        "covariate_lag": 2,
        "bias_correction": 0.7,
    } | {
        "beverton-holt": {"sum_to_zero": True, "add_log_recruitment": True, "biology_year": 2006},
        "ricker": {"lag": 3},
        "mean": {},
    }[variant]
    net, line = settings["fisheries"].values()
    trawl, seine = settings["surveys"].values()
    net["selectivity"] |= {"full_at": "maximum", "walk_sd": {"l50": 0.1, "slope_down": 0.2}}
    line["selectivity"]["walk_sd"] = {"selectivity": 0.3}
    line["ages"] = {"first": 1, "last": 5}
    line["ageing_error"] = [{"sd": 0.6}]
    bell = {"form": "lognormal", "mean_length": "size", "full_at": 20.0, "walk_sd": {"peak": 0.1}}
    early = {"first": 2001, "last": 2002}
    trawl["selectivity"], trawl["blocks"] = (
        bell,
        {"early": {"years": early, "selectivity": {"form": "shared", "same_as": "net.late"}}},
    )
    trawl["ageing_error"] = [{"sd": 0.4}, {"matrix": "scales", "years": years | {"last": 2005}}]
    seine["selectivity"] = {"form": "shared", "same_as": "net"}
    seine["ages"] = {"first": 1, "last": 3}
    if variant == "mean":
        seine["selectivity"] = {"form": "lognormal", "over": "age"}
    settings["discards"] = {
        "thrown": {
            "fishery": "line",
            "catch_in": "biomass",
            "mortality": 0.0 if variant == "ricker" else 0.4,
            "counted": "released" if variant == "ricker" else "dead",
            "retention": {"form": "logistic"},
            "blocks": {"early": {"years": early, "retention": {"form": "fixed", "schedule": "m"}}},
        }
    }
    settings["likelihood"] = {
        "estimate_sd": [["index.trawl", "walk.net.l50"], "recruitment"],
        "dirichlet_multinomial": ["lengths.net", "ages.trawl", "age_at_length.trawl"],
    }

    keyed = pd.concat(
        grid(
            fleet=fleet, year=[2001, 2004], sex=["male", "both"], length=[15.0, 20.0], age=range(n)
        )
        for fleet, n in {"trawl": 5, "thrown": 6}.items()
    )
    keyed = keyed.assign(last_length=2 * keyed["length"] - 15, sample_size=12)
    keyed = keyed.query("fleet != 'thrown' or age > 0")
    size = grid(schedule="size", year=YEARS, sex=SEXES, age=AGES)
    size["value"] = 8 + 5 * size["age"] + rng.uniform(0, 3, len(size))
    thrown = grid(fleet="thrown", year=[2001, 2005], catch=3.0, sd=0.3)
    return settings, tables | {
        "catch": pd.concat([tables["catch"], thrown]),
        "schedules": pd.concat([tables["schedules"], size]),
        "age_at_length": keyed.assign(count=rng.integers(0, 4, len(keyed)) + (keyed["age"] == 2)),
        "ageing_error": grid(matrix="scales", true_age=AGES, age=AGES).assign(
            share=rng.dirichlet(np.ones(6), 6).ravel()
        ),
        "covariates": grid(covariate="flow", year=range(1999, 2008)).assign(
            value=rng.normal(size=9)
        ),
    }


@pytest.mark.parametrize(
    "variant",
    [
        "by length",
        "by age and length",
        "age equation",
        "beverton-holt",
        "ricker, constant growth",
        pytest.param("ricker", marks=pytest.mark.slow),
        pytest.param("mean", marks=pytest.mark.slow),
    ],
)
def test_matches_plain_loops(variant):
    variant, _, constant = variant.partition(", ")
    further = variant in ("beverton-holt", "ricker", "mean")
    settings, tables = (further_options if further else crowded_stock)(variant)
    if constant:
        settings["growth"]["walk_sd"] = {}
    model = sca.load(settings, tables)
    parameters = values_for(model, **({"covariate_effect": 0.3} if further else {}))
    parameters["value"] *= np.random.default_rng(1).uniform(0.85, 1.15, len(parameters))
    result, oracle = sca.evaluate(model, parameters), Oracle(settings, tables, parameters)

    factors = {}
    if further:
        factors = dict.fromkeys(
            ["index.trawl", "walk.net.l50"], oracle.value("index.trawl.sd") / 0.3
        )
        factors["recruitment"] = oracle.value("recruitment.deviations.sd") / (0.5 * 0.8) ** 0.5
    objective = result.objective().set_index(["term", "source", "sex"])["value"].to_dict()
    expected = oracle.objective(factors)
    # The package adds 1e-10 of each age to every bin of these, which the loops do not.
    for key in [key for key in expected if key[0] == "age_at_length"]:
        assert objective.pop(key) == pytest.approx(expected.pop(key), rel=1e-7)
    assert objective == pytest.approx(expected, rel=1e-9)
    for row in result.at_age().itertuples():
        cell = row.year, row.sex, row.age
        assert row.abundance == pytest.approx(oracle.n[cell], rel=1e-10)
        assert row.mean_length == pytest.approx(oracle.length[cell], rel=1e-10)
        assert row.f == pytest.approx(oracle.z[cell] - oracle.m(*cell), rel=1e-9, abs=1e-14)
    ssb = result.timeseries().query("quantity == 'ssb'")["estimate"]
    np.testing.assert_allclose(ssb, [oracle.ssb(year) for year in YEARS], rtol=1e-10)


def test_closed_years_have_no_parameter_and_unknown_catches_have_one():
    priors = sca.load(*crowded_stock("by length")).priors()
    years = priors.groupby("name")["year"].agg(list)
    assert years["net.catchability"] == [2001, 2004, 2006, 2007]
    assert years["net.f"] == [2005]
    assert years["line.f"] == [2001, 2002, 2004, 2005, 2006, 2007]
