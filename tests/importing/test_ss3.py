import math

import pytest
from pytest import approx

import sca


@pytest.fixture
def ss3(sample):
    return sample("ss3")


def test_data(ss3):
    settings = ss3.run().model.settings
    assert ss3.column("catch", "catch", "year > 0") == [100, 0, 80, 0, 7, 0]
    assert [fishery.catch_in for fishery in settings.fisheries.values()] == ["biomass", "numbers"]
    assert list(settings.surveys) == ["trawl_index", "survey"]
    assert ss3.column("index", "sd", "fleet == 'survey'") == approx([0.3, 0.3])
    # N of 40 is halved by the control file; 6 of the 8 fish are female; 30-50 cm is two bins.
    assert ss3.column("lengths", "count", "sex == 'female'") == approx([2.5, 5, 2.5, 2.5, 2.5])
    assert ss3.column("lengths", "sample_size", "sex == 'male'") == approx([5] * 5)
    assert ss3.column("ages", "sample_size", "age == 1") == approx([(1 + 21) / 2])
    assert ss3.column("length_at_age", "mean_length", "sex == 'female'") == [22, 35]
    assert (settings.surveys["survey"].last_age, settings.weights) == (2, {"index.survey": 3})
    for words in ("of discards", "ages at length", "negative fleet", "2 season(s)", "mirrors"):
        assert ss3.lists(words)


def test_biology_and_selectivity(ss3):
    settings = ss3.run().model.settings
    male = ss3.column("schedules", "value", "sex == 'male' and year == 2001 and age == 0")
    assert male == approx([0.2 * math.exp(0.5)])
    assert settings.fixed["linf[male]"] == approx(55 * math.exp(-0.1))
    assert settings.fixed["recruit_length"] == 12
    assert "k[female]" not in settings.fixed
    assert (settings.stock.maturity.slope, settings.stock.spawning.timing) == (0.5, 0.25)
    assert settings.priors["recruitment"].sd == 0.6
    assert settings.fisheries["line"].selectivity.values[1:3] == approx([0.5, 0.95])
    assert settings.surveys["survey"].selectivity.full == [2, 3]
    assert settings.fixed["survey.selectivity[0]"] == 0


def test_weight_at_age_file(ss3):
    ss3.edit("stock.ctl", "0 1 1 # weight", "1 1 1 # weight")
    with pytest.raises(sca.InputError, match=r"uses wtatage\.ss"):
        ss3.run()
    rows = ["-2001 -1 1 1 1 0 1 2 3 4", "-2001 1 1 1 1 -2 0 1 3 8", "2003 1 1 1 1 0 1 2 3 5"]
    (ss3.folder / "wtatage.ss").write_text("\n".join(["3", *rows, "-9999" + " 0" * 9]))
    model = ss3.run().model
    assert model.settings.fisheries["trawl"].weight == [1, 2, 3, 4]
    assert model.settings.stock.maturity == [0, 0.5, 1, 1]
    assert model.settings.stock.spawning.weight == [1, 2, 3, 8]
    where = "schedule == 'stock_weight' and age == 3 and sex == 'female'"
    assert ss3.column("schedules", "value", where) == [4, 4, 5]


def test_a_data_file_alone_says_that_its_biology_is_invented(ss3):
    (ss3.folder / "starter.ss").unlink()
    control = (ss3.folder / "stock.ctl").rename(ss3.folder / "other")
    assert "PLACEHOLDER" in ss3.run("stock.dat").model.settings.note
    assert "PLACEHOLDER" not in ss3.run("stock.dat", control=control).model.settings.note


@pytest.mark.parametrize("bins", [False, True])
def test_blocks_after_empty_ages_keep_their_values(ss3, bins):
    text = (ss3.folder / "stock.dat").read_text()
    first = "2001 7 3 0 0 1" if bins else "2 1 2 # age bins"
    later = (
        "0\n1\n2001 1 0.5\n-9999 0 0\n0\n1\n1 1 0 5\n1 1 2001 1 999 0 2 50\n1 2002 1 1 4\n0 0 999"
    )
    ss3.edit("stock.dat", text[text.index(first) :], ("-9999 0 0\n" if bins else "0\n") + later)
    assert ss3.run().model.tables["ages"].empty
    assert ss3.lists("1 row(s) of environmental") and ss3.lists("2 row(s) of tags")


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("stock.dat", "2003 1 1 80 0.05", "2003 1 9 80 0.05", "the fleet"),
        ("stock.dat", "2003 7 3 20 0.2", "2003 7 3 20", "5 values"),
        ("stock.dat", "2 10 0 60", "2 1e-9 0 60", "length bins"),
        ("stock.ctl", "-99 99 55 0", "-99 99 55", "lines of 14 values"),
        ("starter.ss", "stock.ctl", "lost.ctl", "control file"),
    ],
)
def test_malformed(ss3, name, old, new, expected):
    line = ss3.edit(name, old, new)
    with pytest.raises(sca.InputError, match=f"{name}, line {line}: expected .*{expected}"):
        ss3.run()
