"""Relations that hold whichever options meet, and need no stored answer.

The first few stocks run in CI. `pytest tests/pairs -m long` runs the rest of the pairs.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from random_stocks import FIRST, LAST, covering, random_stock
from relations import renumbered, same, selectors, series

import sca
from sca.inputs.model_file import as_written
from sca.studies.changed_models.peels import peel

pytestmark = pytest.mark.usefixtures("quick_compiling")

QUICK = 2
STOCKS = [
    pytest.param(number, marks=pytest.mark.slow if number < QUICK else pytest.mark.long)
    for number in range(len(covering()))
]
SIZES = ("recruitment", "abundance", "biomass", "ssb")


@pytest.fixture(scope="module", params=STOCKS)
def stock(request):
    print(covering()[request.param])  # shown with any failure
    return random_stock(request.param)


@pytest.fixture(scope="module")
def fit(stock):
    return mode_of(stock[0])


def mode_of(model):
    return sca.fit(model, "map", progress=False)


def test_a_flat_prior_on_a_walk_or_a_curve_changes_nothing(fit):
    priors = fit.model.priors()
    governed = priors[priors["prior"].str.match("random walk|lognormal about")]
    flat = {key: {"dist": "uniform", "lower": 0, "upper": 1e9} for key in selectors(governed)}
    same(series(mode_of(fit.model.with_settings({"priors": flat}))), series(fit), 2e-3)


def test_fixing_parameters_at_the_mode_changes_nothing(fit):
    values = fit.parameters()
    chosen = values[
        values["name"].str.match(r"natural_mortality|steepness|spring\.(l50|slope)|.*\.sd")
    ]
    held = fit.model.with_settings(
        {"fixed": dict(zip(selectors(chosen), chosen["value"], strict=True))}
    )
    free = values.drop(chosen.index)
    same(series(sca.evaluate(held, free)), series(fit), 1e-10)
    same(
        sca.evaluate(held, free).objective()["value"],
        sca.evaluate(fit.model, values).objective()["value"],
        1e-10,
    )


def test_a_weight_is_a_variance_or_a_sample_size(stock):
    model, truth = stock
    tables = model.tables
    tables["catch"]["sd"] /= 3
    tables["ages"]["sample_size"] *= np.where(tables["ages"]["fleet"] == "trawl", 0.25, 1)
    weighted = model.with_settings({"weights.catch": 9, "weights.ages.trawl": 0.25})
    ours, theirs = (
        sca.evaluate(m, truth).objective() for m in (weighted, model.with_data(**tables))
    )
    same(ours["value"], theirs["value"], 1e-10)


def test_units_and_row_order_change_nothing(fit):
    """Single fish, pounds and grams, other effort, and every table shuffled."""
    settings, pounds = fit.settings, 1000 / 0.45359237
    tables = {name: t.sample(frac=1, random_state=1) for name, t in fit.model.tables.items()}
    catch, schedules = tables["catch"], tables["schedules"]
    catch["catch"] *= catch["fleet"].map(settings.measure).map({"biomass": pounds, "numbers": 1000})
    catch["effort"] *= 24
    tables["index"]["index"] *= 0.01
    schedules.loc[schedules["schedule"] == "weight", "value"] *= 1000
    changes = {"units": {"numbers": "fish", "biomass": "lb", "weight": "g", "length": "cm"}}
    if settings.stock.lengths:
        changes["stock.weight.a"] = settings.stock.weight.a * 1000
    converted = series(mode_of(sca.load(fit.model, tables, changes)))
    factors = {"recruitment": 1e3, "abundance": 1e3, "ssb_per_recruit": 1e3}
    factors |= {"biomass": pounds, "ssb": pounds}
    factor = [factors.get(quantity, 1) for quantity, _, _ in converted.index]
    same(converted, series(fit) * factor, 1e-5)


def test_counting_the_years_from_one_changes_nothing(fit):
    tables = fit.model.tables
    for table in tables.values():
        if "year" in table:
            table["year"] -= FIRST - 1
    other = mode_of(sca.load(renumbered(as_written(fit.settings), FIRST - 1), tables))
    same(series(other), series(fit), 1e-6)


def test_a_fishery_split_in_two_fishes_the_same(stock):
    model, truth = stock
    settings, tables = as_written(model.settings), model.tables
    twins = {"trawl": "twin", "shorts": "twin_shorts"}
    trawl = {k: v for k, v in settings["fisheries"]["trawl"].items() if k != "blocks"}
    settings["fisheries"]["twin"] = trawl | {"selectivity": {"form": "shared", "same_as": "trawl"}}
    if "discards" in settings:
        settings["discards"]["twin_shorts"] = settings["discards"]["shorts"] | {"fishery": "twin"}
    catch = tables["catch"].assign(catch=tables["catch"]["catch"] / 2)
    tables["catch"] = pd.concat([catch, catch.assign(fleet=catch["fleet"].map(twins))])

    rate = truth["name"].isin(["trawl.f", "trawl.catchability"])
    halved = truth.assign(value=truth["value"].mask(rate, truth["value"] / 2))
    copied = halved[rate | truth["name"].str.startswith("shorts.")]
    names = copied["name"].str.replace("trawl.", "twin.").str.replace("shorts.", "twin_shorts.")
    split = sca.evaluate(sca.load(settings, tables), pd.concat([halved, copied.assign(name=names)]))
    whole = sca.evaluate(model, truth)
    same(series(split), series(whole), 1e-9)
    terms = [x.objective().set_index(["term", "source", "sex"])["value"] for x in (split, whole)]
    same(terms[0][terms[1].index], terms[1], 1e-9)


@pytest.mark.thorough
def test_a_peel_keeps_what_the_file_says_of_the_earlier_years(stock):
    """With every parameter fixed, the years that are left have the same stock and the same fit."""
    model, truth = stock
    held = model.with_settings({"fixed": dict(zip(selectors(truth), truth["value"], strict=True))})
    peeled = sca.evaluate(peel(held, 3), truth.iloc[:0])
    same(series(peeled), series(sca.evaluate(model, truth))[series(peeled).index], 1e-9)

    early = {
        name: table[table["year"] <= LAST - 3]
        for name, table in model.tables.items()
        if name in ("ages", "lengths")
    }
    terms = [
        x.objective().query("term in ('ages', 'lengths')")["value"]
        for x in (peeled, sca.evaluate(model.with_data(**early), truth))
    ]
    same(*terms, 1e-9)


def project(fit, scenarios, **keys):
    """At the mode and with no chance in recruitment. One length serves all, to compile once."""
    steady = {"sd": 0} if fit.settings.recruitment else {"method": "lognormal", "sd": 0}
    file = {"years": 150, "draws": 2, "recruitment": steady, "scenarios": scenarios} | keys
    return fit.project(file).timeseries()


def last_m(fit):
    """M by age in the last year: an estimated level scales its period's schedule."""
    level = fit.parameters().query("name == 'natural_mortality'")["value"]
    if level.empty:
        return 0.3
    since = max(fit.settings.stock.mortality_periods)
    rows = fit.model.tables["schedules"].query(f"schedule == 'm' and year >= {since}")
    shape = rows.query(f"year == {LAST}").groupby("age")["value"].mean().to_numpy()
    return level.item() * shape / rows["value"].mean()


