"""The tables: what comes out of sound input, and what is said of the rest."""

import io
import math
import random
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sca.errors import Problems
from sca.inputs.data_kinds import table_layouts
from sca.inputs.load_tables import load_tables
from sca.inputs.settings import Settings

ROOT = Path(__file__).parents[2]
MODEL = """
[stock]
years = { first = 2000, last = 2002 }
ages = { first = 2, last = 4 }
lengths = { first = 8, last = 38 }
sexes = ["female", "male"]
natural_mortality = 0.3
weight = 1.0
maturity = "maturity"
[fisheries.trawl]
catch_in = "biomass"
[surveys.Gillnet]
index_in = "numbers"
"""
TABLES = {
    "catch": "fleet,year,catch,effort,sd\ntrawl,2000,10,5,0.1\ntrawl,2001,0,0,\ntrawl,2002,,4,\n",
    "index": "fleet,year,sex,index,sd\ngillnet,2000,M,3,0.2\ngillnet,2000,F,2,0.2\n",
    "lengths": "fleet,year,length,count,sample_size\n"
    "gillnet,2000,20,3,9\ngillnet,2000,21,0,9\ntrawl,2000,30,1,5\n",
    "ages": "fleet,year,age,count,sample_size\ntrawl,2000,2,0.25,7\ntrawl,2000,4+,0.75,7\n",
    "length_at_age": "fleet,year,age,mean_length,count\ngillnet,2001,3,20.1,3\n",
    "schedules": "schedule,age,value\nmaturity,2,0\nmaturity,3,0.5\nmaturity,4,1\n",
}
LENGTHS = "fleet,year,length,count,sample_size\n"
AGES = "fleet,year,age,count,sample_size\n"


def settings(old="", new=""):
    assert old in MODEL
    return Settings.model_validate(tomllib.loads(MODEL.replace(old, new)))


@pytest.fixture
def load(tmp_path):
    """Load the tables above, with some replaced or, by None, removed."""

    def load(model=None, **changes):
        for name, content in (TABLES | changes).items():
            path = tmp_path / (name if "." in name else f"{name}.csv")
            path.unlink(missing_ok=True)
            if content is not None:
                path.write_text(content, encoding="utf-8")
        problems = Problems()
        return load_tables(tmp_path, model or settings(), problems), problems

    return load


def rows(frame, *columns):
    return list(frame[list(columns) or frame.columns].itertuples(index=False, name=None))


def length_rows(lengths, year=2000):
    return "".join(f"trawl,{year},{length},1,5\n" for length in lengths)


def assert_same(tables, others):
    assert list(tables) == list(others) == list(table_layouts())
    for name in tables:
        pd.testing.assert_frame_equal(tables[name], others[name], check_exact=True)


def assert_idempotent(tables, model):
    problems = Problems()
    assert_same(load_tables(tables, model, problems), tables)
    assert problems.errors == []


def assert_one(messages, *words):
    assert len(messages) == 1, messages
    for word in words:
        assert word in messages[0]


def test_clean_tables(load):
    tables, problems = load()
    assert problems == Problems()
    np.testing.assert_array_equal(
        tables["catch"][["year", "catch", "effort", "sd"]],
        [[2000, 10, 5, 0.1], [2001, 0, 0, np.nan], [2002, np.nan, 4, np.nan]],
    )
    assert rows(tables["index"]) == [
        ("Gillnet", 2000, "female", 2, 0.2),
        ("Gillnet", 2000, "male", 3, 0.2),
    ]
    assert rows(tables["lengths"]) == [
        ("trawl", 2000, "both", 30, 1, 5),
        ("Gillnet", 2000, "both", 20, 3, 9),
        ("Gillnet", 2000, "both", 21, 0, 9),
    ]
    assert rows(tables["ages"], "age", "count") == [(2, 0.25), (4, 0.75)]
    assert rows(tables["schedules"]) == [
        ("maturity", year, sex, age, value)
        for year in (2000, 2001, 2002)
        for sex in ("female", "male")
        for age, value in ((2, 0), (3, 0.5), (4, 1))
    ]
    assert_idempotent(tables, settings())


def test_absent_tables_are_empty_with_the_same_types(load):
    full, _ = load()
    tables, problems = load(lengths=None, ages=AGES, length_at_age=None)
    assert problems == Problems()
    for name in ("lengths", "ages", "length_at_age"):
        assert tables[name].empty
        assert tuple(tables[name].columns) == table_layouts()[name].columns
        assert tables[name].dtypes.equals(full[name].dtypes)
    assert [str(t) for t in full["ages"].dtypes[["year", "age", "count"]]] == [
        "int64",
        "int64",
        "float64",
    ]
    assert_idempotent(tables, settings())


