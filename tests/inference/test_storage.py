"""A fit comes back from its file whole, including files that earlier releases wrote."""

import lzma

import numpy as np
import observed_stock
import pandas as pd
import pytest
import xarray as xr
from closed_loops import AtTruth
from stocks import ROOT, small_design, values_for

import sca
from sca.dynamics.derived import derive
from sca.inference.rebuilding import rebuild
from sca.stored.arviz_loading import import_arviz
from sca.stored.fit_file import write_tree

TABLES = ("timeseries", "at_age", "objective", "parameters", "reference_points")


def reopened(fit, folder):
    write_tree(fit._tree, folder / "fit.nc")
    return sca.open_fit(folder)


def test_a_fit_comes_back_the_same(illinois_map, tmp_path):
    again = reopened(illinois_map, tmp_path)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(again, name)(), getattr(illinois_map, name)())
    for name, table in illinois_map.model.tables.items():
        pd.testing.assert_frame_equal(again.model.tables[name], table)
    posterior = import_arviz().from_netcdf(tmp_path / "fit.nc").posterior
    assert {"year", "age", "sex", "length", "fleet"} <= set(posterior.coords)
    male = again.parameters().query("name == 'linf' and sex == 'male' and year == 1990")
    assert posterior["linf"].sel(sex="male", linf_year=1990).item() == male["value"].item()


def test_any_fleet_name_survives(tmp_path):
    name = "=<b>été/$x$ [1]"
    settings, tables = small_design()
    settings["surveys"] = {name: settings["surveys"]["spring"]}
    model = sca.load(
        settings, {key: table.replace("spring", name) for key, table in tables.items()}
    )
    fit = sca.fit(sca.simulate(model, values_for(model)), "map", progress=False)
    again = reopened(fit, tmp_path)
    assert list(again.model.settings.surveys) == [name]
    assert f"{name}.l50" in set(again.parameters()["name"])


@pytest.mark.parametrize("method", ["map", "nuts"])
def test_format_1_opens_whole(method, tmp_path):
    folder = ROOT / "tests/formats/1" / method
    fit = sca.open_fit(folder)
    stored = pd.read_csv(folder / "timeseries.csv")
    pd.testing.assert_frame_equal(fit.timeseries()[stored.columns], stored, check_dtype=False)
    assert fit.model.summary() == sca.check(folder.parent / "model")
    at_mode = sca.evaluate(fit.model, fit.parameters()).objective()["value"]
    np.testing.assert_allclose(at_mode, fit.objective().query("term != 'prior'")["value"])
    fit.save(tmp_path)
    assert "simulated" in (tmp_path / "report.html").read_text().lower()


@pytest.mark.parametrize("stock", ["full", "sized", "state-space"])
def test_format_1_keeps_the_meaning_of_every_option(stock, tmp_path, monkeypatch):
    if stock == "sized":
        # That release left an equilibrium's plus group as short as its youngest fish. With that
        # fault put back, in a program of its own, all else must agree.
        def derive_as_released(design, values):
            return derive(design, values)

        monkeypatch.setattr("sca.dynamics.steady.plus_group_length", lambda *a: a[2][:, -1:])
        monkeypatch.setattr("sca.inference.evaluation.derive", derive_as_released)
    packed = ROOT / f"tests/formats/1/options/{stock}.nc.xz"
    (tmp_path / "fit.nc").write_bytes(lzma.decompress(packed.read_bytes()))
    fit, keys = sca.open_fit(tmp_path), ["name", "sex", "year", "age"]
    # Stored draws are in this order.
    stored, now = (
        t[keys].astype(str).fillna("").replace("None", "nan")
        for t in (fit.parameters(), fit.model.priors())
    )
    assert stored.to_numpy().tolist() == now.to_numpy().tolist()
    again = sca.evaluate(fit.model, fit.parameters())
    np.testing.assert_allclose(again.timeseries()["estimate"], fit.timeseries()["estimate"])
    np.testing.assert_allclose(
        again.objective()["value"], fit.objective().query("term != 'prior'")["value"]
    )


def test_format_1_keeps_the_meaning_of_areas(tmp_path, quick_compiling):
    packed = ROOT / "tests/formats/1/options/areas.nc.xz"
    (tmp_path / "fit.nc").write_bytes(lzma.decompress(packed.read_bytes()))
    fit = sca.open_fit(tmp_path)
    assert fit.idata.posterior["ssb_by_area"]["area"].values.tolist() == ["north", "south"]
    assert fit.parameters()["name"].tolist() == fit.model.priors()["name"].tolist()
    again = sca.evaluate(fit.model, fit.parameters())
    for name in ("timeseries", "by_area", "at_age_by_area"):
        now = getattr(again, name)()
        pd.testing.assert_frame_equal(now, getattr(fit, name)()[now.columns], rtol=1e-7)


def test_format_1_keeps_a_name_that_fixed_both_a_year_and_an_age(tmp_path):
    packed = ROOT / "tests/formats/1/options/year-or-age.nc.xz"
    (tmp_path / "fit.nc").write_bytes(lzma.decompress(packed.read_bytes()))
    fit = sca.open_fit(tmp_path)
    assert fit.model.priors()["prior"].tolist() == fit.parameters()["prior"].tolist()
    assert len(fit.model.settings.fixed) == 7


def test_files_that_are_not_our_fits(small_map, tmp_path):
    write_tree(small_map._tree, tmp_path / "whole.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "whole.nc").read_bytes()[:5000])
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    later = small_map._tree.copy()
    later.attrs = later.attrs | {"sca_format_version": 99}
    write_tree(later, tmp_path / "later.nc")
    messages = {"cut": "damaged", "other": "not a whole fit", "later": "Upgrade", "no": "no such"}
    for name, message in messages.items():
        with pytest.raises(sca.InputError, match=message):
            sca.open_fit(tmp_path / f"{name}.nc")


@pytest.mark.thorough
def test_the_stored_log_likelihood_is_whole_where_the_objective_leaves_out_an_sd():
    """The SD of a mean length comes from the model, so no stated one can stand in for it."""
    model, truth = observed_stock.stock()
    whole = model.with_settings({"likelihood.without_log_sd": []})
    found, expected = (
        rebuild(fit, fit._values()[None])["log_likelihood"]["length_at_age"]
        for fit in (AtTruth(model, truth), AtTruth(whole, truth))
    )
    np.testing.assert_allclose(found, expected, rtol=1e-10)
