"""A slim fit is rebuilt to the numbers that it had, or is refused."""

import lzma
import re

import numpy as np
import pandas as pd
import pytest
import state_space_stocks
import tagged_stocks
import xarray as xr
from stocks import ROOT
from typer.testing import CliRunner

import sca
from sca.cli import app
from sca.ecology.fits import open_stored
from sca.inference.fit_files import write_fit
from sca.stored.fit_file import read_tree, write_tree
from sca.stored.slim import slimmed

FORMATS = ROOT / "tests/formats"
SHORT = {"chains": 2, "draws": 30, "warmup": 20, "progress": False}
SHORT_FLAGS = ["--chains", "2", "--draws", "30", "--warmup", "20", "--quiet"]
SCENARIOS = {"years": 2, "scenarios": {"same": {"f_multiplier": 1}}}
PLAN = """
model = "{model}"
advice = "same"
options = {{ years = 2, scenarios.same.f_multiplier = 1 }}
fit = {{ chains = 2, draws = 30, warmup = 20 }}
retrospective.peels = 0
"""
pytestmark = pytest.mark.filterwarnings("ignore::sca.ConvergenceWarning")


def unpacked(name, folder):
    (folder / "fit.nc").write_bytes(lzma.decompress((FORMATS / name).read_bytes()))
    return folder / "fit.nc"


def version_of(path):
    return read_tree(path).attrs["sca_format_version"]


def assert_same(fit, expected, rtol=1e-9):
    assert set(fit._tree.children) == set(expected._tree.children)
    for name in expected._tree.children:
        xr.testing.assert_allclose(fit._group(name), expected._group(name), rtol, rtol)


@pytest.fixture(scope="module")
def released():
    return sca.open_fit(FORMATS / "1/nuts")


@pytest.fixture
def whole(released):
    """That release did not rescale the shares of 100 fish after adding 0.001 to each of 5 ages."""
    tree = released._tree.copy(deep=True)
    tree["log_likelihood"]["ages"].to_numpy()[:] -= 100 * np.log(1.005)
    return sca.Fit(tree)


def write_slim_posterior(stored, folder):
    """Even of a mode; and without the log likelihood, whose constants have changed."""
    tree = stored._tree.copy()
    tree["log_likelihood"].dataset = xr.Dataset(coords={"chain": [0], "draw": [0]})
    write_tree(slimmed(tree), folder / "fit.nc")


@pytest.fixture
def slim(tmp_path):
    """The same fit, in format 2."""
    return unpacked("2/slim.nc.xz", tmp_path)


def test_format_2_opens_whole(slim, whole, tmp_path):
    assert version_of(slim) == 2 and not read_tree(slim)["posterior"].data_vars
    fit = sca.open_fit(slim)
    assert_same(fit, whole)
    np.testing.assert_array_equal(fit._values(), whole._values())
    write_fit(fit, tmp_path / "whole.nc")
    assert version_of(tmp_path / "whole.nc") == 1


@pytest.mark.thorough
def test_an_earlier_fit_can_be_made_slim_and_stays_unrounded(whole, tmp_path):
    write_fit(whole, tmp_path / "fit.nc", slim=True)
    assert version_of(tmp_path) == 2
    assert_same(open_stored(tmp_path), whole)


@pytest.mark.parametrize(
    ("group", "name", "draw"),
    [
        ("posterior", "f_at_age", 1),
        pytest.param("posterior", "ssb", 0, marks=pytest.mark.thorough),
        pytest.param("log_likelihood", "index", 1, marks=pytest.mark.thorough),
    ],
)
def test_a_change_in_one_draw_is_noticed(group, name, draw, whole, tmp_path):
    """The first draw is among those that are kept for the check, and the second is not."""
    whole._tree[group][name].to_numpy()[0, draw] *= 1.01
    write_tree(slimmed(whole._tree), tmp_path / "fit.nc")
    with pytest.raises(sca.InputError, match=rf"other numbers than it had, in {name}[a-z ]*\. An"):
        sca.open_fit(tmp_path)


