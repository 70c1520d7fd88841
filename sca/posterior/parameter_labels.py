"""Put names and coordinates on the draws of the parameters."""

import math
import re
from itertools import groupby

import numpy as np
import xarray as xr

from sca.inputs.parameters.parameter import Key
from sca.inputs.specification import Specification
from sca.posterior.labels import DRAWS


def _grid_order(key: Key) -> tuple:
    return key.name, key.sex or "", key.year or 0, key.age or 0


def with_parameters(dataset: xr.Dataset, spec: Specification, values: np.ndarray) -> xr.Dataset:
    """Add each estimated parameter under its own name. `values`: chain, draw, parameter."""
    added: dict[str, xr.DataArray] = {}
    ordered = sorted(enumerate(spec.parameters), key=lambda pair: _grid_order(pair[1].key))
    for name, pairs in groupby(ordered, key=lambda pair: pair[1].key.name):
        positions, own = zip(*pairs, strict=True)
        if name in ("recruitment", "survivors") or all(p.held for p in own):
            continue
        label = re.sub(r"^\W|[^\w.-]", "_", name, flags=re.ASCII)  # what netCDF allows
        while label in added:
            label += "_"
        coords = {}
        for axis in ("sex", "year", "age"):
            found = list(dict.fromkeys(getattr(p.key, axis) for p in own))
            if found != [None]:
                whole = found == dataset[axis].values.tolist()
                coords[axis if whole else f"{label}_{axis}"] = found
        if math.prod(map(len, coords.values())) != len(own) or any(
            None in x for x in coords.values()
        ):
            coords = {f"{label}_cell": [str(p.key) for p in own]}  # they fill no grid
        shape = (*values.shape[:2], *map(len, coords.values()))
        added[label] = xr.DataArray(
            values[..., list(positions)].reshape(shape), coords, (*DRAWS, *coords)
        )
    return dataset.assign(added)
