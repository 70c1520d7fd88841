"""The size of `fit.nc`: plain as the first release wrote it, ordinary, and slim.

    uv run benchmarks/stored.py FIT [FIT ...]

Each FIT is the folder of a fit that this release sampled. Times are CPU seconds.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import sca
from sca.inference.fit_files import write_fit

TARGETS = {"ordinary": 0.5, "slim": 0.1}  # shares of the plain size


def _seconds(action: Callable, *arguments: object) -> float:
    began = time.process_time()
    action(*arguments)
    return time.process_time() - began


def sizes(fit: sca.Fit | str | Path) -> dict:
    """Megabytes, shares of the plain size, and the times to write and to open each file."""
    fit = fit if isinstance(fit, sca.Fit) else sca.open_fit(fit)
    plain = fit._tree.map_over_datasets(lambda group: group.drop_encoding())  # not compressed
    writers = {
        "plain": lambda path: plain.to_netcdf(path, engine="h5netcdf"),
        "ordinary": lambda path: write_fit(fit, path),
        "slim": lambda path: write_fit(fit, path, slim=True),
    }
    megabytes, writing, opening = {}, {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for kind, write in writers.items():
            path = Path(folder) / f"{kind}.nc"
            write(path)  # the first time imports and compiles, as the fit itself has done
            writing[kind], opening[kind] = _seconds(write, path), _seconds(sca.open_fit, path)
            megabytes[kind] = path.stat().st_size / 1e6
    return {
        "title": fit.settings.title,
        "draws": len(fit._values()),
        "megabytes": megabytes,
        "shares": {kind: megabytes[kind] / megabytes["plain"] for kind in TARGETS},
        "targets": TARGETS,
        "write_seconds": writing,
        "open_seconds": opening,
    }


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    for folder in sys.argv[1:]:
        print(json.dumps(sizes(folder)), flush=True)
