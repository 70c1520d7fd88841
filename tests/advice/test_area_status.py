"""Each area's status, against long runs of plain loops. All data here are simulated."""

from types import SimpleNamespace

import area_stocks
import numpy as np
import pytest
from areas_by_loops import LONG_RUN, Loops
from scipy.optimize import brentq

import sca
from sca.advice.area_standing import AreaStanding
from sca.advice.levels import Levels
from sca.inputs.parameter_values import read_values
from sca.inputs.settings import FLevel, SsbLevel

pytestmark = pytest.mark.usefixtures("quick_compiling")

F35, SSB35 = FLevel(of="f35"), SsbLevel(of="ssb35")
UNFISHED, DYNAMIC = (SsbLevel(of=kind, share=0.5) for kind in ("unfished", "unfished_dynamic"))
LONG = ("seasons", "patterns", "natal", "cohorts")
STOCKS = ["plain", *(pytest.param(name, marks=pytest.mark.long) for name in LONG)]


def standing_at(model, truth):
    levels = Levels(model, read_values(model, truth)[None])
    return AreaStanding(SimpleNamespace(settings=model.settings, few=levels)), levels


@pytest.fixture(scope="module", params=STOCKS)
def case(request):
    model, truth = area_stocks.stock(request.param)
    settings = area_stocks.settings_of(request.param)
    loops = Loops(settings, area_stocks.tables_of(settings), truth)
    areas, levels = standing_at(model, truth)
    return SimpleNamespace(areas=areas, levels=levels, loops=loops, years=loops.run())


def settled_ssb(loops, years, found, multiple):
    """By area, after many years of mean recruitment under a multiple of one year's fishing."""
    recruits = loops.each(lambda fish: np.mean([year["recruits"][fish] for year in years]))
    f = {s: {x: multiple * v for x, v in own.items()} for s, own in found["rates"].f.items()}
    rates, numbers = found["rates"]._replace(f=f), loops.each(lambda fish: 0.0 * loops.ages)
    for _ in range(LONG_RUN):
        starts, numbers = loops.live(numbers, recruits, rates)
    return np.array(list(loops.ssb(starts, rates, found["lengths"], found["year"]).values()))


def test_each_area_keeps_35_percent_of_its_ssb_at_its_own_point(case):
    areas, loops, last = case.areas, case.loops, case.years[-1]
    unfished = settled_ssb(loops, case.years, last, 0)
    np.testing.assert_allclose(areas.ssb(SSB35)[0, -1], 0.35 * unfished, rtol=1e-8)
    spr = settled_ssb(loops, case.years, last, 1) / unfished
    np.testing.assert_allclose(areas._points.spr[0, -1], spr, rtol=1e-8)
    for at, area in enumerate(loops.areas):

        def excess(multiple, at=at):
            return settled_ssb(loops, case.years, last, multiple)[at] / unfished[at] - 0.35

        multiple = brentq(excess, 0, 50, xtol=1e-10)
        assert areas.f_over(F35)[0, -1, at] == pytest.approx(1 / multiple, rel=1e-7)
        fbar = loops.fbar(last, loops.sexes[0], area)
        assert areas.f(F35)[0, -1, at] == pytest.approx(multiple * fbar, rel=1e-7)


def test_the_levels_of_the_areas_add_up_to_the_stocks(case):
    for level in (SSB35, UNFISHED, DYNAMIC, SsbLevel(year=2003)):
        np.testing.assert_allclose(case.areas.ssb(level).sum(-1), case.levels.ssb(level), rtol=1e-9)


def test_dynamic_unfished_ssb_is_the_same_years_without_fishing(case):
    loops, years = case.loops, case.years
    on_curve = years[0]["on_curve"] is not None
    (numbers, lengths), found = loops.first_year(), []
    for year in years:
        rates = loops.rates(year["year"], {}, lengths, loops.stock.get("moves_by_next_age"))
        recruits = year["recruits"]
        if on_curve and (found or not loops.ages[0]):
            starts, _ = loops.live(numbers, recruits, rates)
            older = loops.ssb(starts, rates, lengths, year["year"], first=1)
            expected = loops.on_curve(found[-1] if loops.ages[0] else older)
            gain = {x: expected[x] / year["on_curve"][x] for x in expected}
            recruits = {x: n * gain[x.area if loops.apart else None] for x, n in recruits.items()}
        starts, later = loops.live(numbers, recruits, rates)
        found.append(loops.ssb(starts, rates, lengths, year["year"]))
        lengths = loops.next_lengths(lengths, loops.in_january(numbers, recruits, rates))
        numbers = later
    expected = np.array([list(ssb.values()) for ssb in found])
    np.testing.assert_allclose(case.areas.ssb(DYNAMIC)[0], 0.5 * expected, rtol=1e-7)


@pytest.mark.long
@pytest.mark.parametrize("curve", [None, {"form": "beverton-holt", "sd": 0.5}])
def test_areas_without_movement_have_the_status_of_separate_stocks(curve):
    changes = {
        "movement": None,
        "recruitment": curve,
        "stock.recruitment_by_area": True,
        "reference_points.recruitment_years": {"first": 2003, "last": 2007},
    }
    model, truth = area_stocks.stock("plain", changes)
    areas, _ = standing_at(model, truth)
    for at, (area, fishery) in enumerate({"north": "trawl", "south": "nets"}.items()):
        settings = area_stocks.settings_of("plain", changes | {"stock.recruitment_by_area": None})
        alone = {"stock.areas": None, "surveys": {}, f"fisheries.{fishery}.area": None}
        settings["fisheries"] = {fishery: settings["fisheries"][fishery]}
        catch = model.tables["catch"].query("fleet == @fishery")
        single = sca.load(area_stocks.with_changes(alone, settings), {"catch": catch})
        own = truth[truth["name"].str.startswith((f"{area}.", f"{fishery}."))]
        own = own.assign(name=own["name"].str.removeprefix(f"{area}."))
        levels = Levels(single, read_values(single, own)[None])
        for level in (SSB35, UNFISHED, DYNAMIC):
            np.testing.assert_allclose(areas.ssb(level)[..., at], levels.ssb(level), rtol=1e-8)
        np.testing.assert_allclose(areas.f(F35)[..., at], levels.f(F35), rtol=1e-7)
