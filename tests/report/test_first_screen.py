"""What is said first of a fit: the banner, any cause for concern, and the Kobe plot."""

import docx
import numpy as np
import pytest
import stocks
from pytest import approx

import sca
from sca.advice.draws import choose_draws
from sca.report import harvest
from sca.report.status import first_screen


def test_failed_year_classes_come_before_any_good_news(illinois_map):
    """The simulated Illinois stock is near SSB35%, on one year class with none behind it."""
    banner, points = first_screen(illinois_map)
    numbers = illinois_map.at_age().query("year == 2002").groupby("age")["abundance"].sum()
    recruits = illinois_map.timeseries().query("quantity == 'recruitment'")["estimate"]
    assert (recruits.tail(2) < 0.1 * recruits.mean()).all()
    lead, concern = points[0]
    assert lead == "Cause for concern."
    assert "The last two year classes (1999 and 2000) failed" in concern
    assert f"that of 1998 (age 4) is {numbers[4] / numbers.sum():.0%} of the fish" in concern
    said = dict(points)
    assert "the default, 50% of SSB35%" in said["Being overfished"]
    assert "1997, which was the lowest" in said["Spawning biomass"]
    assert "166 thousand fish by recreational; commercial took nothing" in said["Harvest"]
    assert not any("MISFIT" in sentence for sentence in banner)
    text = str(illinois_map)
    assert text.index("failed") < text.index("Spawning biomass")


def test_a_sound_stock_is_given_no_concern_and_its_harvest_rate_is_baranovs(small_map):
    said = dict(first_screen(small_map).points)
    assert "Cause for concern." not in said
    old = small_map.at_age().query("year == 2012 and age >= 3")
    z = old["f"] + 0.3
    rate = (old["abundance"] * old["f"] / z * -np.expm1(-z)).sum() / old["abundance"].sum()
    shown = float(said["Harvest"].partition("Fishing killed ")[2].partition("%")[0])
    assert shown == approx(100 * rate, abs=0.5)


def test_an_unknown_catch_is_never_added_up(small):
    settings, tables = stocks.small_design()
    settings["fisheries"]["line"] = settings["fisheries"]["trawl"]
    catch = stocks.grid(fleet=["trawl", "line"], year=range(2001, 2013), catch=120.0, sd=0.05)

    def landed(catch):
        model = sca.load(settings, tables | {"catch": catch})
        return harvest.landed(type("Fit", (), {"model": model, "settings": model.settings}))

    assert landed(catch) == "240 t (trawl 120 and line 120)"
    catch.loc[23, "catch"] = np.nan
    assert landed(catch) == "120 t by trawl and an unknown amount by line"


@pytest.mark.parametrize(
    ("table", "words"), [("index", "the index of 'spring' in 2006"), ("ages", "the wrong ages")]
)
def test_gross_misfit_stands_above_the_status_and_beside_advice(small, table, words):
    rows = small.tables[table]
    if table == "index":
        rows.loc[rows["year"] == 2006, "index"] *= 1000
    else:  # no year class can be all of the fish in one year and none in the next
        only = np.where(rows["year"] % 2 == 0, 5, 3)
        rows["count"] = np.where(rows["age"] == only, 100.0, 0.0)
    fit = sca.fit(small.with_data(**{table: rows}), "map", progress=False)
    assert words in first_screen(fit).banner[0]
    assert str(fit).splitlines()[1].startswith("GROSS MISFIT")
    assert "GROSS MISFIT" in fit._repr_html_()
    assert "GROSS MISFIT" in choose_draws(fit, 1, seed=0, at_mode=1).warnings[0]


@pytest.mark.long
def test_a_slipped_unit_is_a_banner_in_the_terminal_the_page_and_word(tmp_path):
    fit = sca.fit(stocks.fault("unit-slip"), "map", progress=False)
    fit.report(tmp_path, word=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<main>")[2]
    document = docx.Document(tmp_path / "report.docx").element.body
    for said in (str(fit), page, "".join(document.itertext())):
        assert said.index("GROSS MISFIT") < said.index("Spawning biomass")
        assert "gillnet" in said.partition("GROSS MISFIT")[2][:200]


@pytest.mark.long
def test_the_ordinary_misfit_of_real_data_is_no_banner(yellowtail_map):
    assert not any("MISFIT" in sentence for sentence in first_screen(yellowtail_map).banner)


def test_the_kobe_plot_has_the_path_and_joint_draws_of_the_last_year(small_nuts):
    table, status = small_nuts.plot.table("kobe"), small_nuts.status().groupby("quantity")
    path, cloud = table[table["draw"].isna()], table.dropna(subset="draw")
    assert path["ssb_ratio"].tolist() == status.get_group("ssb_over_limit")["estimate"].tolist()
    assert path["f_ratio_upper"].tolist() == status.get_group("f_over_limit")["upper"].tolist()
    drawn = small_nuts._draws("f_over_f35").sel(year=2012).to_numpy().ravel()
    assert np.abs(cloud["f_ratio"].to_numpy()[:, None] - drawn).min(1) == approx(0, abs=1e-9)
    assert cloud["ssb_ratio"].corr(cloud["f_ratio"]) < -0.5  # one catch from fewer fish is more F
    ax = small_nuts.plot.kobe().axes[0]
    assert ax.get_xlim()[1] > path["ssb_ratio_upper"].iloc[-1]
    assert "50% of SSB35%" in ax.get_xlabel()
