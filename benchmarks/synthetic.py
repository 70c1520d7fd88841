"""Simulated stocks of any size, for the benchmarks and the proofs."""

import numpy as np
import pandas as pd

import sca

SEXES = ["female", "male"]


def grid(**columns: object) -> pd.DataFrame:
    levels = [v if isinstance(v, list | range) else [v] for v in columns.values()]
    return pd.MultiIndex.from_product(levels, names=list(columns)).to_frame(index=False)


def perch_design(years: int = 20, ages: int = 8, width: float = 1.0) -> sca.Model:
    """Two sexes, a domed and a logistic fishery and a survey, with placeholders for data."""
    span, aged = range(2001, 2001 + years), range(2, 2 + ages)
    edges = [round(edge, 10) for edge in np.arange(8, 39 - width / 2, width)]
    settings = {
        "title": "Perch-like stock",
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg", "length": "cm"},
        "stock": {
            "years": {"first": span[0], "last": span[-1]},
            "ages": {"first": aged[0], "last": aged[-1]},
            "lengths": {"first": edges[0], "last": edges[-1], "width": width},
            "sexes": SEXES,
            "natural_mortality": 0.37,
            "weight": {"a": 6.98e-6, "b": 3.23},
            "maturity": {"l50": 17.8, "slope": 0.6},
            "initial": {"last_free_age": 4},
        },
        "growth": {
            "length_cv": 0.11,
            "walk_sd": {"recruit_length": 0.1, "linf": 0.025, "k": 0.025},
        },
        "fisheries": {
            "commercial": {
                "catch_in": "biomass",
                "length_timing": 0.8,
                "catchability": {"walk_sd": 0.25},
                "selectivity": "double-logistic",
            },
            "recreational": {"catch_in": "numbers", "catchability": {"walk_sd": 0.25}},
        },
        "surveys": {"gillnet": {"index_in": "numbers", "catchability": {"by_sex": True}}},
        "reference_points": {"fbar_ages": {"first": 4, "last": aged[-1]}},
    }
    survey = {"fleet": "gillnet", "year": span, "sex": SEXES}
    fished = {"year": span, "sex": "both", "length": edges, "count": 1.0}
    measured = grid(**survey, age=range(2, 8), count=20)
    tables = {
        "catch": grid(fleet=list(settings["fisheries"]), year=span, catch=99, effort=100, sd=0.1),
        "index": grid(**survey, index=10.0, sd=0.45),
        "lengths": pd.concat(
            [
                grid(fleet="commercial", **fished, sample_size=40),
                grid(fleet="recreational", **fished, sample_size=200),
                grid(**survey, length=edges, count=1.0, sample_size=60),
            ]
        ),
        "ages": grid(**survey, age=aged, count=1.0, sample_size=80),
        "length_at_age": measured.assign(mean_length=8 + 2.0 * measured["age"]),
    }
    return sca.load(settings, tables)


def perch_stock(seed: int, **size: float) -> tuple[sca.Model, pd.DataFrame]:
    """A stock whose history, curves and data all differ from seed to seed, and its parameters."""
    design, rng = perch_design(**size), np.random.default_rng([seed, 1])
    table = design.priors()[["name", "sex", "year", "age"]].assign(value=np.nan)
    n = len(design.settings.stock.years.values)

    def put(name: str, values: object, sex: str | None = None) -> None:
        chosen = (table["name"] == name) & ((table["sex"] == sex) if sex else True)
        table.loc[chosen, "value"] = values

    def walk(level: float, sd: float, steps: int) -> np.ndarray:
        logs = np.cumsum(rng.normal(0, sd * min(1, (20 / n) ** 0.5), steps))
        return level * np.exp(logs - logs.mean())

    put("recruitment", rng.lognormal(np.log(2000), 1.3, n))
    put("initial_mortality", rng.uniform(0.6, 1.0))
    put("recruit_length", walk(11, 0.1, n))
    cohorts = rng.lognormal(np.log([700, 400]), 0.8)
    for sex, linf, k, q in (("female", 31, 0.25, 0.01), ("male", 21, 0.38, 0.016)):
        put("initial_abundance", cohorts * rng.lognormal(0, 0.2, 2), sex)
        put("linf", walk(linf, 0.025, n + 1), sex)
        put("k", walk(k, 0.025, n + 1), sex)
        put("gillnet.catchability", q, sex)
    for fleet, l50, slope in (("commercial", 20, 1.3), ("recreational", 19.5, 0.6)):
        put(f"{fleet}.catchability", walk(rng.uniform(0.002, 0.005), 0.25, n))
        put(f"{fleet}.l50", rng.normal(l50, 0.7))
        put(f"{fleet}.slope", slope * rng.lognormal(0, 0.15))
    put("commercial.l50_down", rng.normal(26.5, 1))
    put("commercial.slope_down", 0.7 * rng.lognormal(0, 0.15))
    put("gillnet.l50", rng.normal(14.5, 1))
    put("gillnet.slope", 0.75 * rng.lognormal(0, 0.15))
    return sca.simulate(design, table, seed=seed), table
