"""A model's data as rows of the likelihood, in the order that every array of them follows."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.inputs.model import Model
from sca.inputs.sources import Source

SAMPLE = ["fleet", "year", "sex"]


class Rows(NamedTuple):
    """Each table has `term`, `fleet`, `year`, `sex` and its source's `weight`."""

    totals: pd.DataFrame  # catches then indices: observed, sd
    lengths: pd.DataFrame  # a row for each sample: sample_size
    ages: pd.DataFrame
    length_at_age: pd.DataFrame  # age, mean_length, count
    walks: pd.DataFrame  # a row for each step, `fleet` naming the walk: before, sd


def likelihood_rows(model: Model) -> Rows:
    tables = model._tables
    catch = tables["catch"][tables["catch"]["catch"] > 0]
    totals = pd.concat(
        [
            catch.assign(term="catch", sex="both", observed=catch["catch"]),
            tables["index"].assign(term="index", observed=tables["index"]["index"]),
        ]
    )
    samples = [
        tables[term].drop_duplicates(SAMPLE)[[*SAMPLE, "sample_size"]].assign(term=term)
        for term in ("lengths", "ages")
    ]
    parts = [
        totals[["term", *SAMPLE, "observed", "sd"]],
        *samples,
        tables["length_at_age"].assign(term="length_at_age"),
        _steps(model),
    ]
    return Rows(*(_weighted(model, part) for part in parts))


def _weighted(model: Model, rows: pd.DataFrame) -> pd.DataFrame:
    weights = {source: source.weight(model.settings) for source in model._sources}
    found = [weights[Source(*row)] for row in rows[["term", "fleet", "sex"]].to_numpy()]
    return rows.assign(weight=np.array(found, float)).reset_index(drop=True)


def _steps(model: Model) -> pd.DataFrame:
    steps = [
        ("walk", b.key.name, b.key.year, b.key.sex or "both", i, b.walk_sd * gap**0.5)
        for i, (a, b) in enumerate(pairwise(model._parameters))
        if b.walk_sd and a.key[:2] == b.key[:2] and (gap := (b.key.year or 0) - (a.key.year or 0))
    ]
    table = pd.DataFrame(steps, columns=["term", *SAMPLE, "before", "sd"])
    return table.astype({"year": int, "before": int, "sd": float})


def observed_counts(model: Model, term: str, samples: pd.DataFrame) -> np.ndarray:
    """The `count` column of `lengths` or `ages`: sample, bin."""
    stock, table = model.settings.stock, model._tables[term]
    edges = stock.lengths.edges if stock.lengths else [0.0]
    bins = list(stock.ages.values) if term == "ages" else edges
    counts = np.zeros((len(samples), len(bins)))
    rows = pd.MultiIndex.from_frame(samples[SAMPLE]).get_indexer(
        pd.MultiIndex.from_frame(table[SAMPLE])
    )
    counts[rows, np.searchsorted(bins, table[term[:-1]])] = table["count"]
    return counts
