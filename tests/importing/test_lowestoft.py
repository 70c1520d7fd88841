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
    # Divided by effort, without age 0, and without the year that lacks an age.
    assert files.column("index", "index", "fleet == 'Autumn_trawl'") == [7, 2, 5]
    assert settings.surveys["Autumn_trawl"].timing == 0.75
    assert settings.fixed["Autumn_trawl.selectivity[3]"] == 0
    assert settings.surveys["Larvae"].selectivity.values == [0, 0.5, 1]
    weight = files.column("schedules", "value", "schedule == 'spawning_weight' and age == 3")[0]
    f, m = 0.7, 0.2
    spawned = weight * math.exp(-settings.stock.spawning.timing * (f + m))
    assert spawned == approx(2 * math.exp(-0.25 * f - 0.5 * m))
    for words in ("Age 0 of Autumn_trawl", "Autumn_trawl in 2002", "catch of 2004 is unknown"):
        assert files.lists(words)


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
