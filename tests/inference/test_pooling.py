"""Fits of a simulated lake whose areas share parameters, or whose fleets are split by area."""

import jax
import numpy as np
import pandas as pd
import pytest
from place_stocks import AGES, AREAS, SEASONS, YEARS, keys, lake, numbered
from stocks import grid, values_for

import sca
from sca.inference.nuts.pools import blank_pools, follow_pools, weigh_pools

pytestmark = pytest.mark.long

M = {"stock.natural_mortality": {"value": 0.2, "estimate": True, "by_area": True}}
TRUE_M = 0.45


def test_a_sample_of_the_whole_fishery_is_fitted_to_the_summed_catch():
    """Without movement or selectivity, each area's catch at age is Baranov's, season by season."""
    catch = grid(
        fleet="trawl", area=AREAS, season=["spring", "rest"], year=YEARS, catch=9.0, sd=0.1
    )
    ages = numbered(grid(fleet="trawl", year=[2001], age=AGES, sample_size=50), "count")
    changes = {"fisheries.trawl.selectivity": "flat", "likelihood.age_offset": 0.0}
    model = lake(SEASONS | changes, catch=catch, ages=ages)
    f = {"north": (0.1, 0.3), "south": (0.5, 0.05)}
    older = {"north": [70.0, 20.0, 5.0], "south": [10.0, 40.0, 90.0]}
    given = {f"{x}__initial_abundance": older[x] for x in AREAS}
    given |= {f"trawl_{x}_{s}__f": f[x][i] for x in AREAS for i, s in enumerate(["spring", "rest"])}
    values = values_for(model, recruitment=200.0, south__recruit_odds=3.0, **given)
    caught = 0
    for area, recruits in zip(AREAS, (50, 150), strict=True):
        alive = np.array([recruits, *older[area]])
        for own, length in zip(f[area], (1 / 3, 2 / 3), strict=True):
            z = own + 0.3 * length
            caught, alive = caught + alive * own / z * (1 - np.exp(-z)), alive * np.exp(-z)
    observed = np.arange(1, 5) / 10

    def term(values):
        return sca.evaluate(model, values).objective().query("term == 'ages'")["value"].sum()

    expected = -50 * observed @ np.log(caught / caught.sum())
    assert term(values) == pytest.approx(expected, rel=1e-9)


@pytest.fixture(scope="module")
def unequal():
    """The north has fifteen years of precise data. The south has a noisy catch and index."""
    years, ages = range(2001, 2016), range(1, 7)
    changes = M | {
        "stock.years.last": 2015,
        "stock.ages.last": 6,
        "stock.weight": [0.1, 0.3, 0.6, 0.9, 1.1, 1.2],
        "stock.maturity": [0.0, 0.3, 0.8, 1.0, 1.0, 1.0],
        "stock.areas": {area: {"recruit_share": 0.5} for area in AREAS},
        "stock.initial.equilibrium": "unfished",
        "recruitment": {"form": "mean", "sd": 0.4},
    }
    catch = grid(fleet="trawl", area=AREAS, year=years, catch=100.0)
    index = grid(fleet="net", area=AREAS, year=years, index=1.0)
    tables = {
        "catch": catch.assign(sd=catch["area"].map({"north": 0.05, "south": 0.6})),
        "index": index.assign(sd=index["area"].map({"north": 0.1, "south": 0.6})),
        "ages": grid(
            fleet=["trawl", "net"], area="north", year=years, age=ages, count=1.0, sample_size=200
        ),
    }
    design = sca.load(keys(changes), tables)
    f = np.interp(years, [2001, 2009, 2015], [0.05, 0.6, 0.15])
    truth = values_for(
        design,
        mean_recruitment=1000.0,
        recruitment=1000 * np.exp(np.random.default_rng(0).normal(0, 0.4, 15)),
        trawl_north__l50=2.5,
        trawl_north__slope=2.0,
        net_north__l50=1.5,
        net_north__slope=2.0,
        **{f"{x}__natural_mortality": TRUE_M for x in AREAS},
        trawl_north__f=f,
        trawl_south__f=0.02,
        **{f"net_{x}__catchability": 0.01 for x in AREAS},
    )
    return sca.simulate(design, truth, seed=1)


