"""Projections of the simulated Illinois stock, which has lengths, sexes and a closed fishery."""

import numpy as np
import pandas as pd
import pytest
import stocks
from pytest import approx
from scipy.stats import norm

import sca
from sca.inputs.model_file import read_toml

YEARS = 17


def run(fit, file=(), **scenarios):
    return fit.project({"years": YEARS, "scenarios": scenarios, **dict(file)})


def angling(**keys):
    return {"fisheries": {"recreational": keys}}


@pytest.mark.thorough
def test_a_replay_returns_the_fitted_stock(perch):
    replayed = run(perch, {"first_year": 1986}, same={}).timeseries()
    expected = pd.read_csv(stocks.ROOT / "tests/expected/illinois/timeseries.csv")
    fitted = sca.evaluate(perch.model, perch.table).timeseries()
    for table, tolerance in ((fitted, 1e-10), (expected, 1e-8)):
        both = table.merge(replayed, on=["quantity", "year", "sex"], suffixes=("", "_replayed"))
        assert len(both) >= 8 * 17
        assert both["estimate_replayed"].tolist() == approx(
            both["estimate"].tolist(), rel=tolerance
        )


def test_the_fitted_efforts_replay_the_fitted_stock_and_run_on(perch):
    efforts = perch.model.tables["catch"].query("year >= 1992").groupby("fleet")["effort"]
    by_effort = {"fisheries": {name: {"effort": own.tolist()} for name, own in efforts}}
    draws = run(perch, {"first_year": 1992}, same={}, by_effort=by_effort).draws
    assert draws["catch"][1].values == approx(draws["catch"][0].values, rel=1e-10)
    future = run(perch, same={}).draws
    by_year = {"scenario": "same", "year": 2003}
    older = [x["abundance"].sel(by_year) - x["recruitment"].sel(by_year) for x in (draws, future)]
    assert older[0].values == approx(older[1].values, rel=1e-10)


def test_quotas_are_met_in_each_fisherys_own_unit(perch):
    quotas = {"commercial": {"quota": 12}, "recreational": {"quota": 40}}
    result = run(perch, {"draws": 14}, own={"fisheries": quotas})
    draws = result.draws.isel(scenario=0)
    met = ~draws["capped"].values
    assert met.mean() > 0.9
    assert draws["catch"].values[met, 0] == approx(12, rel=1e-9)
    assert draws["catch_numbers"].values[met, 1] == approx(40, rel=1e-9)


def by_hand(perch, fishery, effort, timing, retention=lambda lengths: 1.0, mortality=0.0):
    """Landed and dead released numbers in 2002 with one fishery alone, from the equations."""
    value = perch.table.groupby(["name", perch.table["sex"].fillna("")])["value"].last()
    table = pd.read_csv(stocks.ROOT / "tests/expected/illinois/at_age.csv").query("year == 2002")
    linf, k = (table["sex"].map(value[name]) for name in ("linf", "k"))
    mean = (linf - (linf - table["mean_length"]) * np.exp(-k * timing)).to_numpy()[:, None]
    cv = np.array(perch.settings.growth.length_cv)[table["age"] - 2, None]
    shares = np.diff(norm.cdf([-np.inf, *range(9, 39), np.inf], mean, cv * mean))
    lengths, own = np.arange(8, 39) + 0.5, lambda name: value[f"{fishery}.{name}", ""]
    f = own("catchability") * effort / (1 + np.exp(-own("slope") * (lengths - own("l50"))))
    if fishery == "commercial":
        f = f / (1 + np.exp(own("slope_down") * (lengths - own("l50_down"))))
    landed, dead = f * retention(lengths), f * (1 - retention(lengths)) * mortality
    z = 0.37 + landed + dead
    met = table["abundance"].to_numpy() @ shares * (1 - np.exp(-z)) / z
    return met @ landed, met @ dead


def test_a_fishery_reopens_with_its_last_catchability(perch):
    only = {"closed": True, "fisheries": {"commercial": {"effort": 100}}}
    draws = run(perch, {"first_year": 2002}, only=only).draws
    landed, _ = by_hand(perch, "commercial", 100, 0.8)
    assert draws["catch_numbers"][0, 0, 0].values == approx([landed, 0], rel=1e-7)


