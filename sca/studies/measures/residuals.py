"""A mode's residuals, as reweighting judges them."""

import numpy as np
import pandas as pd

from sca.dynamics.derived import derive
from sca.inputs.data_kinds import composition_kinds
from sca.inputs.model import Model
from sca.inputs.tables.rows import SAMPLE
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.rows import by_likelihood, effective_size, extras, likelihood_rows
from sca.stored.fit import StoredFit
from sca.studies.kinds.reweighting import can_reweight, composition_residuals


def residuals(model: Model, fit: StoredFit) -> pd.DataFrame:
    """For each year of an index or composition in use: its standardised residual `z`,
    its `size` (the SD or sample size in force), a composition's effective size, and the
    `parameter` that sets its noise, if one does."""
    spec, mode = model.spec, fit._values()
    rows, parts = likelihood_rows(spec), []
    terms = over_draws(derive, build_design(spec), mode, keep=lambda derived: derived.terms)
    if len(index := rows["index"]):
        sd = terms["index"].sd[0]
        given = index["observed"].to_numpy(), terms["index"].expected[0], sd, extras(index, mode[0])
        z = by_likelihood(index, lambda likelihood: likelihood.residual(*given))
        set_by = index[["sd_at", "added_at"]].max(axis=1)
        parts.append(index.assign(size=sd, z=z, effective_size=np.nan, set_by=set_by))
    for term, kind in composition_kinds().items():
        samples = rows[term].query("weight > 0")
        if samples.empty:
            continue
        size = effective_size(samples, extras(samples, mode[0]))
        # Bins that are pooled away hold no fish on either side, and so add nothing.
        counts = kind.counts(spec.settings, spec.tables, samples)
        shares = terms[term].expected[0, samples.index]
        year = samples.groupby(SAMPLE, sort=False).ngroup().to_numpy()
        bins = kind.sizes(spec.settings, samples)
        z, effective = composition_residuals(counts, shares, bins, size, year)
        own = samples.drop_duplicates(SAMPLE).rename(columns={"extra_at": "set_by"})
        parts.append(own.assign(size=np.bincount(year, size), z=z, effective_size=effective))
    table = pd.concat(parts).rename(columns={"fleet": "source"})
    table["parameter"] = [str(spec.keys[i]) if i >= 0 else "" for i in table["set_by"]]
    wanted = pd.MultiIndex.from_frame(table[["term", "source", "sex"]]).isin(can_reweight(model))
    columns = ["term", "source", "sex", "year", "weight", "size", "z", "effective_size"]
    return table.loc[wanted, [*columns, "parameter"]]
