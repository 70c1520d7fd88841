"""Every speed and memory target, as ratios from one run. Run it on an idle machine.

    uv run --group bench benchmarks/run.py [PART ...] [--device gpu] [--peer-draws 1000]

Prints a line of JSON for each measure. The perch data are simulated.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import cases
import numpy as np
import stored
import xarray as xr

import sca
from sca.inputs.parameter_values import read_values
from sca.stored.arviz_loading import import_arviz

HERE = Path(__file__).resolve().parent
SHARED = Path(os.environ.get("SCA_TEST_DATA", HERE.parents[1] / "shared"))
STOCKS = {
    "illinois": HERE.parent / "models/illinois.toml",
    "wisconsin": HERE.parent / "models/wisconsin.toml",
    "yellowtail": SHARED / "reference/yellowtail/model.toml",
}
NOT_CONVERGED = 3  # the exit status of a fit that is saved, but has not converged
PERCH = ("illinois", "wisconsin")
FIRST_RELEASE = "f1ddc78"
OTHER_BENCHMARKS = ("studies", "projections", "biology", "ecology", "areas", "strategies")


class Process(NamedTuple):
    seconds: float
    peak_gb: float  # never less than this process held when it started that one
    output: str


def process(
    *arguments: object, cache_folder: Path | None = None, python: object = sys.executable
) -> Process:
    """Run Python, with nothing compiled unless a cache is given."""
    cache_folder = cache_folder or Path(tempfile.mkdtemp(dir=SCRATCH))
    began = time.perf_counter()
    child = subprocess.Popen(
        list(map(str, (python, *arguments))),
        cwd=SCRATCH,  # so that each Python finds its own sca
        env=os.environ | {"SCA_CACHE_DIR": str(cache_folder)},
        stdout=subprocess.PIPE,
        text=True,
    )
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, NOT_CONVERGED):
        raise RuntimeError(f"{arguments} failed:\n{output}")
    return Process(time.perf_counter() - began, usage.ru_maxrss / 1e6, output)


def probe(*arguments: str, cache_folder: Path | None = None) -> dict:
    return json.loads(process(HERE / "probes.py", *arguments, cache_folder=cache_folder).output)


def by_parameter(function: str, values: np.ndarray, **options: str) -> np.ndarray:
    draws = xr.Dataset({"x": (("chain", "draw", "parameter"), values)})
    return getattr(import_arviz(), function)(draws, **options)["x"].to_numpy()


@cache
def our_fit(stock: str) -> tuple[Process, sca.Fit]:
    """`sca fit` as a user runs it: cold, with its tables and report."""
    out = SCRATCH / stock
    run = process("-m", "sca", "fit", STOCKS[stock], "-o", out, "-q", "--device", OPTIONS.device)
    return run, sca.open_fit(out)


@cache
def first_release() -> Path:
    """The Python of an environment that holds it, with the libraries that it was released with."""
    if OPTIONS.first_release:
        return OPTIONS.first_release.absolute()
    source = SCRATCH / "first-release"
    subprocess.run(["git", "clone", "-q", HERE.parent, source], check=True)
    subprocess.run(["git", "checkout", "-q", FIRST_RELEASE], cwd=source, check=True)
    environment = os.environ | {"UV_PROJECT_ENVIRONMENT": str(source / ".venv")}
    subprocess.run(["uv", "sync", "-q", "--no-dev"], cwd=source, env=environment, check=True)
    return source / ".venv/bin/python"


def fit_command(model: Path, *flags: object, **how: object) -> dict:
    """One `sca fit`, with its tables and report."""
    out = Path(tempfile.mkdtemp(dir=SCRATCH)) / "fit"
    run = process("-m", "sca", "fit", model, "-o", out, "-q", *flags, **how)
    found = json.loads((out / "diagnostics.json").read_text())
    measures = {"seconds": run.seconds, "fit_seconds": found["seconds"], "peak_gb": run.peak_gb}
    return measures | {key: found.get(key) for key in ("converged", "min_ess_bulk")} | {"out": out}


@cache
def first_release_fit(stock: str, seed: int) -> dict:
    return fit_command(STOCKS[stock], "--seed", seed, python=first_release())


def against_first_release(stock: str) -> Iterator[dict]:
    """The worst ESS varies much from seed to seed, so each seed has a line."""
    for seed in range(OPTIONS.seeds):
        first, kept = first_release_fit(stock, seed), SCRATCH / f"kept-{stock}-{seed}"
        cold, warm = (fit_command(STOCKS[stock], "--seed", seed, cache_folder=kept) for _ in "cw")
        rates = [run["min_ess_bulk"] / run["seconds"] for run in (first, cold, warm)]
        yield {
            "runs": {"first_release": first, "cold": cold, "warm": warm},
            "cold_ess_a_second": {"times": rates[1] / rates[0], "target": 3},
            "cold_time": {"share": cold["seconds"] / first["seconds"], "target": 0.5},
            "warm_ess_a_second": {"times": rates[2] / rates[0], "target": 5},
        }
    yield stored.sizes(cold["out"])


def hake_against_first_release() -> Iterator[dict]:
    hake = fit_command(cases.imported("ss3-pacific-hake-2018", SCRATCH / "hake"))
    fits = hake["seconds"] / first_release_fit("illinois", 0)["seconds"]
    yield {"hake": hake, "cold_illinois_fits_of_the_first_release": fits, "target": 10}
    yield stored.sizes(hake["out"])


def kelp_against_first_release() -> Iterator[dict]:
    """Its own import of kelp greenling, which has an F to estimate for each fleet and year."""
    model = cases.imported("ss3-kelp-greenling-2015", SCRATCH / "kelp", first_release())
    ours, first = fit_command(model, "--map"), fit_command(model, "--map", python=first_release())
    for run in (ours, first):
        run["objective"] = sca.open_fit(run["out"]).objective()["value"].sum()
    faster = {key: first[key] / ours[key] for key in ("fit_seconds", "seconds")}
    yield {"ours": ours, "first_release": first, "times_faster": faster, "target": 10}


def peer(sampler: str, stock: str) -> tuple[dict, np.ndarray]:
    out, draws = SCRATCH / "peer.npz", OPTIONS.peer_draws
    run = process(HERE / "peers/samplers.py", sampler, STOCKS[stock], out, draws, OPTIONS.device)
    with np.load(out) as saved:
        values, gradients = saved["values"], saved["gradients"]
    ess = by_parameter("ess", values).min()
    return {
        "seconds": run.seconds,
        "worst_ess": ess,
        "ess_a_second": ess / run.seconds,
        "max_rhat": by_parameter("rhat", values).max(),
        "gradients_a_draw": gradients / values[..., 0].size,
    }, values


def agreement(ours: np.ndarray, theirs: np.ndarray) -> dict:
    """Differences in each parameter's mean and SD, in Monte Carlo standard errors."""
    found = {}
    for name, statistic in (("mean", np.mean), ("sd", np.std)):
        error = np.hypot(*(by_parameter("mcse", x, method=name) for x in (ours, theirs)))
        z = (statistic(ours, (0, 1)) - statistic(theirs, (0, 1))) / error
        found[name] = {"largest_z": np.abs(z).max(), "rms_z": np.sqrt(np.mean(z**2))}
    return found


