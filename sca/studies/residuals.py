"""A mode's residuals, as reweighting judges them."""

import numpy as np
import pandas as pd

from sca.dynamics.derived import derive
from sca.inputs.model import Model
from sca.inputs.tables.rows import SAMPLE
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.noise import effective_size
from sca.posterior.rows import SAMPLE_KEYS, bins_of, likelihood_rows, observed_counts
from sca.stored.fit import StoredFit
from sca.studies.reweighting import can_reweight, composition_residuals


def residuals(model: Model, fit: StoredFit) -> pd.DataFrame:
    """For each year of an index or composition in use: its standardised residual `z`,
    its `size` (the SD or sample size in force), a composition's effective size, and the
    `parameter` that sets its noise, if one does."""
    rows = likelihood_rows(model)
    expected, spread = over_draws(
        derive, build_design(model), fit._values(), keep=lambda d: (d.expected, d.spread)
    )
    errors, sd = np.log(rows.totals["observed"] / expected.totals[0]), spread.totals[0]
    parts = [rows.totals.assign(size=sd, z=errors / sd, effective_size=np.nan)]
    for term in SAMPLE_KEYS:
        samples = getattr(rows, term)
        if not (used := (samples["weight"] > 0).to_numpy()).any():
            continue
        samples, theta = samples[used], getattr(spread, term)[0, used]
        size = effective_size((samples["sample_size"] * samples["weight"]).to_numpy(), theta)
        # Bins that are pooled away hold no fish on either side, and so add nothing.
        counts, shares = observed_counts(model, term, samples), getattr(expected, term)[0, used]
        year = samples.groupby(SAMPLE, sort=False).ngroup().to_numpy()
        z, effective = composition_residuals(counts, shares, bins_of(model, term), size, year)
        own = samples.drop_duplicates(SAMPLE)
        parts.append(own.assign(size=np.bincount(year, size), z=z, effective_size=effective))
    table = pd.concat(parts).rename(columns={"fleet": "source"})
    names = {i: str(parameter.key) for i, parameter in enumerate(model._parameters)}
    table["parameter"] = [names.get(i, "") for i in table["dispersion"]]
    wanted = pd.MultiIndex.from_frame(table[["term", "source", "sex"]]).isin(can_reweight(model))
    columns = ["term", "source", "sex", "year", "weight", "size", "z", "effective_size"]
    return table.loc[wanted, [*columns, "parameter"]]
