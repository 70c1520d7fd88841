"""A line that is not TOML is shown, with the line that was meant."""

import pytest
from stocks import fault

import sca
from sca.inputs.model_file import read_toml


def problems_of(tmp_path, text):
    path = tmp_path / "any.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(sca.InputError) as caught:
        read_toml(path)
    return caught.value.problems


def test_the_fault_shows_its_line_and_its_fix():
    with pytest.raises(sca.InputError) as caught:
        sca.check(fault("toml-advice"))
    said = str(caught.value)
    assert "line 8" in said
    assert "natural_mortality = .4" in said
    assert said.endswith("natural_mortality = 0.4")
    assert "quotes" not in said


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("m = [.5, .9, 1.]  # as in .4", "m = [0.5, 0.9, 1.0]  # as in .4"),
        ("simulated = TRUE", "simulated = true"),
        ("m = { value = .3, estimate = F }", "m = { value = 0.3, estimate = false }"),
        ("years = 2014:2023", "years = { first = 2014, last = 2023 }"),
        ("years = 2014-2023", "years = { first = 2014, last = 2023 }"),
        ("ages = c(2:6)", "ages = { first = 2, last = 6 }"),
        ("ages = { first = 2, last = 6+ }", "ages = { first = 2, last = 6 }"),
        ('s = { form = "by-age", full = 3:5 }', 's = { form = "by-age", full = [3, 4, 5] }'),
        ('data = "C:\\Users\\me\\perch.xlsx"', "data = 'C:\\Users\\me\\perch.xlsx'"),
        ("data = C:\\fish\\data", "data = 'C:\\fish\\data'"),
        ("m <- c(.5, 1)", "m = [0.5, 1]"),
        ("years = list(first = 1, last = 2)", "years = { first = 1, last = 2 }"),
        ("years = {first: 1, last: 2}", "years = {first = 1, last = 2}"),
        ("m: 0.4", "m = 0.4"),
        ("m = 0,4", "m = 0.4"),
        ("m = 0,400", "m = 0.400"),
        ("catch = 1,200,000", "catch = 1200000"),
        ("max_change = 20%", "max_change = 0.2"),
        ("spr_percent = 35%", "spr_percent = 35"),
        ("m = 0.5\t0.9\t1", "m = [0.5, 0.9, 1]"),
        ("m = 0.5, 0.9, 1", "m = [0.5, 0.9, 1]"),
        ("m = [0.5, 0.9  # by age", "m = [0.5, 0.9]  # by age"),
        ("m = 0.4;", "m = 0.4"),
        ("title = Lake Erie perch", 'title = "Lake Erie perch"'),
        ('title = "Perch', 'title = "Perch"'),
        ("sexes = [female, male]", 'sexes = ["female", "male"]'),
        ("units = { biomass = t }", 'units = { biomass = "t" }'),
        ("[fisheries.trap net]", '[fisheries."trap net"]'),
        ("parties = { New York = 0.1 }", 'parties = { "New York" = 0.1 }'),
    ],
)
def test_each_slip_gets_its_own_fix(tmp_path, written, meant):
    (said,) = problems_of(tmp_path, f"first = 1\n{written}\n\nlast = 2\n")
    assert "line 2:" in said
    assert f"It reads:  {written}\n" in said
    assert said.endswith(f"Write:     {meant}")


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("first = 2", "given on line 1"),
        ("m =", "has no value"),
        ("m = c(1, NA)", "no missing value"),
        ("m = rep(0.4, 5)", "the numbers themselves"),
        ("m = 1/3", "the numbers themselves"),
        ("m = {\n  a = 1\n}", "on one line"),
        ("from the 2019 report", "Put # before a comment"),
    ],
)
def test_no_line_is_offered_where_the_meaning_is_unknown(tmp_path, written, words):
    (said,) = problems_of(tmp_path, f"first = 1\n{written}\n")
    assert words in said
    assert "Write:" not in said


def test_every_faulty_line_is_shown_at_once(tmp_path):
    said = problems_of(tmp_path, "a = TRUE\nb = [\n  1,\n  .5,\n]\nc = 1:3")
    fixes = [problem.rpartition("Write:")[2].strip() for problem in said]
    assert fixes == ["a = true", "0.5,", "c = { first = 1, last = 3 }"]
