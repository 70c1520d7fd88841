"""Simulation-based calibration on a small stock with two sexes, lengths and random walks.

With --state-space, it is on a small stock with random survival, F at age and recruitment.

    python benchmarks/calibration.py [--replicates 200] [--first-seed 0] [--drop-jacobian]
                                     [--state-space]

Each replicate draws parameters from the priors with NumPy, simulates data and fits them. If the
posterior is right, the truth's rank among the draws is uniform. The test is the simultaneous band
on the ranks' empirical distribution, with its limits found by simulation.
"""

import argparse
import json
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import state_space
from scipy.stats import binom
from synthetic import SEXES, grid

import sca
from sca.posterior import density, transforms

YEARS, AGES, EDGES = range(2001, 2006), range(1, 5), range(6, 30, 2)
RANKED_DRAWS = 99
SERIES = ("ssb", "fbar", "spr", "f35")


def lognormal(median: float, sd: float, **more: float) -> dict:
    return {"dist": "lognormal", "median": median, "sd": sd, **more}


# One of each family and transform. `net.l50_down` keeps its default, which lies above `net.l50`.
PRIORS = {
    "recruitment": lognormal(1000, 0.5, shared_sd=0.3),
    "initial_abundance": lognormal(300, 0.3, shared_sd=0.3),
    "initial_mortality": {"dist": "gamma", "shape": 4, "rate": 5},
    "natural_mortality": {"dist": "beta", "a": 8, "b": 16},
    "recruit_length": lognormal(11, 0.08),
    "linf[female]": lognormal(28, 0.08),
    "linf[male]": lognormal(23, 0.08),
    "k": lognormal(0.35, 0.15),
    "net.l50": {"dist": "normal", "mean": 16, "sd": 1},
    "net.slope": {"dist": "normal", "mean": 0.7, "sd": 0.1},
    "net.slope_down": {"dist": "gamma", "shape": 2, "rate": 6},
    "net.catchability": lognormal(0.004, 0.3),
    "trawl.l50": {"dist": "uniform", "lower": 9, "upper": 14},
    "trawl.slope": {"dist": "gamma", "shape": 6, "rate": 10},
    "trawl.catchability": lognormal(0.01, 0.3),
}
WALKS = {"recruit_length": 0.08, "linf": 0.03, "k": 0.03, "net.catchability": 0.2}


def design() -> sca.Model:
    settings = {
        "stock": {
            "years": {"first": YEARS[0], "last": YEARS[-1]},
            "ages": {"first": AGES[0], "last": AGES[-1]},
            "lengths": {"first": EDGES[0], "last": EDGES[-1], "width": 2},
            "sexes": SEXES,
            "natural_mortality": {"value": 0.3, "estimate": True},
            "weight": {"a": 1e-5, "b": 3},
            "maturity": {"l50": 18, "slope": 0.6},
            "initial": {"last_free_age": 2},
        },
        "growth": {
            "length_cv": 0.12,
            "walk_sd": {name: sd for name, sd in WALKS.items() if "." not in name},
        },
        "fisheries": {
            "net": {
                "catch_in": "biomass",
                "length_timing": 0.5,
                "catchability": {"walk_sd": WALKS["net.catchability"]},
                "selectivity": "double-logistic",
            }
        },
        "surveys": {"trawl": {"index_in": "numbers", "timing": 0.5}},
        # With an offset the likelihood is not quite that of the multinomial which is simulated.
        "likelihood": {"length_offset": 0, "age_offset": 0},
        "priors": PRIORS,
    }
    survey = {"fleet": "trawl", "year": YEARS, "sex": SEXES}
    measured = grid(**survey, age=AGES, count=5)
    tables = {
        "catch": grid(fleet="net", year=YEARS, catch=20.0, effort=100, sd=0.1),
        "index": grid(**survey, index=10.0, sd=0.25),
        "lengths": grid(fleet=["net", "trawl"], year=YEARS, length=EDGES, count=1, sample_size=50),
        "ages": grid(**survey, age=AGES, count=1, sample_size=40),
        "length_at_age": measured.assign(mean_length=8 + 3.0 * measured["age"]),
    }
    return sca.load(settings, tables)


