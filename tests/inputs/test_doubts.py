"""Slips are named, and what real stocks do is not. All data here are made up."""

import shutil

import numpy as np
import pytest
from stocks import ROOT, fault, shared

import sca
from sca.inputs.checks.slips import far_catches, far_values

STEADY = np.array([42.0, 40, 52, 52, 39, 33, 34, 36, 39, 45])
ROUGH = np.array([210.0, 1600, 29, 68, 56, 71, 190, 470, 18, 58])


@pytest.fixture(scope="module")
def sound():
    """The stock of the unit slip, with the slip undone."""
    model = sca.load(fault("unit-slip"))
    catch = model.tables["catch"]
    catch.loc[catch["year"] == 2023, "catch"] /= 1000
    return model.with_data(catch=catch)


def scaled(values, places, factor):
    values = values.copy()
    values[places] *= factor
    return values


def test_a_year_in_fish_among_thousands_is_named(sound):
    gillnet, sport = sca.check(fault("unit-slip"))["notices"]
    # 6,156,300 over the median of the other nine years, 3,895.2, is 1,580.
    assert "catch of 'gillnet' in 2023 is 6,156,300, about 1,600 times" in gillnet
    assert "3,250 to 5,238" in gillnet
    assert "catch of 'sport' in 2023 is 4,030,800" in sport
    assert not sound.notices


@pytest.mark.parametrize("places", [[0], [4], [9], [8, 9], [2, 6], [5, 6, 7, 8, 9]])
@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_change_of_unit_is_found_in_any_years(places, factor):
    expected = np.zeros(10)
    expected[places] = np.sign(np.log(factor))
    assert (far_values(scaled(STEADY, places, factor)) == expected).all()
    for effort in (STEADY, np.full(10, np.nan)):
        assert (far_catches(scaled(STEADY, places, factor), effort) == expected).all()


def test_a_decimal_point_is_found_where_effort_did_not_move():
    assert far_catches(scaled(STEADY, [9], 10), STEADY).tolist() == [0] * 9 + [1]
    assert far_catches(scaled(STEADY, [9], 0.1), STEADY).tolist() == [0] * 9 + [-1]


def test_year_classes_closures_and_collapses_are_no_slips():
    assert not far_values(scaled(STEADY, [8], 25)).any()
    assert not far_values(ROUGH).any()
    assert not far_values(5000 / 5.0 ** np.arange(10)).any()
    for factor in (0, 0.001, 0.02, 10):
        changed = scaled(STEADY, [9], factor)
        assert not far_catches(changed, changed).any()
    assert not far_catches(scaled(STEADY, [9], 0.02), np.full(10, np.nan)).any()


@pytest.mark.parametrize(
    ("table", "column", "where", "factor", "words"),
    [
        ("catch", "effort", "fleet == 'sport' and year == 2016", 1e-3, "effort of 'sport' in 2016"),
        ("index", "index", "year == 2020", 100, "index of 'trawl' in 2020 is 10,470"),
        ("ages", "sample_size", "fleet == 'trawl' and year == 2020", 100, "sample size"),
        ("schedules", "value", "year == 2023", 1000, "'weight' in 2023 at age 2-6 is 78 to 214"),
        ("schedules", "value", "year == 2023", 2.2046, "'weight' in 2023 at age 2-6"),
        ("schedules", "value", "year == 2015 and age == 3", 10, "in 2015 at age 3 is 1.07"),
        ("schedules", "value", "year > 0", 1000, "very heavy"),
        ("schedules", "value", "year > 0", 1e-3, "very light"),
        ("schedules", "value", "age == 4", 10, "at age 4 to"),
    ],
)
def test_each_kind_of_value_is_checked(sound, table, column, where, factor, words):
    rows = sound.tables[table]
    rows.loc[rows.eval(where), column] *= factor
    (notice,) = sound.with_data(**{table: rows}).notices
    assert words in notice


def test_stated_biology_is_checked_against_its_unit(sound):
    assert "not a percentage" in sound.with_settings({"stock.natural_mortality": 40}).notices[0]
    grams = {"stock.weight": [79, 107, 150, 180, 236], "units.weight": "g", "units.biomass": "kg"}
    assert not any("stock.weight" in notice for notice in sound.with_settings(grams).notices)
    in_mm = sca.load(ROOT / "models/illinois.toml", settings={"units.length": "mm"})
    assert "for lengths in mm" in in_mm.notices[0]


def test_a_forgotten_catch_is_named_and_the_total_is_incomplete(sound):
    summary = sca.check(fault("blank-catch-no-notice"))
    assert "'gillnet' is unknown in 2023" in summary["notices"][0]
    assert summary["unknown_catch"] == {"gillnet": [2023]}
    assert summary["total_catch"]["gillnet"] == pytest.approx(42805.6 - 6156.3)
    assert summary["data_years"]["gillnet"]["catch"] == list(range(2014, 2023))

    catch = sound.tables["catch"]
    catch.loc[catch.eval("fleet == 'sport' and year == 2016"), "catch"] = np.nan
    catch.loc[catch.eval("fleet == 'sport' and year == 2017"), ["catch", "effort"]] = 0
    ages = sound.tables["ages"].query("year != 2017")
    earlier = sound.with_data(catch=catch, ages=ages).summary()
    assert earlier["unknown_catch"] == {"sport": [2016]}
    assert "'sport' is unknown in 2016," in earlier["notices"][0]


@pytest.mark.parametrize("name", ["illinois", "wisconsin"])
def test_the_examples_get_no_notice(name):
    assert not sca.load(ROOT / f"models/{name}.toml").notices


@pytest.mark.long
@pytest.mark.parametrize(
    ("program", "case"),
    [
        ("asap", "asap-gb-haddock/BASE_3.DAT"),
        ("lowestoft", "lowestoft-north-sea-cod"),
        ("lowestoft", "sam-eastern-bluefin-tuna"),
        ("ss3", "ss3-kelp-greenling-2015"),
        ("ss3", "ss3-spiny-dogfish-2011"),
        ("ss3", "ss3-vermilion-snapper"),
    ],
)
def test_real_assessments_have_no_slips(program, case, tmp_path):
    model = sca.import_model(program, shared(f"cases/{case}"), tmp_path).model
    assert not [notice for notice in model.notices if "Check " in notice]


def test_an_unread_file_is_named_with_what_the_model_lacks(tmp_path):
    summary = sca.check(fault("table-dropped-silently"))
    assert summary["unread"] == ["Survey CPUE.csv"]
    assert "'Survey CPUE.csv'. The model has no index for 'trawl'" in summary["notices"][-1]
    assert summary["data_years"]["trawl"] == {"index": [], "ages": list(range(2014, 2024))}

    folder = shutil.copytree(ROOT / "tests/faults/unit-slip", tmp_path / "stock")
    (folder / "data/ages.csv").rename(folder / "data/ages_2023.csv")
    assert "'ages_2023.csv'. The model has no samples" in sca.load(folder).notices[-1]
