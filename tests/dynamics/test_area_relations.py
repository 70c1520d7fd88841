"""Stocks with areas or seasons that must equal stocks without."""

import area_stocks
import jax
import numpy as np
import pandas as pd
import pytest
import stocks
from area_stocks import SEASONS, route, true_values, with_changes
from relations import same, series

import sca
from sca.dynamics.likelihood import objective
from sca.inputs.model_file import as_written
from sca.inputs.parameter_values import read_values
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design

pytestmark = pytest.mark.usefixtures("quick_compiling")

NO_AREAS = {"stock.areas": None, "movement": None} | dict.fromkeys(
    ["fisheries.trawl.area", "fisheries.nets.area", "surveys.bottom.area", "surveys.sonar.area"]
)


def loaded(changes):
    settings = with_changes(changes)
    return sca.load(settings, area_stocks.tables_of(settings))


def objective_and_gradient(design, values):
    return jax.value_and_grad(objective, argnums=1)(design, values)


def differentiated(model, values):
    """The objective, and its gradient by each parameter's name."""
    vector = read_values(model, values)[None]
    value, gradient = over_draws(objective_and_gradient, build_design(model.spec), vector)
    return value[0], pd.Series(gradient[0], map(str, model.spec.keys))


def as_areas(parts):
    """One model of several, each with its parameter table, and with no movement between them.

    Its fleets are named `AREA_FLEET`.
    """
    settings = as_written(next(iter(parts.values()))[0].settings)
    settings["stock"] |= {"areas": list(parts), "recruitment_by_area": True}
    if "growth" in settings:
        settings["growth"]["by_area"] = True
    settings |= {"fisheries": {}, "surveys": {}, "priors": {}}
    tables, values = {}, []
    for area, (model, own) in parts.items():
        for kind in ("fisheries", "surveys"):
            for name, fleet in as_written(model.settings)[kind].items():
                settings[kind][f"{area}_{name}"] = fleet | {"area": area}
        for name, table in model.tables.items():
            if "fleet" in table and len(table):
                tables.setdefault(name, []).append(table.assign(fleet=f"{area}_" + table["fleet"]))
        values.append(own.assign(name=[in_area(area, name) for name in own["name"]]))
    tables = {name: pd.concat(own) for name, own in tables.items()}
    return sca.load(settings, tables), pd.concat(values)


def in_area(area, name):
    return f"{area}_{name}" if "." in name else f"{area}.{name}"


def assert_separate(parts):
    joined, values = as_areas(parts)
    total, gradient = differentiated(joined, values)
    alone = {area: differentiated(*part) for area, part in parts.items()}
    assert total == pytest.approx(sum(value for value, _ in alone.values()), rel=1e-11)
    for area, (_, own) in alone.items():
        ours = gradient[[in_area(area, name) for name in own.index]]
        np.testing.assert_allclose(ours, own, 1e-8, 1e-10)
    return joined, values


def test_two_areas_with_no_movement_are_two_separate_models():
    model = loaded(NO_AREAS)
    north, south = true_values(model), true_values(model)
    south["value"] *= np.random.default_rng(0).lognormal(0, 0.2, len(south))
    assert_separate({"north": (model, north), "south": (model, south)})


@pytest.mark.long
def test_the_simulated_illinois_and_wisconsin_stocks_are_two_areas_of_one_model():
    """The areas of one model share these two settings, and so Illinois takes Wisconsin's."""
    (illinois, truth), wisconsin = stocks.example("illinois"), stocks.example("wisconsin")
    walks = as_written(wisconsin[0].settings)["growth"]["walk_sd"]
    illinois = illinois.with_settings(
        {"growth.walk_sd": walks, "stock.initial.mortality_by_sex": True}
    )
    decline = truth[truth["name"] == "initial_mortality"]
    by_sex = [decline.assign(sex=sex) for sex in ("female", "male")]
    parts = {
        "illinois": (illinois, pd.concat([truth.drop(decline.index), *by_sex])),
        "wisconsin": wisconsin,
    }
    by_area = sca.evaluate(*assert_separate(parts)).by_area()
    by_area = by_area.set_index(["area", "quantity", "sex", "year"])["estimate"]
    for area, part in parts.items():
        alone = series(sca.evaluate(*part), "recruitment", "abundance", "biomass", "ssb", "fbar")
        same(by_area[area][alone.index], alone, 1e-11)


