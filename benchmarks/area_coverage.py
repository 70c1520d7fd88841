"""How often the default posterior's 95% intervals hold the truth, in the two simulated basins.

    uv run benchmarks/area_coverage.py [--replicates 40]

Each replicate has new year classes, F and data. No prior is centred on the truth. It prints a line
of JSON for each, and then the shares over all of them, converged or not.
"""

import argparse
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sca

sys.path.insert(0, str(Path(__file__).parents[1] / "scripts"))
import make_two_basins as basins

PARAMETERS = ("eastward.movement_odds", "westward.movement_odds", "natural_mortality")


def replicate(seed: int) -> dict[str, float]:
    truth = basins.true_values(np.random.default_rng([seed, 2]))
    model = sca.simulate(basins.design(), truth, seed=seed)
    fit = sca.fit(model, seed=seed, progress=False)
    found = {"converged": float(fit.diagnostics["converged"])}

    estimates, true = fit.parameters().set_index("name"), truth.set_index("name")["value"]
    for name in PARAMETERS:
        own, value = estimates.loc[name], float(true[name])
        found[f"{name} covered"] = float(own["lower"] <= value <= own["upper"])
        found[f"{name} error"] = own["estimate"] / value - 1

    ssb = fit.by_area().query("quantity == 'ssb'")
    ssb["true"] = sca.evaluate(model, truth).by_area()["estimate"]
    for area, rows in ssb.groupby("area"):
        covered = rows["true"].between(rows["lower"], rows["upper"])
        found[f"{area} SSB covered"] = covered.mean()
        found[f"{area} last SSB covered"] = float(covered.iloc[-1])
        found[f"{area} SSB error"] = (rows["estimate"] / rows["true"] - 1).mean()
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=40)
    warnings.simplefilter("ignore", sca.ConvergenceWarning)
    results = []
    for seed in range(101, 101 + parser.parse_args().replicates):
        results.append(replicate(seed))
        print(json.dumps({"seed": seed} | results[-1]), flush=True)
    print(json.dumps({"replicates": len(results)} | pd.DataFrame(results).mean().to_dict()))
