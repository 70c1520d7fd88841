"""The speed of state-space models, as ratios from one run. Run it on an idle machine.

    python benchmarks/state_space.py [years] [laplace] [nuts] [--peer-draws 1000]

`years` takes a small simulated stock, and shows how the cost of its marginal likelihood grows with
its years. The other two take North Sea cod, from the folder that SCA_TEST_DATA names.
"""

import argparse
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import state_space_cod
from synthetic import grid
from threadpoolctl import threadpool_limits

import sca
from sca.inference.marginal.search import fit_marginal
from sca.posterior.density import build_density
from sca.posterior.transforms import starting_point

PARTS = ("years", "laplace", "nuts")
AGES = range(1, 5)
FIRST = 2001
# By name: the median and the SD of a lognormal. The SDs keep their default priors.
STATED = {
    "recruitment": (1000, 0.5),
    "initial_abundance": (300, 0.5),
    "trawl.f_at_age": (0.3, 0.4),
    "spring.catchability_at_age": (0.01, 0.5),
}
SDS = {
    "recruitment.sd": 0.3,
    "survival.sd": 0.1,
    "trawl.f_at_age.sd": 0.1,
    "trawl.error_sd": 0.2,
    "spring.error_sd": 0.3,
}


def design(n_years: int = 10) -> sca.Model:
    years = range(FIRST, FIRST + n_years)
    first_only = ("recruitment", "trawl.f_at_age")
    priors = {
        f"{name}[{FIRST}]" if name in first_only else name: {
            "dist": "lognormal",
            "median": median,
            "sd": sd,
        }
        for name, (median, sd) in STATED.items()
    }
    settings = {
        "stock": {
            "years": {"first": years[0], "last": years[-1]},
            "ages": {"first": AGES[0], "last": AGES[-1]},
            "natural_mortality": 0.3,
            "weight": [0.1, 0.4, 0.8, 1.2],
            "maturity": [0.0, 0.5, 1.0, 1.0],
            "initial": {"random": True},
        },
        "fisheries": {
            "trawl": {"catch_in": "numbers", "selectivity": {"form": "f-at-age", "groups": ["3-4"]}}
        },
        "surveys": {
            "spring": {
                "index_in": "numbers",
                "selectivity": {"form": "catchability-at-age", "groups": ["2-4"]},
                "errors_at_age": {"over_ages": "ar1"},
            }
        },
        "random_effects": {
            "recruitment": {"over_years": "walk", "sd": SDS["recruitment.sd"]},
            "survival": {"sd": SDS["survival.sd"]},
            "f": {"trawl": {"over_ages": "ar1", "sd": SDS["trawl.f_at_age.sd"]}},
        },
        "weights": {"catch": 0.0},
        "priors": priors,
    }
    tables = {
        "catch": grid(fleet="trawl", year=years, catch=400.0, sd=0.1),
        "observed_at_age": grid(fleet=["trawl", "spring"], year=years, age=AGES, number=10.0),
    }
    return sca.load(settings, tables)


def draw_from_priors(model: sca.Model, rng: np.random.Generator) -> pd.DataFrame:
    table = model.priors().rename(columns={"start": "value"})
    for name, (median, sd) in (STATED | {name: (x, 0.75) for name, x in SDS.items()}).items():
        own = table["name"] == name
        table.loc[own, "value"] = median * rng.lognormal(0, sd, own.sum())
    rho = np.tanh(rng.normal(0, 1.5) / 2)
    table.loc[table["name"] == "trawl.f_at_age.age_correlation", "value"] = rho
    table.loc[table["name"] == "spring.error_correlation", "value"] = rng.beta(2, 2)
    table = table[["name", "sex", "year", "age", "value"]]
    return sca.draw_random_effects(model, table, seed=int(rng.integers(2**31)))


def seconds_an_evaluation(lengths: tuple[int, ...] = (30, 300)) -> dict[int, float]:
    """Of the marginal objective with its gradient, each a small step from the mode, in turn."""
    fits, rng = {}, np.random.default_rng(0)
    for n_years in lengths:
        model = design(n_years)
        truth = model.priors().rename(columns={"start": "value"})
        truth.loc[truth["name"].str.fullmatch("recruitment.sd|trawl.f_at_age.sd"), "value"] = 0.05
        spec = sca.simulate(model, sca.draw_random_effects(model, truth)).spec
        density = build_density(spec, sampling=False, integrating=True)
        with ThreadPoolExecutor(1) as aside:
            start = starting_point(density.transform, spec.parameters)
            fits[n_years] = fit_marginal(spec, density, start, aside)
    times: dict[int, list[float]] = {n_years: [] for n_years in lengths}
    for _ in range(30):
        for n_years, fit in fits.items():
            mode = fit.mode.coordinates[fit.marginal.band.fixed]
            began = time.perf_counter()
            fit.marginal(mode + rng.normal(0, 0.01, len(mode)))
            times[n_years].append(time.perf_counter() - began)
    return {n_years: float(np.median(own)) for n_years, own in times.items()}


def measure(part: str, folder: Path, options: argparse.Namespace) -> dict:
    if part == "years":
        with threadpool_limits(1, "blas"):
            seconds = seconds_an_evaluation()
        return {"seconds": seconds, "ten_times_the_years": seconds[300] / seconds[30]}
    if not state_space_cod.CASE.exists():
        return {"skipped": "its data are not part of the repository"}
    if part == "laplace":
        return state_space_cod.against_tmb(folder, options.framework)
    return state_space_cod.against_default_nuts(folder, options.peer_draws)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--framework", choices=["CppAD", "TMBad"], default="CppAD")
    parser.add_argument("--peer-draws", type=int, default=1000)
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in given.parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            found = measure(name, Path(scratch), given)
        print(json.dumps({"part": name} | found, default=float), flush=True)
