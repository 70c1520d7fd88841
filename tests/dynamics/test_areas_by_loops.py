"""Areas, seasons, growth patterns and movement, against plain loops."""

from functools import cache
from types import SimpleNamespace

import area_stocks
import numpy as np
import pytest
from areas_by_loops import Loops
from relations import same

import sca
from sca.dynamics.derived import derive
from sca.dynamics.unpacking import history
from sca.inputs.parameter_values import read_values
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.rows import likelihood_rows

pytestmark = pytest.mark.usefixtures("quick_compiling")

EXACT = 1e-9
STOCKS = {name: (name, {}) for name in area_stocks.CHANGES} | {
    "natal in seasons": ("natal", area_stocks.IN_SEASONS | {"movement.home.season": "summer"}),
    "curves by area": (
        "natal",
        {"stock.natal_return": None, "movement.home": None, "movement.up.born_in": None},
    ),
    "curves by area, fished": (
        "natal",
        {"stock.initial": area_stocks.FISHED | {"recruits": "on-curve"}},
    ),
    "patterns by area": ("patterns", {"growth.by_area": True, "stock.natal_return": True}),
    "patterns with curves by area": ("patterns", {"stock.recruitment_by_area": True}),
    "late spawning and F from the catch": (
        "patterns",
        {"stock.spawning.season": "spring", "stock.spawning.timing": 0.5, "stock.settlement": 0.55},
    ),
    "changing movement": (
        "seasons",
        {"changes": {"down.movement_odds": {"deviations": {"sd": 0.5}}}},
    ),
}
NAMES = [x if x == "seasons" else pytest.param(x, marks=pytest.mark.long) for x in STOCKS]


def everything(design, values):
    return derive(design, values), history(design, values)[1]


@cache
def both_ways(name):
    model, truth = area_stocks.stock(*STOCKS[name])
    values = read_values(model, truth)[None]
    ours, population = over_draws(everything, build_design(model.spec), values)
    settings = area_stocks.settings_of(*STOCKS[name])
    loops = Loops(settings, area_stocks.tables_of(settings), truth)
    return SimpleNamespace(
        model=model, ours=ours, population=population, loops=loops, years=loops.run()
    )


@pytest.fixture(params=NAMES)
def case(request):
    return both_ways(request.param)


def test_the_numbers_of_every_kind_of_fish(case):
    groups = [(x.sex, x.pattern, x.born_in, x.area) for x in case.model.settings.stock.groups]
    expected = [[year["numbers"][group] for group in groups] for year in case.years]
    same(case.population.numbers[0], expected, EXACT)


def test_the_series_of_each_area(case):
    loops, ours = case.loops, case.ours.by_area
    series = {
        "recruitment": lambda year, area: loops.among(year["recruits"], areas=[area]),
        "abundance": lambda year, area: loops.among(year["numbers"], areas=[area]).sum(),
        "biomass": lambda year, area: loops.biomass(year, [area]),
        "ssb": lambda year, area: year["ssb"][area],
        "fbar": lambda year, area: [loops.fbar(year, sex, area) for sex in loops.sexes],
        "catch": loops.landed,
    }
    for name, function in series.items():
        expected = [[function(year, area) for area in loops.areas] for year in case.years]
        np.testing.assert_allclose(getattr(ours, name)[0], expected, EXACT, 1e-12, err_msg=name)


def test_the_series_of_the_whole_stock(case):
    loops, years, ours = case.loops, case.years, case.ours.series
    same(ours.recruitment[0], [loops.among(year["recruits"]) for year in years], EXACT)
    same(ours.ssb[0], [sum(year["ssb"].values()) for year in years], EXACT)
    same(ours.biomass[0], [loops.biomass(year) for year in years], EXACT)
    same(ours.fbar[0], [[loops.fbar(year, sex) for sex in loops.sexes] for year in years], EXACT)
    f = [[loops.f_at_age(year, sex) for sex in loops.sexes] for year in years]
    same(case.ours.f_at_age[0], f, EXACT)


def test_the_catches_and_indices(case):
    for fleet, ours in zip(
        case.model.settings.fleets, case.ours.predicted[0].sum(-1).T, strict=True
    ):
        expected = [case.loops.predicted(year, fleet) for year in case.years]
        np.testing.assert_allclose(ours, expected, EXACT, 1e-12, err_msg=fleet)


def test_the_compositions(case):
    for term, summed_axis in {"ages": 1, "lengths": 0}.items():
        if term not in case.model.tables or case.model.tables[term].empty:
            continue
        expected = []
        for row in likelihood_rows(case.model.spec)[term].itertuples():
            taken = case.years[row.year - area_stocks.YEARS[0]]["observed"][row.fleet]
            by_bin = case.loops.among(taken, row.sex).sum(summed_axis)
            expected.append(by_bin / by_bin.sum())
        same(case.ours.terms[term].expected[0], expected, EXACT)


def test_spr_and_f35_are_those_of_a_long_run(case):
    last = case.years[-1]
    spr, multiple = case.loops.spawning_potential(case.years, last)
    assert case.ours.series.spr[0, -1] == pytest.approx(spr, rel=EXACT)
    f35 = multiple * case.loops.fbar(last, case.loops.sexes[0])
    assert case.ours.series.f_spr[0, 0, -1] == pytest.approx(f35, rel=1e-7)


def test_movement_conserves_fish():
    case = both_ways("seasons")
    numbers, z = case.population.seasons.numbers[0], case.population.seasons.z[0]
    alive = numbers * np.exp(-z)
    assert np.abs(numbers[:, 1:] / alive[:, :-1] - 1).max() > 0.5  # many do move

    def by_sex(fish):
        return fish.reshape(*fish.shape[:-2], 2, -1, fish.shape[-1]).sum(-2)

    same(by_sex(numbers[:, 1:]), by_sex(alive[:, :-1]), 1e-13)
    same(by_sex(numbers[1:, 0, :, 1:]).sum(-1), by_sex(alive[:-1, -1]).sum(-1), 1e-13)


@pytest.mark.long
def test_each_area_s_recruits_are_compared_with_its_own_curve():
    case = both_ways("cohorts")
    rows = likelihood_rows(case.model.spec)["recruitment"]
    assert set(rows["area"]) == {"north", "south"}
    first = area_stocks.YEARS[0]
    expected = [case.years[row.year - first]["on_curve"][row.area] for row in rows.itertuples()]
    same(case.ours.terms["recruitment"].expected[0], expected, EXACT)


@pytest.mark.long
def test_the_plus_group_settles_under_a_selectivity_that_is_steep_at_its_length():
    settings = area_stocks.settings_of("settled", {"growth.length_cv": 0.03})
    tables = area_stocks.tables_of(settings)
    model = sca.load(settings, tables)
    truth = area_stocks.true_values(model)
    steep = {"linf": 60.0, "k": 0.15, "recruit_length": 14.0, "l50": 41.0, "slope": 3.0}
    kinds = truth["name"].str.rpartition(".")[2]
    truth["value"] = kinds.map(steep | {"initial_f": 3.0}).fillna(truth["value"])
    derived = over_draws(derive, build_design(model.spec), read_values(model, truth)[None])
    lengths = Loops(settings, tables, truth).first_year()[1]
    same(derived.area_ages.mean_length[0, 0, :, 0], list(lengths.values()), EXACT)
