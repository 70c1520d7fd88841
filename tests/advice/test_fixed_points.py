"""Each equilibrium of a stock with lengths is one that the yearly step leaves as it is."""

import lzma

import jax
import numpy as np
import pytest
import stocks
from pytest import approx

import sca
from sca.advice.draws import choose_draws
from sca.dynamics.unpacking import unpack
from sca.inputs.parameter_values import read_values
from sca.posterior.design import build_design

YEARS = range(2001, 2007)
OPENED_LAST = [0, 0, 0, 0, 0, 100.0]  # catches; one shape for two tests and their programs


def slow_growing(changes=(), catch=100.0):
    """Most of its spawners are in the plus group, and still growing."""
    settings = {
        "units": {"numbers": "thousands", "weight": "kg", "biomass": "t", "length": "cm"},
        "stock": {
            "years": {"first": 2001, "last": 2006},
            "ages": {"first": 1, "last": 10},
            "lengths": {"first": 4, "last": 80, "width": 2},
            "natural_mortality": 0.15,
            "weight": {"a": 1e-5, "b": 3},
            "maturity": {"l50": 35, "slope": 0.3},
            "initial": {"equilibrium": "unfished"},
        },
        "growth": {"length_cv": 0.1},
        "recruitment": {"form": "beverton-holt", "sd": 0.3},
        "fisheries": {"trawl": {"catch_in": "biomass", "length_timing": 0.5}},
    }
    catches = stocks.grid(fleet="trawl", year=YEARS, sd=0.1).assign(catch=catch)
    return sca.load(settings, {"catch": catches}, dict(changes))


def truth(model, **values):
    usual = {"recruit_length": 10, "linf": 60, "k": 0.15, "steepness": 0.7, "trawl__f": 0.2}
    usual |= {"unfished_recruitment": 1000, "recruitment": 1000}
    return stocks.values_for(model, **usual | {"trawl__l50": 48, "trawl__slope": 0.3} | values)


@pytest.mark.thorough
def test_an_unfished_stock_has_the_worked_length_and_ssb_throughout(known):
    model = slow_growing(catch=OPENED_LAST)
    found = sca.evaluate(model, truth(model))
    s = g = np.exp(-0.15)
    length = 60 - 50 * np.exp(-1.35) * (1 - s) / (1 - s * g)
    assert found.at_age().query("age == 10")["mean_length"].values == approx(length, rel=1e-12)
    ssb = found.timeseries().query("quantity == 'ssb'")["estimate"].values
    assert ssb == approx(3815, abs=0.5)
    points = known.at(model, truth(model)).equilibrium().reference_points().set_index("quantity")
    assert points["estimate"]["ssb_unfished"] == approx(ssb[0], rel=1e-10)


@pytest.mark.thorough
@pytest.mark.parametrize("start", ["first-year", "fished"])
def test_a_fished_start_stays_as_it_is_and_has_the_right_slopes(start):
    model = slow_growing({"stock.initial.equilibrium": start, "stock.sexes": ["female", "male"]})
    own = {"initial_f": 0.2} if start == "fished" else {}
    table = truth(model, initial_recruitment=1000, linf=[60, 50], **own)
    at_age = sca.evaluate(model, table).at_age().set_index("year")[["abundance", "mean_length"]]
    assert at_age.loc[2006].values == approx(at_age.loc[2001].values, rel=1e-11)

    design, values = build_design(model.spec), read_values(model, table)
    length = jax.jit(jax.value_and_grad(lambda x: unpack(design, x)[0].mean_length[:, -1].sum()))
    step = 1e-6 * values * np.random.default_rng(0).normal(size=len(values))
    change = (length(values + step)[0] - length(values - step)[0]) / 2
    assert float(length(values)[1] @ step) == approx(float(change), rel=1e-6)


CROWDED = {
    "stock.initial": None,
    "stock.sexes": ["female", "male"],
    "stock.spawning.timing": 0.4,
    "stock.catch_equation": "age",
    "growth.walk_sd": {"linf": 0.05},
    "recruitment.lag": 0,
    "recruitment.bias_correction": 1,
    "recruitment.biology_year": 2006,
    "discards.shorts": {"fishery": "trawl", "catch_in": "numbers", "mortality": 0.5}
    | {"retention": {"form": "fixed", "values": list(np.linspace(0, 1, 39))}},
}


@pytest.mark.thorough
@pytest.mark.parametrize("changes", [{}, pytest.param(CROWDED, marks=pytest.mark.long)])
def test_long_projections_end_at_the_unfished_ssb_and_at_msy(known, changes):
    model = slow_growing(changes) if changes else slow_growing(catch=OPENED_LAST)
    fit = known.at(model, truth(model, linf=np.linspace(66, 52, 14) if changes else 60))
    result = fit.equilibrium()
    points = result.reference_points().set_index("quantity")["estimate"]
    multiple = points["fmsy"] / points["f_current"]
    scenarios = {"closed": {"closed": True}}
    scenarios |= {str(x): {"f_multiplier": x * multiple} for x in (1, 0.98, 1.02)}
    file = {"years": 200, "recruitment": {"sd": 0}, "scenarios": scenarios}
    last = fit.project(file).draws.isel(year=-1, draw=0, fishery=0)
    assert last["recruitment"][0] == approx(1000, rel=1e-7)
    assert last["ssb"][:2].values == approx(points[["ssb_unfished", "ssb_msy"]].values, rel=1e-7)
    assert last["catch"][1] == approx(points["msy"], rel=1e-7)
    assert last["catch"].argmax("scenario") == 1


@pytest.mark.slow
def test_a_fit_from_the_first_release_asks_to_be_refitted(tmp_path, sized_map):
    packed = stocks.ROOT / "tests/formats/1/options/sized.nc.xz"
    (tmp_path / "fit.nc").write_bytes(lzma.decompress(packed.read_bytes()))
    assert "Refit" in choose_draws(sca.open_fit(tmp_path), 1, 0, 1).warnings[-1]
    assert not choose_draws(sized_map, 1, 0, 1).warnings
