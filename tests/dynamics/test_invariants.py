"""Seeded properties that hold at any parameter values."""

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stocks import example

import sca
from sca.dynamics.derived import derive
from sca.dynamics.per_recruit import Life, spr_multiple, ssb_per_recruit
from sca.inputs.parameter_values import read_values
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)
seeds = st.integers(0, 2**32)
per_recruit = jax.jit(lambda z, fecundity, timing: ssb_per_recruit(z, fecundity, Life(timing)))
multiple_for = jax.jit(lambda m, f, eggs, timing, spr: spr_multiple(m, f, eggs, Life(timing), spr))


def test_shares_sum_to_one_and_fish_only_die():
    model, truth = example("illinois")
    values = read_values(model, truth) * np.random.default_rng(0).lognormal(0, 0.2, (28, 153))
    derived = over_draws(derive, build_design(model.spec), values)
    for shares in (derived.terms["lengths"].expected, derived.terms["ages"].expected):
        np.testing.assert_allclose(shares.sum(-1), 1, rtol=1e-12)
        assert shares.min() > -1e-15
    numbers = derived.numbers_at_age
    assert (numbers[:, 1:, :, 1:].sum(-1) < numbers[:, :-1].sum(-1) * np.exp(-0.37)).all()


@seeded
@given(seeds, st.floats(0.05, 0.95), st.floats(0, 1))
def test_spr_falls_as_f_rises_and_the_root_is_exact(seed, target, timing):
    rng = np.random.default_rng(seed)
    m, f = rng.uniform(0.02, 1.5, 12), 10 ** rng.uniform(-6, 1, 12)
    fecundity = np.append(0, rng.uniform(0, 5, 11))
    unfished = per_recruit(m, fecundity, timing)
    falling = [per_recruit(m + x * f, fecundity, timing) for x in (0, 0.1, 1, 10)]
    assert (np.diff(falling) < 0).all()
    multiple, unsolved = multiple_for(m, f, fecundity, timing, target)
    assert not unsolved
    assert per_recruit(m + multiple * f, fecundity, timing) / unfished == pytest.approx(target)


@pytest.mark.parametrize("seed", range(3))
def test_row_order_changes_nothing(seed):
    model, truth = example("illinois")
    shuffled = {name: t.sample(frac=1, random_state=seed) for name, t in model.tables.items()}
    ours = sca.evaluate(model.with_data(**shuffled), truth.sample(frac=1, random_state=seed))
    original = sca.evaluate(model, truth)
    pd.testing.assert_frame_equal(ours.objective(), original.objective(), check_exact=True)
    pd.testing.assert_frame_equal(ours.timeseries(), original.timeseries(), check_exact=True)


def test_a_change_of_units_changes_only_the_units(illinois_map):
    """Single fish, grams, pounds, millimetres and other effort: the whole fit, priors and all."""
    model, pounds = illinois_map.model, 1000 / 0.45359237
    tables = model.tables
    catch = tables["catch"]
    catch["catch"] *= np.where(catch["fleet"] == "commercial", pounds, 1000)
    catch["effort"] *= 24
    tables["index"]["index"] *= 0.01
    tables["lengths"]["length"] *= 10
    tables["length_at_age"]["mean_length"] *= 10
    changes = {
        "units": {"numbers": "fish", "biomass": "lb", "weight": "g", "length": "mm"},
        "stock.lengths": {"first": 80, "last": 380, "width": 10},
        "stock.weight.a": 6.98e-6 * 1000 / 10**3.23,
        "stock.maturity": {"l50": 178, "slope": 0.06},
        "priors.commercial.slope": {"dist": "normal", "mean": 0.13, "sd": 0.015},
        "priors.commercial.slope_down": {"dist": "normal", "mean": 0.07, "sd": 0.015},
    }
    converted = sca.fit(sca.load(model, tables, changes), "map", progress=False).timeseries()
    original = illinois_map.timeseries()
    factors = {"recruitment": 1000, "abundance": 1000, "ssb_per_recruit": 1000}
    factor = original["quantity"].map(factors | {"biomass": pounds, "ssb": pounds}).fillna(1)
    for column in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(converted[column], original[column] * factor, rtol=1e-5)
