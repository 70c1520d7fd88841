import math

import pytest
from pytest import approx

import sca


@pytest.fixture
def files(sample):
    return sample("lowestoft")


def test_layouts_surveys_and_spawning(files):
    settings = files.run().model.settings
    assert files.column("catch", "catch", "year > 0") == approx([35, 36, 40, math.nan], nan_ok=True)
    assert settings.fisheries["catch"].weight == [0.5, 1, 2]
    mortality = files.column("schedules", "value", "schedule == 'natural_mortality' and age == 2")
    assert mortality == [0.2, 0.2, 0.3, 0.3]
    # Divided by effort, and without age 0. 2002 lacks age 2.
    assert files.column("index", "index", "fleet == 'Autumn_trawl'") == [7, 6, 2, 5]
    assert files.column("missed_ages", "age", "year == 2002") == [2]
    assert settings.surveys["Autumn_trawl"].timing == 0.75
    assert settings.fixed["Autumn_trawl.selectivity[3]"] == 0
    assert settings.surveys["Larvae"].selectivity.values == [0, 0.5, 1]
    weight = files.column("schedules", "value", "schedule == 'spawning_weight' and age == 3")[0]
    f, m = 0.7, 0.2
    spawned = weight * math.exp(-settings.stock.spawning.timing * (f + m))
    assert spawned == approx(2 * math.exp(-0.25 * f - 0.5 * m))
    for words in ("Age 0 of Autumn_trawl", "some ages in 2002", "catch of 2004 is unknown"):
        assert files.lists(words)


def test_noise_is_estimated_where_there_are_data_for_it(files):
    names = set(files.run().model.priors()["name"])
    assert {"index.Larvae.sd", "ages.catch.theta", "recruitment.deviations.sd"} <= names
    (files.folder / "survey.dat").unlink()
    assert "index" not in files.run().model.settings.likelihood.estimate_sd
    assert files.lists("No survey was found")


@pytest.mark.parametrize(("first", "blocks"), [(1974, 0), (1884, 11)])
def test_selectivity_walks_unless_it_would_take_too_many_steps(files, first, blocks):
    # In equilibrium with M = 0.2, and F = 0.05, 0.2 and then 0.6.
    alive, catch = 1000, []
    for f in (0.05, 0.2, 0.6, 0.6, 0.6, 0.6):
        catch.append(alive * f / (f + 0.2) * (1 - math.exp(-f - 0.2)))
        alive *= math.exp(-f - 0.2)
    lines = ["Title", "1 2", f"{first} 2003", "1 6", "2", " ".join(map(str, catch))]
    (files.folder / "cn.dat").write_text("\n".join(lines))
    fishery = files.run().model.settings.fisheries["catch"]
    assert fishery.selectivity.full == [3, 4, 5, 6]
    assert (fishery.selectivity.walks, len(fishery.blocks)) == (not blocks, blocks)


def write_survey(files, ages, *rows):
    lines = ["Title", "101", "Acoustic", f"2001 {2000 + len(rows)}", "1 1 0 0", ages, *rows]
    (files.folder / "survey.dat").write_text("\n".join(lines))


def test_a_year_with_missing_ages_keeps_the_others(files):
    write_survey(files, "1 4", "1 60 39 1 NA", "1 50 40 NA NA", "2 -1 30 2 NA")
    files.run()
    assert files.column("index", "index", "year > 0") == [100, 90, 16]
    assert files.column("missed_ages", "age", "year > 0") == [3, 1]
    assert files.column("ages", "count", "fleet == 'Acoustic' and year == 2003") == [15, 1]
    assert files.lists("some ages in 2002-2003")


