"""Entries that are added from outside the package fit, simulate and are reported."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stocks
import xarray as xr
from pytest import approx
from scipy import stats

import sca
from sca.forms.likelihoods import LIKELIHOODS
from sca.forms.selectivity import CURVES, CurveForm
from sca.inputs.data_kinds import DATA_KINDS
from sca.stored.fit_file import write_tree
from sca.stored.slim import slimmed
from sca.studies.changed_models.peels import peel

HERE = Path(__file__).parent
CHANGES = {"fisheries.trawl.selectivity": "gompertz", "likelihood.forms.index.spring": "student-t"}


@pytest.fixture(scope="module")
def extended():
    """The small stock with all three, simulated; and the truth."""
    with pytest.MonkeyPatch.context() as patch:
        for registry in (CURVES, LIKELIHOODS, DATA_KINDS):
            patch.setattr(registry, "_entries", dict(registry))
        runpy.run_path(str(HERE / "my_forms.py"))
        settings, tables = stocks.small_design()
        weights = stocks.grid(fleet="trawl", year=range(2001, 2013), mean_weight=1.0, sd=0.02)
        design = sca.load(settings, tables | {"mean_weight": weights}, CHANGES)
        added = pd.DataFrame(
            {"name": ["trawl.turn", "trawl.width", "index.spring.df"], "value": [2.2, 0.7, 4.0]}
        )
        truth = pd.concat(
            [stocks.small_stock()[1].query("name not in ('trawl.l50', 'trawl.slope')"), added]
        )
        yield sca.simulate(design, truth, seed=1), truth


@pytest.fixture(scope="module")
def fit(extended):
    return sca.fit(extended[0], "map", progress=False)


def test_each_new_parameter_has_the_prior_that_its_entry_gives(extended):
    priors = extended[0].priors().set_index("name")["prior"]
    assert priors["trawl.width"] == "lognormal(median=1, sd=0.7)"  # a fifth of 5 ages
    assert priors["index.spring.df"] == "lognormal(median=5, sd=0.5)"


def test_the_simulated_data_and_the_objective_are_as_worked_out_by_hand(extended):
    model, truth = extended
    found = sca.evaluate(model, truth)
    numbers, f = (found.at_age()[name].to_numpy().reshape(12, 5) for name in ("abundance", "f"))
    ages, weight = np.arange(1, 6), [0.1, 0.3, 0.6, 0.9, 1.2]
    assert f[0] == approx(0.2 * np.exp(-np.exp((2.2 - ages) / 0.7)))

    caught = numbers * f / (f + 0.3) * -np.expm1(-f - 0.3)
    errors = np.log(model.tables["mean_weight"]["mean_weight"] * caught.sum(1) / (caught @ weight))
    assert 0.01 < errors.std() < 0.04
    objective = found.objective().groupby("term")["value"].sum()
    assert objective["mean_weight"] == approx((errors**2 / 2 / 0.02**2 + np.log(0.02)).sum())

    index = 0.01 * (numbers * np.exp(-0.25 * (f + 0.3))) @ (1 / (1 + np.exp(1.5 * (1.5 - ages))))
    errors = np.log(model.tables["index"]["index"] / index)
    assert objective["index"] == approx(-stats.t.logpdf(errors, 4, scale=0.15).sum())


def test_the_fit_finds_the_curve_and_is_stored_and_reported(fit, tmp_path):
    assert fit.converged
    estimates = fit.parameters().set_index("name")["estimate"]
    assert estimates[["trawl.turn", "trawl.width"]].tolist() == approx([2.2, 0.7], rel=0.15)
    fit.save(tmp_path)
    again = sca.open_fit(tmp_path)
    assert again.idata.log_likelihood["mean_weight"].size == 12
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Other data" in page and "trawl.turn" in page and "Df" in page
    shown = fit.plot.table("other_data")
    assert shown["observed"].tolist() == fit.model.tables["mean_weight"]["mean_weight"].tolist()


@pytest.mark.thorough
def test_a_slim_file_is_rebuilt_with_them(fit, tmp_path):
    write_tree(slimmed(fit._tree), tmp_path / "fit.nc")
    again = sca.open_fit(tmp_path)
    for group in ("posterior", "log_likelihood"):
        xr.testing.assert_allclose(again._group(group), fit._group(group), 1e-12, 0)


def test_a_peel_keeps_them(extended):
    peeled = peel(extended[0], 2)
    assert len(peeled.tables["mean_weight"]) == 10
    assert {"trawl.turn", "index.spring.df"} < set(peeled.priors()["name"])


@pytest.mark.slow
def test_an_installed_plugin_reaches_the_command_line(extended, tmp_path):
    extended[0].save(tmp_path / "stock")
    about = tmp_path / "my_forms-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: my-forms\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[sca.plugins]\nmy_forms = my_forms\n")
    path = os.pathsep.join(map(str, (tmp_path, HERE, stocks.ROOT)))
    command = [sys.executable, "-m", "sca", "check", str(tmp_path / "stock")]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True)
    assert done.returncode == 0 and b"trawl.width" in done.stdout


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"likelihood.forms.index": "laplace"}, "no such likelihood"),
        ({"likelihood.forms.ages": "normal"}, "cannot be named here"),
        ({"fisheries.trawl.selectivity": "wiggly"}, "must be one of 'logistic'"),
    ],
)
def test_a_form_that_is_unknown_or_does_not_suit_is_refused(small, changes, message):
    with pytest.raises(sca.InputError, match=message):
        small.with_settings(changes)


def test_a_name_cannot_be_taken_over():
    with pytest.raises(ValueError, match="'logistic' is taken"):
        CURVES.add(CurveForm("logistic", abs, {}))