def assert_alike(ours, theirs):
    """Two evaluations have the same history, reference points and objective."""
    same(series(ours), series(theirs), 1e-9)
    same(ours.objective()["value"], theirs.objective()["value"], 1e-9)


def test_identical_areas_with_symmetric_movement_are_one_pooled_stock():
    """Each fishery fishes one of two areas, with the F that one fishery puts on the pooled stock.

    So each lands half of that fishery's catch, and a survey of one area sees half of the fish.
    """
    by_age = [0.6, 0.1, 0.4, 0.0, 0.9]
    routes = {
        "down": route("north", "south", share=by_age),
        "up": route("south", "north", share=by_age),
    }
    halves = {"north": {"recruit_share": 0.5}, "south": {"recruit_share": 0.5}}
    twin = {"catch_in": "biomass", "area": "south"}
    pooled = loaded(NO_AREAS | {"fisheries.nets": None})
    values = true_values(pooled)
    tables = pooled.tables
    tables["catch"]["catch"] /= 2
    tables["ages"].loc[tables["ages"]["fleet"] == "trawl", "sample_size"] /= 2
    for name in ("catch", "ages"):
        own = tables[name]
        tables[name] = pd.concat([own, own[own["fleet"] == "trawl"].assign(fleet="nets")])
    changes = {"movement": routes, "stock.areas": halves, "fisheries.nets": twin}
    divided = sca.load(with_changes(changes | {"weights": {"catch": 0.5}}), tables)

    first = values[values["name"] == "initial_abundance"]
    gear = values[values["name"].str.startswith("trawl.")]
    own = [values.drop(first.index), gear.assign(name=gear["name"].str.replace("trawl", "nets"))]
    own += [first.assign(name=f"{x}.initial_abundance", value=first["value"] / 2) for x in halves]
    own = pd.concat(own)
    own["value"] *= np.where(own["name"].str.endswith("catchability"), 2, 1)
    ours, theirs = sca.evaluate(divided, own), sca.evaluate(pooled, values)
    same(series(ours), series(theirs), 1e-9)
    fitted = [
        x.objective().groupby("term")["value"].sum()[["index", "ages"]] for x in (ours, theirs)
    ]
    same(*fitted, 1e-9)


@pytest.mark.long
def test_fish_that_meet_the_same_rates_everywhere_may_move_as_they_like():
    """With lengths, seasons, a curve and a start in equilibrium."""
    alike = {"stock.patterns": None, "stock.natural_mortality": 0.35, "growth.by_area": None}
    alike |= {"movement.dash": None, "surveys.left": None, "fisheries.hooks": None}
    everywhere = {key: ["north", "south"] for key in NO_AREAS if key.endswith(".area")}
    divided, values = area_stocks.stock("patterns", alike | everywhere)
    pooled, shared = area_stocks.stock(
        "patterns", alike | NO_AREAS | {"stock.moves_by_next_age": None}
    )
    assert_alike(sca.evaluate(divided, values), sca.evaluate(pooled, shared))


@pytest.mark.long
@pytest.mark.parametrize("name", ["plain", "natal", "settled"])
def test_seasons_with_nothing_seasonal_change_nothing(name):
    yearly = dict.fromkeys(area_stocks.IN_SEASONS)
    routes = area_stocks.settings_of(name)["movement"]
    at_the_end = {f"movement.{route}.season": "autumn" for route in routes}
    plain, values = area_stocks.stock(name, yearly)
    seasonal, _ = area_stocks.stock(name, yearly | at_the_end | {"stock.seasons": SEASONS})
    assert_alike(sca.evaluate(seasonal, values), sca.evaluate(plain, values))


@pytest.mark.long
def test_seasons_change_nothing_in_the_simulated_illinois_stock():
    model, truth = stocks.example("illinois")
    model = model.with_settings({"stock.catch_equation": "age", "stock.spawning.timing": 0.4})
    seasonal = model.with_settings({"stock.seasons": SEASONS})
    assert_alike(sca.evaluate(seasonal, truth), sca.evaluate(model, truth))