def test_folder_workbook_and_mapping_agree(load, tmp_path):
    tables, _ = load()
    frames = {name: pd.read_csv(io.StringIO(content)) for name, content in TABLES.items()}
    book = tmp_path / "all.xlsx"
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"about": ["perch"]}).to_excel(writer, sheet_name="Notes")
        for name, frame in frames.items():
            frame.to_excel(writer, sheet_name=name.replace("_", " ").title())
    mixed = frames | {"catch": str(tmp_path / "catch.csv"), "ages": book}
    for source in (book, frames, mixed):
        problems = Problems()
        assert_same(load_tables(source, settings(), problems), tables)
        assert problems == Problems()


def test_file_names(load, tmp_path):
    tables, _ = load()
    others = dict.fromkeys(["stages.csv", "weight_at_age.csv", "age.csv", "notes.txt"], "x\n")
    renamed, problems = load(
        catch=None, **others, **{"CATCH.Tsv": TABLES["catch"].replace(",", "\t")}
    )
    assert_same(renamed, tables)
    assert problems == Problems()
    assert_one(load()[1].errors, "'CATCH.Tsv' and 'catch.csv' each give the catch table")
    _, problems = load(catch=None, ages=None, length_at_age=None)
    assert_one(problems.errors, "age.csv", "Did you mean 'ages.csv'?")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("absent", "no such folder or workbook"),
        ("catch.csv", "this is a single table"),
        ({"catches": pd.DataFrame()}, "unknown table 'catches'. Did you mean 'catch'?"),
        ({"catch": [1, 2]}, "catch table: give a DataFrame or a file's path, not list"),
        ({}, "there is no catch table"),
    ],
)
def test_unusable_sources(load, tmp_path, source, cause):
    load()
    problems = Problems()
    tables = load_tables(tmp_path / source if isinstance(source, str) else source, None, problems)
    assert_one(problems.errors, cause)
    assert [len(table) for table in tables.values()] == [0] * len(table_layouts())


FAULTS = [
    ("catch", "trawl,2001,0,0,\n", "", "no row for 2001. Add a row with catch 0 if it was closed"),
    ("catch", "10,5", "10,0", "row 2, column 'effort': there is catch but zero effort"),
    ("catch", "0,0,", "0,3,", "row 3, column 'catch': there is effort but zero catch"),
    ("catch", "10,5", "-10,5", "row 2, column 'catch': '-10' is negative"),
    ("catch", "10,5", "-999,5", "code for a missing value"),
    ("catch", "10,5", ",5", "no row has a positive catch"),
    ("catch", "0.1", "", "row 2, column 'sd': the cell is empty"),
    ("catch", "0.1", "0", "row 2, column 'sd': zero would make"),
    ("catch", "trawl,2001", "trwl,2001", "unknown fleet 'trwl'. Did you mean 'trawl'?"),
    ("catch", "4,\n", "4,\nTRAWL,2000,1,1,1\n", "row 5: a duplicate of row 2"),
    ("catch", "4,\n", "4,\ntrawl,1999,1,1,1\n", "1999 is outside the stock's years, 2000 to 2002"),
    ("catch", "4,\n", "4,\ngillnet,2000,1,1,1\n", "'Gillnet' is a survey"),
    ("catch", "effort", "efort", "column 'efort': unknown column. Did you mean 'effort'?"),
    ("catch", "effort", "Effort in days", "Did you mean 'effort'?"),
    ("catch", "catch", "Net catch", "no column 'catch'. Did you mean 'net_catch'?"),
    ("catch", "sd", "se", "no column 'sd'"),
    ("index", "M,3", "M,0", "row 2, column 'index': an index of zero"),
    ("index", "gillnet,2000,M", "trawl,2000,M", "'trawl' is a fishery"),
    ("index", "sex", "gender", "Did you mean 'sex'?"),
    ("index", "M,", ",", "row 2, column 'sex': the cell is empty"),
    ("index", "M,", "U,", "'U' is not a sex"),
    ("lengths", "21,0,9", "21,0,8", "row 3, column 'sample_size': 8 differs from 9 in row 2"),
    ("lengths", "30,1,5", "30,1,", "row 4, column 'sample_size': the cell is empty"),
    ("lengths", "30,1", "300,1", "wrong unit, such as mm for cm"),
    ("lengths", "30,1", "3,1", "wrong unit, such as cm for mm"),
    ("lengths", "30,1", "30+,1", "30+ pools lengths sooner than the model"),
    ("lengths", "trawl,2000", "trawl,2001", "row 4, column 'year': 'trawl' has a sample in 2001"),
    ("ages", "2,0.25", "1,0.25", "age 1 is below the stock's first age, 2"),
    ("ages", "4+", "3+", "Set fisheries.trawl.last_age = 3"),
    ("ages", "4+", "99", "too old to be an age"),
    ("ages", "2,0.25", "4,0.25", "row 3: a duplicate of row 2"),
    ("ages", "sample_size", "sample_sise", "Did you mean 'sample_sise'?"),
    ("length_at_age", "20.1", "201", "wrong unit, such as mm for cm"),
    ("length_at_age", "20.1,3", "20.1,", "column 'count': the cell is empty"),
    (
        "schedules",
        "maturity,3,0.5\n",
        "",
        "6 missing values (year 2000-2002; age 3; female and male)",
    ),
    ("schedules", "0.5", "50", "row 3, column 'value': a maturity of 50 is above 1"),
    ("schedules", "0.5", "-0.5", "is negative"),
    ("schedules", "maturity", "maturty", "stock.maturity: the schedules table has no schedule"),
    ("schedules", "4,1\n", "4,1\nMaturity,4,1\n", "row 5: a duplicate of row 4"),
]


