"""Stocks that the tests share. Tests that use one shape share one compiled program."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sca

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("SCA_TEST_DATA", ROOT.parent / "shared"))


def shared(path):
    """A file of other people's data, which lies outside the checkout and is never committed."""
    if not (SHARED / path).exists():
        pytest.skip(f"needs {SHARED / path}, which is not part of the repository")
    return SHARED / path


def fault(name):
    """A small made-up model that once gave a wrong answer."""
    return ROOT / "tests" / "faults" / name


def example(name):
    """A simulated perch stock, and the parameters that its data were drawn from."""
    truth = pd.read_csv(ROOT / "data" / f"{name}-parameters.csv")
    return sca.load(ROOT / "models" / f"{name}.toml"), truth


def values_for(model, **by_name):
    """A parameter table at the starting values, with some replaced. `__` stands for a dot."""
    table = model.priors().rename(columns={"start": "value"})
    for name, value in by_name.items():
        chosen = table["name"] == name.replace("__", ".")
        assert chosen.any(), name
        table.loc[chosen, "value"] = value
    return table[["name", "sex", "year", "age", "value"]]


def grid(**columns):
    """Every combination of the columns; a lone value is a column too."""
    levels = [v if isinstance(v, list | range) else [v] for v in columns.values()]
    return pd.MultiIndex.from_product(levels, names=list(columns)).to_frame(index=False)


def small_design():
    """Settings and placeholder tables: 12 years, ages 1-5, one fishery, one survey, no lengths."""
    years, ages = range(2001, 2013), range(1, 6)
    settings = {
        "title": "Small stock",
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg"},
        "stock": {
            "years": {"first": 2001, "last": 2012},
            "ages": {"first": 1, "last": 5},
            "natural_mortality": 0.3,
            "weight": [0.1, 0.3, 0.6, 0.9, 1.2],
            "maturity": [0.0, 0.3, 0.8, 1.0, 1.0],
        },
        "fisheries": {"trawl": {"catch_in": "biomass", "selectivity": "logistic"}},
        "surveys": {"spring": {"index_in": "numbers", "timing": 0.25, "selectivity": "logistic"}},
        "reference_points": {"fbar_ages": {"first": 3, "last": 5}},
    }
    tables = {
        "catch": grid(fleet="trawl", year=years, catch=100.0, sd=0.05),
        "index": grid(fleet="spring", year=years, index=10.0, sd=0.15),
        "ages": grid(fleet=["trawl", "spring"], year=years, age=ages, count=1.0, sample_size=100),
    }
    return settings, tables


def small_stock(seed=1):
    """The small design with simulated data, and the parameters that they were drawn from."""
    design = sca.load(*small_design())
    truth = values_for(
        design,
        recruitment=1000 * np.exp(np.random.default_rng(0).normal(0, 0.5, 12)),
        initial_abundance=[700, 450, 250, 300],
        trawl__f=[0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.6, 0.5, 0.4, 0.3, 0.3],
        trawl__l50=2.5,
        trawl__slope=2.0,
        spring__l50=1.5,
        spring__slope=1.5,
        spring__catchability=0.01,
    )
    return sca.simulate(design, truth, seed=seed), truth
