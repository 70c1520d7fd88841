"""The long statistical runs: `pytest -m long`. The perch data are simulated."""

import numpy as np
import pytest
from stocks import ROOT, shared

pytestmark = pytest.mark.long


@pytest.fixture(autouse=True)
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")


@pytest.mark.parametrize("stock", ["illinois", "wisconsin", "yellowtail"])
def test_three_seeds_converge_with_no_option(stock):
    from convergence import run

    real = stock == "yellowtail"
    for result in run(str(shared("reference/yellowtail/model.toml")) if real else stock):
        assert result["converged"], result["faults"]
        assert real or result["ssb_covered"] > 0.5


def test_nineteen_of_twenty_stocks_converge():
    from convergence import run

    assert np.sum([result["converged"] for result in run("perch-like")]) >= 19


def test_ranks_are_uniform():
    from calibration import calibrate

    assert calibrate(200)["outside_joint_95_band"] == []


def test_calibration_fails_without_a_jacobian():
    from calibration import calibrate

    assert "net.slope_down" in calibrate(200, drop_jacobian=True)["outside_joint_95_band"]
