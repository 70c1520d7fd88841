"""The report of a stock with areas, against plain loops. All data here are simulated."""

import lzma

import area_stocks
import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from areas_by_loops import Loops, moved
from scipy import special
from stocks import ROOT

import sca
from sca.inputs.model_file import as_written
from sca.report.stock import by_age

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_compiling")]

ENDS = ["estimate", "lower", "upper"]
AREAS = ["north", "south"]


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    """Two seasons, natal return, a curve in each area, and movement that varies at random."""
    path = tmp_path_factory.mktemp("stored") / "fit.nc"
    path.write_bytes(lzma.decompress((ROOT / "tests/formats/1/options/areas.nc.xz").read_bytes()))
    return sca.open_fit(path)


@pytest.fixture(scope="module")
def loops(fit):
    changes = {
        "stock.seasons": {"spring": 4, "rest": 8},
        "stock.spawning": {"season": "rest", "timing": 0.25},
        "fisheries.nets.season": "rest",
        "movement.down.season": "spring",
        "movement.up.season": "rest",
        "movement.home.season": "rest",
        "changes": as_written(fit.settings)["changes"],
    }
    settings = area_stocks.settings_of("natal", changes)
    found = Loops(settings, fit.model.tables, fit.parameters().iloc[:, :5])
    found.found = found.run()
    return found


