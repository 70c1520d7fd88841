"""A model proposed from an agency's sheets reads them as one written by hand would. All made up."""

import tomllib

import openpyxl
import pandas as pd
import pytest
from stocks import ROOT, fault

import sca
from sca.inputs.checks.advice import Gaps

FAULTS = ROOT / "tests/faults"
BIOLOGY = ["stock.natural_mortality", "stock.maturity"]


def proposed(tmp_path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "perch.xlsx")
    path = sca.init(tmp_path / "perch.xlsx", tmp_path / "model")
    return sca.load(path), path.read_text(encoding="utf-8")


def by_age(title, first, labels=()):
    years = [[*labels, year, first, 2 * first, 3 * first] for year in (2021, 2022, 2023)]
    return [[title], ["Year", "Age 2", "Age 3", "Age 4+"], *years]


def test_sheets_by_fishery(tmp_path):
    data = FAULTS / "sheets-by-fishery/data"
    path = sca.init(data, tmp_path)
    model = sca.load(path)
    assert (list(model.settings.fisheries), list(model.settings.surveys)) == (
        ["gillnet", "sport"],
        ["trawl"],
    )
    assert (model.settings.stock.ages.values, model.unread) == (range(2, 7), ())
    catch = model.tables["catch"].set_index(["fleet", "year"])
    for name in ("gillnet", "sport"):
        sums = pd.read_csv(data / f"{name} CAA.csv", index_col="year").sum(axis=1)
        assert catch.loc[name, "catch"].tolist() == pytest.approx(sums.tolist())
        assert catch.loc[name, "effort"].tolist() == pd.read_csv(data / "Effort.csv")[name].tolist()

    assert model.settings.placeholders == [*BIOLOGY, "units"]
    lines = path.read_text().splitlines()
    for key, mark in (("natural_mortality", "PLACEHOLDER"), ("catch_at_age", "GUESS")):
        at = next(i for i, line in enumerate(lines) if line.startswith(key))
        assert lines[at - 1].startswith(f"# {mark}")
    for warnings in (model.notices, Gaps.of(model).standing()):
        assert any("stock.natural_mortality, stock.maturity" in said for said in warnings)
    with pytest.raises(sca.InputError, match="overwrite"):
        sca.init(data, tmp_path)


@pytest.mark.parametrize("name", ["column-names", "table-dropped-silently", "unit-slip"])
def test_tidy_tables_under_any_headers_or_names(tmp_path, name):
    model = sca.load(sca.init(FAULTS / name / "data", tmp_path))
    expected = sca.load(fault("unit-slip" if name != "column-names" else name)).tables
    for table in ("index", "ages", "schedules"):
        pd.testing.assert_frame_equal(model.tables[table], expected[table])
    assert model.tables["catch"]["effort"].tolist() == expected["catch"]["effort"].tolist()


def test_lengths_and_sexes(tmp_path):
    stock = sca.load(sca.init(ROOT / "data/illinois", tmp_path)).settings.stock
    assert (stock.sexes, stock.lengths.width, stock.ages.values) == (
        ["female", "male"],
        1,
        range(2, 10),
    )


def test_stated_units_and_biology_leave_no_placeholder(tmp_path):
    model, text = proposed(
        tmp_path,
        {
            "Read me": [["Kept by the task group"]],
            "Trap net harvest": by_age("Harvest (thousands of fish)", 10),
            "Sport": by_age("Harvest (x1000)", 5),
            "Tribal CAA": by_age("Catch (millions)", 0.001),
            "Fall survey": by_age("Fish per hour", 7),
            "Effort": [["Year", "Trapnet (lifts)"], [2021, 5], [2022, 6], [2023, 7]],
            "WAA": by_age("Mean weight, g (made-up data)", 80),
            "Maturity": [["Age", "% mature"], [2, 50], [3, 90], [4, 100]],
            "M": [["Age", "M"], [2, 0.5], [3, 0.4], [4, 0.4]],
        },
    )
    assert not model.settings.placeholders
    assert model.settings.is_simulated
    totals = {"trap_net": 3 * 60, "sport": 3 * 30, "tribal": 3 * 6}
    assert model.summary()["total_catch"] == pytest.approx(totals)
    assert model.tables["catch"]["effort"].dropna().tolist() == [5, 6, 7]
    values = model.tables["schedules"].query("year == 2021").groupby("schedule")["value"].agg(list)
    assert values["maturity"] == pytest.approx([0.5, 0.9, 1])
    assert (values["weight"], model.settings.units.weight) == ([80, 160, 240], "g")
    assert "Not used: 'Read me'" in text


def test_one_unit_of_several_with_totals_in_pounds(tmp_path):
    harvest = [["Unit", "Gear", "Year", "Harvest (lb)", "Effort"]]
    shares = [["Unit", "Year", 2, 3, "4+"]]
    for unit, size in (("MU1", 100), ("MU2", 900)):
        harvest += [[unit, "Gill net", year, size, 4] for year in (2021, 2022, 2023)]
        shares += [[unit, year, 20, 30, 50] for year in (2021, 2022, 2023)]
    model, text = proposed(tmp_path, {"Harvest": harvest, "Gillnet ages": shares})
    summary = model.summary()
    assert (summary["total_catch"], summary["catch_unit"]) == (
        {"Gill net": 300},
        {"Gill net": "lb"},
    )
    assert list(summary["data_years"]["Gill net"]) == ["catch", "effort", "ages"]
    assert "The others are MU2" in text


def test_units_on_sheets_of_their_own_are_not_mixed(tmp_path):
    sheets = {"MU1 gillnet CAA": by_age("", 10), "MU2 gillnet CAA": by_age("", 90)}
    model, text = proposed(tmp_path, sheets)
    assert model.summary()["total_catch"] == {"gillnet": 180}
    assert tomllib.loads(text)["data"] == "../perch.xlsx"


def test_no_catch_is_counted_twice(tmp_path):
    totals = [["Year", "Gill nets", "Sport", "Total"]]
    totals += [[year, 61, 9, 70] for year in (2021, 2022, 2023)]
    sheets = {"Harvest": totals, "gillnet CAA": by_age("", 10), "All gears CAA": by_age("", 12)}
    model, _ = proposed(tmp_path, sheets)
    assert model.summary()["total_catch"] == {"gill_nets": 3 * 61, "sport": 3 * 9}
    assert (set(model.tables["ages"]["fleet"]), model.unread) == ({"gill_nets"}, ("All gears CAA",))


def test_what_cannot_be_proposed_writes_nothing(tmp_path):
    with pytest.raises(sca.InputError, match="no sheet was recognised as a catch, among 'Sheet1'"):
        proposed(tmp_path, {"Sheet1": by_age("", 1)})
    with pytest.raises(sca.InputError, match="no such workbook"):
        sca.init(tmp_path / "walleye.xlsx", tmp_path / "model")
    assert not (tmp_path / "model").exists()


def test_the_blank_workbook_loads_once_it_has_data(tmp_path):
    path = sca.init("new", tmp_path)
    book = openpyxl.load_workbook(tmp_path / "data.xlsx")
    for year in range(2001, 2021):
        book["catch"].append(["commercial", year, 100, 0.1])
        book["index"].append(["trawl", year, 5, 0.3])
    book.save(tmp_path / "data.xlsx")
    model = sca.load(path)
    assert not model.unread
    assert "Placeholders" in model.notices[0]
