"""Catch options on the pages: of every fit, and of a projection."""

import html
import re
from pathlib import Path

import docx
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import sca
from sca.pages.outline import Outline
from sca.report.documents import catch_options
from sca.report.evidence import Evidence

pytestmark = pytest.mark.slow

PERCH = Path(__file__).parents[1] / "faults/zero-risk-at-target"  # made-up data


def words(path):
    body = path.read_text(encoding="utf-8").partition("<main>")[2]
    return html.unescape(re.sub(r"<[^>]*>", " ", body))


def test_every_fit_has_options_just_after_its_status(small_nuts, small_folder):
    table = small_nuts.catch_options().set_index("scenario")
    assert table.index.tolist() == ["closed", "status quo", "F35%"]
    assert table.loc["F35%", "p_f_above_limit"] == approx(0.5, abs=0.002)  # its catch is a median
    assert set(table["ssb_limit_name"]) == {"50% of SSB35%"}  # as in the status above it
    said = words(small_folder / "report.html").partition("Figure 1.")[0]
    assert said.index("Status in 2012") < said.index("Catch options for 2013")
    assert f"{table.loc['F35%', 'catch']:,.0f}" in said


def test_a_failure_in_the_options_is_a_flag(small_map, monkeypatch):
    monkeypatch.setattr(catch_options, "default_options", lambda fit: 1 / 0)
    page, evidence = Outline("A stock"), Evidence(small_map)
    with pytest.warns(UserWarning, match="catch options is left out"):
        catch_options.add_catch_options(page, evidence)
    assert "ZeroDivisionError" in page.of_kind("flag")[0]["text"]
    assert catch_options.catch_options_sheet(evidence) == {}


@pytest.fixture(scope="module")
def perch():
    return sca.fit(PERCH, "map", progress=False)


@pytest.mark.long
def test_word_and_excel_have_the_options(perch, tmp_path):
    perch.report(tmp_path, word=True, excel=True)
    catch = perch.catch_options()["catch"].tolist()
    sheet = openpyxl.load_workbook(tmp_path / "report.xlsx")["catch_options"]
    assert [cell.value for cell in sheet["C"][1:]] == approx(catch)
    table = docx.Document(tmp_path / "report.docx").tables[0]
    assert table.cell(3, 1).text.startswith(f"{catch[2]:,.0f}")


@pytest.mark.long
def test_the_catch_at_f35_has_the_risk_of_the_same_quota(perch, tmp_path):
    result = perch.project(PERCH / "scenarios.toml")
    result.save(tmp_path)
    table = pd.read_csv(tmp_path / "tables/catch_options.csv").set_index("scenario")
    decision = pd.read_csv(tmp_path / "tables/decision.csv").set_index(["scenario", "year"])
    as_quota = decision.loc[("same_catch", 2024), "p_f_above_f35"]
    assert table.loc["f35", "p_f_above_limit"] == approx(as_quota, abs=0.003)
    assert 0.35 < as_quota < 0.55 and decision.loc[("f35", 2024), "p_f_above_f35"] == 0
    assert table.loc["f35", "ssb_next"] == approx(decision.loc[("f35", 2025), "ssb"])
    for text in (str(result), words(tmp_path / "projection.html")):
        first = text.partition("2028")[0]
        assert "5,150" in first and "2025" in first and f"{as_quota:.0%}" in first


@pytest.mark.long
def test_shares_that_name_no_fishery_are_parties(perch, tmp_path):
    result = perch.project(PERCH / "jurisdictions.toml")
    result.save(tmp_path)
    plain = perch.project({"years": 2, "scenarios": {"target": {"f": 0.4}}}).decision_table()
    table = pd.read_csv(tmp_path / "tables/allocation.csv").set_index("party")
    shares = {"Ontario": 0.4, "Ohio": 0.5, "Michigan": 0.1}
    assert table["estimate"].to_dict() == approx(
        {p: s * plain["catch"][0] for p, s in shares.items()}
    )
    assert "taken as `parties`" in str(result)
    again = perch.project(tmp_path / "scenarios-used.toml")
    pd.testing.assert_frame_equal(again.allocation(), result.allocation())
