"""The page that draws the input."""

import option_stocks
import pytest
from stocks import fault

import sca
from sca.report.input_check import figures
from sca.report.input_check.page import check_page


@pytest.fixture
def drawn(monkeypatch):
    """The figures of the pages that are made, which are not rendered."""
    kept = []
    monkeypatch.setattr("sca.pages.page.Page._picture", lambda _, figure: kept.append(figure) or {})
    return kept


def marks(ax, style):
    return [line.get_xydata().tolist() for line in ax.lines if line.get_marker() == style["marker"]]


def test_a_slip_is_a_banner_and_is_ringed(drawn):
    page = check_page(sca.load(fault("unit-slip")))
    assert "'gillnet' in 2023" in page.of_kind("flag")[1]["text"]
    gillnet = drawn[1].axes[0]
    assert gillnet.get_yscale() == "log"
    assert [[2023, 6156300]] in marks(gillnet, figures.RINGED)


def test_an_unknown_catch_is_marked(drawn):
    page = check_page(sca.load(fault("blank-catch-no-notice")))
    assert page.of_kind("table")[1]["rows"][0][-1] == "incomplete: unknown in 2023"
    gillnet, sport = drawn[1].axes
    assert (marks(gillnet, figures.UNKNOWN), marks(sport, figures.UNKNOWN)) == ([[[2023, 0]]], [[]])


@pytest.mark.parametrize("stock", [option_stocks.full_stock, option_stocks.sized_stock])
def test_every_fleet_is_drawn(stock, drawn):
    model = stock()[0]
    check_page(model)
    titles = {ax.get_title("left").split(",")[0] for figure in drawn for ax in figure.axes}
    assert set(model.settings.fleets) <= titles