def mortalities(fit):
    table = fit.parameters().drop_duplicates("name").set_index("name")
    return [table.loc[f"{area}.natural_mortality"] for area in AREAS]


@pytest.mark.parametrize("method", ["map", "laplace", "nuts"])
def test_a_poor_area_is_pulled_toward_its_neighbour(unequal, method):
    north, alone = mortalities(sca.fit(unequal, "map", progress=False))
    fit = sca.fit(
        unequal.with_settings({"pooled.m": ["natural_mortality"]}), method, progress=False
    )
    rich, poor = mortalities(fit)
    assert fit.converged, fit.diagnostics["faults"]
    assert rich["estimate"] == pytest.approx(north["estimate"], rel=0.05)
    gaps = [abs(np.log(x["estimate"] / north["estimate"])) for x in (alone, poor)]
    assert gaps[1] < gaps[0] / 2
    assert poor["lower"] < TRUE_M < poor["upper"]
    notes = " ".join(fit.diagnostics["notes"])
    assert ("m.sd too large" in notes) == (method == "map")
    assert ("m.sd too small" in notes) == (method == "laplace")


def test_a_narrow_pool_is_a_tie(unequal):
    pool = {"pooled.m": {"parameters": "natural_mortality", "sd": 1e-6}}
    tie = {"tied.south.natural_mortality": "north.natural_mortality"}
    pooled, tied = (sca.fit(unequal.with_settings(x), "map", progress=False) for x in (pool, tie))
    pd.testing.assert_frame_equal(pooled.timeseries(), tied.timeseries(), rtol=1e-3)


def test_a_pooled_fit_is_stored_reported_and_simulated(unequal, tmp_path):
    model = unequal.with_settings(
        {"pooled.m": ["natural_mortality"], "pooled.q": ["net.catchability"]}
    )
    fit = sca.fit(model, "laplace", progress=False)
    fit.save(tmp_path / "fit")
    stored = sca.open_fit(tmp_path / "fit")
    assert stored.settings == model.settings
    pd.testing.assert_frame_equal(stored.model.priors(), model.priors())
    values = fit.parameters()[["name", "sex", "year", "age", "value"]]
    new = sca.draw_random_effects(model, values, seed=2)
    own = new.drop_duplicates("name").set_index("name")["value"]
    z = own["south.natural_mortality.pool_deviation"]
    assert z != values.set_index("name").at["south.natural_mortality.pool_deviation", "value"]
    assert own["south.natural_mortality"] == pytest.approx(own["m.mean"] * np.exp(own["m.sd"] * z))
    again = sca.simulate(model, new, seed=3)
    assert again.settings.model_copy(update={"note": model.settings.note}) == model.settings
    assert not again.tables["index"].equals(model.tables["index"])


@pytest.mark.parametrize("fixed", [{}, {"m.mean": 0.4}])
def test_the_samplers_map_of_pools_has_its_jacobian(fixed):
    pooled = {"m": ["natural_mortality"], "q": ["net.catchability"]}
    spec = lake(M | {"pooled": pooled, "fixed": fixed}).spec
    size, rng = sum(not own.fixed for own in spec.parameters), np.random.default_rng(0)
    (mode, at), root = rng.normal(size=(2, size)), rng.normal(size=(size, size)) / 10
    pools = weigh_pools(blank_pools(spec), mode, root @ root.T)
    assert len(pools.known) == 4 and pools.known.min() > 0.1
    slope = jax.jacfwd(lambda x: follow_pools(pools, mode, x)[0])(at)
    assert follow_pools(pools, mode, at)[1] == pytest.approx(np.linalg.slogdet(slope)[1])
    np.testing.assert_allclose(follow_pools(pools, mode, mode)[0], mode)