def test_no_figure_fails_and_every_format_has_the_areas(fit, tmp_path):
    fit.save(tmp_path, report=False)
    fit.report(tmp_path, excel=True, word=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "because it failed" not in page
    assert "Status of each area in 2008" in page and "return to spawn" in page
    assert "south.steepness" in page.partition("Parameters behind this figure")[2]
    figures = {"ssb_by_area", "kobe_by_area", "movement_matrix", "movement_by_year"}
    assert figures | {"biology_by_group", "process_residuals"} <= set(fit.plot.names)
    tables = {"by_area", "at_age_by_area", "movement", "status_by_area"}
    assert tables <= {path.stem for path in (tmp_path / "tables").iterdir()}
    assert tables <= set(openpyxl.load_workbook(tmp_path / "report.xlsx").sheetnames)
    headings = [table.cell(0, 0).text for table in docx.Document(tmp_path / "report.docx").tables]
    assert "Area" in headings


def test_a_share_has_the_interval_of_its_odds(fit):
    """With one route out of an area, the share is odds / (1 + odds)."""
    odds = fit.parameters().query("name == 'down.movement_odds.by_year' and year == 2004")[ENDS]
    shares = fit.movement().query("route == 'down' and year == 2004")[ENDS]
    expected = special.expit(np.log(odds.to_numpy(float)))
    np.testing.assert_allclose(shares, expected.repeat(len(shares), 0), rtol=2e-3)
    stated = fit.movement().query("route == 'up'")
    np.testing.assert_allclose(stated[ENDS], 0.2)


def test_the_matrix_counts_each_surviving_fish(fit, loops):
    last = loops.found[-1]
    for (season, source), rows in fit.plot.table("movement_matrix").groupby(["season", "source"]):
        alive = loops.each(
            lambda x, s=season, a=source: (
                (x.area == a) * last["starts"][s][x] * np.exp(-loops.z(last["rates"], s, x))
            )
        )
        after = moved(alive, last["rates"].routes[season])
        arrived = np.array([loops.among(after, areas=[area]).sum() for area in rows["destination"]])
        np.testing.assert_allclose(rows["estimate"], arrived / arrived.sum(), atol=1e-10)


def test_each_area_has_its_own_curve_and_deviations(fit, loops):
    table = fit.plot.table("stock_recruit")
    for area, curve in table[table["year"].isna() & (table["ssb"] > 0)].groupby("area"):
        expected = [loops.on_curve(dict.fromkeys(AREAS, ssb))[area] for ssb in curve["ssb"]]
        np.testing.assert_allclose(curve["curve"], expected, rtol=1e-7)
    for area, points in table[table["year"].notna()].groupby("area"):
        np.testing.assert_allclose(points["ssb"], [x["ssb"][area] for x in loops.found[:-1]])
        recruits = [loops.among(x["recruits"], areas=[area]) for x in loops.found[1:]]
        np.testing.assert_allclose(points["recruits"], recruits)
    deviations = fit.plot.table("recruitment_deviations")
    for row in deviations.itertuples():
        stated = loops.value(f"{row.area}.recruitment_deviation", year=row.year)
        assert row.estimate == pytest.approx(stated, abs=1e-9)
    assert len(deviations) == 16
    effects = set(fit.plot.table("process_residuals")["effect"])
    assert {"north.recruitment", "south.recruitment"} <= effects


def test_mortality_follows_the_fish_through_the_seasons(fit, loops):
    last = loops.found[-1]
    numbers, met = last["numbers"], 0
    for season, length in loops.span.items():
        met = met + sum(numbers[x] * last["rates"].m[x] * length for x in loops.fish)
        numbers = moved(numbers, last["rates"].routes[season])
    alive = loops.among(last["numbers"])
    causes = fit.plot.table("mortality", year=2008).set_index("cause")["estimate"]
    assert causes["Natural (M)"] == pytest.approx(met[2:].sum() / alive[2:].sum())
    assert causes.filter(like="F, ").sum() == pytest.approx(loops.fbar(last, "both"))

    def in_last_year(name):
        return tables[name][0].query("Year == 2008").filter(like="Age").to_numpy()

    tables = by_age.tables(fit.plot._evidence)
    np.testing.assert_allclose(in_last_year("m_by_age")[0], met / alive)
    np.testing.assert_allclose(in_last_year("fleet_f_by_age").sum(0), loops.f_at_age(last, "both"))
    curve = np.ravel(loops.curve("trawl"))
    np.testing.assert_allclose(in_last_year("selectivity_by_age")[0], curve / curve.max())


def test_the_per_recruit_curve_passes_through_the_last_year(fit, loops):
    curve = fit.plot.table("per_recruit", quantity="spr")
    spr, _ = loops.spawning_potential(loops.found, loops.found[-1])
    found = np.interp(curve["f_that_year"][0], curve["fbar"], curve["estimate"])
    assert found == pytest.approx(spr, rel=2e-3)


def test_a_limit_of_the_whole_stock_is_not_applied_to_an_area(fit):
    limited = sca.Fit(fit._tree)
    limits = {"reference_points.ssb_limit": 1e6, "reference_points.f_limit": 0.01}
    limited.model = fit.model.with_settings(limits)
    limited.settings = limited.model.settings
    status = limited.status_by_area().query("year == 2008").set_index("quantity")["estimate"]
    assert "p_overfished" not in status and "p_ssb_below_ssb35" in status
    fbar = fit.by_area().query("quantity == 'fbar' and year == 2008")["estimate"]
    np.testing.assert_allclose(status["f_over_limit"], fbar / 0.01)
    assert "F is probably above its limit in north and south." in str(limited)
    assert "chance below SSB35%" in str(limited)


def test_a_comparison_matches_areas_by_name(fit, small_map, tmp_path):
    comparison = sca.compare({"pooled": small_map, "areas": fit, "again": fit})
    comparison.save(tmp_path)
    changes = pd.read_csv(tmp_path / "tables" / "differences_by_area.csv")
    assert set(changes["fit"]) == {"areas", "again"} and set(changes["area"]) == set(AREAS)
    assert (changes["change_percent"] == 0).all()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "for want of areas: pooled" in page and "because it failed" not in page
    titles = [ax.get_title("left") for ax in comparison.plot("ssb", by_area=True).axes]
    assert titles == AREAS


@pytest.mark.filterwarnings("ignore::sca.ConvergenceWarning")
def test_a_sampled_fit_judges_and_summarises_the_draws_of_each_area(tmp_path):
    model, _ = area_stocks.simulated("plain")
    fit = sca.fit(model, chains=2, draws=550, max_draws=550, warmup=100, progress=False)
    judged = set(fit._group("convergence")["name"].values)
    assert {"north.ssb[2008]", "south.fbar[both,2001]", "south.catch[2003]"} <= judged
    draws = fit.idata.posterior
    np.testing.assert_allclose(draws["ssb_by_area"].sum("area"), draws["ssb"])
    levels = [0.5, 0.025, 0.975]
    ssb = fit.by_area().query("area == 'south' and quantity == 'ssb' and year == 2008")[ENDS]
    south = draws["ssb_by_area"].sel(area="south", year=2008)
    np.testing.assert_allclose(ssb.iloc[0], np.quantile(south, levels))
    odds = draws["down.movement_odds"].to_numpy()
    shares = fit.movement().query("route == 'down'")[ENDS].iloc[0]
    np.testing.assert_allclose(shares, np.quantile(odds / (1 + odds), levels))
    fit.save(tmp_path)
    assert "because it failed" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    status = pd.read_csv(tmp_path / "tables" / "status_by_area.csv")
    ratio = status.query("area == 'south' and year == 2008").set_index("quantity")["estimate"]
    expected = float(south.median()) / ratio["ssb35"]
    assert ratio["ssb_over_ssb35"] == pytest.approx(expected, rel=0.05)


def test_growth_patterns_without_areas(tmp_path):
    fleets = "fisheries.trawl", "fisheries.nets", "surveys.bottom", "surveys.sonar"
    changes = area_stocks.WITH_LENGTHS | {f"{fleet}.area": None for fleet in fleets}
    changes |= {
        "stock.areas": None,
        "movement": None,
        "stock.patterns": {"slow": {"recruit_share": 0.6}, "fast": {"recruit_share": 0.4}},
        "stock.patterns.fast.natural_mortality": 0.5,
        "stock.initial.equilibrium": "unfished",
        "growth": {"form": "von-bertalanffy", "young_age": 1.0, "plus_group": "none"},
    }
    fit = sca.fit(area_stocks.simulated("plain", changes)[0], "map", progress=False)
    fit.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "growth patterns are slow and fast" in page and "because it failed" not in page
    assert not (tmp_path / "tables" / "by_area.csv").exists()
    table = fit.plot.table("biology_by_group", age=1).set_index(["quantity", "group"])["estimate"]
    assert table["natural_mortality"].to_dict() == pytest.approx({"slow": 0.35, "fast": 0.5})
    modes = fit.parameters().set_index("name")["value"]
    for pattern, length in table["mean_length"].items():
        assert length == pytest.approx(modes[f"{pattern}.young_length"])
    assert by_age.tables(fit.plot._evidence)["m_by_age"][0].filter(like="Age").min().min() > 0.35
