"""From one plan to one document, on two small simulated stocks."""

import copy
import html
import re
import shutil

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import stocks

import sca
from sca.advising import folders, own_text
from sca.advising.plan import read_plan
from sca.report.status import first_screen

POUNDS = 1000 / 0.45359237  # in a tonne
SOUTH = "South / =1+1"  # will not do for a folder, and looks like a formula
ENDS = ["estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def plan(small, tmp_path_factory):
    home = tmp_path_factory.mktemp("models")
    return {
        "title": "Two <b>stocks</b>",
        "model": str(small.save(home)),
        "advice": "F35%",
        "unit": "lb",
        "fit": {"method": "map"},
        "retrospective": {"peels": 0},
        "options": {
            "years": 2,
            "scenarios": {"fixed": {"quota": 100}, "F35%": {"f_spr_multiplier": 1}},
        },
        # The same stock twice, so that the two have the very same draws.
        "stocks": {
            "North": {"parties": {"A": 0.25, "B": 0.75}},
            SOUTH: {"parties": {"B": 0.6, "C": 0.4}, "past_advice": {"2012": 50_000}},
        },
    }


@pytest.fixture(scope="module")
def advised(plan, tmp_path_factory):
    """Into a folder that holds the advice of the year before, and the group's text."""
    folder = tmp_path_factory.mktemp("advice") / "out"
    shutil.copytree(stocks.ROOT / "tests/formats/advice-1", folder)
    (folder / "text.md").write_text(
        "We met.\n\n# north\nNets were\nlost.\n# Research\nTag <i>fish."
    )
    return sca.advise(plan, folder, progress=False), folder


@pytest.fixture
def again(advised, tmp_path):
    """A copy of that folder to run in, where the documents are counted and not drawn."""
    from sca.advising.document import formats

    written = []

    def write(findings, folder):
        written.append(findings)
        for name in folders.DOCUMENTS:
            (folder / name).write_text(f"run {len(written)}")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formats, "write_documents", write)
        yield shutil.copytree(advised[1], tmp_path / "out"), written


def catches(advice):
    return advice.table().query("quantity == 'catch'").set_index(["stock", "party"])[ENDS]


def test_the_catch_is_divided_and_added_up(advised):
    advice, folder = advised
    table = catches(advice)
    projection = pd.read_csv(folder / "2013/stocks/North/options/tables/projection.csv")
    in_tonnes = projection.query("scenario == 'F35%' and quantity == 'catch' and year == 2013")
    whole = POUNDS * in_tonnes[ENDS].to_numpy()[0]
    for stock, party, share in [("North", "total", 1), ("North", "A", 0.25), (SOUTH, "C", 0.4)]:
        np.testing.assert_allclose(table.loc[stock, party], share * whole)
    totals = table.loc["total", "estimate"] / whole[0]
    assert totals.to_dict() == pytest.approx({"A": 0.25, "B": 1.35, "C": 0.4, "total": 2})
    stored = pd.read_csv(folder / "tables/advice.csv")
    assert list(stored) == ["stock", "year", "party", "quantity", *ENDS, "unit"]
    assert set(stored.query("quantity == 'catch'")["unit"]) == {"lb"}


def test_the_totals_interval_is_that_of_independent_stocks(advised):
    """Two like errors add to the square root of 2 times one, and to 2 if they went together."""
    table = catches(advised[0])
    width = table["upper"] - table["lower"]
    assert width["total", "total"] / width["North", "total"] == pytest.approx(2**0.5, rel=0.08)


def test_the_three_formats_say_the_same(advised):
    advice, folder = advised
    page = (folder / "advice.html").read_text(encoding="utf-8")
    assert "<b>stocks</b>" not in page and "<i>" not in page
    word = docx.Document(folder / "advice.docx")
    book = openpyxl.load_workbook(folder / "advice.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" for cell in cells)
    texts = [
        html.unescape(re.sub("<[^>]+>", "", page)),
        " ".join(paragraph.text for paragraph in word.paragraphs),
        " ".join(str(row[0]) for row in book["document"].values if row[0]),
    ]
    total = 2 * round(catches(advice).loc[("North", "total"), "estimate"])
    for text in texts:
        assert f"The advised catch in 2013 is {total:,} lb for all 2 stocks together." in text
        for own in ("We met.", "Nets were lost.", "Research", "Tag <i>fish."):
            assert own in text
    by_party = next(table for table in word.tables if table.cell(0, 1).text == "A")
    shown = [[cell.text.replace(",", "") or 0 for cell in row.cells[1:]] for row in by_party.rows]
    shown = np.array(shown[1:], float)
    assert (shown[:, :-1].sum(1) == shown[:, -1]).all() and (shown[:-1].sum(0) == shown[-1]).all()


