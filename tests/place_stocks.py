"""A small lake whose tables have `area` and `season` columns."""

import copy

import pandas as pd
from stocks import grid

import sca
from sca.inputs.model_file import with_changes

YEARS, AGES, AREAS = range(2001, 2007), range(1, 5), ["north", "south"]
KEYS = {
    "stock": {
        "years": {"first": 2001, "last": 2006},
        "ages": {"first": 1, "last": 4},
        "areas": AREAS,
        "natural_mortality": 0.3,
        "weight": [0.1, 0.3, 0.6, 0.9],
        "maturity": [0.0, 0.3, 0.8, 1.0],
    },
    "fisheries": {"trawl": {"catch_in": "biomass"}},
    "surveys": {"net": {"index_in": "numbers"}},
}
SEASONS = {"stock.seasons": {"spring": 4, "rest": 8}}


def numbered(table, column, first=1.0):
    """With a different value in each row, so that a row in the wrong fleet would show."""
    return table.assign(**{column: first + pd.RangeIndex(len(table))})


def tables(**changed):
    ages = grid(fleet=["trawl", "net"], area=AREAS, year=YEARS, age=AGES, sample_size=50)
    return {
        "catch": numbered(grid(fleet="trawl", area=AREAS, year=YEARS, sd=0.05), "catch", 101.0),
        "index": numbered(grid(fleet="net", area=AREAS, year=YEARS, sd=0.2), "index"),
        "ages": numbered(ages, "count"),
    } | changed


def keys(changes=None):
    return with_changes(copy.deepcopy(KEYS), changes or {})


def lake(changes=None, **changed):
    given = {name: table for name, table in tables(**changed).items() if table is not None}
    return sca.load(keys(changes), given)
