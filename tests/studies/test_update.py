"""An update from start to finish: its sums, its files, and what it carries on."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import stocks
from changed_stocks import a_year_earlier, changed, times

import sca
from sca.cli import main
from sca.studies.running import execution
from sca.studies.updating import carried, history
from sca.studies.updating.api import bridge

HOW = {"progress": False, "workers": 1}
RELEASED = stocks.ROOT / "tests/formats/1"


def rows(update, quantity, view="same year"):
    table = update.table()
    return table[(table["quantity"] == quantity) & (table["view"] == view)].set_index("step")


def estimate(fit, quantity, year):
    table = pd.concat([fit.timeseries(), fit.status()])
    return table.set_index(["quantity", "year"])["estimate"][quantity, year]


@pytest.fixture(scope="module")
def doubled(small):
    """Twice the catch in every year is twice the stock, at the same F."""
    return changed(small, catch=times(small, "catch", 2))


@pytest.fixture(scope="module")
def revised(doubled):
    return doubled.with_settings({"stock.natural_mortality": 0.35})


@pytest.fixture(scope="module")
def revised_map(revised):
    return sca.fit(revised, "map", progress=False)


@pytest.fixture
def no_pages(monkeypatch):
    monkeypatch.setattr(sca.Fit, "report", lambda *arguments: None)
    monkeypatch.setattr(sca.Update, "report", lambda *arguments: None)


@pytest.fixture
def fitted(monkeypatch):
    """The names of the steps that are fitted."""
    names, fit = [], execution._fit
    monkeypatch.setattr(execution, "_fit", lambda run: names.append(run.name) or fit(run))
    return names


def test_a_median_is_never_taken_for_the_effect_of_a_change(small_nuts, small_map, revised_map):
    update = bridge(small_nuts, revised_map, **HOW)
    ssb, fbar = rows(update, "ssb"), rows(update, "fbar")
    assert ssb["kind"].tolist() == ["start", "method", "revised data", "settings"]
    median, mode = estimate(small_nuts, "ssb", 2012), estimate(small_map, "ssb", 2012)
    assert ssb["change"][1] == pytest.approx(mode - median)
    assert ssb["change"][2] == pytest.approx(mode, rel=1e-5)
    assert fbar["change"][2] == pytest.approx(0, abs=1e-6)
    for quantity in ("ssb", "ssb_over_limit", "f_over_limit", "p_overfishing"):
        whole = estimate(revised_map, quantity, 2012) - estimate(small_nuts, quantity, 2012)
        assert rows(update, quantity)["change"].sum() == pytest.approx(whole)
    assert f"+{100 * mode / median:.1f}% from revised data" in str(update)


def test_a_sampled_fit_ends_with_a_step_of_its_own(small_map, small_nuts):
    ssb = rows(bridge(small_map, small_nuts, **HOW), "ssb")
    assert ssb["name"][2] == "From mode to posterior median"
    assert ssb["change"][1] == pytest.approx(0, abs=1e-6)
    assert ssb["estimate"][2] == estimate(small_nuts, "ssb", 2012)


def test_a_failed_step_is_shown_and_counted_with_the_next(
    small_map, revised_map, tmp_path, monkeypatch
):
    def failing(run, fit=execution._fit):
        if run.name == "Revised catch":
            raise FloatingPointError("<b>overflow</b>")
        return fit(run)

    monkeypatch.setattr(execution, "_fit", failing)
    with pytest.warns(sca.ConvergenceWarning, match="A step"):
        update = bridge(small_map, revised_map, tmp_path, **HOW)
    ssb = rows(update, "ssb")
    assert not update.converged
    assert (ssb["status"][2], ssb["since_step"][3]) == ("failed", 1)
    assert np.isnan(ssb["change"][2])
    assert ssb["change"].sum() == pytest.approx(ssb["estimate"][3] - ssb["estimate"][0])
    page = (tmp_path / "bridge.html").read_text(encoding="utf-8")
    assert "Step 2 (Revised catch) failed" in page
    assert "&lt;b&gt;overflow" in page
    assert "from changed settings" not in page
    assert "is left out" not in page


def test_another_unit_is_no_change_in_the_stock(small, small_map):
    kilograms = changed(small, {"units.biomass": "kg"}, catch=times(small, "catch", 1000))
    update = sca.update(small_map, kilograms, **HOW)
    ssb = rows(update, "ssb")
    assert ssb["estimate"][0] == pytest.approx(1000 * estimate(small_map, "ssb", 2012))
    assert ssb["change_percent"].abs().max() < 1e-3


@pytest.mark.long
def test_finished_work_is_reused_and_nothing_is_replaced_unasked(
    small, revised, tmp_path, no_pages, fitted, monkeypatch
):
    old, out = shutil.copytree(RELEASED / "map", tmp_path / "old"), tmp_path / "out"
    first = sca.update(old, revised, out, **HOW)
    assert first.fit.method == "map"
    assert len(fitted) == len(first.table("steps")) - 2  # neither end is fitted as a step

    fitted.clear()
    monkeypatch.setattr("sca.api.fit", None)
    pd.testing.assert_frame_equal(sca.update(old, revised, out, **HOW).table(), first.table())
    assert not fitted
    assert (out / "tables/timeseries.csv").is_file()
    with pytest.raises(sca.InputError, match=r"already holds fit\.nc"):
        sca.update(old, small, out, **HOW)
    with pytest.raises(sca.InputError, match="holds the earlier fit, which would be lost"):
        sca.update(old / "fit.nc", small, old, overwrite=True, **HOW)
    with pytest.raises(sca.InputError, match=r"holds no catch_options\.csv"):
        sca.update(old, revised, out, advice=tmp_path / "nowhere", **HOW)


def test_past_assessments_and_advice_are_carried_on(small, tmp_path, no_pages):
    old = shutil.copytree(RELEASED / "map", tmp_path / "old")
    (old / "tables").mkdir()
    (old / "tables/history.csv").write_text(
        "Assessment;Quantity;Year;Estimate;Unit\n2010;SSB;2010;1500000,5;kg\n"
    )
    (old / "tables/catch_options.csv").write_text("scenario,year,catch,unit\nF35%,2013,310,t\n")
    (tmp_path / "advice.csv").write_text(
        "stock,year,party,quantity,estimate,lower,upper,unit\nMU1,2012,Ohio,catch,40,30,50,lb\n"
    )
    sca.update(old, small, tmp_path / "one", advice=tmp_path, **HOW)
    update = sca.update(tmp_path / "one", small, tmp_path / "two", **HOW)

    past = carried.read_history(tmp_path / "two")
    assert past["assessment"].unique().tolist() == [2010, 2012]
    assert history.in_latest_units(past)["estimate"][0] == pytest.approx(1500.0005)
    assert update.plot("history").axes[0].get_ylim()[1] < 3000
    advice = pd.read_csv(tmp_path / "two/tables/past_advice.csv")
    assert advice[["source", "year", "estimate", "unit"]].to_numpy().tolist() == [
        ["advice", 2012, 40, "lb"],
        ["catch options", 2013, 310, "t"],
    ]


def test_a_faulty_history_is_refused_by_row(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/history.csv").write_text("assessment,quantity,year,estimate\n2,ssb,1,big\n")
    with pytest.raises(sca.InputError, match=r"history\.csv, row 2"):
        carried.read_history(tmp_path)


def test_a_past_assessment_that_is_unlike_the_latest_is_named(small_map):
    today = history.assessment_rows(small_map)
    past = today.assign(assessment=2011).replace({"t": "boxes", "ages 3-5+": "ages 2-4"})
    table = history.with_assessment(past, small_map)
    unit, ages = history.history_notes(table)
    assert "SSB in 'boxes', which cannot be converted to 't'" in unit
    assert "F for ages 2-4, and the latest for ages 3-5+" in ages
    assert history.in_latest_units(table).query("assessment == 2011 and quantity == 'ssb'").empty


@pytest.mark.long
def test_two_years_of_updates_from_the_command_line(small, small_map, tmp_path, monkeypatch):
    models = {2012: small, 2011: a_year_earlier(small)}
    first = sca.fit(a_year_earlier(models[2011]), "map", progress=False)
    first.save(tmp_path / "2010", report=False)
    monkeypatch.chdir(tmp_path)
    for year in (2011, 2012):
        models[year].save("model", overwrite=True)
        line = f"sca update {year - 1} model -o {year} --workers 1 -q"
        monkeypatch.setattr(sys, "argv", line.split())
        with pytest.raises(SystemExit) as stopped:
            main()
        assert not stopped.value.code

    past = pd.read_csv("2012/tables/history.csv").query("quantity == 'ssb' and year == assessment")
    assert past["year"].tolist() == [2010, 2011, 2012]
    assert past["estimate"].iloc[0] == pytest.approx(estimate(first, "ssb", 2010))
    table = pd.read_csv("2012/tables/bridge.csv").query("quantity == 'ssb'")
    before = estimate(sca.open_fit("2011"), "ssb", 2011)
    for view, year in (("same year", 2011), ("last year", 2012)):
        whole = estimate(small_map, "ssb", year) - before
        assert table.loc[table["view"] == view, "change"].sum() == pytest.approx(whole, rel=1e-5)