def against_tmb() -> Iterator[dict]:
    from peers import tmb

    if not tmb.available():
        yield {"skipped": "needs R with TMB (Debian's r-cran-tmb)"}
        return
    model = sca.load(STOCKS["illinois"])
    values = read_values(model, HERE.parent / "data/illinois-parameters.csv")
    run, fit = our_fit("illinois")
    for framework in ("CppAD", "TMBad"):
        theirs = tmb.measure(model, values, framework)
        ours = probe("gradient", cache_folder=SCRATCH / "gradient")  # at once, as machines drift
        faster = {way: theirs["gradient_seconds"] / seconds for way, seconds in ours.items()}
        gradients = fit.diagnostics["gradient_evaluations"]
        their_total = theirs["compile_seconds"] + gradients * theirs["gradient_seconds"]
        yield {
            "framework": framework,
            "tmb": theirs,
            "our_gradient_seconds": ours,
            "gradient": {"times_faster": faster, "target": 5},
            "cold_start": {"times_faster": their_total / run.seconds, "target": 3},
            "gradients": gradients,
            "our_seconds": run.seconds,
        }


def against_default_nuts(stock: str) -> Iterator[dict]:
    if not STOCKS[stock].exists():
        yield {"skipped": "its data are not part of the repository"}
        return
    (run, fit), (theirs, values) = our_fit(stock), peer("default", stock)
    ess = fit.diagnostics["min_ess_bulk"]
    yield {
        "ours": {"seconds": run.seconds, "worst_ess": ess, "peak_gb": run.peak_gb},
        "default": theirs,
        "times_the_ess_a_second": ess / run.seconds / theirs["ess_a_second"],
        "target": 30,
        "agreement": agreement(fit._group("parameters")["draws"].to_numpy(), values),
    }


