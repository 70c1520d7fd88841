"""What a fit predicts: next year's indices for a hindcast, and its own data for reweighting."""

import numpy as np
import pandas as pd

from sca.dynamics.derived import derive
from sca.inference.batches import over_draws
from sca.inference.design import build_design
from sca.inference.rows import likelihood_rows, observed_counts
from sca.inference.stored import StoredFit
from sca.inputs.model import Model
from sca.studies.peels import one_year_on
from sca.studies.reweighting import composition_residuals

HINDCAST_DRAWS = 400


def hindcast(model: Model, fit: StoredFit) -> pd.DataFrame:
    """Each survey's index in the year after the last: the median over draws, or at the mode.

    All stays as in the last year but recruitment, which is the geometric mean of the fit's own.
    """
    longer, values = one_year_on(model), fit._values(HINDCAST_DRAWS)
    year, keys = longer.settings.stock.years.last, [p.key for p in model._parameters]
    columns = dict(zip(keys, values.T, strict=True))
    recruits = [columns[key] for key in keys if key.name == "recruitment"]
    ahead = [
        columns[p.key] if p.key in columns
        else np.exp(np.log(recruits).mean(0)) if p.key.name == "recruitment"
        else columns[p.key._replace(year=year - 1)]
        for p in longer._parameters
    ]  # fmt: skip
    predicted = over_draws(
        derive, build_design(longer), np.array(ahead).T, keep=lambda d: d.predicted[:, -1]
    )
    fleets, sexes, rows = list(model.settings.fleets), model.settings.stock.sexes, []
    for fleet in model._tables["index"]["fleet"].unique():
        own = predicted[:, fleets.index(fleet)]
        by_sex = dict(zip(sexes, own.T, strict=True)) | {"both": own.sum(1)}
        rows += [(fleet, year, sex, np.median(draws)) for sex, draws in by_sex.items()]
    return pd.DataFrame(rows, columns=["fleet", "year", "sex", "predicted"])


def residuals(model: Model, fit: StoredFit) -> pd.DataFrame:
    """At the mode, for each index and composition in use: its standardised residual `z`, its
    `size` (an SD or a sample size, with the source's weight) and a composition's effective size."""
    stock, rows = model.settings.stock, likelihood_rows(model)
    expected = over_draws(derive, build_design(model), fit._values(), keep=lambda d: d.expected)
    sd = rows.totals["sd"] / np.sqrt(rows.totals["weight"])
    errors = np.log(rows.totals["observed"] / expected.totals[0])
    parts = [rows.totals.assign(size=sd, z=errors / sd, effective_size=np.nan)]
    bins = {"ages": stock.ages.values, "lengths": stock.lengths.midpoints if stock.lengths else []}
    for term, sizes in bins.items():
        if len(samples := getattr(rows, term)):
            size = (samples["sample_size"] * samples["weight"]).to_numpy()
            z, effective = composition_residuals(
                observed_counts(model, term, samples), getattr(expected, term)[0], sizes, size
            )
            parts.append(samples.assign(size=size, z=z, effective_size=effective))
    table = pd.concat(parts).rename(columns={"fleet": "source"})
    table = table[(table["term"] != "catch") & (table["weight"] > 0)]
    return table[["term", "source", "sex", "year", "weight", "size", "z", "effective_size"]]
