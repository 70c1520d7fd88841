"""Stocks that use the options which the reference stocks do not, against plain loops."""

import numpy as np
import pandas as pd
import pytest
from oracle import Oracle
from stocks import grid, values_for

import sca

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


@pytest.mark.parametrize("variant", ["by length", "by age and length", "age equation"])
def test_matches_plain_loops(variant):
    settings, tables = crowded_stock(variant)
    model = sca.load(settings, tables)
    parameters = values_for(model)
    parameters["value"] *= np.random.default_rng(1).uniform(0.85, 1.15, len(parameters))
    result, oracle = sca.evaluate(model, parameters), Oracle(settings, tables, parameters)

    objective = result.objective().set_index(["term", "source", "sex"])["value"].to_dict()
    assert objective == pytest.approx(oracle.objective(), rel=1e-9)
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
