"""An agency's own sheets become the usual tables. All of the data here are made up."""

import math
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sca
from sca.errors import InputError

FAULTS = Path(__file__).parents[1] / "faults"
MODEL = """
units = { numbers = "thousands", biomass = "t", weight = "kg" }
tables.where = { Unit = "MU1" }
[stock]
years = { first = 2020, last = "latest" }
ages = { first = 2, last = 4 }
natural_mortality = 0.4
weight = { sheet = "Weight" }
maturity = [0.5, 1, 1]
[fisheries.net]
catch_in = "numbers"
catch_at_age = { sheet = "Net CAA", cv = 0.1, sample_size = 50 }
effort = { sheet = "Effort" }
[surveys.trawl]
index_in = "numbers"
index_at_age = { sheet = "Trawl", sd = 0.3, sample_size = "Aged" }
"""
SHEETS = {
    "Net CAA": """Net catch at age (thousands of fish)

Unit,Year,Age 2,Age 3,Age 4+,Total
MU1,2020,10,20,30,60
,2021,11,21,31,63
,2022*,12,22,32,66
,Total,33,63,93,189
MU2,2020,1,2,3,6
,2021,4,5,6,15
Total,2020,11,22,33,66
,2021,15,26,37,78
* Preliminary, as of March
""",
    "Effort": "Unit,Year,Net\n,,(km)\nMU1,2020,5\n,2021,6\n,2022,7\nMU2,2020,8\n,2021,9\n",
    "Trawl": "Unit,Year,2,3,4+,Aged\nMU1,2020,1,2,4,30\n,2022,2,3,5,40\n,2023,9,9,9,9\n"
    "MU2,2020,3,3,3,10\n",
    "Weight": "Unit,Year,Age 2,Age 3,Age 4+\nMU1,2020,0.1,0.2,0.3\n,2021,0.1,0.2,0.4\n"
    ",2022,0.1,0.2,0.5\n,Mean,0.1,0.2,0.4\nMU2,2020,1,2,3\n,2021,1,2,4\n",
    "Read me": "Kept by the lake office\n",
}
CAA = "fisheries.net.catch_at_age"


@pytest.fixture
def load(tmp_path):
    """Load the sheets above, with keys changed and with sheets replaced or edited."""

    def load(settings=None, **changes):
        sheets = dict(SHEETS)
        for name, change in changes.items():
            name = "Net CAA" if name == "caa" else name
            if isinstance(change, tuple):
                assert change[0] in sheets[name]
                change = sheets[name].replace(*change)
            sheets[name] = change
        for name, content in sheets.items():
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
        return sca.load(tomllib.loads(MODEL), tmp_path, settings)

    return load


def column(model, table, name, fleet=None):
    rows = model.tables[table]
    return (rows if fleet is None else rows[rows["fleet"] == fleet])[name].tolist()


def noticed(model, words):
    return any(words in notice for notice in model.notices)


def assert_same_tables(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name])