def test_the_plus_group_is_missed_if_it_lacks_a_main_age(files):
    write_survey(files, "2 5", "1 9 50 49 1", "1 9 50 49 NA", "1 9 50 NA 1")
    files.run()
    assert files.column("index", "index", "year > 0") == [109, 108, 9]
    assert files.column("missed_ages", "year", "age == 3") == [2003]
    assert files.lists("plus group in 2002 are read as 0")
    assert files.lists("plus group of Acoustic in 2003, when one of its main ages is missing: 2")


def test_each_lost_survey_year_has_its_reason(files):
    write_survey(files, "1 2", "1 5 5", "0 5 5", "1 0 0", "1 NA -1", "1 5 5")
    assert files.run().model.settings.stock.years.last == 2003
    for words in ("2002: the effort", "2003: no fish", "2004: every value", "2005: outside"):
        assert files.lists(f"1 row(s) of indices of Acoustic in {words}")


def test_gaps_in_the_catch_are_listed(files):
    files.edit("cn.dat", "12 18 6\n8 25 7", "12 NA 6\n0 0 0")
    files.run()
    assert files.lists("1 row(s) of catch of the fishery in 2002")
    assert files.lists("closed in 2003")


def test_an_index_from_flr_goes_by_type_codes_and_takes_catch_before_landings(files):
    expected = files.run().model.tables
    for landings, key in (("ln", "cn"), ("lw", "sw")):
        (files.folder / f"{landings}.dat").write_text((files.folder / f"{key}.dat").read_text())
    files.edit("ln.dat", "12 18 6", "1 1 1")
    codes = {"ln": 2, "lw": 3, "pm": 8, "sw": 4, "nm": 5, "mo": 6, "pf": 7, "cn": 25, "cw": 26}
    for key, code in codes.items():
        title, _, *rest = (files.folder / f"{key}.dat").read_text().splitlines()
        (files.folder / f"{key}.dat").unlink()
        (files.folder / f"{code}.txt").write_text("\n".join([title, f"1 {code}", *rest]))
    listed = ["Title", "1", *(f"{code}.txt" for code in codes.values())]
    (files.folder / "cod-INDEX.txt").write_text("\n".join(listed))
    tables = files.run().model.tables
    assert all(tables[name].equals(table) for name, table in expected.items())
    assert files.lists("catch numbers, 25.txt")


@pytest.mark.parametrize("indexed", [False, True])
def test_other_file_names(files, indexed):
    expected = files.run().model.tables
    keys = ["cn", "cw", "sw", "nm", "mo", "pf", "pm", "survey"]
    names = [f"{i}.txt" if indexed else f"COD4{key.upper()}.DAT" for i, key in enumerate(keys)]
    for key, name in zip(keys, names, strict=True):
        (files.folder / f"{key}.dat").rename(files.folder / name)
    if indexed:
        listed = ["Title", "1", "none", *names[:-1], "none", "none", f"C:\\cod\\{names[-1]}"]
        (files.folder / "cod.idx").write_text("\n".join(listed))
    tables = files.run("cod.idx" if indexed else "").model.tables
    assert all(tables[name].equals(table) for name, table in expected.items())


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("cn.dat", "2001 2003", "2001 9000", "first and last year"),
        ("cn.dat", "12 18 6", "12 18,5 6", "catch numbers in 2002"),
        ("survey.dat", "4 99 8 0", "4 99 8", "4 values"),
        ("survey.dat", "1 1 0.5 1", "1 1 6 12", "fractions of the year"),
    ],
)
def test_malformed(files, name, old, new, expected):
    line = files.edit(name, old, new)
    with pytest.raises(sca.InputError, match=f"{name}, line {line}: expected .*{expected}"):
        files.run()


def test_a_lost_survey_and_missing_files_are_named(files):
    files.edit("survey.dat", "102", "103")
    with pytest.raises(sca.InputError, match="expected 3 surveys"):
        files.run()
    (files.folder / "nm.dat").unlink()
    (files.folder / "mo.dat").unlink()
    with pytest.raises(sca.InputError, match=r"(?s)natural mortality.*maturity"):
        files.run()
