"""A model's data as rows of the likelihood, in the order that every array of them follows."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.inputs.ageing import ages_missed, recorded_ages
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import held_still, steps_to
from sca.inputs.sources import RECRUITMENT, Source
from sca.inputs.tables.rows import RANGE, SAMPLE

# The columns that tell the samples of each composition apart, and the one that holds its bins.
SAMPLE_KEYS = {"lengths": SAMPLE, "ages": SAMPLE, "age_at_length": [*SAMPLE, *RANGE]}
BINNED = {"lengths": "length", "ages": "age", "age_at_length": "age"}


class Rows(NamedTuple):
    """Each table has `term`, `fleet`, `year`, `sex` and its source's `weight`.

    `dispersion` is the position of the row's estimated SD or theta, or -1. An estimated SD takes
    the place of `sd_unit` in the stated `sd`.
    """

    totals: pd.DataFrame  # catches and discards, then indices: observed, sd
    lengths: pd.DataFrame  # a row for each sample: sample_size
    ages: pd.DataFrame
    length_at_age: pd.DataFrame  # age, mean_length, count
    age_at_length: pd.DataFrame  # length, last_length, sample_size
    recruitment: pd.DataFrame  # a row for each year about the curve: sd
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
    samples = {
        term: tables[term].drop_duplicates(keys)[[*keys, "sample_size"]].assign(term=term)
        for term, keys in SAMPLE_KEYS.items()
    }
    parts = samples | {
        "totals": totals[["term", *SAMPLE, "observed", "sd"]],
        "length_at_age": tables["length_at_age"].assign(term="length_at_age"),
        "recruitment": _recruitment(model),
        "walks": _steps(model),
    }
    return Rows(**{name: _with_noise(model, rows) for name, rows in parts.items()})


def fitted_weight(rows: pd.DataFrame) -> pd.Series:
    """A source that is switched off is still drawn and shown, with its stated noise."""
    return rows["weight"].where(rows["weight"] > 0, 1.0)


def _with_noise(model: Model, rows: pd.DataFrame) -> pd.DataFrame:
    position = {parameter.key.name: i for i, parameter in enumerate(model._parameters)}
    noise = dict.fromkeys(model._sources, (-1, 1.0))
    for own in model._dispersions:
        noise |= dict.fromkeys(own.sources, (position[own.name], own.stated_sd or 1.0))
    known = {source: (source.weight(model.settings), *noise[source]) for source in noise}
    found = [known[Source(*row)] for row in rows[["term", "fleet", "sex"]].to_numpy()]
    weight, dispersion, unit = np.reshape(np.array(found, float), (-1, 3)).T
    rows = rows.assign(weight=weight, dispersion=dispersion.astype(int), sd_unit=unit)
    return rows.reset_index(drop=True)


def _recruitment(model: Model) -> pd.DataFrame:
    curve, years = model.settings.recruitment, model.settings.recruitment_years
    sds = [curve.sd.in_year(year) for year in years] if curve else []
    table = pd.DataFrame({"year": np.array(years, int), "sd": np.array(sds, float)})
    return table.assign(term=RECRUITMENT.term, fleet=RECRUITMENT.source, sex=RECRUITMENT.sex)


def _steps(model: Model) -> pd.DataFrame:
    steps = [
        ("walk", b.key.name, b.key.year, b.key.sex or "both", i, b.walk_sd * gap**0.5)
        for i, (a, b) in enumerate(pairwise(model._parameters))
        if steps_to(a, b)
        and not held_still(a, b)
        and (gap := (b.key.year or 0) - (a.key.year or 0))
    ]
    table = pd.DataFrame(steps, columns=["term", *SAMPLE, "before", "sd"])
    return table.astype({"year": int, "before": int, "sd": float})


def bins_of(model: Model, term: str) -> list:
    """The ages of a composition, or the lower edges of its lengths."""
    stock = model.settings.stock
    if BINNED[term] == "age":
        return list(stock.ages.values)
    return stock.lengths.edges if stock.lengths else [0.0]


def observed_counts(model: Model, term: str, samples: pd.DataFrame) -> np.ndarray:
    """The `count` column of a composition: sample, bin."""
    table, keys, bins = model._tables[term], SAMPLE_KEYS[term], bins_of(model, term)
    counts = np.zeros((len(samples), len(bins)))
    rows = pd.MultiIndex.from_frame(samples[keys]).get_indexer(
        pd.MultiIndex.from_frame(table[keys])
    )
    columns = np.searchsorted(bins, table[BINNED[term]])
    counts[rows[rows >= 0], columns[rows >= 0]] = table["count"][rows >= 0]
    return counts


def recorded_bins(model: Model, term: str, samples: pd.DataFrame) -> np.ndarray:
    """By sample and bin: false for an age that is pooled away, missed or never read."""
    if BINNED[term] == "length":
        return np.ones((len(samples), len(bins_of(model, term))), bool)
    settings, tables = model.settings, model._tables
    year = samples["year"].to_numpy(int) - settings.stock.years.first
    fleet = pd.Index(list(settings.fleets)).get_indexer(samples["fleet"])
    missed = ages_missed(settings, tables["missed_ages"])[year, fleet]
    return recorded_ages(settings, tables["ageing_error"], samples) & ~missed


def offsets(model: Model, term: str, samples: pd.DataFrame) -> np.ndarray:
    """What the likelihood adds to each predicted share: sample, bin."""
    own = model.settings.likelihood
    offset = own.length_offset if term == "lengths" else own.age_offset
    return offset * recorded_bins(model, term, samples)
