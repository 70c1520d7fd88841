"""The reader gives the same table however it was saved, or says why it cannot."""

import contextlib
import datetime
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sca import limits
from sca.errors import InputError, Problems
from sca.files import write_csv
from sca.reading import read_table, sheet_names

CLEAN = "fleet,year,catch\nPêche,1986,1234.5\ntrawl,1987,0.25\n"
EXPECTED = ("fleet", "year", "catch")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "catch.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, name="catch.csv", **options)

    return read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def assert_is_clean_table(table):
    problems = Problems()
    assert table.columns == EXPECTED
    assert table.labels("fleet", problems).tolist() == ["Pêche", "trawl"]
    assert table.integers("year", problems).tolist() == [1986, 1987]
    assert table.numbers("catch", problems).tolist() == [1234.5, 0.25]
    assert problems.errors == []


SAVED_FORMS = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "european thousands": "fleet;year;catch\nPêche;1986;1.234,5\ntrawl;1987;0,25\n",
    "spaced thousands": "fleet;year;catch\nPêche;1986;1\u202f234,5\ntrawl;1987;0,25\n",
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": 'fleet,year,catch\nPêche,1986,"1234,5"\ntrawl,1987,"0,25"\n',
    "title": "Catch of perch\n\n" + CLEAN,
    "title with a comma": "Catch, by fleet\n" + CLEAN,
    "padded title": "Catch of perch,,\n,,\n" + CLEAN,
    "comments": "# from the logbooks\n" + CLEAN + "# end\n",
    "blank rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "case and spaces": ' Fleet , YEAR,Catch \n Pêche , 1986.0, "1234.5"\ntrawl\xa0,1987 ,.25\n',
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "row numbers": '"",fleet,year,catch\n"1",Pêche,1986,1234.5\n"2",trawl,1987,2.5e-1\n',
}


@pytest.mark.parametrize("expected", [EXPECTED, ()])
@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_read_alike(read, form, expected):
    assert_is_clean_table(read(SAVED_FORMS[form], expected=expected))


def test_columns_aligned_with_spaces(read):
    assert_is_clean_table(read(CLEAN.replace(",", "   "), expected=EXPECTED))


def test_one_column_keeps_its_first_row(read):
    table = read("total length\n12 000\n13\n")
    assert table.numbers("total_length", Problems()).tolist() == [12000, 13]


def test_rows_are_numbered_as_in_a_spreadsheet(read):
    table = read('Title\n\nx,note\n1,"two\nlines"\n\nq,\n', expected=["x", "note"])
    problems = Problems()
    table.numbers("x", problems)
    assert table.rows.tolist() == [4, 6]
    assert problems.errors[0].startswith("catch.csv, row 6, column 'x': 'q' is not a number.")


def test_floats_round_trip_exactly(read):
    rng = np.random.default_rng(1)
    values = (rng.standard_normal(2000) * 10.0 ** rng.integers(-30, 30, 2000)).tolist()
    table = read("x,y\n" + "".join(f"{value!r},1\n" for value in values))
    assert table.numbers("x", Problems()).tolist() == values


def test_missing_cells_are_no_fault_unless_required(read):
    table, problems = read("x,y\n,1\nNA,1\nn/a,1\n#N/A,1\nNaN,1\n"), Problems()
    assert table.numbers("x", problems).isna().all()
    assert table.labels("x", problems).isna().all()
    assert table.numbers("absent", problems).isna().all()
    assert table.empty("x").all()
    assert problems.errors == []
    table.integers("x", problems, required=True)
    assert len(problems.errors) == 5
    assert "row 2, column 'x': the cell is empty" in problems.errors[0]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("-999", "code for a missing value"),
        ("-9999.0", "code for a missing value"),
        ("inf", "not a finite number"),
        ("1e999", "not a finite number"),
        ("#DIV/0!", "spreadsheet's error"),
        ("20%", "percentage"),
        ("-", "none or unknown"),
        ("3-Apr", "is a date"),
        ("1_000", "not a number"),
        ("12 t", "not a number"),
        ("9+", "not a number"),
        ("1,5", "has a decimal comma, but '0.5'"),
        ("-1", "negative"),
    ],
)
def test_faulty_numbers_are_named(read, cell, cause):
    problems = Problems()
    values = read(f"x\ty\n0.5\t1\n{cell}\t1\n").numbers("x", problems, minimum=0)
    np.testing.assert_array_equal(values, [0.5, np.nan])
    (error,) = problems.errors
    assert error.startswith(f"catch.csv, row 3, column 'x': '{cell}'")
    assert cause in error


