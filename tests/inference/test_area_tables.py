"""The tables of a stock with areas, against plain loops. All data here are simulated."""

import area_stocks
import numpy as np
import pandas as pd
import pytest
from areas_by_loops import Loops

import sca

pytestmark = pytest.mark.usefixtures("quick_compiling")

LONG = ("seasons", "patterns", "natal")
STOCKS = ["plain", *(pytest.param(name, marks=pytest.mark.long) for name in LONG)]


@pytest.fixture(scope="module", params=STOCKS)
def case(request, tmp_path_factory):
    model, truth = area_stocks.stock(request.param)
    folder = tmp_path_factory.mktemp("areas")
    sca.evaluate(model, truth).save(folder)
    tables = {path.stem: pd.read_csv(path) for path in (folder / "tables").iterdir()}
    settings = area_stocks.settings_of(request.param)
    loops = Loops(settings, area_stocks.tables_of(settings), truth)
    return tables, loops, {year["year"]: year for year in loops.run()}


def test_each_row_of_by_area(case):
    tables, loops, years = case
    assert list(tables["by_area"]) == ["area", *tables["timeseries"]]
    assert len(tables["by_area"]) == len(loops.areas) * len(years) * (5 + len(loops.sexes))
    for row in tables["by_area"].itertuples():
        year, area = years[row.year], row.area
        expected = {
            "recruitment": loops.among(year["recruits"], areas=[area]),
            "abundance": loops.among(year["numbers"], areas=[area]).sum(),
            "biomass": loops.biomass(year, [area]),
            "ssb": year["ssb"][area],
            "catch": loops.landed(year, area),
        }
        own = loops.fbar(year, row.sex, area) if row.quantity == "fbar" else expected[row.quantity]
        assert row.estimate == pytest.approx(own, rel=1e-8), row


def test_numbers_and_f_at_age_by_area(case):
    tables, loops, years = case
    for (area, year, sex), rows in tables["at_age_by_area"].groupby(["area", "year", "sex"]):
        found = years[year]
        numbers = loops.among(found["numbers"], sex, [area])
        np.testing.assert_allclose(rows["abundance"], numbers, rtol=1e-8)
        there, met = 0, 0
        for fish in (x for x in loops.fish if (x.sex, x.area) == (sex, area)):
            own = sum(found["starts"][s][fish] * loops.span[s] for s in loops.seasons)
            there = there + own
            met = met + own * sum(found["rates"].f[s][fish] for s in loops.seasons)
        # The loops count no recruits before they settle, which weighs the patterns differently.
        np.testing.assert_allclose(rows["f"][1:], (met / there)[1:], rtol=1e-8)


def test_movement_is_the_share_that_each_route_takes(case):
    tables, loops, years = case
    table, seen = tables["movement"].astype({"season": object}).fillna({"season": ""}), 0
    kinds = {"pattern": "pattern", "born_in": "born"}
    kinds = {column: field for column, field in kinds.items() if column in table}
    keys = ["source", "destination", "season", "year", "sex", *kinds, "age"]
    shares = table.set_index(keys)["estimate"]
    assert shares.index.is_unique
    expected = {}
    for year, found in years.items():
        for season, routes in found["rates"].routes.items():
            for fish, to, share in routes:
                kind = fish.area, to.area, season or "", year, fish.sex
                kind += tuple(getattr(fish, field) for field in kinds.values())
                settled = loops.start[season] >= loops.start[loops.season_at(loops.delay(fish))]
                present = settled | (loops.ages > loops.ages[0])
                expected.setdefault(kind, {}).setdefault(fish, []).append(share * present)
    for kind, by_fish in expected.items():
        for by_route in by_fish.values():
            for age, share in zip(loops.ages, sum(by_route), strict=True):
                assert shares.get((*kind, age), 0.0) == pytest.approx(share, abs=1e-12)
        seen += sum((*kind, age) in shares.index for age in loops.ages)
    assert seen == len(shares)


def test_a_stock_without_areas_says_so(small_map):
    for name in ("by_area", "at_age_by_area", "status_by_area"):
        with pytest.raises(sca.InputError, match=f"{name}: this stock has no areas"):
            getattr(small_map, name)()
    with pytest.raises(sca.InputError, match="no routes"):
        small_map.movement()
