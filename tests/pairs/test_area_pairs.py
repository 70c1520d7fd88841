"""Areas, movement, seasons and growth patterns, beside each of the other options.

Every stock of the other tests is divided in ways that should change nothing, and is then held
against itself undivided. A division that a stock cannot have must be refused by name.
"""

import re
from functools import partial
from itertools import product
from types import SimpleNamespace

import jax
import numpy as np
import observed_stock
import pytest
import random_effect_stocks
import random_stocks
import solved_pair_stocks
import stocks
from area_stocks import route, with_changes
from relations import same, selectors

import sca
from sca.dynamics.derived import derive
from sca.dynamics.likelihood import objective
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.model_file import as_written
from sca.inputs.parameter_values import read_values
from sca.inputs.parameters.parameter import key_table
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.studies.changed_models.peels import peel

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_compiling")]


def without_a_plus_group():
    model, truth = stocks.small_stock()
    return model.with_settings({"stock.plus_group": False}), truth


def divisions_of(choices):
    """Those that a stock with these choices may have."""
    solved = choices.get("f", "estimated") != "estimated"
    yearly = solved or choices.get("lengths") == "published" or choices.get("recorded") == "power"
    whole = choices.get("survival", "exact") != "exact"
    barred = {"areas": whole, "patterns": whole or choices["start"] == "free", "seasons": yearly}
    return [division for division in barred if not barred[division]]


def enough(label, stock, covering):
    """A few of the stocks, among which each choice meets each division that it can."""
    meetings = [set(product(divisions_of(own), own.items())) for own in covering]
    chosen, unmet = {}, set().union(*meetings)
    while unmet:
        best = max(range(len(covering)), key=lambda i: len(meetings[i] & unmet))
        chosen[f"{label} {best}"] = partial(stock, best)
        unmet -= meetings[best]
    return chosen


STOCKS = {
    "observed": observed_stock.stock,
    "no plus group": without_a_plus_group,
    **enough("random", random_stocks.random_stock, random_stocks.covering()),
    **enough("effects", random_effect_stocks.stock, random_effect_stocks.CHOICES),
    **enough("solved", solved_pair_stocks.stock, solved_pair_stocks.covering()),
}
AREAS, PATTERNS = ["north", "south"], ["slow", "fast"]
SEASONS = {"early": 4, "short": 1, "late": 7}  # recruits settle in the first
# Of moving. Any less would give fish of each birthplace a plus group of another length.
ODDS = 1.0
# The options that rule a division out, as its refusal names them.
OBSTACLES = {
    "areas": "random_effects.(survival|recruitment)",
    "seasons": "catch_equation|stock.spawning|F is solved",
    "patterns": "random_effects.survival|initial",
}


def in_areas(raw, fished, **stock):
    fleets = [f"{kind}.{name}" for kind in ("fisheries", "surveys") for name in raw.get(kind, {})]
    changes = {f"stock.{key}": value for key, value in stock.items()}
    return with_changes(changes | {f"{fleet}.area": fished for fleet in fleets}, raw)


def mixing(raw):
    """Two areas that are alike in every way, and trade half of their fish."""
    routes = {"down": route(*AREAS), "up": route(*AREAS[::-1], share=ODDS / (1 + ODDS))}
    return in_areas(raw, AREAS, areas=AREAS, moves_by_next_age=True) | {"movement": routes}


def apart(raw):
    """The stock is the north, and beside it lies an area that no fleet or fish of it visits."""
    return in_areas(raw, "north", areas=AREAS, recruitment_by_area=True)


def in_seasons(raw):
    changes = {f"movement.{name}.season": list(SEASONS) for name in raw.get("movement", {})}
    return with_changes(changes | {"stock.seasons": SEASONS}, raw)


def in_patterns(raw):
    raw = with_changes({"stock.patterns": PATTERNS}, raw)
    if change := raw.get("changes", {}).pop("k", None):
        raw["changes"] |= {f"{pattern}.k": change for pattern in PATTERNS}
    return raw


WAYS = {
    "alike": {
        "areas": mixing,
        "seasons": in_seasons,
        "patterns": in_patterns,
        "natal_return": partial(with_changes, {"stock.natal_return": True}),
    },
    "apart": {"areas": apart, "seasons": in_seasons},
}


