"""A trial's replicates in batches, as work for the studies' runner."""

import hashlib
import json
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import jax
import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

import sca
from sca.inference.options import Options
from sca.inputs.model import Model
from sca.strategies.loop import Loop, Trial
from sca.strategies.programs import one_of
from sca.strategies.world.inputs import Replicates
from sca.studies.runs import CONVERGED, SOURCE, Record, Run, check_source

# Replicates in a batch. A batch is what is kept, and so the most that a kill can lose.
REFITTED_AT_ONCE, OTHERS_AT_ONCE = 5, 25


def digest(*parts: Any) -> str:
    """Of models, arrays and anything that JSON takes, however they are nested."""
    found = hashlib.sha256()
    for leaf in jax.tree.leaves(parts, is_leaf=lambda own: own is None):
        if isinstance(leaf, Model):  # with the code and the libraries that will run it
            leaf = Run("", leaf, Options()).key
        elif isinstance(leaf, np.ndarray | np.generic):
            leaf = [leaf.shape, hashlib.sha256(leaf.tobytes()).hexdigest()]
        found.update(json.dumps(leaf).encode() + b"\n")
    return found.hexdigest()[:24]


_loop_of = lru_cache(maxsize=2)(Loop)  # a worker's next batch is most often of the same trial


@dataclass(frozen=True, eq=False)
class Batch:
    name: str
    trial: Trial
    replicates: Replicates
    device: str = "cpu"
    version: str = sca.__version__
    source: str = SOURCE

    @cached_property
    def key(self) -> str:
        return digest(self.trial.key, self.replicates)

    def carry_out(self) -> Record:
        check_source(self.version, self.source)
        began = time.perf_counter()
        # The matrices are small: BLAS's threads would only slow them, and vary their last digits.
        with threadpool_limits(1, "blas"):
            rows, failures = _loop_of(self.trial).run(self.replicates)
        layout = {name: [x.dims, x.shape, x.dtype.name] for name, x in rows.data_vars.items()}
        coords = {name: x.to_numpy().tolist() for name, x in rows.coords.items()}
        about = json.loads(json.dumps({"layout": layout, "coords": coords, "failures": failures}))
        columns = {str(name): _as_json(x.to_numpy()) for name, x in rows.data_vars.items()}
        return Record(CONVERGED, "", time.perf_counter() - began, None, about, {"rows": columns})


def _as_json(array: np.ndarray) -> list:
    """JSON has no number for NaN or infinity, and NumPy reads their names back."""
    return [x if np.isfinite(x) else str(x) for x in array.astype(float).ravel().tolist()]


def in_batches(name: str, trial: Trial, replicates: Replicates) -> list[Batch]:
    size = REFITTED_AT_ONCE if trial.management.refit else OTHERS_AT_ONCE
    starts = range(0, len(replicates.number), size)
    return [Batch(name, trial, one_of(replicates, slice(i, i + size))) for i in starts]


def gather(records: Sequence[Record]) -> tuple[xr.Dataset, list[Counter[str]]]:
    """As `Loop.run` gave them, end to end."""
    layout, variables = records[0].diagnostics["layout"], {}
    for name, (axes, shape, dtype) in layout.items():
        flat = np.concatenate([np.array(own.tables["rows"][name], float) for own in records])
        variables[name] = axes, flat.reshape(-1, *shape[1:]).astype(dtype)
    failures = [Counter(each) for own in records for each in own.diagnostics["failures"]]
    return xr.Dataset(variables, records[0].diagnostics["coords"]), failures
