"""From a stored fit to tables and pages."""

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import sca
from sca.cli import app
from sca.stored.fit_file import write_tree

pytestmark = pytest.mark.slow

SCENARIOS = """
years = 4
draws = 50
[scenarios.closed]
f_multiplier = 0
[scenarios."=<b>$x^$"]
f_multiplier = 1
"""


@pytest.fixture
def stored(small_map, tmp_path):
    (tmp_path / "fit").mkdir()
    write_tree(small_map._tree, tmp_path / "fit" / "fit.nc")
    (tmp_path / "plans.toml").write_text(SCENARIOS)
    return tmp_path / "fit"


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def test_project_writes_tables_and_a_page(small_map, stored, tmp_path):
    words = "project", stored, "--scenarios", tmp_path / "plans.toml", "-o"
    assert command(*words, tmp_path / "out").exit_code == 0
    table = pd.read_csv(tmp_path / "out/tables/projection.csv")
    assert list(table) == ["scenario", *small_map.timeseries()]
    assert set(table["quantity"]) > {"catch", *small_map.timeseries()["quantity"]}
    assert table["scenario"].unique().tolist() == ["closed", "'=<b>$x^$"]
    assert table.query("scenario == 'closed' and quantity == 'catch'")["upper"].tolist() == [0] * 4
    page = (tmp_path / "out/projection.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x^$" in page and "<b>$x" not in page

    again = sca.project(stored, tmp_path / "out/scenarios-used.toml").timeseries()
    assert again["estimate"].tolist() == approx(table["estimate"].tolist(), nan_ok=True)
    with pytest.raises(sca.InputError, match="already holds"):
        command(*words, tmp_path / "out")
    with pytest.raises(sca.InputError, match="holds a fit"):
        command(*words, stored, "--overwrite")


def test_a_mode_only_fit_gives_estimates_at_the_mode(small_map):
    file = {"first_year": 2009, "years": 4, "draws": 50, "scenarios": {"same": {}}}
    result = small_map.project(file)
    both = result.timeseries().merge(small_map.timeseries(), on=["quantity", "year", "sex"])
    assert both["estimate_x"].tolist() == approx(both["estimate_y"].tolist(), rel=1e-10)
    assert (both["lower_x"] < both["upper_x"]).all() and result.draws.sizes["draw"] == 50
    with pytest.raises(sca.InputError, match="Did you mean 'ssb'"):
        result.plot("SSB")


def test_equilibrium_writes_tables_and_a_page(small_map, stored, tmp_path):
    words = "--stock-recruit", "ricker", "--years", "2012", "--draws", 50
    assert command("equilibrium", stored, "-o", tmp_path / "out", *words).exit_code == 0
    table = pd.read_csv(tmp_path / "out/tables/equilibrium.csv", index_col="quantity")
    f35 = small_map.timeseries().query("quantity == 'f35'")["estimate"].iloc[-1]
    assert table["estimate"]["f35"] == approx(f35)
    assert "f95" in (tmp_path / "out/equilibrium.html").read_text(encoding="utf-8")
    with pytest.raises(sca.InputError, match="--years"):
        command("equilibrium", stored, "-o", tmp_path / "other", "--years", "recent")


def test_a_replay_follows_schedules_that_change_by_year(yellowtail_map):
    file = {"first_year": 1973, "years": 49, "draws": 2, "scenarios": {"same": {}}}
    result = yellowtail_map.project(file)
    both = result.timeseries().merge(yellowtail_map.timeseries(), on=["quantity", "year", "sex"])
    assert both["estimate_x"].tolist() == approx(both["estimate_y"].tolist(), rel=1e-10)
    fitted = yellowtail_map.idata["posterior"]["predicted"].sel(fleet="commercial").values.ravel()
    assert result.decision_table()["catch"].tolist() == approx(fitted, rel=1e-10)