def test_last_years_advice_is_filed_away_and_shown_beside_todays(advised):
    advice, folder = advised
    earlier = stocks.ROOT / "tests/formats/advice-1/tables/advice.csv"
    assert (folder / "2012/tables/advice.csv").read_bytes() == earlier.read_bytes()
    past = advice.table("past_advice").query("quantity == 'catch' and party == 'total'")
    assert dict(zip(past["stock"], past["estimate"], strict=True)) == {"North": 400, SOUTH: 50_000}
    assert f"{400 * POUNDS:,.0f}" in repr(advice)
    assert f"{400 * POUNDS + 50_000:,.0f}" in repr(advice)


def test_nothing_is_run_again_unless_it_changed(plan, advised, again):
    folder, written = again
    same = sca.advise(plan, folder, progress=False)
    assert same.ran == {"North": [], SOUTH: []} and not written
    pd.testing.assert_frame_equal(same.table(), advised[0].table())

    other = sca.advise(plan | {"advice": "fixed"}, folder, progress=False)
    assert other.ran == {"North": [], SOUTH: []} and len(written) == 1
    np.testing.assert_allclose(catches(other).loc["total", "total"], 200 * POUNDS)

    changed = copy.deepcopy(plan) | {"advice": "fixed"}
    changed["stocks"]["North"]["options"] = {"scenarios": {"fixed": {"quota": 150}}}
    other = sca.advise(changed, folder, progress=False)
    assert other.ran == {"North": ["options"], SOUTH: []}
    np.testing.assert_allclose(catches(other).loc["total", "total"], 250 * POUNDS)


def test_a_stock_that_starts_the_advice_year_below_its_limit_is_named(plan, again):
    changed = copy.deepcopy(plan)
    for name, limit in [("North", 1_000_000), (SOUTH, 1)]:
        changed["stocks"][name]["options"] = {"ssb_threshold": limit}
    said = " ".join(repr(sca.advise(changed, again[0], progress=False)).split())
    assert "Cause for concern in North. SSB in 2013 is projected to be" in said
    assert "below its limit of 1,000,000 t." in said and said.count("below its limit of") == 1


@pytest.mark.long
def test_a_slipped_weight_and_an_unread_file_are_named_with_the_advice(plan, small, again):
    """The weights are ten times too high in the last year."""
    weights = stocks.grid(schedule="weight", year=range(2001, 2013), age=range(1, 6))
    weights["value"] = 0.2 * weights["age"] * np.where(weights["year"] == 2012, 10, 1)
    slipped = small.with_data(schedules=weights).with_settings({"stock.weight": "weight"})
    model = slipped.save(again[0].parent / "slipped")
    (model.parent / "data/autumn survey.csv").write_text("year,cpue\n2012,3\n")
    with pytest.warns(UserWarning, match="North: Not read.*autumn survey"):
        advice = sca.advise(
            plan | {"stocks": {"North": {"model": str(model)}}}, again[0], progress=False
        )
    before_the_catch = " ".join(repr(advice).split()).partition("The advised catch")[0]
    assert before_the_catch.count("North: The schedule 'weight' in 2012") == 1

    fit = sca.open_fit(again[0] / "2013/stocks/North/fit")
    for said in (
        str(fit),
        " ".join(first_screen(fit).banner),
        " ".join(fit.project(plan["options"]).warnings),
    ):
        assert "about 10 times the usual value" in said


def test_an_edited_document_and_the_groups_text_outlive_a_run(plan, again):
    folder, written = again
    (folder / "advice.docx").write_text("an afternoon's work")
    (folder / "text.md").write_text("# Summary\nNew words.")
    with pytest.warns(UserWarning, match="kept as advice-edited-1.docx"):
        sca.advise(plan, folder, progress=False)
    assert (folder / "advice-edited-1.docx").read_text() == "an afternoon's work"
    assert not list(folder.glob("advice-edited-*.xlsx"))
    assert (folder / "text.md").read_text() == "# Summary\nNew words."
    assert written[0].text == {"Summary": ["New words."]}


