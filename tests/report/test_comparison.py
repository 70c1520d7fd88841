from types import SimpleNamespace

import pandas as pd
import pytest
from typer.testing import CliRunner

import sca
from sca.cli import app
from sca.report.comparison import ranking

pytestmark = pytest.mark.slow


def mode(model):
    return sca.fit(model, "map", progress=False)


def test_changes_are_from_the_first_fit_and_only_in_one_unit(small, small_map):
    low_m = mode(small.with_settings({"stock.natural_mortality": 0.2}))
    in_kt = mode(small.with_settings({"units.weight": "g", "units.biomass": "kg"}))
    comparison = sca.compare({"base": small_map, "low M": low_m, "kg": in_kt})
    table = comparison.differences().set_index(["quantity", "fit"])
    base, low = (fit.plot.table("ssb")["estimate"].iloc[-1] for fit in (small_map, low_m))
    assert table.loc[("ssb", "low M"), "change_percent"] == pytest.approx(100 * (low / base - 1))
    assert pd.isna(table.loc[("ssb", "kg"), "change_percent"])
    assert table.loc[("recruitment", "kg"), "change_percent"] == pytest.approx(0, abs=0.01)
    assert [len(ax.lines) for ax in comparison.plot("ssb").axes] == [2, 1]
    assert comparison.loo()["rank"].isna().all()
    assert "Mode only" in str(comparison)


def test_data_are_the_same_whatever_the_model_but_not_at_another_sample_size(small, small_map):
    def same(model):
        other = SimpleNamespace(model=model, settings=model.settings)
        return ranking._same(ranking.observations(small_map), ranking.observations(other))

    assert same(small.with_settings({"stock.natural_mortality": 0.2, "weights": {"index": 2}}))
    assert not same(small.with_settings({"weights": {"ages": 0.5}}))
    assert not same(small.with_settings({"weights": {"index": 0}}))
    index = small.tables["index"]
    index.loc[3, "index"] *= 1.001
    assert not same(small.with_data(index=index))


def test_loo_prefers_the_model_that_made_the_data(small, small_nuts, small_map):
    wrong = {"spring.l50": {"dist": "normal", "mean": 2.5, "sd": 0.01}}
    wrong["trawl.l50"] = {"dist": "normal", "mean": 2.0, "sd": 0.01}
    other = sca.fit(small.with_settings({"priors": wrong}), progress=False)
    table = sca.compare({"wrong": other, "right": small_nuts, "mode": small_map}).loo()
    assert table["rank"].tolist() == [2, 1, pd.NA]
    assert table["difference"][0] == pytest.approx(table["elpd"][0] - table["elpd"][1])
    assert table["difference"][0] < -2 * table["difference_se"][0]


def test_the_command_writes_a_page_and_tables(small_folder, odd_fit, tmp_path):
    odd_fit.save(tmp_path / "=odd", report=False)
    fits = [str(small_folder / "fit.nc"), str(tmp_path / "=odd")]
    result = CliRunner().invoke(app, ["compare", *fits, "-o", str(tmp_path / "out")])
    assert result.exit_code == 0, result.output
    table = pd.read_csv(tmp_path / "out/tables/loo.csv")
    assert table["fit"].tolist() == ["small", "'=odd"]
    assert table["data_set"].tolist() == [1, 2]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Simulated data" in page
    assert "<script" not in page


def test_bad_requests_are_refused_and_lose_nothing(small_map, small_folder, tmp_path):
    with pytest.raises(sca.InputError, match="two fits or more"):
        sca.compare(small_map)
    with pytest.raises(sca.InputError, match="2 problems"):
        sca.compare(tmp_path / "a", tmp_path / "b")
    twice = sca.compare(small_map, small_map)
    assert twice.timeseries()["fit"].nunique() == 2
    with pytest.raises(sca.InputError, match="holds a fit"):
        twice.save(small_folder, overwrite=True)
    with pytest.raises(sca.InputError, match="no fit has 1900"):
        twice.differences(1900)
