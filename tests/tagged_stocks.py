"""A small simulated stock of one area, with tags."""

import numpy as np
import pandas as pd
from stocks import grid, small_design, values_for

import sca
from sca.dynamics.derived import derive
from sca.inputs.parameter_values import read_values
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.rows import likelihood_rows

F = [0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.6, 0.5, 0.4, 0.3, 0.3]


def releases(years=range(2003, 2011), age=(2, 4), released=500.0):
    table = grid(year=years, age=list(age), released=released)
    return table.assign(cohort="c" + table["year"].astype(str))


def tagged(changes=None, **tables):
    """With placeholder data. `changes` has dotted keys."""
    settings, usual = small_design()
    return sca.load(settings, usual | {"tag_releases": releases()} | tables, changes)


def truth_of(model, **by_name):
    usual = {
        "recruitment": 1000 * np.exp(np.random.default_rng(0).normal(0, 0.5, 12)),
        "initial_abundance": [700, 450, 250, 300],
        "trawl__f": F,
        "trawl__l50": 2.5,
        "trawl__slope": 2.0,
        "spring__l50": 1.5,
        "spring__slope": 1.5,
        "spring__catchability": 0.01,
    }
    return values_for(model, **usual | by_name)


def simulated(changes=None, seed=1, **tables):
    model = tagged(changes, **tables)
    return sca.simulate(model, truth_of(model), seed=seed)


def predicted(model, parameters) -> pd.DataFrame:
    """The rows of recaptures, each with what is `expected` and its `score`."""
    values = read_values(model, parameters)[None]
    term = over_draws(derive, build_design(model.spec), values).terms["tag_recaptures"]
    rows = likelihood_rows(model.spec)["tag_recaptures"]
    return rows.assign(expected=term.expected[0], score=term.score[0])