def as_workbook(sheets, path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for line in content.splitlines():
            cells = [line] if line.startswith("*") else line.split(",")
            sheet.append([float(c) if re.fullmatch(r"[\d.]+", c) else c or None for c in cells])
    book.save(path)
    return path


def test_sheets_by_fishery_become_the_usual_tables(load):
    model = load()
    assert model.settings.stock.years.last == 2022
    assert column(model, "catch", "catch") == [60, 63, 66]
    assert column(model, "catch", "effort") == [5, 6, 7]
    assert column(model, "catch", "sd") == pytest.approx([math.sqrt(math.log(1.01))] * 3)
    assert column(model, "index", "index") == [7, 10]
    assert column(model, "index", "sd") == [0.3, 0.3]
    assert column(model, "ages", "count", "net") == [10, 20, 30, 11, 21, 31, 12, 22, 32]
    assert column(model, "ages", "sample_size", "trawl") == [30] * 3 + [40] * 3
    assert column(model, "schedules", "value")[2::3] == [0.3, 0.4, 0.5]
    assert model.unread == ("Read me.csv",)
    assert noticed(model, "rows after the last year, 2022, were left out: 2023")


def test_another_unit_has_its_own_last_year_and_none_of_the_lakes_totals(load):
    model = load({"tables.where.Unit": "mu 2"})
    assert column(model, "catch", "catch") == [6, 15]
    assert column(model, "catch", "effort") == [8, 9]


def test_a_workbook_and_dataframes_give_what_the_folder_does(load, tmp_path):
    path = as_workbook(SHEETS, tmp_path / "perch.xlsx")
    model = sca.load(tomllib.loads(MODEL), path)
    assert_same_tables(model, load())
    assert model.unread == ("Read me",)
    frames = pd.read_excel(path, sheet_name=None)
    frames["Net CAA"] = pd.read_excel(path, sheet_name="Net CAA", skiprows=2)
    assert_same_tables(sca.load(tomllib.loads(MODEL), frames), model)


def test_a_loaded_model_no_longer_needs_its_sheets(load, tmp_path):
    model = load()
    assert_same_tables(sca.load(model.save(tmp_path / "saved")), model)
    assert_same_tables(model.with_settings({"stock.natural_mortality": 0.3}), model)
    doubled = model.with_data(index=model.tables["index"].assign(index=[14, 20]))
    assert column(doubled, "index", "index") == [14, 20]
    for key, value in {f"{CAA}.cv": 0.2, "tables.where.Unit": "MU2"}.items():
        with pytest.raises(InputError, match="Load the file again"):
            model.with_settings({key: value})


def test_an_empty_row_is_unknown_a_row_of_zeros_is_closed_and_an_empty_cell_is_zero(load):
    caa = "Year,2,3,4\n2020,,,\n2021,0,0,0\n2022,5,,7\n2023,0,0,0\n"
    model = load(caa=caa, Effort=("2021,6", "2021,0"))
    assert column(model, "catch", "catch") == pytest.approx([np.nan, 0, 12], nan_ok=True)
    assert noticed(model, "read as zero in 2022")


def test_older_ages_are_pooled_and_younger_ones_and_subtotals_left_out(load):
    rows = "".join(f"{year},50,10,20,5,15,50\n" for year in (2020, 2021))
    model = load(caa="Year,Age 1,Age 2,Age 3,Age 4,Age 5+,Ages 2+\n" + rows)
    assert column(model, "catch", "catch") == [50, 50]
    assert column(model, "ages", "count", "net") == [10, 20, 20] * 2
    assert noticed(model, "They are 50.0% of the sheet's fish")


def test_a_survey_leaves_out_the_ages_that_it_does_not_take(load):
    model = load({"surveys.trawl.ages": {"first": 2, "last": 3}})
    assert column(model, "index", "index") == [3, 5]


def test_a_total_that_is_not_the_sum_is_noticed_and_can_be_chosen(load):
    caa = ("21,31,63", "21,31,80")
    assert noticed(load(caa=caa), "not the sum of the ages in 2021 (80 against 63)")
    assert column(load({f"{CAA}.total": "Total"}, caa=caa), "catch", "catch") == [60, 80, 66]


def test_a_stated_unit_is_converted(load):
    model = load({f"{CAA}.unit": "millions", "stock.weight.unit": "g"})
    assert column(model, "catch", "catch") == [60_000, 63_000, 66_000]
    assert column(model, "schedules", "value")[0] == pytest.approx(0.0001)


def test_ages_may_run_down_the_sheet(load):
    caa = "Year,Age,Fish\n2020,2,10\n,3,20\n,4+,30\n,Total,60\n2021,2,1\n,4+,3\n"
    model = load(caa=caa)
    assert column(model, "catch", "catch") == [60, 4]
    assert column(model, "ages", "count", "net") == [10, 20, 30, 1, 3]


def test_a_catch_in_biomass_comes_from_one_sheet_and_its_ages_from_another(load):
    keys = {f"{CAA}.cv": None, "fisheries.net.catch_in": "biomass"}
    tidy = {"sheet": "Harvest", "columns": {"catch": "Lbs"}, "fleet": "net", "sd": 0.1}
    harvest = "Unit,Year,Lbs\nMU1,2019,1\n,2020,1000\n,2021,2000\nMU2,2020,5\n"
    with pytest.raises(InputError, match="the sheet says 'lbs', but the model's unit is 't'"):
        load(keys | {"tables.catch": tidy}, Harvest=harvest)
    own = {"sheet": "Harvest", "column": "Lbs", "sd": 0.1, "unit": "lb"}
    for stated in ({"tables.catch": tidy | {"unit": "lb"}}, {"fisheries.net.catch": own}):
        model = load(keys | stated, Harvest=harvest)
        assert column(model, "catch", "catch") == pytest.approx([0.45359237, 0.90718474])
        assert column(model, "catch", "effort") == [5, 6]
        assert column(model, "ages", "count", "net") == [10, 20, 30, 11, 21, 31]


def test_other_schedules_may_be_sheets(load):
    keys = {"stock.maturity": {"sheet": "Mature", "unit": "%"}}
    keys["stock.natural_mortality"] = {"sheet": "M"}
    model = load(keys, Mature="Age 2,Age 3,Age 4+\n40,90,100\n", M="Age,M\n2,0.5\n3,0.4\n4,0.3\n")
    first = model.tables["schedules"].query("year == 2021").groupby("schedule")["value"].agg(list)
    assert first["maturity"] == pytest.approx([0.4, 0.9, 1])
    assert first["natural_mortality"] == [0.5, 0.4, 0.3]


def test_a_label_may_head_its_group_but_a_remark_among_the_rows_is_no_label(load):
    headed = "Unit,Year,2,3,4\nMU1\n,2020,1,2,3\n,2021,1,2,4\n\nMU2\n,2020,5,5,5\n"
    remarked = "Unit,Year,2,3,4\nMU1,2020,1,2,3\nNew gear\n,2021,1,2,4\nMU2,2020,5,5,5\n"
    stacked = remarked.replace("MU2", "Unit,Year,2,3,4\nMU2")
    for caa in (headed, remarked, stacked):
        assert column(load(caa=caa), "catch", "catch") == [6, 7]


def test_a_survey_may_be_by_sex_and_discards_may_have_a_sheet(load):
    released = {"fishery": "net", "catch_in": "numbers", "mortality": 0.5}
    released["catch_at_age"] = {"sheet": "Released", "cv": 0.2, "sample_size": 10}
    model = load(
        {"stock.sexes": ["female", "male"], "discards.released": released},
        Trawl="Year,Sex,2,3,4+,Aged\n2020,F,1,2,3,9\n,M,4,5,6,8\n",
        Released="Year,2,3,4\n2021,3,1,0\n",
    )
    assert column(model, "index", "sex") == ["female", "male"]
    assert column(model, "index", "index") == [6, 15]
    assert column(model, "catch", "catch") == [60, 63, 66, 4]


NESTED = "Unit,Gear,Year,2,3,4\nMU2,net,2020,1,2,3\n,,2021,1,2,4\nMU1,,2020,5,5,5\n,,2021,5,5,5\n"
SHARES = "Year,2,3,4\n2020,20,30,50\n2021,10,40,50\n2022,33,33,33\n"
TIDY = "fleet,year,catch,sd\nnet,2020,1,0.1\nnet,2021,1,0.1\nnet,2022,1,0.1\n"
REFUSED = [
    ({}, {"caa": (",2021,11", ",2020,11")}, "row 5: a duplicate of row 4"),
    ({}, {"caa": ("MU2,2020", ",2020")}, "row 8: a duplicate of row 4"),
    ({}, {"caa": ("MU1,2020", ",2020")}, "row 4, column 'unit': the cell is empty"),
    ({}, {"Effort": ("MU2,2020", ",2020")}, "row 6: a duplicate of row 3"),
    ({}, {"caa": (",Total,33", ",,33")}, "row 7, column 'year'"),
    ({}, {"caa": (",2021,11,21,31,63\n", "")}, "fishery 'net' has no row for 2021"),
    ({}, {"caa": ("11,21", "11,2l")}, "Net CAA.csv, row 5, column 'age_3': '2l' is not a number"),
    ({}, {"caa": ("thousands of", "millions of")}, f'add {CAA}.unit = "millions of fish"'),
    ({}, {"caa": ("thousands of fish", "kg")}, "the model takes these values as numbers"),
    ({}, {"caa": ("Age 3", "Age 3-4")}, "this is not the name of one age"),
    ({}, {"caa": ("Age 3", "Age 1")}, "age 3 is missing"),
    ({}, {"caa": SHARES}, "every row adds up to about 100"),
    ({}, {"catch": TIDY}, "has rows for 'net' too"),
    ({}, {"Weight": ("Unit,", "Weight in grams\nUnit,")}, 'add stock.weight.unit = "grams"'),
    ({}, {"Weight": (",2021,0.1,0.2,0.4\n", "")}, "3 missing values (year 2021"),
    ({}, {"Weight": (",Mean", ",")}, "row 5"),
    ({}, {"Trawl": (",2023", ",2203")}, "2203 is outside the stock's years"),
    ({f"{CAA}.where": {"Gear": "net"}}, {"caa": NESTED}, "row 4, column 'gear': the cell is empty"),
    ({}, {"caa": "Age,2020,2021\n2,1,1\n3,2,2\n4,3,4\n"}, "turn the sheet"),
    ({f"{CAA}.cv": None}, {}, f"Or add a cv to {CAA}"),
    ({"stock.years.last": "newest"}, {}, 'or "latest"'),
    ({"fisheries.net.catch_in": "biomass"}, {}, "a sheet by age adds up to numbers"),
    ({"tables.where.Unit": "MU9"}, {}, "no row where unit is MU9. It has MU1, MU2."),
    ({f"{CAA}.where": {"Area": 1}}, {}, "there is no column 'Area'"),
    ({f"{CAA}.sheet": "Nets"}, {}, "no sheet or file 'Nets'. They have 'Effort', 'Net CAA'"),
    ({f"{CAA}.sd": 0.1}, {}, f"key '{CAA}': Give `cv` or `sd`, not both"),
    ({f"{CAA}.sample_size": None}, {}, f"key '{CAA}.sample_size': is required"),
    ({"fisheries.net.catch_by_age": {"sheet": "x"}}, {}, "Did you mean 'catch_at_age'?"),
    ({"fisheries.rod": {"catch_in": "numbers"}}, {}, "fisheries.rod: this fishery has no catch"),
]


@pytest.mark.parametrize(("settings", "sheets", "message"), REFUSED)
def test_what_could_be_silently_wrong_is_refused(load, settings, sheets, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(settings, **sheets)


def test_the_lines_that_an_error_shows_make_the_sheets_load():
    folder = FAULTS / "sheets-by-fishery"
    with pytest.raises(InputError, match="'Effort', 'Weight at age', 'gillnet CAA'") as refusal:
        sca.load(folder)
    lines = [line for line in str(refusal.value).splitlines() if line.startswith("    ")]
    added = tomllib.loads("\n".join(lines))
    settings = {"stock.weight": added.pop("stock")["weight"]}
    for section, fleets in added.items():
        for name, keys in fleets.items():
            settings |= {f"{section}.{name}.{key}": value for key, value in keys.items()}
    model = sca.load(folder, settings=settings)
    assert column(model, "catch", "catch", "gillnet")[0] == pytest.approx(4200.4)
    assert column(model, "catch", "effort", "sport")[-1] == 462430
    assert column(model, "index", "index")[0] == pytest.approx(117.6)
    assert model.unread == ()


def test_usual_headers_are_read_and_next_years_survey_is_left_out():
    named, later = sca.load(FAULTS / "column-names"), sca.load(FAULTS / "next-years-survey")
    assert column(named, "ages", "count")[:5] == [5, 36, 17, 27, 15]
    assert column(named, "ages", "sample_size")[0] == 60
    assert column(named, "index", "index")[0] == 117.6
    assert column(later, "index", "year") == list(range(2014, 2024))
    assert named.tables["catch"].iloc[0].tolist()[:4] == ["gillnet", 2014, 4200.4, 8039]
    assert noticed(named, "'fishery' as fleet, 'harvest' as catch, 'effort_(km)' as effort")
    assert noticed(later, "index.csv: rows after the last year, 2023, were left out: 2024")


def test_two_usual_headers_for_one_column_are_not_guessed_between(tmp_path):
    folder = shutil.copytree(FAULTS / "column-names", tmp_path / "model")
    catch = pd.read_csv(folder / "data/catch.csv").assign(Yield=1.0)
    catch.to_csv(folder / "data/catch.csv", index=False)
    with pytest.raises(InputError, match="'harvest' or 'yield' could be the catch"):
        sca.load(folder)
    model = sca.load(folder, settings={"tables.catch.columns.catch": "Yield"})
    assert set(column(model, "catch", "catch")) == {1}


def test_ages_may_be_on_a_second_header_row(load, tmp_path):
    caa = "Year,Age,,,Total\n,2,3,4+,\n2020,10,20,30,60\n2021,1,2,3,6\n"
    assert column(load(caa=caa), "catch", "catch") == [60, 6]
    assert column(load(caa="Year,Age,,\n,2,3,4+\n2020,1,2,4\n"), "catch", "catch") == [7]
    path = as_workbook(SHEETS | {"Net CAA": caa}, tmp_path / "perch.xlsx")
    assert column(sca.load(tomllib.loads(MODEL), path), "catch", "catch") == [60, 6]


def test_a_formula_without_a_result_matters_only_in_the_data(tmp_path):
    caa = "Year,2,3,4,Total\n2020,1,2,3,=SUM(B2:D2)\nTotal,=B2,=C2,=D2,=E2\n"
    path = as_workbook(SHEETS | {"Net CAA": caa}, tmp_path / "perch.xlsx")
    assert column(sca.load(tomllib.loads(MODEL), path), "catch", "catch") == [6]
    as_workbook(SHEETS | {"Net CAA": caa.replace("1,2,3", "1,=1+1,3")}, path)
    with pytest.raises(InputError, match="row 2, column '3': the formula has no saved result"):
        sca.load(tomllib.loads(MODEL), path)


def test_a_model_file_may_be_in_a_windows_code_page(load, tmp_path):
    load()
    (tmp_path / "model.toml").write_text(f'title = "Lac Érié"\ndata = "."{MODEL}', "cp1252")
    model = sca.load(tmp_path)
    assert model.settings.title == "Lac Érié"
    assert noticed(model, "Windows-1252")


def test_a_cv_under_a_normal_likelihood_is_a_share_of_the_observation(load):
    normal = {"likelihood.forms": {"catch.net": "normal"}}
    model = load(normal)
    assert column(model, "catch", "sd") == pytest.approx([6.0, 6.3, 6.6])
    assert_same_tables(model.with_settings({"title": "Again"}), model)
    with pytest.raises(InputError, match=r"CVs of catch\.net are already turned into SDs"):
        load().with_settings({"title": "Again"}).with_settings(normal)
    as_saved = sca.load(load().settings.model_dump(exclude_unset=True), load().tables, normal)
    assert noticed(as_saved, "amounts to a CV of only 0.0016")
    with pytest.raises(InputError, match="the sd has a unit too"):
        load(normal | {f"{CAA}.cv": None, f"{CAA}.sd": 5, f"{CAA}.unit": "fish"})