def draw_from_priors(model: sca.Model, rng: np.random.Generator) -> pd.DataFrame:
    table, values, levels = model.priors()[["name", "sex", "year", "age"]], [], {}
    previous = None
    for name, sex, _, _ in table.astype(object).fillna("").to_numpy():
        prior = PRIORS.get(name, PRIORS.get(f"{name}[{sex}]"))
        if name in WALKS and previous == (name, sex):
            value = values[-1] * rng.lognormal(0, WALKS[name])
        elif name == "net.l50_down":  # two places after l50; the bins span 24 cm
            value = values[-2] + rng.lognormal(np.log(24 / 3), 0.75)
        elif prior["dist"] == "lognormal":
            level = levels.setdefault(name, rng.normal(0, prior.get("shared_sd", 0)))
            value = prior["median"] * rng.lognormal(level, prior["sd"])
        elif prior["dist"] == "gamma":
            value = rng.gamma(prior["shape"], 1 / prior["rate"])
        else:
            family, *arguments = prior.values()
            value = getattr(rng, family)(*arguments)
        values.append(value)
        previous = name, sex
    return table.assign(value=values)


def ranks(model: sca.Model, seed: int) -> tuple[pd.Series, int]:
    """The truth's rank for each parameter and some last-year quantities, and the divergences."""
    draw = state_space.draw_from_priors if model.settings.is_state_space else draw_from_priors
    truth = draw(model, np.random.default_rng([seed, 7]))
    data = sca.simulate(model, truth, seed=seed)
    with warnings.catch_warnings(action="ignore", category=sca.ConvergenceWarning):
        # Four chains, so that warm-up has the draws from which to learn all that it usually does.
        fit = sca.fit(data, draws=125, warmup=150, seed=seed, cores=1, progress=False)
    names = [str(parameter.key) for parameter in model.spec.parameters]
    found = pd.Series((fit._values(RANKED_DRAWS) < truth["value"].to_numpy()).sum(0), names)
    true = sca.evaluate(model, truth).timeseries().query("year == year.max() and sex != 'male'")
    for name in SERIES:
        draws = fit._draws(name).isel(year=-1, sex=0, missing_dims="ignore").to_numpy().ravel()
        value = true.loc[true["quantity"] == name, "estimate"].item()
        found[name] = (draws[::5][:RANKED_DRAWS] < value).sum()
    return found, fit.diagnostics["divergences"]


def extremity(ranked: np.ndarray) -> np.ndarray:
    """The least binomial tail probability along each column's empirical distribution."""
    count, cuts = len(ranked), np.arange(RANKED_DRAWS)
    below = np.array([(ranked <= cut).sum(0) for cut in cuts])
    counts, share = np.arange(count + 1), (cuts[:, None] + 1) / (RANKED_DRAWS + 1)
    tails = np.minimum(binom.cdf(counts, count, share), binom.sf(counts - 1, count, share))
    return np.take_along_axis(tails, below, axis=1).min(0)


def without_jacobian(*arguments: object) -> transforms.Transform:
    """The fault on purpose: no Jacobian for the parameters that are sampled as logs."""
    transform = transforms.build_transform(*arguments)
    kept = ~transform.exponential
    return transform._replace(jacobian=transform.jacobian * kept, of_log=transform.of_log * kept)


def calibrate(
    replicates: int, drop_jacobian: bool = False, random_effects: bool = False, first_seed: int = 0
) -> dict:
    model = state_space.design() if random_effects else design()
    build = without_jacobian if drop_jacobian else transforms.build_transform
    with mock.patch.object(density, "build_transform", build):
        results = [ranks(model, seed) for seed in range(first_seed, first_seed + replicates)]
    table = pd.DataFrame([found for found, _ in results])
    uniform = np.random.default_rng(0).integers(RANKED_DRAWS + 1, size=(replicates, 50_000))
    p = pd.Series(
        (extremity(uniform)[:, None] <= extremity(table.to_numpy())).mean(0), table.columns
    )
    return {
        "replicates": replicates,
        "quantities": len(p),
        "divergences": sum(divergences for _, divergences in results),
        "outside_own_95_band": p[p < 0.05].to_dict(),  # 1 in 20 is expected by chance
        "outside_joint_95_band": list(p.index[p < 0.05 / len(p)]),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--drop-jacobian", action="store_true")
    parser.add_argument("--state-space", action="store_true", dest="random_effects")
    print(json.dumps(calibrate(**vars(parser.parse_args())), indent=2))
