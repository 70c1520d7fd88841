"""4,000 draws x 20 years x 10 scenarios against the fit that they continue.

Each runs in a process of its own with an empty compilation cache, so both times include compiling.
The projection's includes its three tables. The Illinois data are simulated.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

MODELS = Path(__file__).parents[1] / "models"


def scenarios(quick: bool) -> dict:
    """The shipped eight, and two that need the most work in a year."""
    file = tomllib.loads((MODELS / "illinois-scenarios.toml").read_text(encoding="utf-8"))
    quotas = {"commercial": {"quota": 10}, "recreational": {"quota": 100}}
    file["scenarios"] |= {
        "two_quotas": {"fisheries": quotas},
        "ricker": {"f": 0.3, "recruitment": "ricker", "growth": "walk"},
    }
    return file | {"years": 20, "draws": 5 if quick else 4000}


def measure(step: str, folder: Path, quick: bool) -> dict:
    import sca

    start = time.perf_counter()
    if step == "fit":
        fit = sca.fit(MODELS / "illinois.toml", "map" if quick else "nuts", progress=False)
        seconds = time.perf_counter() - start
        fit.save(folder / "fit")
    else:
        projection = sca.project(folder / "fit", scenarios(quick))
        projection.timeseries(), projection.decision_table(), projection.catch()
        seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "peak_gb": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run with few draws")
    parser.add_argument("--step", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.step:
        step, folder = arguments.step
        print(json.dumps(measure(step, Path(folder), arguments.quick)))
        return

    found = {}
    with tempfile.TemporaryDirectory() as folder:
        cache = {} if arguments.quick else {"SCA_CACHE_DIR": str(Path(folder) / "cache")}
        for step in ("fit", "projection"):
            command = [sys.executable, __file__, "--step", step, folder, *sys.argv[1:]]
            found[step] = json.loads(subprocess.check_output(command, env=os.environ | cache))
    file, projection = scenarios(arguments.quick), found["projection"]
    ratio = projection["seconds"] / found["fit"]["seconds"]
    figures = {
        "quick": arguments.quick,
        "draws": file["draws"],
        "years": file["years"],
        "scenarios": len(file["scenarios"]),
        "fit_seconds": round(found["fit"]["seconds"], 1),
        "projection_seconds": round(projection["seconds"], 1),
        "projection_over_fit": round(ratio, 2),
        "projection_peak_gb": round(projection["peak_gb"], 2),
        "targets": {"projection_over_fit": 1, "projection_peak_gb": 2},
        "met": None if arguments.quick else ratio < 1 and projection["peak_gb"] < 2,
    }
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()
