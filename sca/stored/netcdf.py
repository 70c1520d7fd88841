"""Write a tree as netCDF-4, which is HDF5 with a "dimension scale" for each axis.

xarray writes the same layout, but takes a second over a fit's many small variables, and several
more to compress the large ones.
"""

import math
from collections.abc import Hashable, Iterator
from itertools import count
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from sca.stored.deflating import shuffled_and_deflated

SMALLEST_COMPRESSED = 16_000  # bytes; in less, the index of chunks would cost what is saved
CHUNK = 2**21  # bytes
UNLABELLED = "This is a netCDF dimension but not a netCDF variable.{:10}"  # netCDF's own words


def write_netcdf(tree: xr.DataTree, path: Path) -> None:
    """The root holds only attributes, and each of its children is a group."""
    axis_ids = count()
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(tree.attrs)
        for name, child in tree.children.items():
            _write_group(file.create_group(name, track_order=True), child.to_dataset(), axis_ids)


def _write_group(group: h5py.Group, dataset: xr.Dataset, axis_ids: Iterator[int]) -> None:
    group.attrs.update(dataset.attrs)
    stored = {
        name: _write_array(group, name, x.to_numpy()) for name, x in dataset.variables.items()
    }
    ids = {axis: np.int32(next(axis_ids)) for axis in dataset.sizes}
    for axis, size in dataset.sizes.items():
        if axis in stored:
            stored[axis].make_scale(axis)
        else:
            stored[axis] = group.create_dataset(axis, (size,), ">f4", track_order=True)
            stored[axis].make_scale(UNLABELLED.format(size))
        stored[axis].attrs["_Netcdf4Dimid"] = ids[axis]

    labels = {name: set(x.dims) for name, x in dataset.coords.variables.items() if name not in ids}
    for name, variable in dataset.variables.items():
        attrs = variable.attrs | {"_Netcdf4Coordinates": [ids[axis] for axis in variable.dims]}
        own = sorted(str(label) for label, axes in labels.items() if axes <= set(variable.dims))
        if own and name in dataset.data_vars:
            attrs["coordinates"] = " ".join(own)
        stored[name].attrs.update(attrs)
        if name not in ids:
            for position, axis in enumerate(variable.dims):
                h5py.h5ds.attach_scale(stored[name].id, stored[axis].id, position)


def _write_array(group: h5py.Group, name: Hashable, values: np.ndarray) -> h5py.Dataset:
    if values.dtype.kind in "OU":
        text = np.where(pd.isna(values), "", values).astype(object)
        return group.create_dataset(name, data=text, dtype=h5py.string_dtype(), track_order=True)
    if values.dtype == bool:  # netCDF has no such type, and this is how xarray marks one
        stored = _write_array(group, name, values.astype(np.int8))
        stored.attrs["dtype"] = "bool"
        return stored
    missing = values.dtype.type(np.nan) if values.dtype.kind == "f" else None
    if values.nbytes < SMALLEST_COMPRESSED or values.ndim < 2:
        stored = group.create_dataset(name, data=values, fillvalue=missing, track_order=True)
    else:
        stored = group.create_dataset(
            name,
            values.shape,
            values.dtype,
            chunks=_chunk_shape(values),
            shuffle=True,
            compression=1,
            fillvalue=missing,
            track_order=True,
        )
        _write_chunks(stored, values)
    if missing is not None:
        stored.attrs["_FillValue"] = [missing]
    return stored


def _chunk_shape(values: np.ndarray) -> tuple[int, ...]:
    """Equal parts of the second axis, which in most arrays is the draw."""
    parts = math.ceil(values.nbytes / CHUNK)
    return len(values), math.ceil(values.shape[1] / parts), *values.shape[2:]


def _write_chunks(stored: h5py.Dataset, values: np.ndarray) -> None:
    width, others = stored.chunks[1], values.ndim - 2
    for start in range(0, values.shape[1], width):
        chunk = values[:, start : start + width]
        if short := width - chunk.shape[1]:  # HDF5 stores the last chunk whole
            chunk = np.pad(chunk, [(0, 0), (0, short), *[(0, 0)] * others])
        stored.id.write_direct_chunk((0, start, *[0] * others), shuffled_and_deflated(chunk))
