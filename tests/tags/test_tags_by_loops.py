"""Recaptures in areas and seasons, against loops that follow one cohort at a time."""

from collections import defaultdict

import area_stocks
import numpy as np
import pandas as pd
import pytest
from areas_by_loops import Loops
from tagged_stocks import predicted

import sca

LOSS, REPORTING = 0.07, {"trawl": 0.8, "nets": 0.45, "hooks": 0.6}
RELEASES = pd.DataFrame(
    [
        ("a", 2001, "winter", "north", "both", "", 2, 300.0),
        ("a", 2001, "winter", "south", "both", "", 5, 100.0),
        ("b", 2003, "summer", "north", "male", "", 1, 250.0),
        ("b", 2003, "summer", "north", "female", "", 4, 150.0),
        ("c", 2005, "autumn", "south", "both", "fast", 3, 200.0),
        ("d", 2008, "spring", "south", "both", "", 2, 400.0),
    ],
    columns=["cohort", "year", "season", "area", "sex", "pattern", "age", "released"],
)


def follow(loops, years, batch, timing):
    """The tags that are reported, by year, fishery, season and area."""
    found, alive, begun = defaultdict(float), loops.each(lambda fish: 0.0 * loops.ages), False
    for year in years[batch.year - loops.years[0] :]:
        rates, age = year["rates"], batch.age - loops.ages[0]
        for season in loops.seasons:
            part = 1.0
            if not begun and season == (batch.season or None):
                begun, part = True, 1 - timing
                stock = year["starts"][season]
                allowed = [
                    fish
                    for fish in loops.fish
                    if fish.area == batch.area
                    and batch.sex in ("both", fish.sex)
                    and batch.pattern in ("", fish.pattern)
                ]
                for fish in allowed:
                    share = stock[fish][age] / sum(stock[other][age] for other in allowed)
                    alive[fish][age] = batch.released * 0.9 * 0.8 * share
            for fish in loops.fish:
                z = loops.z(rates, season, fish) + LOSS * loops.span[season]
                for name, share in landed(loops, year, season, fish, z, part).items():
                    tags = REPORTING[name] * alive[fish] @ share
                    found[year["year"], name, season or "", fish.area] += tags
                alive[fish] = alive[fish] * np.exp(-part * z)
            before = dict(alive)
            for source, destination, share in rates.routes[season]:
                alive[source] = alive[source] - before[source] * share
                alive[destination] = alive[destination] + before[source] * share
        alive = {fish: np.array([0, *n[:-2], n[-2] + n[-1]]) for fish, n in alive.items()}
    return found


def landed(loops, year, season, fish, z, part):
    """The share of each age that each fishery lands."""
    killing = {name: loops.killing(name, fish, f) for name, f in year["f"].items()}
    z = z[:, None]
    if loops.edges and loops.stock["catch_equation"] == "length":
        z = year["rates"].m[fish][:, None] + LOSS + sum(killing.values())
    found = {}
    for name, killed in killing.items():
        kept, dying = loops.fates(name)
        f = killed * kept / (kept + dying) * loops.part_of_effort(name, season)
        key = loops.key_of(name, fish, year["lengths"])
        found[name] = (key * f / z * (1 - np.exp(-part * z))).sum(1)
    return found


def releases_for(stock, timing):
    table = RELEASES.assign(timing=timing)
    for column, key, none in (
        ("season", "seasons", ""),
        ("pattern", "patterns", ""),
        ("sex", "sexes", "both"),
    ):
        if key not in stock:
            table[column] = none
    return table


@pytest.mark.parametrize(
    ("name", "timing", "divided"),
    [
        ("seasons", 0.3, {"season": "spring", "area": "north"}),
        pytest.param("seasons", 0.0, {}, marks=pytest.mark.long),
        pytest.param("patterns", 0.0, {"area": "south"}, marks=pytest.mark.long),
        pytest.param("natal", 0.5, {}, marks=pytest.mark.long),
        pytest.param("cohorts", 0.0, {"area": "south"}, marks=pytest.mark.long),
        pytest.param("settled", 0.0, {}, marks=pytest.mark.long),
    ],
)
def test_recaptures_equal_those_of_plain_loops(name, timing, divided):
    settings = area_stocks.settings_of(name)
    settings["tags"] = {
        "reporting": {fishery: REPORTING[fishery] for fishery in settings["fisheries"]},
        "initial_loss": 0.1,
        "tagging_mortality": 0.2,
        "chronic_loss": LOSS,
    }
    releases = releases_for(settings["stock"], timing)
    row = {"cohort": "a", "year": 2002, "fleet": "trawl", "recaptured": 3} | divided
    tables = area_stocks.tables_of(settings)
    tables |= {"tag_releases": releases, "tag_recaptures": pd.DataFrame([row])}
    model = sca.load(settings, tables)
    truth = area_stocks.true_values(model)

    loops = Loops(settings, tables, truth)
    years = loops.run()
    for year in years:
        older = {fish: np.append(0.0, own[1:]) for fish, own in year["numbers"].items()}
        year["f"] = loops.fishing(year["year"], older, year["recruits"], year["lengths"])
    wanted = defaultdict(float)
    for batch in releases.itertuples():
        for (year, fleet, season, area), tags in follow(loops, years, batch, timing).items():
            season = season if fleet == "trawl" and "season" in divided else ""
            area = area if fleet == "trawl" and "area" in divided else ""
            wanted[batch.cohort, year, fleet, season, area] += tags

    rows = predicted(model, truth).set_index(["cohort", "year", "fleet", "season", "area"])
    assert {cell for cell, tags in wanted.items() if tags > 0} <= set(rows.index)
    assert rows["expected"].sum() > 100
    assert not any(wanted[x] for x in rows.index[~rows["reached"]])
    np.testing.assert_allclose(rows["expected"], [wanted[x] for x in rows.index], rtol=1e-9)
