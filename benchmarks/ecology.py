"""Each paper's whole set of runs against one default fit of the simulated Illinois stock.

Every time is that of a whole command, from starting Python to the written page. The fit starts
with an empty compilation cache.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ILLINOIS = Path(__file__).parents[1] / "models" / "illinois.toml"
# Each paper's commands, and the settings that make them small for a smoke run.
PAPERS = {
    "hypotheses": ([["hypotheses"]], "hypotheses={ 1 = {} }"),
    "leslie": ([["leslie"]], "scenarios={}"),
    "stages": ([["stages"], ["stages", "--form", "conserving"]], "months=24"),
}


def seconds(*words: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sca", *words, "-o", str(Path(folder) / "out")]
        cache = {"SCA_CACHE_DIR": str(Path(folder) / "cache")}
        start = time.perf_counter()
        subprocess.run(command, env=os.environ | cache, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run, with no fit")
    quick = parser.parse_args().quick
    fit = None if quick else seconds("fit", str(ILLINOIS), "--quiet")
    figures = {"quick": quick, "fit_seconds": fit and round(fit, 1)}
    taken = {}
    for name, (commands, small) in PAPERS.items():
        more = ["--set", small] if quick else []
        taken[name] = sum(seconds("ecology", *words, *more) for words in commands)
        figures[f"{name}_seconds"] = round(taken[name], 1)
        figures[f"{name}_over_fit"] = fit and round(taken[name] / fit, 2)
    figures["targets"] = {f"{name}_over_fit": 1 for name in PAPERS}
    figures["met"] = fit and max(taken.values()) < fit
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()
