"""The report as a file: what it says first, what it survives, and what goes beside it."""

import html
import re
import shutil
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import stocks
from typer.testing import CliRunner

import sca
from sca.cli import app
from sca.report import status
from sca.report.documents import exports, web_page
from sca.report.names import fleet_label
from sca.report.stock import by_age

pytestmark = pytest.mark.slow


def words(path):
    body = path.read_text(encoding="utf-8").partition("<main>")[2]
    return html.unescape(re.sub(r"<[^>]*>", "", body))


def first_screen(path):
    return words(path).partition("Figure 1.")[0]


def test_the_first_screen_gives_the_status_from_the_draws(small_nuts, small_folder):
    posterior, said = small_nuts._group("posterior"), first_screen(small_folder / "report.html")
    ssb = posterior["ssb"]
    median, lower, upper = np.quantile(ssb.sel(year=2012), [0.5, 0.025, 0.975])
    place = 1 - int(np.floor(np.log10(upper - lower)))  # the second digit of the width
    median, lower, upper = (round(value, place) for value in (median, lower, upper))
    assert f"Spawning biomass was {median:,.0f} t ({lower:,.0f} to {upper:,.0f})" in said
    ratio = float((ssb.sel(year=2012) / ssb.sel(year=2007)).median())
    shown = re.search(r"It was ([\d.]+)(%| times) .*? its level in 2007", said)
    assert float(shown[1]) / (100 if shown[2] == "%" else 1) == pytest.approx(ratio, rel=0.006)
    above = float((posterior["fbar"].isel(sex=0) > posterior["f35"]).sel(year=2012).mean())
    chance = "under 1%" if above < 0.01 else "over 99%" if above > 0.99 else f"{above:.0%}"
    assert f"F exceeded F35% is {chance}" in said
    assert str(small_nuts).endswith(chance)
    assert "Simulated data" in said
    assert "NOT CONVERGED" not in said
    assert "Mode only" not in said


def test_the_command_rebuilds_the_same_page_from_fit_nc_alone(small_folder, tmp_path):
    shutil.copy(small_folder / "fit.nc", tmp_path)
    result = CliRunner().invoke(app, ["report", str(tmp_path / "fit.nc")])
    assert result.exit_code == 0, result.output
    assert (tmp_path / "report.html").read_bytes() == (small_folder / "report.html").read_bytes()


def test_a_report_that_fails_loses_no_fit_and_leaves_no_older_page(
    small_map, tmp_path, monkeypatch
):
    (tmp_path / "report.html").write_text("of an earlier fit")
    monkeypatch.setattr(exports, "build_page", lambda plots: 1 / 0)
    with pytest.warns(UserWarning, match="the fit is saved.*ZeroDivisionError"):
        small_map.save(tmp_path, overwrite=True)
    assert sca.open_fit(tmp_path).converged
    assert not (tmp_path / "report.html").exists()


def test_edited_exports_are_kept_and_stale_ones_are_named(small_map, tmp_path):
    (tmp_path / "report.docx").write_text("the task group's edits")
    with pytest.raises(sca.InputError, match="--overwrite"):
        small_map.report(tmp_path, word=True)
    with pytest.warns(UserWarning, match="report.docx from before this fit"):
        small_map.save(tmp_path, report=False)
    with pytest.raises(sca.InputError, match=r"ending in \.html"):
        small_map.report(tmp_path / "fit.nc")
    with pytest.raises(sca.InputError, match="png or svg"):
        small_map.report(tmp_path, figures="gif")
    assert (tmp_path / "report.docx").read_text() == "the task group's edits"


def test_names_stay_text_in_the_page_and_the_notebook(odd_fit, odd_folder):
    source = (odd_folder / "report.html").read_text(encoding="utf-8")
    for markup in ("<script", "<img src=x", "<b>$", "<i>", "\x07"):
        assert markup not in source + odd_fit._repr_html_()
    said = words(odd_folder / "report.html")
    assert all(name in said for name in odd_fit.settings.fleets)
    assert odd_fit.settings.title[:-1] in said
    assert "Mode only" in first_screen(odd_folder / "report.html")


