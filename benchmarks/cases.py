"""Does NUTS converge, with no option set, on the public Stock Synthesis and SAM models?

    python benchmarks/cases.py [CASE ...] [--cores N]

Each is imported from SCA_TEST_DATA/cases, and fitted. Prints a line of JSON for each. The number of
cores changes the time, and not the draws.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import sca

SHARED = Path(os.environ.get("SCA_TEST_DATA", Path(__file__).parents[2] / "shared"))
FORMATS = {"ss3": "ss3", "sam": "sam", "lowestoft": "sam"}  # by the start of a case's name
SHOWN = ("converged", "max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "draws", "warmup")


def every_case() -> list[str]:
    return sorted(path.name for start in FORMATS for path in SHARED.glob(f"cases/{start}-*"))


def imported(case: str, folder: Path, python: str | Path = sys.executable) -> Path:
    """The model file that `sca import` writes, under this Python's sca or another's."""
    command = "import", FORMATS[case.partition("-")[0]], SHARED / "cases" / case, "-o", folder
    subprocess.run(
        [python, "-m", "sca", *command], cwd=folder.parent, check=True, capture_output=True
    )
    return folder / "model.toml"


def run(case: str, cores: int | None) -> dict:
    with tempfile.TemporaryDirectory() as scratch:
        model = sca.load(imported(case, Path(scratch) / case))
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=sca.ConvergenceWarning):
        found = sca.fit(model, cores=cores).diagnostics
    return (
        {"case": case, "parameters": sum(not own.fixed for own in model.spec.parameters)}
        | {key: found[key] for key in (*SHOWN, "gradient_evaluations", "faults")}
        | {"cpu_seconds": time.process_time() - began}
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(every_case()))
    parser.add_argument("--cores", type=int)
    options = parser.parse_args()
    for name in options.cases or every_case():
        print(json.dumps(run(name, options.cores)), flush=True)