@pytest.mark.thorough
def test_a_projection_takes_the_fits_own_step(fit):
    ahead = project(fit, {"now": {"f_multiplier": 1}}, first_year=LAST - 1)
    ahead = ahead.set_index(["quantity", "sex", "year"])["estimate"]
    fitted = series(fit, *SIZES, "fbar", "spr", "f35").sort_index().loc[:, :, LAST - 1 :]
    same(ahead[fitted.index], fitted, 1e-8)
    predicted = fit.idata.posterior["predicted"].sel(year=LAST, fleet="trawl").sum()
    landed = "catch" if fit.settings.measure("trawl") == "biomass" else "catch_numbers"
    same(ahead[landed, "both", LAST], predicted, 1e-8)

    last = fit.at_age().query(f"year == {LAST}")
    m = last_m(fit)
    shape = len(fit.settings.stock.sexes), -1
    survival = np.exp(-m - last["f"].to_numpy().reshape(shape))
    survivors = (last["abundance"].to_numpy().reshape(shape) * survival).sum()
    older = ahead["abundance", "both", LAST + 1] - ahead["recruitment", "both", LAST + 1]
    assert older == approx(survivors, rel=1e-8)


@pytest.mark.thorough
def test_a_long_projection_ends_at_the_equilibrium(fit):
    points = fit.equilibrium(draws=2).reference_points().set_index("quantity")["estimate"].dropna()
    # At F35% a stock on its curve may dwindle for ever, so SPR is read at constant recruitment.
    constant = {"recruitment": {"method": "lognormal", "sd": 0}}
    scenarios = {"closed": {"closed": True}}
    for name, recruits in (("f35", constant), ("fmsy", {})):
        if name in points:
            scenarios[name] = {"f_multiplier": points[name] / points["f_current"]} | recruits
    end = project(fit, scenarios).query("year == year.max() and sex != 'male'")
    end = end.pivot(index="scenario", columns="quantity", values="estimate")
    per_recruit = end["ssb"] / end["recruitment"]
    if "f35" in scenarios:
        assert per_recruit["f35"] / per_recruit["closed"] == approx(0.35, rel=1e-4)
    if fit.settings.recruitment:
        assert end.loc["closed", "ssb"] == approx(points["ssb_unfished"], rel=1e-5)
    if "fmsy" in scenarios:
        same(end.loc["fmsy", ["catch", "ssb"]], points[["msy", "ssb_msy"]], 1e-4)
