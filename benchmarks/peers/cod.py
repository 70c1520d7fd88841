"""Run the TMB version of the state-space cod model, on an imported model's data and starts."""

import shutil
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from peers.tmb import _in_r
from scipy.stats import norm

import sca

HERE = Path(__file__).parent


class Run(NamedTuple):
    process_seconds: float
    fit_seconds: list[float]
    marginal_nll: float
    series: pd.DataFrame


def _data(model: sca.Model) -> dict[str, np.ndarray]:
    settings, table = model.settings, model.priors()
    ages, first_year = np.array(settings.stock.ages.values), settings.stock.years.first
    seen = model.tables["observed_at_age"].dropna(subset="number")
    schedules = model.tables["schedules"].pivot(
        index=["schedule", "age"], columns="year", values="value"
    )

    def position(word: str, fleet: str, by: str, label: int, exact: bool = True) -> int:
        """Among the parameters of that word. A group of ages is named for its youngest."""
        own = table[table["name"].str.endswith(word)]
        fits = own[by] == label if exact else own[by] <= label
        return np.flatnonzero(fits & own["name"].str.startswith(f"{fleet}.")).max(initial=-1)

    rows = list(seen[["fleet", "year", "age"]].itertuples(index=False))
    timings = {name: survey.timing for name, survey in settings.surveys.items()}
    return {
        "m": schedules.loc["natural_mortality"],
        "weight": schedules.loc["stock_weight"],
        "maturity": schedules.loc["maturity"],
        "f_sd_of": [position("f_at_age.sd", "catch", "age", age, False) for age in ages],
        "fbar_ages": np.array(settings.reference_points.fbar_ages.values) - ages[0],
        "log_observed": np.log(seen["number"]),
        "year": seen["year"] - first_year,
        "age": seen["age"] - ages[0],
        "timing": seen["fleet"].map(timings).fillna(0.0),
        "q_of": [position("catchability_at_age", x.fleet, "age", x.age) for x in rows],
        "multiplier_of": [position("catch_multiplier", x.fleet, "year", x.year) for x in rows],
        "sd_of": [position("error_sd", x.fleet, "age", x.age, False) for x in rows],
    }


def _start(model: sca.Model) -> dict[str, np.ndarray]:
    table, n_ages = model.priors(), len(model.settings.stock.ages.values)

    def start(word: str) -> np.ndarray:
        return table.loc[table["name"].str.endswith(word), "start"].to_numpy()

    older = np.append(start("initial_abundance"), start("survivors")).reshape(-1, n_ages - 1)
    return {
        "log_q": np.log(start("catchability_at_age")),
        "log_multiplier": np.log(start("catch_multiplier")),
        "log_error_sd": np.log(start("error_sd")),
        "log_recruitment_sd": np.log(start("recruitment.sd")),
        "log_survival_sd": np.log(start("survival.sd")),
        "log_f_sd": np.log(start("f_at_age.sd")),
        "atanh_rho": np.arctanh(start("age_correlation")),
        "log_n": np.log(np.vstack([start("recruitment"), older.T])),
        "log_f": np.log(start("f_at_age").reshape(-1, n_ages).T),
    }


def prepare(model: sca.Model, folder: Path) -> None:
    shutil.copy(HERE / "cod.cpp", folder)
    with (folder / "data.R").open("w") as file:
        for name, arrays in (("data", _data(model)), ("start", _start(model))):
            items = ",\n".join(f"{key} = {_in_r(x)}" for key, x in arrays.items())
            file.write(f"{name} <- list({items})\n")


def run(folder: Path, framework: str, fits: int = 1) -> Run:
    """One R process, under TMB's 'CppAD' or 'TMBad'. The first in a folder compiles the model."""
    began, command = time.perf_counter(), ["Rscript", str(HERE / "cod.R"), framework, str(fits)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    seconds = time.perf_counter() - began
    if done.returncode:
        raise RuntimeError(done.stderr[-3000:])
    nll, *each = map(float, done.stdout.rpartition("result")[2].split())
    return Run(seconds, each, nll, pd.read_csv(folder / "series.csv"))


def check(theirs: Run, fit: sca.Fit) -> None:
    """The two programs must have fitted the same model, and found the same uncertainty."""
    np.testing.assert_allclose(theirs.marginal_nll, fit.diagnostics["marginal_nll"], atol=1e-5)
    for quantity in ("ssb", "fbar", "recruitment"):
        own = theirs.series[theirs.series["name"] == f"log_{quantity}"]
        ours = fit.timeseries().query("quantity == @quantity")
        np.testing.assert_allclose(own["log"], np.log(ours["estimate"]), atol=1e-3)
        sd = np.log(ours["upper"] / ours["estimate"]) / norm.ppf(0.975)
        np.testing.assert_allclose(own["sd"], sd, rtol=2e-3)
