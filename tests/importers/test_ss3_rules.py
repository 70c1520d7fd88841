"""Rules that only SS3's source states, tried on the invented model and on SS3's own example."""

import pytest
import stocks
from pytest import approx

import sca

REST = "0 0 0 0 0 0 0"  # of a parameter line that does not vary
MATURITY = "1 0 1 0 # maturity"
STARTER = "0 1 0 0 0 1 1 1 {last_phase} 0 1 0 -1 -2 1 2002 1e-4 {retro} 1 1 1 1 {f} 0 0 0 -1 3.30"


@pytest.fixture
def ss3(sample):
    return sample("ss3")


@pytest.mark.parametrize(
    ("option", "first_age", "expected"),
    [(3, 0, [0, 0.5, 0.5, 1]), (3, 3, [0, 0, 0, 1]), (4, 3, [0, 1, 1, 1])],
)
def test_no_recruit_spawns_nor_any_fish_below_the_first_mature_age(
    ss3, option, first_age, expected
):
    ss3.edit("stock.ctl", MATURITY, f"{option}\n0.5 0.5 0.5 1\n{first_age} 1 0 #")
    assert ss3.run().model.settings.stock.maturity == expected
    assert ss3.lists("given for age 0")


def test_no_recruit_spawns_under_a_curve_by_age(ss3):
    ss3.edit("stock.ctl", MATURITY, "2 0 1 0 #")
    ss3.edit("stock.ctl", "-99 99 30 0", "-99 99 1 0")
    assert ss3.run().model.settings.stock.maturity[:2] == [0, 0.5]


def test_only_the_first_catchability_line_can_vary(ss3):
    ss3.edit("stock.ctl", "0 0 0 0 0 0 0 # survey q", "0 0 0 0 0 1 2")
    ss3.edit("stock.ctl", "# extra SD", "\n-7 5 0.4 0 1 0 1")
    expected = ss3.run()
    ss3.edit("stock.ctl", f"0 0.8 0.1 0 1 0 2 {REST}", "0 0.8 0.1 0 1 0 2 0 0 0 0 0 1 2")
    found = ss3.run()
    assert found.model.settings == expected.model.settings
    assert found.differences == expected.differences


def test_a_repeated_index_is_refused_unless_its_month_differs(ss3):
    line = ss3.edit("stock.dat", "2003 7 3 20 0.2", "2003 7 3 20 0.2\n2003 7 3 5 0.2")
    with pytest.raises(sca.InputError, match=f"line {line + 1}: .* repeats line {line}"):
        ss3.run()
    ss3.edit("stock.dat", "2003 7 3 5 0.2", "2003 8 3 5 0.2")
    ss3.run()
    assert ss3.column("index", "index", "fleet == 'survey'") == approx([30, 10])
    assert ss3.lists("1 row(s) of indices of survey share their year")


@pytest.mark.parametrize("row", ["2003 7 3 20", "2003 3 1 5"])
def test_a_negative_se_is_refused(ss3, row):
    line = ss3.edit("stock.dat", f"{row} 0.2", f"{row} -0.2")
    with pytest.raises(sca.InputError, match=f"line {line}: expected an SE of 0 or more"):
        ss3.run()


def test_catches_of_one_season_add_up_even_if_negative(ss3):
    ss3.edit("stock.dat", "2003 1 1 80 0.05", "2003 1 1 80 0.05\n2003 1 1 -30 0.2\n2002 1 1 -5 1")
    ss3.run()
    assert ss3.column("catch", "catch", "fleet == 'trawl'") == [100, 0, 50]
    assert ss3.column("catch", "sd", "fleet == 'trawl' and year == 2003") == [0.2]
    assert ss3.lists("added up, in 2003") and ss3.lists("1 row(s) of catch that are negative")


@pytest.mark.parametrize("phase", [-1, 2])
def test_a_negative_male_m_is_the_females_without_offsets(ss3, phase):
    ss3.edit("stock.ctl", "2 # offsets", "1")
    ss3.edit("stock.ctl", "-99 99 -0.1 0", "-99 99 50 0")
    ss3.edit("stock.ctl", "-1.5 0.4 3 -1", "-1.5 0.4 3 1")
    ss3.edit("stock.ctl", f"0.5 0 1 0 -1 {REST} # male M", f"-0.3 0 1 0 {phase} {REST}")
    mortality = ss3.run().model.settings.stock.natural_mortality
    assert (mortality.value, mortality.estimate, mortality.by_sex) == (0.2, True, False)
    ss3.edit("stock.ctl", "0.01 9 0.2", "0.01 9 -0.2")
    with pytest.raises(sca.InputError, match="control file gives a negative natural mortality"):
        ss3.run()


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


def write_starter(ss3, last_phase=10, retro=0, f="1"):
    settings = STARTER.format(last_phase=last_phase, retro=retro, f=f)
    (ss3.folder / "starter.ss").write_text(f"stock.dat stock.ctl 0 {settings}")


@pytest.mark.parametrize(("units", "weighting"), [(4, "numbers"), (5, "equal")])
def test_mean_f_is_the_starter_files(ss3, units, weighting):
    write_starter(ss3, f=f"{units} 1 2")
    points = ss3.run().model.settings.reference_points
    assert (list(points.fbar_ages.values), points.fbar_weighting) == ([1, 2], weighting)


def test_a_retrospective_and_an_early_last_phase_are_listed(ss3):
    write_starter(ss3, last_phase=2, retro=-1)
    ss3.run()
    assert ss3.lists("no index or sample after 2002")
    assert ss3.lists("holds the 2 parameter(s) of later phases")  # steepness and retention


def test_ssb_of_ss3s_example_leaves_out_age_0(tmp_path):
    source = stocks.shared("cases/ss3-simple-small")
    for name in ("starter.ss", "data.ss"):
        (tmp_path / name).write_bytes((source / name).read_bytes())
    lines = (source / "control.ss").read_text().splitlines()
    at = next(i for i, line in enumerate(lines) if "maturity_option" in line)
    lines[at] = "3\n" + "1 " * 21
    lines[next(i for i, line in enumerate(lines) if "First_Mature_Age" in line)] = "0"
    (tmp_path / "control.ss").write_text("\n".join(lines))
    model = sca.import_model("ss3", tmp_path, tmp_path / "stock").model
    assert model.settings.stock.maturity == [0] + [1] * 20
