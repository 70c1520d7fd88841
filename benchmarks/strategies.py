"""A closed loop of 100 replicates and 20 years, refitted every year, against one cold default fit.

    python benchmarks/strategies.py [yellowtail] [illinois]

Both are whole processes that start with nothing compiled. Run it on an idle machine. The Illinois
data are simulated, and the yellowtail data are read from the folder that SCA_TEST_DATA names.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
from cases import SHARED

STOCKS = {
    "yellowtail": (SHARED / "reference/yellowtail/model.toml", 10),
    "illinois": (Path(__file__).parents[1] / "models/illinois.toml", 40),
}
PLAN = """
years = 20
replicates = 100
[procedures.ramp]
assessment = "refit"
f_spr_multiplier = 1
rule = { ssb_trigger = { of = "ssb35" } }
"""


def cold(cache: Path, *arguments: object) -> tuple[float, float]:
    """Seconds, and the most gigabytes that the command and its workers held together."""
    command = [sys.executable, "-m", "sca", *map(str, arguments), "-q"]
    environment = os.environ | {"SCA_CACHE_DIR": str(cache)}
    began, peak = time.perf_counter(), 0
    with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(own.memory_info().rss for own in family))
            time.sleep(0.2)
    if process.returncode:
        raise RuntimeError(f"{command} ended with status {process.returncode}")
    return time.perf_counter() - began, peak / 1e9


def measure(stock: str, folder: Path) -> dict:
    (model, target), fit, out = STOCKS[stock], folder / "fit", folder / "out"
    (folder / "plan.toml").write_text(PLAN)
    fit_seconds, _ = cold(folder / "fit-cache", "fit", model, "-o", fit)
    seconds, peak = cold(folder / "cache", "mse", fit, "--plan", folder / "plan.toml", "-o", out)
    bias = pd.read_csv(out / "tables/performance.csv").query("quantity == 'ssb_bias'").iloc[-1]
    return {
        "stock": stock,
        "fit_seconds": fit_seconds,
        "seconds": seconds,
        "times_a_fit": seconds / fit_seconds,
        "target": target,
        "peak_gb": peak,
        "ssb_bias": [bias["estimate"], bias["mc_error"]],
        "failed_refits": int(pd.read_csv(out / "tables/failures.csv")["failed"].sum()),
    }


if __name__ == "__main__":
    for name in sys.argv[1:] or STOCKS:
        with tempfile.TemporaryDirectory() as scratch:
            found = {"stock": name, "skipped": "its data are not part of the repository"}
            if STOCKS[name][0].exists():
                found = measure(name, Path(scratch))
        print(json.dumps(found), flush=True)