@pytest.mark.parametrize(
    ("limit", "retention"),
    [
        ({"min_length": 25}, lambda x: 1.0 * (x > 25)),
        ({"min_length": 20, "max_length": 25.25}, lambda x: (abs(x - 22.5) < 3) + (x == 25.5) / 4),
        ({"min_length": 20, "max_length": 25, "slot": "release"}, lambda x: abs(x - 22.5) > 2.5),
    ],
)
def test_size_limits_divide_the_catch_into_landings_and_dead_releases(perch, limit, retention):
    policy = angling(effort=200, release_mortality=0.3, **limit)
    found = run(perch, {"first_year": 2002}, only=policy).draws.isel(year=0, fishery=1).squeeze()
    expected = by_hand(perch, "recreational", 200, 0.0, retention, 0.3)
    assert [found["catch_numbers"], found["dead_releases_numbers"]] == approx(expected, rel=1e-7)


def test_a_limit_saves_no_fish_if_all_die_after_release(perch):
    draws = run(perch, none={}, limit=angling(min_length=28, release_mortality=1)).draws
    assert draws["ssb"][1].values == approx(draws["ssb"][0].values, rel=1e-12)
    killed = draws["catch"] + draws["dead_releases"]
    assert killed[1].values == approx(killed[0].values, rel=1e-12)


def test_an_earlier_selectivity_can_return(perch):
    own = angling(selectivity_year=2000)
    found = run(perch, {"first_year": 2000}, same={}, slot=own).draws["fbar"][:, 0, :, 0].values
    assert found[1, 0] == found[0, 0] and found[1, 1] != approx(found[0, 1], rel=0.05)


def test_walks_spread_as_the_model_says(perch):
    """Commercial catchability was last estimated in 1996, seven steps before 2003."""
    reopened = {"closed": True, "fisheries": {"commercial": {"effort": 10}}}
    walking = reopened | {"catchability": "walk"}
    draws = run(perch, {"draws": 280}, a=reopened, b=walking, c=reopened | {"growth": "walk"}).draws
    f = np.log(draws["fbar"].isel(sex=0, year=0).values)
    assert (f[1] - f[0]).std() == approx(0.25 * 7**0.5, rel=0.15)
    spread = np.log(draws["ssb_per_recruit"]).std("draw").values
    assert spread[2, -1] > 2 * spread[2, 2] and spread[2, -1] > 3 * spread[0, -1]


def test_the_counterfactual_holds_fully_selected_f_at_m(perch):
    file = read_toml(stocks.ROOT / "models/f-equals-m.toml")
    table = perch.project(file | {"years": YEARS}).decision_table().query("year <= 1997")
    replayed = table.query("scenario == 'f_equals_m'").set_index("year")
    assert replayed["fbar"].between(0.1, 0.37).all()
    assert replayed["ssb_ratio"][1986] == 1 and replayed["ssb_ratio"][1996] > 1


@pytest.mark.long
def test_a_long_projection_settles_at_the_equilibrium_though_growth_walks(perch):
    points = perch.equilibrium().reference_points().set_index("quantity")["estimate"]
    at_f35 = {"f_multiplier": points["f35"] / points["f_current"]}
    file = {"years": 100, "recruitment": {"method": "lognormal", "median": 1000, "sd": 0}}
    last = run(perch, file, closed={"closed": True}, f35=at_f35).decision_table().iloc[-1]
    assert last["ssb_ratio"] == approx(0.35, rel=1e-7)
    assert last["catch"] == approx(1000 * points["yield_per_recruit_at_f35"], rel=1e-7)


@pytest.mark.long
def test_under_the_age_equation_catch_and_dead_releases_are_the_deaths(perch, known):
    """With a selectivity over ages too, so that a size limit makes F vary by age and length."""
    by_age = {"form": "fixed", "over": "age", "values": [0.2, 0.6, 1, 1, 1, 1, 1, 1]}
    model = perch.model.with_settings(
        {
            "stock.catch_equation": "age",
            "stock.natural_mortality": 1e-9,
            "fisheries.recreational.selectivity": by_age,
            "fisheries.recreational.blocks": None,
        }
    )
    fit = known.at(model, perch.table[perch.table["name"].isin(model.priors()["name"])])
    limited = {"quota": 300, "min_length": 24, "release_mortality": 0.4}
    policy = {"fisheries": {"recreational": limited, "commercial": {"f": 0.2}}}
    found = run(fit, only=policy).draws.squeeze()
    deaths = found["abundance"][0] - (found["abundance"][1] - found["recruitment"][1])
    taken = found["catch_numbers"][0] + found["dead_releases_numbers"][0]
    assert taken.sum().item() == approx(deaths.item(), rel=1e-6)
    assert found["catch_numbers"][0, 1] == approx(300, rel=1e-9) and taken[1] > 301
