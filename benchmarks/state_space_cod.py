"""North Sea cod as a state-space model, against TMB and against NumPyro's default sampler."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr
from peers import cod, tmb

import sca
from sca.stored.arviz_loading import import_arviz

HERE = Path(__file__).parent
SHARED = Path(os.environ.get("SCA_TEST_DATA", HERE.parents[1] / "shared"))
CASE = SHARED / "cases/lowestoft-north-sea-cod"
REFITS = 5

# As cod.R does, it fits the model some times, and prints the seconds that each fit took.
LAPLACE_FITS = """
import sys, sca
model = sca.load(sys.argv[1])
fits = (sca.fit(model, "laplace", default_priors=False, progress=False) for _ in range({}))
print([fit.diagnostics["seconds"] for fit in fits])
"""


def _python(folder: Path, *arguments: object) -> tuple[float, str]:
    """The seconds and the output of one process. The first in a folder finds nothing compiled."""
    began, environment = time.perf_counter(), os.environ | {"SCA_CACHE_DIR": str(folder / "kept")}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return time.perf_counter() - began, done.stdout


def _imported(folder: Path) -> Path:
    sca.import_model("sam", CASE, folder / "cod")
    return folder / "cod/model.toml"


def _compared(ours: float, theirs: float) -> dict[str, float]:
    return {"our_seconds": ours, "tmb_seconds": theirs, "times_faster": theirs / ours}


def against_tmb(folder: Path, framework: str) -> dict:
    """Both find the estimates and their standard errors from the same start. Neither reports."""
    if not tmb.available():
        return {"skipped": "needs R with TMB (Debian's r-cran-tmb)"}
    path = _imported(folder)
    cod.prepare(model := sca.load(path), folder)

    def processes() -> dict[str, float]:
        ours = _python(folder, "-c", LAPLACE_FITS.format(1), path)[0]
        return _compared(ours, cod.run(folder, framework).process_seconds)

    cold, compiled = processes(), processes()
    ours = json.loads(_python(folder, "-c", LAPLACE_FITS.format(1 + REFITS), path)[1])
    theirs = cod.run(folder, framework, 1 + REFITS)
    cod.check(theirs, sca.fit(model, "laplace", default_priors=False, progress=False))
    return {
        "cold_process": cold | {"target": 3},
        "warm_fit": _compared(np.median(ours[1:]), np.median(theirs.fit_seconds[1:]))
        | {"target": 1},
        "warm_process": compiled,
    }


def against_default_nuts(folder: Path, peer_draws: int) -> dict:
    """Two cold processes. Ours writes its report too, and its worst ESS includes the series."""
    path, out = _imported(folder), folder / "peer.npz"
    seconds = _python(folder, "-m", "sca", "fit", path, "-o", folder / "fit", "-q")[0]
    ess = sca.open_fit(folder / "fit").diagnostics["min_ess_bulk"]
    peer = HERE / "peers/samplers.py", "default", path, out, peer_draws, "cpu"
    their_seconds = _python(folder / "peer", *peer)[0]
    with np.load(out) as saved:
        draws = xr.Dataset({"x": (("chain", "draw", "parameter"), saved["values"])})
        gradients = saved["gradients"] / saved["values"][..., 0].size
    their_ess = import_arviz().ess(draws)["x"].min().item()
    return {
        "ours": {"seconds": seconds, "worst_ess": ess},
        "default": {
            "seconds": their_seconds,
            "worst_ess": their_ess,
            "max_rhat": import_arviz().rhat(draws)["x"].max().item(),
            "draws": peer_draws,
            "gradients_a_draw": gradients,
        },
        "times_the_ess_a_second": ess / seconds / (their_ess / their_seconds),
        "target": 30,
    }