@pytest.mark.parametrize(
    ("content", "value", "notice"),
    [
        ("x,y\n1.234,1\n", 1.234, False),
        ('x,y\n"1,234",1\n', 1234, True),
        ('x,y\n"1,234",1\n0.5,1\n', 1234, False),
        ("x;y\n1,234;0,5\n", 1.234, False),
        ("x;y\n1.234;0,5\n", 1234, True),
        ("x;y\n1.234;0.5\n", 1.234, False),
        ("x;y\n1.234;1\n1.234.567;1\n", 1234, False),
        ("x\ty\n1.234\t1\n", 1.234, True),
    ],
)
def test_the_table_settles_thousands_against_decimals(read, content, value, notice):
    problems = Problems()
    assert read(content).numbers("x", problems).iloc[0] == value
    assert (problems.errors, bool(problems.notices)) == ([], notice)


@pytest.mark.parametrize(
    "content",
    ["x;y\n1.234;1\n", "x;y\n1,234;1\n", "x\ty\n1,234\t1\n", 'x,y\n1.234,0.5\n"12,5",0.5\n'],
)
def test_ambiguous_numbers_are_refused(read, content):
    problems = Problems()
    assert np.isnan(read(content).numbers("x", problems).iloc[0])
    assert "is ambiguous" in problems.errors[0]
    assert "Write 1234 for thousands" in problems.errors[0]


def test_integers_and_plus_groups(read):
    table, problems = read("age,y\n2,1\n9+,1\n2.5,1\n"), Problems()
    assert table.integers("age", problems, plus=True).tolist() == [2, 9, pd.NA]
    assert table.plus_groups("age").tolist() == [False, True, False]
    assert problems.errors == [
        "catch.csv, row 4, column 'age': '2.5' is not a whole number. Correct it."
    ]


def test_sexes(read):
    table, problems = read("sex,y\nF,1\n m ,1\nFemale,1\nBOTH,1\nU,1\n,1\n1,1\n"), Problems()
    sexes = table.sexes("sex", problems).tolist()
    assert sexes == ["female", "male", "female", "both", None, None, None]
    (error,) = problems.errors
    assert "row 8, column 'sex': '1' is not a sex" in error


def test_labels_lose_only_the_formula_guard(read):
    table = read("name,y\n'=a,1\n'+b,1\n'-c,1\n'@d,1\n'tis,1\n=e,1\n007,1\n")
    labels = table.labels("name", Problems()).tolist()
    assert labels == ["=a", "+b", "-c", "@d", "'tis", "=e", "007"]


def test_labels_round_trip_through_our_own_csv_files(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "'d", "''=e", "f, g"]
    write_csv(pd.DataFrame({"name": names, "y": 1}), tmp_path / "a.csv")
    assert read_table(tmp_path / "a.csv").labels("name", Problems()).tolist() == names


def test_labels_take_the_known_spelling(read):
    table, problems = read("fleet,y\n GILL  net ,1\nNA,1\ntrwl,1\n"), Problems()
    labels = table.labels("fleet", problems, known=["gill_net", "NA", "trawl"])
    assert labels.tolist() == ["gill_net", "NA", None]
    assert problems.errors == [
        "catch.csv, row 4, column 'fleet': unknown fleet 'trwl'. Did you mean 'trawl'?"
    ]


@pytest.mark.parametrize(
    ("name", "page"), [("Трал", "cp1251"), ("Łódź", "cp1250"), ("拖网", "gbk")]
)
def test_other_code_pages_match_known_labels_or_get_a_notice(read, name, page):
    table, problems = read(f"fleet,y\n{name},1\n".encode(page)), Problems()
    assert table.labels("fleet", problems, known=[name]).tolist() == [name]
    assert problems == Problems()
    table.labels("fleet", problems)
    assert "save the file as CSV UTF-8" in problems.notices[0]


def test_repeated_faults_are_counted(read):
    problems = Problems()
    read("x,y\n" + "bad,1\n" * 1500).numbers("x", problems)
    assert len(problems.errors) == 11
    assert problems.errors[-1] == "catch.csv, column 'x': and 1,490 more rows like row 11."


@pytest.mark.parametrize("expected", [("x", "y"), ()])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        (" \n,,\n", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls workbook"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("x,y,X \n1,2,3\n", "row 1: columns 1 and 3 are both named 'x'"),
        ("x,y\n1,2\n3\n4,5\n", "row 3: the row has 1 cell but the header has 2"),
        ("x,y\n1,2,5\n3,4,5\n", "row 2: the row has 3 cells but the header has 2"),
        ("x,,y\n1,2,3\n", "row 2: column 2 holds a value but has no name"),
        ('x,y\n1,"a\n2,b\n', "row 2: a quotation mark"),
        ('x,y\n1,"\n2,"\n3,c\n', "row 2: a quotation mark"),
    ],
)
def test_unusable_files(read, content, cause, expected):
    with pytest.raises(InputError, match=cause):
        read(content, expected=expected)