def divided(model, way):
    raw = as_written(model.settings) | {key: {} for key in ("priors", "fixed", "bounds", "starts")}
    for division, change in WAYS[way].items():
        if division == "natal_return" and "areas" not in raw["stock"]:
            continue
        try:
            model = sca.load(change(raw), model.tables)
            raw = change(raw)
        except sca.InputError as error:
            for problem in error.problems:
                assert re.search(OBSTACLES[division], problem), problem
                assert division.removesuffix("s") in problem, problem
    return model


def values_in(parts, model, truth):
    """Each area and pattern takes the whole stock's value, or its part of the first numbers."""
    whole = dict(zip(model.spec.keys, read_values(model, truth), strict=True))
    stock = parts.settings.stock

    def value(key):
        if key.name.endswith("_odds"):
            return ODDS if key.name == "down.movement_odds" else 1.0
        own = whole[key._replace(name=re.sub(r"^((slow|fast|north|south)\.)+", "", key.name))]
        if stock.recruitment_by_area:
            return own * (0.7 if key.name.startswith("south.") else 1)
        return own / 2 ** key.name.count(".") if key.name.endswith("initial_abundance") else own

    keys = [parameter.key for parameter in parts.spec.parameters if not parameter.fixed]
    return key_table(keys).assign(value=[value(key) for key in keys])


def gradient_of(design, values):
    return jax.grad(objective, argnums=1)(design, values)


@pytest.fixture(scope="module", params=STOCKS)
def whole(request):
    model, truth = STOCKS[request.param]()
    derived = over_draws(derive, build_design(model.spec), read_values(model, truth)[None])
    return SimpleNamespace(model=model, truth=truth, derived=derived)


@pytest.fixture(scope="module", params=WAYS)
def parts(request, whole):
    model = divided(whole.model, request.param)
    assert model is not whole.model
    truth = values_in(model, whole.model, whole.truth)
    given = build_design(model.spec), read_values(model, truth)[None]
    derived, gradient = over_draws(derive, *given), over_draws(gradient_of, *given)
    return SimpleNamespace(model=model, truth=truth, derived=derived, gradient=gradient)


def test_the_data_are_fitted_as_before_and_the_gradient_is_finite(whole, parts):
    for term in whole.derived.terms.keys() & {*DATA_KINDS, "equilibrium_catch"}:
        ours, theirs = (own.derived.terms[term].score for own in (parts, whole))
        np.testing.assert_allclose(ours, theirs, 1e-7, 1e-7, err_msg=term)
    assert np.isfinite(parts.gradient).all()


def test_the_history_is_as_before(whole, parts):
    before = whole.derived.series._asdict()
    if parts.model.settings.stock.recruitment_by_area:
        now = {name: x[:, :, 0] for name, x in parts.derived.by_area._asdict().items()}
        stock = parts.model.settings.stock
        if stock.seasons:  # an area weighs its ages and platoons by the year's mean numbers
            del now["fbar"]
        if not (stock.seasons and stock.platoons):
            same(parts.derived.area_ages.f_at_age[:, :, 0], whole.derived.f_at_age, 1e-7)
    else:
        now = parts.derived.series._asdict()
    for name in before.keys() & now.keys():
        np.testing.assert_allclose(now[name], before[name], 1e-7, err_msg=name)


def test_new_data_are_drawn_as_before(whole, parts):
    ours, theirs = (sca.simulate(own.model, own.truth, seed=5).tables for own in (parts, whole))
    for name in ("catch", "index"):
        same(ours[name][name], theirs[name][name], 1e-6)


def test_a_peel_keeps_each_parameter_of_the_earlier_years(parts):
    fixed = dict(zip(selectors(parts.truth), parts.truth["value"], strict=True))
    peeled = peel(parts.model.with_settings({"fixed": fixed}), 3)
    assert all(parameter.fixed for parameter in peeled.spec.parameters)
    kept = [p for p in peeled.spec.parameters if str(p.key) in fixed]
    assert len(kept) > len(fixed) / 2
    same([p.start for p in kept], [fixed[str(p.key)] for p in kept], 0)
