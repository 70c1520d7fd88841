"""Reading SS3's files: rules that only its source states, faults, and that nothing goes unread."""

import ast
from pathlib import Path

import pytest
from ss3_files import before, blocks, line, put

import sca
from sca.importers import ss3 as importer

REST = "0 0 0 0 0 0 0"  # of a parameter line that does not vary


@pytest.fixture
def ss3(sample):
    return sample("ss3")


def test_only_the_first_catchability_line_can_vary(ss3):
    ss3.edit("stock.ctl", "0 0 0 0 0 0 0 # survey q", "0 0 0 0 0 1 2")
    ss3.edit("stock.ctl", "# extra SD", "\n-7 5 0.4 0 1 0 1")
    expected = ss3.run()
    ss3.edit("stock.ctl", f"0 0.8 0.1 0 1 0 2 {REST}", "0 0.8 0.1 0 1 0 2 0 0 0 0 0 1 2")
    found = ss3.run()
    assert found.model.settings == expected.model.settings
    assert found.differences == expected.differences


@pytest.mark.parametrize("row", ["2003 7 3 20", "2003 3 1 5"])
def test_a_negative_se_is_refused(ss3, row):
    at = ss3.edit("stock.dat", f"{row} 0.2", f"{row} -0.2")
    with pytest.raises(sca.InputError, match=f"line {at}: expected an SE of 0 or more"):
        ss3.run()


def test_catches_of_one_season_add_up_even_if_negative(ss3):
    ss3.edit("stock.dat", "2003 1 1 80 0.05", "2003 1 1 80 0.05\n2003 1 1 -30 0.2\n2002 1 1 -5 1")
    ss3.run()
    assert ss3.column("catch", "catch", "fleet == 'trawl_season_1'") == [60, 0, 50]
    assert ss3.column("catch", "sd", "fleet == 'trawl_season_1' and year == 2003") == [0.2]
    assert ss3.lists("added up, in 2003") and ss3.lists("1 row(s) of catch that are negative")


def test_every_phase_of_zero_is_estimated(ss3):
    expected = ss3.run().model.settings
    lines = [line.split() for line in (ss3.folder / "stock.ctl").read_text().splitlines()]
    for words in lines:
        if "#" in words and words.index("#") == 14:
            for column in (6, 11):  # the phases of a parameter and of its deviations
                words[column] = str(min(int(words[column]), 0))
    (ss3.folder / "stock.ctl").write_text("\n".join(map(" ".join, lines)))
    ss3.edit("stock.ctl", "1 2001 2003 2 1 # deviations\n-2 3", "1 2001 2003 0 1\n-2 0")
    assert ss3.run().model.settings == expected


def test_fish_that_the_sex_code_leaves_out_are_listed(ss3):
    ss3.edit("stock.dat", "2001 7 1 3 2 40", "2001 7 1 1 2 40")
    ss3.edit("stock.dat", "2003 7 3 1 0 2 3 3 5", "2003 7 3 2 0 2 3 3 5")
    ss3.run()
    assert ss3.lists("In 1 of the rows of lengths, the fish that the sex code")
    assert ss3.lists("1 row(s) of ages with no fish")


def test_a_parameter_may_run_over_lines(ss3):
    expected = ss3.run().model.settings
    ss3.edit("stock.ctl", "-99 99 55 0", "-99 99 55\n0")
    ss3.edit("stock.dat", "2001 2003 # years", "#V3.24\n2001 2003")
    assert ss3.run().model.settings == expected
    ss3.edit("stock.dat", "2 6 6 2 #", "2 6 6 #")
    with pytest.raises(sca.InputError, match="ss_trans"):
        ss3.run()


@pytest.mark.parametrize("bins", [False, True])
def test_blocks_after_empty_ages_keep_their_values(ss3, bins):
    text = (ss3.folder / "stock.dat").read_text()
    first = "2001 7 3 0 0 1" if bins else "2 1 2 # age bins"
    later = (
        "0\n1\n2001 1 0.5\n-9999 0 0\n0\n1\n1 1 0 5\n1 1 2001 1 999 0 2 50\n1 2002 1 1 4\n0 0 999"
    )
    ss3.edit("stock.dat", text[text.index(first) :], ("-9999 0 0\n" if bins else "0\n") + later)
    if not bins:
        ss3.edit("stock.ctl", f"-99 99 3 0 1.8 6 2 {REST}", "")
    assert ss3.run().model.tables["ages"].empty
    assert ss3.lists("1 row(s) of environmental") and ss3.lists("no parameters for its tags")
    assert ss3.column("tag_releases", "released", "age == 2") == [50]


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("stock.dat", "2003 1 1 80 0.05", "2003 1 9 80 0.05", "the fleet"),
        ("stock.dat", "2003 7 3 20 0.2", "2003 7 3 20", "5 values"),
        ("stock.dat", "2 10 0 60", "2 1e-9 0 60", "length bins"),
        ("stock.ctl", "-99 99 55 0", "-99 99 55", "lines of 14 values"),
        ("stock.ctl", "17 0 0 2", "33 0 0 2", "no such pattern 33"),
        ("starter.ss", "stock.ctl", "lost.ctl", "control file"),
    ],
)
def test_malformed(ss3, name, old, new, expected):
    at = ss3.edit(name, old, new)
    with pytest.raises(sca.InputError, match=f"{name}, line {at}: expected .*{expected}"):
        ss3.run()


