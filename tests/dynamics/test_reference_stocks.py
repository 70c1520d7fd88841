"""The simulated perch stocks against independent values, and a real stock against ASAP.

`tests/expected/README.md` says where the perch values came from.
"""

import numpy as np
import pandas as pd
import pytest
from stocks import ROOT, example, shared

import sca
from sca.posterior.density import build_density, gradient_function
from sca.posterior.transforms import starting_point

KEYS = {
    "timeseries": ["quantity", "year", "sex"],
    "at_age": ["year", "sex", "age"],
    "objective": ["term", "source", "sex"],
}


@pytest.mark.parametrize("name", ["illinois", "wisconsin"])
def test_every_expected_row(name):
    result = sca.evaluate(*example(name))
    for table, keys in KEYS.items():
        expected = pd.read_csv(ROOT / "tests/expected" / name / f"{table}.csv").set_index(keys)
        ours = getattr(result, table)().set_index(keys)
        assert list(ours.columns) == list(expected.columns)
        np.testing.assert_allclose(ours.loc[expected.index], expected, rtol=1e-8)
    assert len(result.objective()) == len(expected)


@pytest.mark.parametrize("name", ["illinois", "wisconsin"])
def test_gradient_matches_finite_differences(name):
    model = example(name)[0]
    density = build_density(model.spec)
    gradient = gradient_function(density)
    at = starting_point(density.transform, model.spec.parameters)
    at += np.random.default_rng(0).normal(0, 0.05, len(at))
    steps = 1e-5 * np.eye(len(at))
    differences = [(gradient(at + h)[0] - gradient(at - h)[0]) / 2e-5 for h in steps]
    np.testing.assert_allclose(gradient(at)[1], differences, rtol=1e-6, atol=1e-5)


def test_yellowtail_matches_asap(yellowtail_map):
    peer = pd.read_csv(shared("reference/yellowtail/peer_results.csv")).groupby("quantity")["value"]
    ours = yellowtail_map.timeseries().groupby("quantity")["estimate"]
    for theirs, name in {"ssb": "ssb", "recruitment": "recruitment", "f": "fbar"}.items():
        np.testing.assert_allclose(ours.get_group(name), peer.get_group(theirs), rtol=1e-5)
    assert yellowtail_map.converged
    assert yellowtail_map.objective()["value"].sum() == pytest.approx(6510.761, abs=1e-3)
