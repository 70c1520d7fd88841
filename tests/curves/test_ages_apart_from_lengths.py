"""Curves by age are kept apart from those by length, for speed. One array gives the same model."""

import jax
import numpy as np
import pytest
from changed_stocks import changed
from stocks import example

from sca.dynamics import selectivity
from sca.dynamics.likelihood import objective
from sca.posterior.density import build_density
from sca.posterior.transforms import to_values

DOME = {"form": "fixed", "over": "age", "values": [0.0, 0.5, 1, 1, 0.8, 0.6, 0.4, 0.2]}
CHANGES = {
    "an estimated curve, and a fished start": {
        "stock.catch_equation": "age",
        "stock.initial": {"equilibrium": "fished"},
        "surveys.gillnet.selectivity": {"form": "logistic", "over": "age"},
    },
    "a fixed block, a second curve and limits on the ages": {
        "stock.catch_equation": "length",
        "fisheries.recreational.blocks.slot.selectivity": DOME,
        "fisheries.commercial.age_selectivity": "logistic",
        "fisheries.recreational.ages": {"first": 3, "last": 9},
    },
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", CHANGES)
def test_the_objective_is_that_of_one_array(name, monkeypatch):
    illinois = example("illinois")[0]
    ages = illinois.tables["ages"].query("fleet != 'recreational' or age >= 3")
    density = build_density(changed(illinois, CHANGES[name], ages=ages).spec)
    at = np.random.default_rng(0).normal(0, 0.1, density.size)
    design, values = density.design, to_values(density.transform, at)

    def found():
        def run(x):
            gear = selectivity.gear_of(design, x, selectivity.curve_values(design, x))
            return objective(design, x), gear.selectivity

        value, first = jax.jit(run)(values)
        return float(value), first.shape[-2]

    apart, n_ages = found()
    assert n_ages == 1
    monkeypatch.setattr(selectivity, "_can_keep_apart", lambda design: False)
    assert found() == (pytest.approx(apart, rel=1e-12), 8)