def test_a_repeated_index_is_refused_unless_its_month_differs(ss3):
    at = ss3.edit("stock.dat", "2003 7 3 20 0.2", "2003 7 3 20 0.2\n2003 7 3 5 0.2")
    with pytest.raises(sca.InputError, match=f"line {at + 1}: .* repeats line {at}"):
        ss3.run()
    ss3.edit("stock.dat", "2003 7 3 5 0.2", "2003 8 3 5 0.2")
    ss3.run()
    assert ss3.column("index", "index", "fleet == 'survey'") == pytest.approx([30, 10])
    assert ss3.lists("1 row(s) of indices of survey share their year")


@pytest.mark.parametrize(("units", "weighting"), [(4, "numbers"), (5, "equal")])
def test_mean_f_is_the_starter_files(annual, units, weighting):
    put(annual, "mean F", f"{units} 1 2", name="starter.ss")
    points = annual.run().model.settings.reference_points
    assert (list(points.fbar_ages.values), points.fbar_weighting) == ([1, 2], weighting)


def test_options_without_a_counterpart_are_named(annual):
    put(annual, "weight a", line(1e-5, 3, "0 1"))
    put(annual, "length at maturity", line(30, changes=blocks(1)))
    put(annual, "L1", line(12, changes="201 0 0 0 0 0 0"))
    put(annual, "growth", "2 0.5 999 -999 0")
    before(annual, "young CV", line(1.2))
    before(annual, "male young CV", line(0))
    put(annual, "autocorrelation", line(0.4))
    put(annual, "log R0", line(7, 1, changes=blocks(1)))
    put(annual, "ballpark", "0.2 2003")
    put(annual, "width", line(10, 2, "1 30", changes="0 5 2002 2004 3 0 0"))
    before(annual, "lambdas", "12 1 1 0.5 1")
    put(annual, "jitter", "0.1", name="starter.ss")
    put(annual, "last phase", "0", name="starter.ss")
    annual.run()
    for words in (
        "held at their initial values: weight's a of females (line 19)",
        "over time in: maturity's midpoint of females (line 21); log R0",
        "links in: L1 of females (line 13)",
        "Growth model 2",
        "no counterpart: the Richards shape of females (line 16)",
        "recruitment's autocorrelation (line",
        "ballpark F of 0.2 in 2003",
        "deviations of link 5",
        "lambda of 0.5 on parameters' deviations",
        "The jitter, 0.1 (starter.ss, line 11)",
        "The last phase, 0",
    ):
        assert annual.lists(words), words


def test_no_parser_drops_a_value_without_saying_why():
    """A value is kept, or is read by `aside`, `detail` or `inert`."""
    reads = {"number", "numbers", "whole", "wholes", "switch", "word", "rows_to_end"}
    for path in Path(importer.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())) if path.stem != "reader" else ():
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
                assert getattr(node.value.func, "attr", "") not in reads, (path.name, node.lineno)


@pytest.mark.long
def test_every_parameters_value_phase_and_changes_tell(annual):
    """Each changes the model, or the list of differences, or is refused."""

    def outcome():
        try:
            imported = annual.run()
        except sca.InputError:
            return None
        return (
            imported.model.settings,
            imported.differences,
            imported.model.tables["index"].to_csv(),
        )

    path, expected, silent = annual.folder / "stock.ctl", outcome(), set()
    lines = path.read_text().splitlines()
    for i, text in enumerate(lines):
        words, _, comment = (part.strip() for part in text.partition("#"))
        if len(values := words.split()) != 14:
            continue
        changes = {"value": (2, float(values[2]) * 1.01 + 0.02), "phase": (6, -int(values[6]))}
        changes |= {"link": (7, 201), "blocks": (12, 1)}
        for what, (column, value) in changes.items():
            changed = " ".join([*values[:column], str(value), *values[column + 1 :]])
            path.write_text("\n".join([*lines[:i], changed, *lines[i + 1 :]]))
            if outcome() == expected:
                silent.add((comment, what))
    # SS3 lets none of the first three change over time. The rest leave mortality 0.4 at all sizes.
    constant = ("sigma", "autocorrelation", "extra SD")
    ignored = {(comment, what) for comment in constant for what in ("link", "blocks")}
    flat = {(comment, "value") for comment in ("dying at", "dying over", "dying males")}
    copied = {("male young CV", "phase"), ("male old CV", "phase")}  # at 0, whatever the phase
    assert silent <= ignored | flat | copied
