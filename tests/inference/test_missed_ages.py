"""A survey year in which some ages were not observed is fitted on the others."""

import numpy as np
import pandas as pd
import pytest
import stocks

import sca
from sca.studies.changed_models.peels import peel

MISSED = pd.DataFrame({"fleet": "spring", "year": [2003, 2003, 2012], "age": [1, 5, 2]})


@pytest.fixture(scope="module")
def gappy(small):
    ages = small.tables["ages"].merge(MISSED, how="left", indicator=True)
    ages = ages[ages.pop("_merge") == "left_only"]
    return small.with_data(ages=ages, missed_ages=MISSED)


@pytest.fixture(scope="module")
def truth():
    return stocks.small_stock()[1]


def seen_by_hand(model, truth, year, ages):
    """What the survey meets of these ages, from the abundance and F."""
    own = sca.evaluate(model, truth).at_age().query("year == @year and age in @ages")
    selectivity = 1 / (1 + np.exp(-1.5 * (own["age"] - 1.5)))
    return (0.01 * selectivity * own["abundance"] * np.exp(-0.25 * (0.3 + own["f"]))).to_numpy()


def test_a_simulated_year_holds_only_the_ages_seen(gappy, truth):
    exact = gappy.with_settings({"weights": {"index": 1e12, "ages": 1e10}})
    tables = sca.simulate(exact, truth).tables
    for year, ages in ((2003, [2, 3, 4]), (2004, [1, 2, 3, 4, 5]), (2012, [1, 3, 4, 5])):
        seen, where = seen_by_hand(gappy, truth, year, ages), f"fleet == 'spring' & year == {year}"
        assert tables["index"].query(where)["index"].item() == pytest.approx(seen.sum(), rel=1e-5)
        sample = tables["ages"].query(where)
        assert sample["age"].tolist() == ages
        shares = sample["count"] / sample["count"].sum()
        np.testing.assert_allclose(shares, seen / seen.sum(), atol=1e-5)
    assert len(tables["missed_ages"]) == 3


def test_a_peel_keeps_the_earlier_gaps(gappy):
    assert peel(gappy, 1).tables["missed_ages"]["age"].tolist() == [1, 5]


@pytest.mark.long
def test_a_fit_is_stored_and_reported_without_the_missed_ages(tmp_path):
    model = sca.import_model(
        "lowestoft", stocks.ROOT / "tests/faults/lost-survey-years", tmp_path / "stock"
    ).model
    assert model.tables["index"]["index"].tolist() == [52, 49, 53, 96, 108, 98]
    sca.fit(model, "map", progress=False).save(tmp_path / "fit")
    fit = sca.open_fit(tmp_path / "fit")
    assert fit.model.tables["missed_ages"]["year"].tolist() == [2001, 2002, 2003]
    for name in ("age_compositions", "age_residuals"):
        table = fit.plot.table(name).query("fleet == 'Trawl'")
        assert table.groupby("year")["age"].min().tolist() == [2, 2, 2, 1, 1, 1]


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ({"fleet": "trawl"}, {}, "only a survey can miss an age"),
        ({"age": [6]}, {}, "records ages 1 to 5"),
        ({"age": [1, 2, 3, 4, 5]}, {}, "misses all its ages in 2003"),
        ({"age": [3]}, {}, "the ages table has fish of this age"),
        ({}, {"surveys.spring.ageing_error": {"sd": 0.3}}, "ageing_error, which cannot"),
    ],
)
def test_refusals(gappy, rows, settings, message):
    missed = pd.DataFrame({"fleet": "spring", "year": 2003, "age": [1]} | rows)
    with pytest.raises(sca.InputError, match=message):
        sca.load(gappy, gappy.tables | {"missed_ages": missed}, settings)