@pytest.mark.parametrize(("table", "old", "new", "cause"), FAULTS)
def test_one_fault_gives_one_error(load, table, old, new, cause):
    assert old in TABLES[table]
    assert_one(load(**{table: TABLES[table].replace(old, new)})[1].errors, cause)


def test_faults_in_all_tables_come_at_once_even_without_settings(load, tmp_path):
    changes = {name: content + content.splitlines()[1] for name, content in TABLES.items()}
    assert len(load(**changes)[1].errors) == 6
    problems = Problems()
    load_tables(tmp_path, None, problems)
    assert len(problems.errors) == 6
    assert all("a duplicate of row 2" in error for error in problems.errors)


def test_tables_must_suit_the_model(load):
    _, problems = load(settings('sexes = ["female", "male"]'))
    assert ["the stock has no sexes" in error for error in problems.errors] == [True, True]
    _, problems = load(settings("lengths = { first = 8, last = 38 }"))
    assert ["the stock has no lengths" in error for error in problems.errors] == [True, True]
    _, problems = load(index=None, lengths=None, length_at_age=None)
    assert_one(problems.errors, "surveys.Gillnet: this survey has no rows")
    assert_one(load(schedules=None)[1].errors, "stock.maturity:", "no schedule 'maturity'")


def test_catch_without_effort(load):
    catch = "fleet,year,catch,cv\ntrawl,2000,10,0.3\ntrawl,2001,0,\ntrawl,2002,NA,\n"
    tables, problems = load(catch=catch)
    assert problems == Problems()
    assert tables["catch"]["effort"].isna().all()
    assert tables["catch"]["sd"][0] == pytest.approx(math.sqrt(math.log(1.09)), rel=1e-14)
    assert_one(load(catch=catch.replace("0.3", "30"))[1].notices, "looks like a percentage")
    walking = settings("[surveys", "catchability = { walk_sd = 0.1 }\n[surveys")
    assert_one(load(walking, catch=catch)[1].errors, "fisheries.trawl.catchability.walk_sd")
    two = settings("[surveys", '[fisheries.seine]\ncatch_in = "numbers"\n[surveys')
    closed = catch + "seine,2000,0,\nseine,2001,0,\nseine,2002,0,\n"
    assert_one(load(two, catch=closed)[1].errors, "'seine' is closed in every year")
    by_sex = "fleet,year,catch,sd,sex\ntrawl,2000,1,1,F\ntrawl,2001,0,,both\ntrawl,2002,0,,\n"
    assert_one(load(catch=by_sex)[1].errors, "row 2, column 'sex': catch is for both sexes")


def test_index_with_sd_cv_gaps_and_notes(load):
    index = "fleet,year,index,sd,cv,notes\ngillnet,2000,1,0.2,,a\ngillnet,2001,,,,b\n"
    tables, problems = load(index=index)
    assert rows(tables["index"]) == [("Gillnet", 2000, "both", 1, 0.2)]
    assert_one(problems.notices, "not used: 'notes'")
    assert_one(load(index=index.replace("0.2,", "0.2,0.2"))[1].errors, "not both")