def test_missing_and_oversize_files(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path)
    path = workbook(tmp_path / "large.xlsx", catch=[["x"], *[[1]] * 3000])
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", path.stat().st_size + 1)
    with pytest.raises(InputError, match=r"unpacks to .* over the limit"):
        read_table(path)
    with pytest.raises(InputError, match="over the limit"):
        read("x\n" * limits.MAX_TABLE_BYTES)


def test_workbook(tmp_path):
    rows = [["Catch"], [], [None, "Fleet", "Year", "Catch"], [None, "Pêche", 1986, 1234.5], []]
    rows.append([None, "trawl", "1987", 0.25])
    path = workbook(tmp_path / "data.xlsx", notes=[["About", "this"]], Catch=rows, blank=[])
    assert sheet_names(path) == ["notes", "Catch", "blank"]
    assert_is_clean_table(read_table(path, expected=EXPECTED))
    table = read_table(path, name="data.xlsx", sheet="catch")
    assert_is_clean_table(table)
    assert table.rows.tolist() == [4, 6]
    assert table.place(4, "year") == "data.xlsx, sheet 'Catch', row 4, column 'year'"
    with pytest.raises(InputError, match="any of the sheets 'notes', 'Catch'"):
        read_table(path)
    with pytest.raises(InputError, match="no sheet 'note'\\. Did you mean 'notes'"):
        read_table(path, sheet="note")
    with pytest.raises(InputError, match="the sheet is empty"):
        read_table(path, sheet="blank")


def test_workbook_dates_and_truth_values_are_not_numbers(tmp_path):
    rows = [["x"], [1], [True], [datetime.date(2020, 3, 4)]]
    problems = Problems()
    read_table(workbook(tmp_path / "a.xlsx", a=rows)).numbers("x", problems)
    assert "'True' is not a number" in problems.errors[0]
    assert "is a date" in problems.errors[1]


def test_a_formula_gives_its_saved_result_and_is_never_taken_for_empty(tmp_path):
    path = workbook(tmp_path / "a.xlsx", a=[["x", "y"], [1, "=A2*2"]])
    with pytest.raises(InputError, match="cell B2: the formula has no saved result"):
        read_table(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for part in old.namelist():
            content = old.read(part)
            for blank in (b"<v />", b"<v/>", b"<v></v>"):
                content = content.replace(blank, b"<v>2</v>")
            new.writestr(part, content)
    assert read_table(tmp_path / "b.xlsx").numbers("y", Problems()).tolist() == [2]


@pytest.mark.parametrize("drop", [True, False])
def test_dataframe_with_a_named_index_is_left_unchanged(drop):
    frame = pd.DataFrame(
        {"Fleet": [" Pêche", "trawl"], "year": [1986, 1987], "catch": [1234.5, 0.25]}
    )
    frame = frame.astype({"year": "Int64", "Fleet": "category"})
    frame = frame.set_index(["Fleet", "year"], drop=drop)
    before = frame.copy(deep=True)
    assert_is_clean_table(read_table(frame))
    pd.testing.assert_frame_equal(frame, before)


def test_dataframe_of_odd_objects():
    frame = pd.DataFrame({"x": [1, True, [2], None, pd.NA, "3.5", 10**400], "y": 1}, dtype=object)
    problems = Problems()
    values = read_table(frame).numbers("x", problems)
    assert values.dropna().to_dict() == {2: 1, 7: 3.5}
    assert len(problems.errors) == 3


def test_mutated_files_raise_only_input_errors(read, tmp_path):
    rng = random.Random(7)
    book = workbook(tmp_path / "a.xlsx", a=[EXPECTED, ["trawl", 1986, 0.5]]).read_bytes()
    originals = [f if isinstance(f, bytes) else f.encode() for f in SAVED_FORMS.values()] + [book]
    readable = 0
    for _ in range(600):
        data = bytearray(rng.choice(originals))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            insert = rng.choice([rng.randbytes(1), bytes([rng.choice(b',;"\n\r\t .+-e')]), b""])
            data[at : at + rng.choice([0, 1, 8])] = insert
        with contextlib.suppress(InputError):
            table = read(bytes(data), expected=rng.choice([EXPECTED, ()]))
            for column in table.columns:
                for convert in (table.numbers, table.integers, table.labels, table.sexes):
                    assert convert(column, Problems()).index.equals(table.rows)
            readable += 1
    assert 100 < readable < 600
