"""Chains start apart, and a second mode is seen."""

import numpy as np
import pytest
import stocks

import sca
from sca.inference.mode.estimated_sds import find_peak
from sca.inference.nuts.geometry import blank_geometry, geometry_at
from sca.inference.nuts.starts import chain_starts, find_rivals
from sca.posterior.density import build_density, gradient_function
from sca.posterior.transforms import starting_point


def test_with_one_mode_the_starts_are_wider_than_the_posterior(small):
    density = build_density(small.spec)
    gradient, start = (
        gradient_function(density),
        starting_point(density.transform, small.spec.parameters),
    )
    peak = find_peak(density, gradient, start)
    assert find_rivals(density, gradient, peak.mode, start, seed=0) == []
    geometry = geometry_at(peak, density, blank_geometry(small.spec, density))
    starts = chain_starts(density, geometry, gradient, [], 8, np.random.default_rng(0))
    assert starts.std() > 1.5  # the posterior's is 1 in these coordinates


@pytest.mark.thorough
@pytest.mark.slow
def test_two_equal_modes_do_not_pass_as_converged():
    """A bell that peaks at age 2 or at age 8 takes the same share of age 4, the only age seen."""
    settings, tables = stocks.small_design()
    settings["surveys"]["fours"] = {
        "index_in": "numbers",
        "ages": {"first": 4, "last": 4},
        "selectivity": "lognormal",
    }
    index = stocks.grid(fleet=["spring", "fours"], year=range(2001, 2013), index=1.0, sd=0.1)
    changes = {
        "fixed": {"fours.spread": 0.4, "fours.catchability": 0.01},
        "priors": {"fours.peak": {"dist": "lognormal", "median": 4, "sd": 1}},
    }
    design = sca.load(settings, tables | {"index": index}, changes)
    truth = stocks.small_stock()[1].copy()
    truth.loc[len(truth), ["name", "value"]] = "fours.peak", 2.0
    model = sca.simulate(design, truth)
    with pytest.warns(sca.ConvergenceWarning, match="R-hat"):
        fit = sca.fit(model, draws=150, progress=False)
    assert fit.diagnostics["max_rhat"] > 1.2
    assert "second mode, with fours.peak" in " ".join(fit.diagnostics["notes"])
