"""A stock with lengths and two sexes, to which a test gives the gears that it needs."""

import numpy as np
from stocks import grid

import sca

YEARS, AGES = range(2001, 2011), np.arange(0.0, 11)
LENGTHS = np.arange(11.0, 60, 2)  # midpoints


def design(surveys=None, line=None, shorts=None, **more):
    """The settings and tables. `line` and `shorts` are keys of the fishery and its discards."""
    surveys = {
        name: {"index_in": "numbers", "timing": 0.5} | own for name, own in (surveys or {}).items()
    }
    released = {"fishery": "line", "catch_in": "numbers", "mortality": 0.25, "counted": "released"}
    settings = {
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg", "length": "cm"},
        "stock": {
            "years": {"first": YEARS[0], "last": YEARS[-1]},
            "ages": {"first": 0, "last": 10},
            "lengths": {"first": 10, "last": 58, "width": 2},
            "sexes": ["female", "male"],
            "natural_mortality": 0.3,
            "weight": {"a": 1e-5, "b": 3.0},
            "maturity": {"l50": 28.0, "slope": 0.4},
            "initial": {"equilibrium": "unfished"},
        },
        "growth": {"length_cv": 0.12},
        "recruitment": {"form": "mean", "sd": 0.3},
        "fisheries": {"line": {"catch_in": "biomass"} | (line or {})},
        "discards": {"shorts": released | (shorts or {})},
        "surveys": surveys,
    } | more
    sample = {"count": 1.0, "sample_size": 200, "sex": ["female", "male"], "year": YEARS}
    tables = {
        "catch": grid(fleet=["line", "shorts"], year=YEARS, catch=50.0, sd=0.08),
        "lengths": grid(fleet=["line", "shorts"], length=range(10, 60, 2), **sample),
        "ages": grid(fleet="line", age=range(11), **sample),
    }
    if surveys:
        tables["index"] = grid(fleet=list(surveys), year=YEARS, index=10.0, sd=0.1)
    return settings, tables


def load(*gears, **more):
    return sca.load(*design(*gears, **more))