def test_a_folder_of_later_advice_or_of_other_work_is_refused(plan, tmp_path):
    (tmp_path / "advice.docx").write_text("someone else's")
    with pytest.raises(sca.InputError, match=r"already holds advice\.docx"):
        sca.advise(plan, tmp_path)
    (tmp_path / "advice.json").write_text('{"format_version": 1, "year": 2014}')
    with pytest.raises(sca.InputError, match="holds the advice for 2014"):
        sca.advise(plan, tmp_path)
    with pytest.raises(sca.InputError, match="holds no advice for a year before 2013"):
        sca.advise(plan, tmp_path / "new", previous=tmp_path)


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"advice": "fixd"}, "stock 'North': key 'advice'.*Did you mean 'fixed'"),
        ({"parties": {"A": 0.5}}, "stocks.North.parties.*add to 0.5"),
        ({"parties": {"Total": 1}}, "stands for all parties"),
        ({"model": "nowhere.toml"}, "stock 'North': nowhere.toml"),
        ({"options": {"interim": {"catch": 5}}}, "2014 for North, 2013 for South"),
        ({"options": {"allocation": {"unit": "kg"}}}, "kg for North, lb for South"),
        ({"options": {"yeers": 2}}, "stock 'North': options, key 'yeers'"),
        ({"past_advice": {"2013": 5}}, "not a year before 2013"),
        ({"previous_fit": "nowhere"}, "holds no fit"),
    ],
)
def test_a_faulty_plan_is_refused_before_anything_is_written(plan, own, words, tmp_path):
    with pytest.raises(sca.InputError, match=words):
        sca.advise(plan | {"stocks": plan["stocks"] | {"North": own}}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_one_stock_needs_only_its_model_and_its_policy(plan, small):
    (stock,) = read_plan({"model": plan["model"], "advice": "status quo"}).stocks
    assert (stock.name, stock.unit, stock.peels) == (small.settings.title, "t", 5)
    assert stock.scenarios._ssb_limit.label() == "50% of SSB35%"
    assert list(stock.scenarios.scenarios) == ["closed", "status quo", "F35%"]


def test_a_nested_setting_changes_its_own_key_alone(plan):
    north = {"settings": {"stock": {"natural_mortality": 0.123}}}
    changed, usual = read_plan(plan | {"stocks": {"North": north, "South": {}}}).stocks
    assert changed.model.settings.stock.natural_mortality.value == 0.123
    assert changed.model.settings.stock.weight == usual.model.settings.stock.weight


def test_the_text_file_starts_empty_and_takes_what_notepad_saves(tmp_path):
    path = tmp_path / "text.md"
    own_text.start_file(path, ["Île"])
    assert own_text.read_text(path, ["Île"]) == {}
    path.write_bytes("# île\r\nOne\r\nline.\r\n- a\r\n- b\r\n\r\nÉté.".encode("cp1252"))
    own_text.start_file(path, ["Île"])
    assert own_text.read_text(path, ["Île"]) == {"Île": ["One line.", "• a", "• b", "Été."]}


@pytest.mark.long
def test_one_stock_with_lengths_and_sexes_and_no_parties(illinois_map, tmp_path):
    """From a fit that `sca fit` made, through an interim year."""
    illinois_map.save(tmp_path / "earlier", report=False)
    stock = {
        "model": str(stocks.ROOT / "models/illinois.toml"),
        "previous_fit": str(tmp_path / "earlier"),
        "settings": {"stock.natural_mortality": 0.3},
    }
    plan = {
        "advice": "fixed",
        "unit": "kg",
        "retrospective": {"peels": 1},
        "options": {
            "interim": {"f_multiplier": 1},
            "scenarios": {"fixed": {"quota": 20, "quota_in": "biomass"}},
        },
        "stocks": {"Illinois": stock},
    }
    advice = sca.advise(plan, tmp_path / "out", method="map", workers=1, progress=False)
    assert advice.year == 2004 and advice.ran["Illinois"][-1] == "bridge"
    np.testing.assert_allclose(catches(advice), [[20_000] * 3])
    page = (tmp_path / "out/advice.html").read_text(encoding="utf-8")
    for words in ("20,000 kg (20.0 t)", "Cause for concern", "Since the last assessment", "Mohn"):
        assert words in page
