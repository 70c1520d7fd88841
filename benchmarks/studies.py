"""The speed of studies, as ratios of whole commands. Run it on an idle machine of 2 cores or more.

    python benchmarks/studies.py [--quick]

Prints one JSON object. `--quick` only shows that it runs. The data are simulated.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from sca.cores import available_cores

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))


def seconds(*arguments: object, output: Path, cache: Path) -> float:
    command = [sys.executable, "-m", "sca", *map(str, arguments), "-o", str(output), "--quiet"]
    began = time.perf_counter()
    ended = subprocess.run(
        command, env=os.environ | {"SCA_CACHE_DIR": str(cache)}, capture_output=True, text=True
    )
    if ended.returncode not in (0, 3):
        raise RuntimeError(f"{command} failed:\n{ended.stderr}")
    return time.perf_counter() - began


def design_by_mode(model: Path, scratch: Path, cache: Path | None) -> dict:
    """Both sides start with nothing compiled, unless a cache is given."""
    fit, design = (
        seconds(command, model, "--map", output=scratch / command, cache=cache or scratch / name)
        for command, name in (("fit", "cache-1"), ("sensitivity", "cache-2"))
    )
    runs = pd.read_csv(scratch / "sensitivity" / "tables" / "runs.csv")
    return {
        "runs": len(runs),
        "converged": int((runs["status"] == "converged").sum()),
        "cold_fit_seconds": fit,
        "cold_design_seconds": design,
        "ratio": design / fit,
        "target_at_most": 6,
    }


def two_workers(model: Path, scratch: Path, cache: Path, quick: bool) -> dict:
    """Four runs by NUTS, of equal length, with the compiled programs on disk for both sides."""
    study = scratch / "study.toml"
    study.write_text(f"[grids.m]\nm_factor = {[1.1] if quick else [0.9, 1.1, 1.2]}\n")
    command = ["sensitivity", model, "--study", study, "--chains", 2]
    brief = ["--draws", 10, "--warmup", 10]
    seconds(*command, *brief, "--only", 1, output=scratch / "compile", cache=cache)
    command += brief if quick else ["--draws", 1000]
    one, two = (
        seconds(*command, "--workers", n, output=scratch / f"workers-{n}", cache=cache)
        for n in (1, 2)
    )
    tables = {(scratch / f"workers-{n}/tables/sensitivity.csv").read_bytes() for n in (1, 2)}
    return {
        "one_worker_seconds": one,
        "two_workers_seconds": two,
        "same_table": len(tables) == 1,
        "ratio": one / two,
        "target_at_least": 1.6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as folder:
        scratch, model = Path(folder), ROOT / "models" / "illinois.toml"
        if quick:
            from stocks import small_stock

            model = small_stock()[0].save(scratch / "small")
        cache = scratch / "cache"
        figures = {
            "quick": quick,
            "cores": available_cores(),
            "design_by_mode": design_by_mode(model, scratch, cache if quick else None),
            "two_workers_by_nuts": two_workers(model, scratch, cache, quick),
        }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