def against_other_samplers() -> Iterator[dict]:
    for sampler in ("sca", "nutpie", "blackjax"):
        yield {"sampler": sampler} | peer(sampler, "illinois")[0]


def reuse() -> Iterator[dict]:
    found = probe("refit")
    yield found | {"share": found["refit_seconds"] / found["first_seconds"], "target": 0.2}
    first, second = (probe("compiling", cache_folder=SCRATCH / "kept") for _ in range(2))
    cut = 1 - second["compile_seconds"] / first["compile_seconds"]
    yield {"first_process": first, "second_process": second, "cut": cut, "target": 0.8}


def scaling() -> Iterator[dict]:
    found = probe("sizes")
    base, targets = found.pop("base"), {"gradient": 12, "compile": 2}
    for size, larger in found.items():
        ratios = {key: value / base[key] for key, value in larger.items()}
        yield {"ten_times": size, "base": base, "ratios": ratios, "targets": targets}


def ten_times_the_years() -> Iterator[dict]:
    runs = [process(HERE / "probes.py", "whole_fit", years) for years in (20, 200)]
    base, longer = (json.loads(run.output) for run in runs)
    for found, run in zip((base, longer), runs, strict=True):
        found |= {"all_three": sum(found.values()), "cold_process": run.seconds, "gb": run.peak_gb}
    ratios = {key: longer[key] / base[key] for key in base}
    yield {"base": base, "ten_times_the_years": ratios, "target": 15}


def other(name: str) -> Iterator[dict]:
    yield json.loads(process(HERE / f"{name}.py").output)


PARTS = {
    **{f"{stock}-release": partial(against_first_release, stock) for stock in PERCH},
    "hake": hake_against_first_release,
    "kelp": kelp_against_first_release,
    "tmb": against_tmb,
    **{stock: partial(against_default_nuts, stock) for stock in STOCKS},
    "samplers": against_other_samplers,
    "reuse": reuse,
    "scaling": scaling,
    "years": ten_times_the_years,
    **{name: partial(other, name) for name in OTHER_BENCHMARKS},
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--device", choices=["cpu", "gpu"], default="cpu")
    parser.add_argument("--peer-draws", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-release", type=Path, metavar="PYTHON", help="if it is installed")
    OPTIONS = parser.parse_args()
    if unknown := set(OPTIONS.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        SCRATCH = Path(scratch)
        for part in OPTIONS.parts or PARTS:
            for measure in PARTS[part]():
                print(
                    json.dumps(
                        {"part": part} | measure,
                        default=lambda x: str(x) if isinstance(x, Path) else float(x),
                    ),
                    flush=True,
                )