def test_a_fit_that_cannot_be_rebuilt_is_stored_whole(released, tmp_path):
    with pytest.warns(UserWarning, match="stored whole.*other numbers in ages log likelihood"):
        write_fit(released, tmp_path / "fit.nc", slim=True)
    assert_same(sca.open_fit(tmp_path), released, 0)


@pytest.mark.thorough
def test_a_mode_is_stored_whole(tmp_path):
    mode = sca.open_fit(FORMATS / "1/map")
    write_fit(mode, tmp_path / "fit.nc", slim=True)
    xr.testing.assert_identical(read_tree(tmp_path), mode._tree)


def test_a_study_that_keeps_no_fits_refuses_slim(tmp_path):
    with pytest.raises(sca.InputError, match=r"slim: .*keep_fits"):
        sca.retro(FORMATS / "1/model", output=tmp_path, slim=True)


@pytest.mark.thorough
@pytest.mark.parametrize("stock", ["full", "state-space", "areas"])
def test_the_rebuilding_agrees_with_stored_fits_of_every_option(stock, tmp_path):
    stored = sca.open_fit(unpacked(f"1/options/{stock}.nc.xz", tmp_path))
    write_slim_posterior(stored, tmp_path)
    rebuilt = sca.open_fit(tmp_path)._group("posterior")
    xr.testing.assert_allclose(rebuilt, stored._group("posterior"), 1e-7, 0)


@pytest.mark.thorough
def test_a_corrected_equation_is_noticed(tmp_path):
    """The release that stored this fit had too short a plus group in its equilibrium."""
    stored = sca.open_fit(unpacked("1/options/sized.nc.xz", tmp_path))
    write_slim_posterior(stored, tmp_path)
    with pytest.raises(sca.InputError, match=r"numbers than it had, in .*ssb.*sca-fish 0\.1"):
        sca.open_fit(tmp_path)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "make", [tagged_stocks.simulated, lambda: state_space_stocks.small_stock_with_survival()[0]]
)
def test_a_sampled_fit_comes_back_the_same(make, tmp_path):
    fit = sca.fit(make(), **SHORT)
    write_fit(fit, tmp_path / "fit.nc", slim=True)
    assert version_of(tmp_path) == 2
    assert_same(sca.open_fit(tmp_path), fit, 0)


@pytest.mark.thorough
def test_reports_projections_and_comparisons_are_the_same(slim, whole, tmp_path):
    assert CliRunner().invoke(app, ["report", str(slim)]).exit_code == 0
    whole.report(tmp_path / "whole.html")
    pages = [(tmp_path / name).read_text("utf-8") for name in ("report.html", "whole.html")]
    cells = [re.findall(r"<(?:td|p|li)\b.*?</(?:td|p|li)>", page) for page in pages]
    assert len(cells[0]) > 100 and cells[0] == cells[1]
    pd.testing.assert_frame_equal(
        sca.project(slim, SCENARIOS).catch_options(), whole.project(SCENARIOS).catch_options()
    )
    pd.testing.assert_frame_equal(
        sca.compare({"a": whole, "b": slim}).timeseries(),
        sca.compare({"a": whole, "b": whole}).timeseries(),
    )


@pytest.mark.thorough
def test_each_command_that_stores_a_fit_takes_slim(tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(app, [*map(str, arguments), "--slim"])
        assert "Wrote" in result.output or "advice is in" in result.output, result.output

    model, here = FORMATS / "1/model", ["--workers", 1, *SHORT_FLAGS]
    run("fit", model, "-o", tmp_path / "fit", *SHORT_FLAGS)
    run("update", tmp_path / "fit", model, "-o", tmp_path / "update", "--seed", 1, *here)
    run("retro", model, "--peels", 1, "--keep-fits", "-o", tmp_path / "retro", *here)
    (tmp_path / "plan.toml").write_text(PLAN.format(model=model.as_posix()))
    run("advise", tmp_path / "plan.toml", "-o", tmp_path / "advice", "--workers", 1, "--quiet")
    assert [version_of(path) for path in tmp_path.rglob("*.nc")] == [2] * 5