def test_names_stay_text_in_figures_and_their_tables(odd_fit, odd_folder):
    folder, (fishery, survey) = odd_folder / "report-figures", odd_fit.settings.fleets
    assert {path.stem for path in folder.glob("*.csv")} == set(odd_fit.plot.names)
    texts = {p.stem: list(ElementTree.parse(p).getroot().itertext()) for p in folder.glob("*.svg")}
    assert fishery in texts["catch"]
    assert f"F, {fishery}" in texts["mortality"]
    assert any(text.endswith(survey) for text in texts["age_compositions_2"])
    assert set(pd.read_csv(folder / "catch.csv")["fleet"]) == {f"'{fishery}"}


def test_the_workbook_has_every_table_and_no_formula(odd_fit, odd_folder):
    book = openpyxl.load_workbook(odd_folder / "report.xlsx")
    assert set(odd_fit.plot.names) < set(book.sheetnames)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= set("snb")
    assert book["catch"]["A2"].value == next(iter(odd_fit.settings.fisheries))
    assert book["about"]["B3"].value == odd_fit.settings.note
    read = pd.read_excel(odd_folder / "report.xlsx", "ssb")["estimate"]
    assert read.to_numpy() == pytest.approx(odd_fit.plot.table("ssb")["estimate"].to_numpy())


def test_the_page_word_and_excel_say_the_same(odd_folder):
    source = (odd_folder / "report.html").read_text(encoding="utf-8").partition("<main>")[2]
    source = re.sub(r"<details>.*?</details>", "", source, flags=re.S)
    page = html.unescape(re.sub(r"<[^>]*>", " ", source)).split()
    assert len(page) > 1000

    document, said = docx.Document(str(odd_folder / "report.docx")), []
    for part in document.iter_inner_content():
        if isinstance(part, docx.table.Table):
            said += [cell.text for row in part.rows for cell in row.cells]
        elif not part.text.startswith("Contents: "):
            said.append(part.text)
    assert " ".join(said).split() == page
    assert len(document.inline_shapes) == source.count("<img ") >= 20
    assert document.paragraphs[0].text.startswith("<script>alert(1)</script>")
    assert any(p.text.startswith("Simulated data") for p in document.paragraphs)
    assert any(table.rows[-1].cells[0].text == "2012" for table in document.tables)

    # Excel has a number in full where the page rounds it, and true or false for yes or no.
    held = []
    for row in openpyxl.load_workbook(odd_folder / "report.xlsx")["report"].values:
        for value in row:
            if value is not None:
                held += value.split() if isinstance(value, str) else [value]
    for value, shown in zip(held, page, strict=True):
        if isinstance(value, bool):
            assert shown == ("yes" if value else "no")
        elif isinstance(value, str):
            assert value == shown
        else:
            assert float(shown.replace(",", "")) == pytest.approx(value, rel=0.001)


def test_the_sheets_by_year_and_age_hold_baranovs_catch(odd_fit, odd_folder):
    book = pd.read_excel(odd_folder / "report.xlsx", None)
    ages = ["Age 1", "Age 2", "Age 3", "Age 4", "Age 5+"]
    n, f, m, catch, weight, ssb, selected = (
        book[f"{name}_by_age"][ages].to_numpy()
        for name in ("numbers", "f", "m", "catch", "weight", "ssb", "selectivity")
    )
    assert n.ravel() == pytest.approx(odd_fit.at_age()["abundance"].to_numpy())
    assert m == pytest.approx(0.3)
    assert catch == pytest.approx(n * f / (f + m) * (1 - np.exp(-f - m)))
    assert weight[-1] == pytest.approx([0.1, 0.3, 0.6, 0.9, 1.2])
    assert ssb == pytest.approx(n * weight * [0, 0.3, 0.8, 1, 1])
    assert selected[: len(f)] == pytest.approx(f / f.max(1, keepdims=True))
    value, (survey,) = odd_fit.parameters().set_index("name")["value"], odd_fit.settings.surveys
    curve = 1 / (1 + np.exp(value[f"{survey}.slope"] * (value[f"{survey}.l50"] - np.arange(1, 6))))
    assert selected[-1] == pytest.approx(curve / curve.max())
    assert book["numbers_by_age"]["Year"].tolist() == list(odd_fit.settings.stock.years.values)
    units = [book[f"{name}_by_age"]["Unit"][0] for name in ("numbers", "ssb", "weight", "f")]
    assert units == ["thousands", "t", "kg", "per year"]


