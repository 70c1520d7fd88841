"""The ordinary file is compressed, and rounded only as far as the manual says."""

import h5py
import numpy as np
import xarray as xr
from stocks import ROOT

from sca.stored.fit_file import build_tree, read_tree, write_tree
from sca.stored.netcdf import write_netcdf
from sca.stored.rounding import rounded


def test_xarray_reads_what_it_would_have_written(tmp_path):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(3, 1001, 200))  # three chunks, and the last is short
    noise[0, :5, 0] = np.nan, np.inf, -np.inf, -0.0, 5e-324
    axes = "chain", "draw", "row"
    group = xr.Dataset(
        {
            "noise": (axes, noise),
            "constant": (axes, np.broadcast_to(noise[0, 9], noise.shape)),
            "flat": (axes, np.broadcast_to(noise[..., :1], noise.shape)),
            "transposed": (axes[::-1], noise.T),
            "counts": (axes, rng.poisson(3, noise.shape)),
            "flags": (axes, noise > 0),
            "words": ("row", np.array(["été", "", None, "a/b"] * 50, object)),
            "nothing": ("none", np.zeros(0)),
        },
        {"chain": [0, 1, 2], "sex": ["female", "male"], "fleet": ("row", ["trawl"] * 200)},
    )
    tree = xr.DataTree.from_dict(
        {"/": xr.Dataset(attrs={"version": 1, "text": "é" * 100_000}), "a": group, "b": None}
    )
    write_netcdf(tree, tmp_path / "ours.nc")
    tree.to_netcdf(tmp_path / "theirs.nc", engine="h5netcdf")
    with (
        xr.open_datatree(tmp_path / "ours.nc", engine="h5netcdf") as ours,
        xr.open_datatree(tmp_path / "theirs.nc", engine="h5netcdf") as theirs,
    ):
        xr.testing.assert_identical(ours, theirs)
        for name, x in theirs["a"].variables.items():
            assert ours["a"][name].dtype == x.dtype
        assert ours["a/noise"].to_numpy().tobytes() == noise.tobytes()
    with h5py.File(tmp_path / "ours.nc") as file:
        for name in ("constant", "flat"):
            assert file["a"][name].id.get_storage_size() < noise.nbytes / 20
        filters = file["a/noise"].id.get_create_plist()
        used = [filters.get_filter(i)[0] for i in range(filters.get_nfilters())]
        assert used == [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]


def test_rounding_is_small_beside_each_value_and_beside_its_range():
    noise = np.random.default_rng(0).normal(size=(2, 500, 1))
    wide = np.exp(noise) * [1e-300, 1e-50, 1, -1, 1e50, 1e300]
    draws = np.concatenate([wide, noise, -300 + noise * [1, 1e-3, 1e-6, 1e-9]], axis=-1)
    error = np.abs(rounded(draws) - draws)
    assert (error <= np.abs(draws) / 2e6).all()
    assert (error <= np.ptp(draws, axis=(0, 1)) / 16_000).all()
    assert not (rounded(wide).view(np.uint64) % 2**32).any()


def test_rounding_leaves_constant_and_extreme_cells_exact():
    largest = np.finfo(float).max
    draws = np.array([[[0.3, 0.0, np.nan, np.inf, largest], [0.3, 0.0, 0.1, 0.1, 0.1]]])
    assert rounded(draws).tobytes() == draws.tobytes()


def test_only_the_bulky_draws_of_a_fit_are_rounded(tmp_path):
    before = read_tree(ROOT / "tests/formats/1/nuts")
    groups = {name: own.to_dataset() for name, own in before.children.items()}
    write_tree(build_tree(groups), tmp_path / "fit.nc")
    after = read_tree(tmp_path)
    assert after.attrs["sca_format_version"] == 1
    changed = {
        name if group == "posterior" else group
        for group, own in before.children.items()
        for name, x in own.data_vars.items()
        if not x.identical(after[group][name])
    }
    bulky = {"numbers_at_age", "f_at_age", "predicted", "selectivity_at_age", "log_likelihood"}
    assert changed == bulky
    for group in ("posterior", "log_likelihood"):
        xr.testing.assert_allclose(after[group].dataset, before[group].dataset, 5e-7, 0)