def test_lengths_are_summed_and_pooled_into_bins(load):
    tables, problems = load(lengths=LENGTHS + length_rows([7, 8, 20.2, 20.9, 21, 38.5, 45]))
    assert problems.errors == []
    assert rows(tables["lengths"], "length", "count") == [(8, 2), (20, 2), (21, 1), (38, 2)]
    below, beyond, finer = problems.notices
    assert "below the first bin, 8" in below
    assert "beyond the last bin, 38, were pooled into it: 14.3% of the count (row 8)" in beyond
    assert "20.2 went to 20" in finer
    assert_idempotent(tables, settings())


def test_lengths_come_out_as_exact_edges(load):
    model = settings("first = 8, last = 38", "first = 8, last = 38, width = 0.1")
    lengths = [8 + 0.1 * i for i in range(301)]
    tables, problems = load(model, lengths=LENGTHS + length_rows(lengths))
    assert tables["lengths"]["length"].tolist() == model.stock.lengths.edges
    assert problems == Problems()


def test_coarser_bins_are_named(load):
    coarse = LENGTHS + length_rows(range(10, 32, 2))
    assert_one(load(lengths=coarse)[1].errors, "'trawl' are in bins 2 wide")
    assert_one(load(lengths=LENGTHS + length_rows([10, 20, 30]))[1].errors, "bins 10 wide")
    one_year = coarse + length_rows([20, 21], 2002)
    assert_one(load(lengths=one_year)[1].errors, "'trawl' in 2000 are in bins 2 wide")
    assert load(lengths=coarse + "trawl,2000,11,0,5\n")[1] == Problems()


def test_too_large_a_unit_is_named_even_inside_the_bins(load):
    millimetres = settings("first = 8, last = 38", "first = 0, last = 400, width = 10")
    assert_one(load(millimetres, length_at_age=None)[1].errors, "such as cm for mm")
    assert_one(load(lengths=LENGTHS + length_rows(range(5, 13)))[1].errors, "inches for cm")


def test_ages_are_pooled_at_the_fleets_last_age(load):
    model = settings("[surveys", "last_age = 3\n[surveys")
    ages = AGES + "trawl,2000,3,1,7\ntrawl,2000,4,2,7\ntrawl,2000,9+,4,7\ngillnet,2000,4,1,7\n"
    tables, problems = load(model, ages=ages)
    assert rows(tables["ages"], "fleet", "age", "count") == [("trawl", 3, 7), ("Gillnet", 4, 1)]
    assert_one(problems.notices, "ages 4, 9 of 'trawl' were pooled into its last age, 3")


def test_samples_without_fish_are_left_out(load):
    ages = AGES + "trawl,2000,2,1,0\ntrawl,2001,2,0,5\ntrawl,2002,2,,\ngillnet,2000,2,1,5\n"
    tables, problems = load(ages=ages)
    assert rows(tables["ages"], "fleet") == [("Gillnet",)]
    assert problems.errors == []
    assert_one(problems.notices, "were left out: trawl 2000-2002")


def test_mean_lengths_are_pooled_by_count(load):
    given = "gillnet,2001,4,20,3\ngillnet,2001,6,28,1\ngillnet,2001,2,,0\ngillnet,2000,2,9,0\n"
    tables, problems = load(length_at_age=TABLES["length_at_age"] + given)
    assert rows(tables["length_at_age"], "age", "mean_length", "count") == [
        (3, 20.1, 3),
        (4, (3 * 20 + 28) / 4, 4),
    ]
    assert_one(problems.notices, "pooled into its last age, 4")


@pytest.mark.parametrize("header", ["2,3,4+", "age_2,Age 3,age4plus", "X2,X3,X4"])
def test_wide_tables_equal_long_ones(load, header):
    long, _ = load()
    wide, problems = load(
        ages=f"fleet,year,sample_size,{header}\ntrawl,2000,7,0.25,,0.75\n",
        schedules=f"schedule,{header}\nMaturity,0,0.5,1\n",
        lengths="fleet,year,20,21,30,sample_size\ntrawl,2000,,,1,5\ngillnet,2000,3,0,,9\n",
    )
    assert problems == Problems()
    assert_same(wide, long)


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("2,3", "1,x", "row 2, column '3': 'x' is not a number"),
        ("4,4+", "1,1", "column '4' is for the same age"),
        ("2,3-4", "1,1", "column '3-4': this is not the name of one age"),
        ("2,3+", "1,1", "last_age = 3"),
    ],
)
def test_faults_in_wide_tables(load, header, cells, cause):
    ages = f"fleet,year,sample_size,{header}\ntrawl,2000,7,{cells}\n"
    assert_one(load(ages=ages)[1].errors, cause)