@pytest.mark.long
@pytest.mark.parametrize("name", ["illinois_map", "full_map", "sized_map"])
def test_ages_add_up_to_the_reported_totals_with_sexes_lengths_and_discards(request, name):
    fit = request.getfixturevalue(name)
    tables = {name: own for name, (own, _) in by_age.tables(fit.plot._evidence).items()}
    for quantity in ("ssb", "biomass"):
        summed = tables[f"{quantity}_by_age"].groupby("Year").sum().filter(like="Age").sum(axis=1)
        assert summed.to_numpy() == pytest.approx(fit.plot.table(quantity)["estimate"].to_numpy())
    apart, together = (
        tables[own].groupby(["Year", "Sex"]).sum().filter(like="Age").to_numpy()
        for own in ("fleet_f_by_age", "f_by_age")
    )
    assert apart == pytest.approx(together)
    caught = tables["catch_by_age"].groupby(["Fleet", "Year"]).sum().filter(like="Age").sum(axis=1)
    for fleet, own in fit.plot.table("catch").groupby("fleet"):
        if fit.settings.measure(fleet) == "numbers":
            summed = caught[fleet_label(fit.settings, fleet)].to_numpy()
            assert summed == pytest.approx(own["estimate"].to_numpy())


@pytest.mark.long
def test_one_short_chain_is_flagged_everywhere(small, tmp_path):
    with pytest.warns(sca.ConvergenceWarning):
        fit = sca.fit(small, chains=1, draws=20, warmup=20, progress=False)
    fit.report(tmp_path)
    assert "NOT CONVERGED" in first_screen(tmp_path / "report.html")
    assert "ESS is below 400" in words(tmp_path / "report.html")
    assert "NOT CONVERGED" in str(fit)
    assert "NOT CONVERGED" in fit.plot.ssb().texts[0].get_text()


def test_a_page_over_its_budget_names_what_it_leaves_out(small_map, tmp_path, monkeypatch):
    monkeypatch.setattr(web_page, "MAX_BYTES", 1000)
    small_map.report(tmp_path)
    said = words(tmp_path / "report.html")
    assert "Left out to keep this file small: Selectivity" in said
    assert "Figure 2." not in said


@pytest.mark.long
def test_a_missing_reference_point_is_explained(small, tmp_path):
    # Fish that spawn on the day that they recruit escape any F.
    changes = {"stock.maturity": [1, 1, 0.01, 0.01, 0.01], "stock.weight": [1, 0.3, 0.6, 0.9, 1.2]}
    fit = sca.fit(small.with_settings(changes), "map", progress=False)
    fit.report(tmp_path)
    said = first_screen(tmp_path / "report.html")
    assert "There is no F35% for this year: no F takes SPR down to 35%" in said
    assert "phase" not in fit.plot.names
    assert not re.search(r"\bnan\b", words(tmp_path / "report.html") + str(fit))


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::sca.ConvergenceWarning")
@pytest.mark.parametrize("default_priors", [True, False])
def test_a_closed_stock_with_nothing_but_catches(small, tmp_path, default_priors):
    settings, catch = stocks.small_design()[0], small.tables["catch"]
    del settings["surveys"]
    catch.loc[catch["year"] > 2010, "catch"] = 0
    model = sca.load(settings, {"catch": catch})
    fit = sca.fit(model, "map", default_priors=default_priors, progress=False)
    fit.report(tmp_path, excel=True, word=True)
    said = words(tmp_path / "report.html")
    assert "There is no F35% for this year: nothing was fished" in said
    assert "No survey index is fitted" in said
    assert "Samples by year" not in said
    assert ("(no interval)" in dict(status.sentences(fit.plot._evidence))["Recruitment"]) != (
        default_priors
    )
    assert fit.plot.table("per_recruit")["year"][0] == 2010
    assert fit.plot.table("phase")["f_ratio"].iloc[-1] == 0
    assert not re.search(r"\bnan\b", said + str(fit))
