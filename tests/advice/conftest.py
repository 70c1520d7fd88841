"""Fits whose draws are given, so that expected values can be written as arithmetic."""

from types import SimpleNamespace

import numpy as np
import pytest
import stocks
import xarray as xr

import sca
from sca.inputs.parameter_values import read_values


class Known(sca.Fit):
    """A model whose only draws are a table of parameters, and any others."""

    method, converged = "nuts", True

    def __init__(self, model, parameters, *others):
        self.model, self.settings = model, model.settings
        self.table, self.others = parameters, others

    def _values(self, count=None):
        return np.array([read_values(self.model, table) for table in (self.table, *self.others)])

    def _draws(self, name):
        assert name == "fbar"
        return xr.DataArray(np.ones((1, 1, 1, 1)), dims=("chain", "draw", "year", "sex"))


def three_ages(selectivity=(0.2, 1.0, 0.5), weight=(0.5, 1.0, 3.0), timing=0.0, closed=(), **stock):
    """Ages 1-3+ in 2001-2008, M 0.2, fecundity [0, 1, 3], 1,000 recruits a year, and F 0.3.

    A trawl counts its catch in t, and a line fishery in thousands. The line is closed from 2008.
    """
    fleet = {"selectivity": {"form": "fixed", "values": list(selectivity)}, "weight": list(weight)}
    settings = {
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg"},
        "stock": {
            "years": {"first": 2001, "last": 2008},
            "ages": {"first": 1, "last": 3},
            "natural_mortality": 0.2,
            "weight": [0.5, 1.0, 3.0],
            "maturity": [0.0, 1.0, 1.0],
            "spawning": {"timing": timing},
            **stock,
        },
        "fisheries": {
            "trawl": fleet | {"catch_in": "biomass"},
            "line": fleet | {"catch_in": "numbers"},
        },
        "reference_points": {"fbar_ages": {"first": 2, "last": 2}},
    }
    catch = stocks.grid(fleet=["trawl", "line"], year=range(2001, 2009), catch=100.0, sd=0.1)
    shut = catch["year"].isin(closed) | ((catch["fleet"] == "line") & (catch["year"] == 2008))
    model = sca.load(settings, {"catch": catch.assign(catch=catch["catch"].mask(shut, 0.0))})
    values = {"recruitment": 1000.0, "initial_abundance": 500.0, "trawl__f": 0.3, "line__f": 0.1}
    return Known(model, stocks.values_for(model, **values))


@pytest.fixture(scope="session")
def known():
    return SimpleNamespace(three_ages=three_ages, at=Known)


@pytest.fixture(scope="session")
def perch():
    """The simulated Illinois stock, at the parameters that its data were drawn from."""
    return Known(*stocks.example("illinois"))


@pytest.fixture(scope="session")
def toy():
    return three_ages()
