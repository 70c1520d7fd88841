"""The layout of `fit.nc`: netCDF groups that ArviZ opens, and others that make it whole."""

import io
import json
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sca.errors import InputError
from sca.files import to_json, unreadable
from sca.stored.netcdf import write_netcdf
from sca.stored.rounding import with_bulk_rounded
from sca.version import __version__

FORMAT_VERSION = 1
SLIM_VERSION = 2  # the newest; only a slim file has it, so an earlier sca still opens the others
DELTA_METHOD_GROUP = "laplace"  # a mode's SDs of the logs, under the name that stored fits have
LIBRARIES = ("jax", "jaxlib", "numpyro", "arviz", "numpy", "scipy", "pandas", "xarray")


def frame_to_group(table: pd.DataFrame) -> xr.Dataset:
    """Text columns are stored with '' for nothing, and whole numbers with gaps as floats."""
    columns = {}
    for name, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            values = np.array(column.fillna("").tolist(), dtype=object)
        else:
            values = column.to_numpy(float if column.dtype == "Int64" else None)
        columns[str(name)] = ("row", values)
    return xr.Dataset(columns)


def group_to_frame(group: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({name: x.to_numpy() for name, x in group.items() if x.dims == ("row",)})


@cache
def _versions() -> dict[str, str]:
    return {"sca-fish": __version__} | {name: metadata.version(name) for name in LIBRARIES}


def build_tree(groups: Mapping[str, xr.Dataset], **records: Any) -> xr.DataTree:
    """`records` become attributes of the root, as JSON."""
    attrs: dict[str, Any] = {"sca_format_version": FORMAT_VERSION, "rounded": 1}
    records["versions"] = _versions()
    attrs |= {name: to_json(value) for name, value in records.items()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **with_bulk_rounded(groups)})


def record(tree: xr.DataTree, name: str) -> Any:
    return json.loads(tree.attrs[name])


def write_tree(tree: xr.DataTree, path: Path) -> None:
    write_netcdf(tree, path)


def read_tree(path: str | Path) -> xr.DataTree:
    """All that a fit's file holds, with the file left closed. `read_fit` completes a slim one."""
    path = Path(path)
    try:
        if path.is_dir():
            path = path / "fit.nc"
        if not path.is_file():
            raise InputError(f"{path}: no such file. Give a fit's folder, or its fit.nc.")
        # Given the path, HDF5 would ask for a lock, which many network drives refuse.
        content = io.BytesIO(path.read_bytes())
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        with xr.open_datatree(content, engine="h5netcdf") as stored:
            tree = stored.load()
    except (OSError, ValueError, KeyError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{path}: is not netCDF, or is damaged ({error!s:.120}). Copy it again, or refit."
        ) from None
    version = tree.attrs.get("sca_format_version")
    if not isinstance(version, int | np.integer) or not {"posterior", "parameters"} <= set(tree):
        raise InputError(f"{path}: is not a whole fit. Give a fit.nc that `sca fit` wrote.")
    if version > SLIM_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this sca reads up to {SLIM_VERSION}. "
            "Upgrade sca-fish."
        )
    return tree
