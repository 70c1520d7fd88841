"""Do fits converge with no option set, and do their intervals hold the truth?

    python benchmarks/convergence.py [perch-like] [illinois] [wisconsin] [MODEL.toml] ...

Prints a line of JSON for each fit. The perch data are all simulated.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from synthetic import perch_stock

import sca

ROOT = Path(__file__).parents[1]
SHOWN = ("converged", "max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "draws")


def cases(name: str) -> Iterator[tuple[int, sca.Model, pd.DataFrame | Path | None]]:
    """Twenty different stocks, or one stock with three seeds."""
    if name == "perch-like":
        for seed in range(1, 21):
            yield 0, *perch_stock(seed)
        return
    truth = ROOT / "data" / f"{name}-parameters.csv"
    model = sca.load(ROOT / "models" / f"{name}.toml" if truth.exists() else name)
    for seed in (1, 2, 3):
        yield seed, model, truth if truth.exists() else None


def run(name: str) -> Iterator[dict]:
    for case, (seed, model, truth) in enumerate(cases(name), start=1):
        with warnings.catch_warnings(action="ignore", category=sca.ConvergenceWarning):
            fit = sca.fit(model, seed=seed, progress=False)
        shown = (*SHOWN, "retunings", "gradient_evaluations", "faults")
        result = {"stock": name, "case": case} | {key: fit.diagnostics[key] for key in shown}
        if truth is not None:
            ssb = fit.timeseries().query("quantity == 'ssb'")
            true = sca.evaluate(model, truth).timeseries().query("quantity == 'ssb'")["estimate"]
            result["ssb_covered"] = float(true.between(ssb["lower"], ssb["upper"]).mean())
        yield result


if __name__ == "__main__":
    for stock in sys.argv[1:] or ["illinois", "wisconsin", "perch-like"]:
        for line in run(stock):
            print(json.dumps(line), flush=True)