def test_schedules_by_year_and_sex_and_unused_ones(load):
    schedules = (
        "schedule,year,sex,2,3,4,5\nmaturity,,F,0,0.5,1,1\nmaturity,,M,1,1,1,1\n"
        "spare,1999,,9,9,9,9\nspare,2001,,7,,,\n"
    )
    tables, problems = load(schedules=schedules)
    assert problems.errors == []
    found = tables["schedules"]
    assert rows(found[found["year"] == 2002], "value") == [(0,), (0.5,), (1,), (1,), (1,), (1,)]
    assert rows(found[found["schedule"] == "spare"]) == [
        ("spare", 2001, "female", 2, 7),
        ("spare", 2001, "male", 2, 7),
    ]
    years, ages = problems.notices
    assert "years outside the stock's were ignored: 1999" in years
    assert "ages outside the stock's were ignored: 5" in ages
    assert_idempotent(tables, settings())


def test_a_schedule_spelled_in_two_ways_serves_both(load):
    model = settings("weight = 1.0", 'weight = "Maturity"')
    tables, problems = load(model)
    assert problems == Problems()
    assert tables["schedules"]["schedule"].tolist() == ["Maturity"] * 18 + ["maturity"] * 18
    assert_idempotent(tables, model)


def test_row_order_changes_nothing_even_in_sums(load):
    rng = random.Random(3)
    finer = "".join(f"trawl,2000,{i / 10},{rng.random()},5\n" for i in range(70, 420))
    given = TABLES | {"lengths": LENGTHS + finer}
    tables, _ = load(**given)
    for _ in range(3):
        shuffled = {}
        for name, content in given.items():
            header, *lines = content.splitlines()
            shuffled[name] = "\n".join([header, *rng.sample(lines, len(lines))])
        assert_same(load(**shuffled)[0], tables)


def mutated(content, rng):
    cells = [line.split(",") for line in content.splitlines()]
    words = ["", "NA", "0", "-1", "2", "9+", "2001", "1e308", "1e-320", "0.5", "x", "F", "both"]
    words += ["trawl", "gillnet", "maturity", "sex", "year", "cv", "age", "25", "999", "inf"]
    for _ in range(rng.randint(1, 3)):
        row, column = rng.randrange(len(cells)), rng.randrange(len(cells[0]))
        word = rng.choice(words)
        match rng.randrange(8):
            case 0:
                cells.append(list(cells[row]))
            case 1:
                cells = cells[: row + 1]
            case 2:
                for line in cells[1:]:
                    line[column] = word
            case _:
                cells[row][column] = word
    return "\n".join(",".join(line) for line in cells)


def test_a_row_of_totals_is_not_taken_for_a_misspelt_fleet(load):
    tables, problems = load(catch=TABLES["catch"] + "Total,,10,9,0.1\n")
    assert not problems.errors and tables["catch"]["year"].tolist() == [2000, 2001, 2002]
    assert_one(problems.notices, "totals and means were left out (row 5)")


def test_a_missing_count_is_read_as_no_fish_with_a_notice(load):
    tables, problems = load(ages=TABLES["ages"] + "trawl,2000,3,NA,7\n")
    assert rows(tables["ages"], "age", "count") == [(2, 0.25), (4, 0.75)]
    assert_one(problems.notices, "read as no fish (row 4)")


@pytest.mark.thorough
@pytest.mark.filterwarnings("error")
def test_mutated_tables_give_problems_or_tables_that_load_again(load, tmp_path):
    rng = random.Random(11)
    sound = 0
    for _ in range(40):
        names = rng.sample(list(TABLES), rng.choice([1, 1, 6]))
        tables, problems = load(**{name: mutated(TABLES[name], rng) for name in names})
        load_tables(tmp_path, None, Problems())
        if not problems.errors:
            sound += 1
            assert_idempotent(tables, settings())
    assert 0 < sound < 40


@pytest.mark.parametrize("stock", ["illinois", "wisconsin"])
def test_simulated_stocks_keep_every_value(stock):
    path = ROOT / "models" / f"{stock}.toml"
    model = Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
    folder, problems = path.parent / model.data, Problems()
    tables = load_tables(folder, model, problems)
    assert problems == Problems()
    for name in ("catch", "index", "lengths", "ages", "length_at_age"):
        plain = pd.read_csv(folder / f"{name}.csv", engine="python")
        columns = table_layouts()[name].columns
        assert sorted(rows(tables[name].fillna(-1))) == sorted(rows(plain.fillna(-1), *columns))
    assert_idempotent(tables, model)
