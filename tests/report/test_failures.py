"""A report outlives a figure that fails."""

import docx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from sca.pages.page import Page
from sca.report import catalogue
from sca.report.checks import loo
from sca.report.documents import web_page
from sca.report.plots import Plots


def broken(*arguments):
    raise ZeroDivisionError("no luck")


@pytest.fixture
def fit(small_map):
    """A copy that has every table already, except that of the catch."""
    copy = type(small_map)(small_map._tree)
    others = [name for name in catalogue.EXHIBITS if name != "catch"]
    copy.plot._tables = {name: small_map.plot._table(name) for name in others}
    return copy


@pytest.mark.parametrize("part", ["table", "draw", "flags"])
def test_the_page_and_its_exports_say_what_is_left_out(fit, tmp_path, monkeypatch, part):
    bad = catalogue.EXHIBITS["catch"]._replace(**{part: broken}, bad="bad")
    monkeypatch.setitem(catalogue.EXHIBITS, "catch", bad)
    monkeypatch.setattr(web_page, "SECTIONS", {"Fit": [bad]})
    monkeypatch.setattr(web_page, "STATUS", catalogue.STATUS[:1])
    monkeypatch.setattr(Plots, "names", ["catch", "ssb"])
    with pytest.warns(UserWarning, match="is left out"):
        fit.report(tmp_path, figures="svg", word=True)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "ZeroDivisionError: no luck" in page
    assert "Figure 1." in page
    assert "Appendix" in page
    assert any(
        "no luck" in line.text for line in docx.Document(tmp_path / "report.docx").paragraphs
    )
    assert (tmp_path / "report-figures/ssb.svg").exists()
    if part != "flags":
        with pytest.raises(ZeroDivisionError):
            fit.plot.catch()


def test_a_figure_that_cannot_be_rendered_leaves_a_flag():
    figure, page = Figure(), Page("Title")
    figure.text(0, 0, r"$\nonsense$")
    with pytest.warns(UserWarning, match="is left out"):
        page.figure(figure, "Odd")
    assert '<p class="flag">The figure' in page.html()


def test_a_constant_log_likelihood_is_its_own_elpd(small_map, monkeypatch):
    """As of a survey that takes one age, whose predicted share is always 1."""
    values = np.random.default_rng(0).normal(-3, 0.1, (2, 500, 3))
    values[..., 0] = 0
    values[..., 1] = -2 + 1e-13 * values[..., 1]
    stored = xr.Dataset({"index": (("chain", "draw", "row"), values)})
    stored["index_year"] = "row", [2001, 2002, 2003]
    fit = type(small_map)(small_map._tree)
    monkeypatch.setattr(type(fit), "method", "nuts")
    monkeypatch.setattr(fit, "_values", lambda: values.reshape(1000, 3))
    monkeypatch.setattr(fit, "_group", lambda name: stored)
    table = loo.pointwise(fit)
    # For a normal log likelihood, the log of the harmonic mean is the mean less half the variance.
    assert table["elpd"][:2].tolist() == pytest.approx([0, -2], abs=1e-11)
    assert table["elpd"][2] == pytest.approx(-3.005, abs=0.01)
    assert pd.isna(table["pareto_k"]).tolist() == [True, True, False]
    assert table["reliable"].all()
