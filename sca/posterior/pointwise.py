"""The objective by row and by source, and the constants that it leaves out."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from sca.dynamics.likelihood import Term
from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.inputs.data_kinds.compositions import halves
from sca.inputs.specification import Specification
from sca.posterior.labels import DRAWS
from sca.posterior.observations import baselines
from sca.posterior.rows import as_fitted, by_likelihood, likelihood_rows, observed, row_sd


def _fitted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["weight"] > 0]


def pointwise(
    spec: Specification, terms: dict[str, Term], chains: int
) -> tuple[xr.Dataset, xr.Dataset]:
    """The data that were fitted, and the log likelihood of each row with all its constants."""
    data, log_likelihood, all_rows = xr.Dataset(), xr.Dataset(), likelihood_rows(spec)
    for term, kind in DATA_KINDS.items():
        rows, row = _fitted(all_rows[term]), f"{term}_row"
        if rows.empty:
            continue
        keys = kind.keys_in(rows)
        coords = {f"{term}_{key}": (row, np.array(rows[key].tolist())) for key in keys}
        coords[row] = (row, np.arange(len(rows)))
        if isinstance(kind, Compositions):
            bins, dims = {kind.binned: kind.bins(spec.settings)}, (row, kind.binned)
            counts = kind.counts(spec.settings, spec.tables, rows)
            counts, *males = np.hsplit(counts, halves(rows))
            data[term] = xr.DataArray(counts, coords | bins, dims)
            if males:  # of the joint samples, whose females are in the first
                data[f"{term}_males"] = xr.DataArray(males[0], coords | bins, dims)
        else:
            data[term] = xr.DataArray(rows["observed"].to_numpy(), coords, row)
        sd = None if (all_sds := terms[term].sd) is None else np.asarray(all_sds)[..., rows.index]
        values = -terms[term].score[..., rows.index] - _constants(spec, term, rows, sd)
        log_likelihood[term] = xr.DataArray(
            values.reshape(chains, -1, len(rows)), coords, (*DRAWS, row)
        )
    numbered = {axis: range(log_likelihood.sizes.get(axis, 0)) for axis in DRAWS}
    return data, log_likelihood.assign_coords(numbered)


def _constants(
    spec: Specification, term: str, rows: pd.DataFrame, sd: np.ndarray | None = None
) -> np.ndarray:
    """What each score lacks of the negative log likelihood. `sd` is as stated unless given."""
    kind = DATA_KINDS[term]
    if isinstance(kind, Compositions):
        given, counted = as_fitted(spec, kind, rows)[:2], baselines(spec, kind, rows)
        found = by_likelihood(rows, lambda likelihood: likelihood.constant(*given))
        found = found if counted is None else found - counted
    else:
        found = by_likelihood(rows, lambda own: own.constant(observed(spec, term, rows)))
        if (without := rows["without_log_sd"].to_numpy(bool)).any():
            found = found + without * np.log(row_sd(rows) if sd is None else sd)
    return rows["factor"].to_numpy() * found


def left_out_constant(spec: Specification) -> float:
    """What the joint negative log density has beyond the sum of the terms' scores."""
    rows = likelihood_rows(spec)
    fitted = {term: _fitted(rows[term]) for term in DATA_KINDS}
    data = sum(_constants(spec, term, own).sum() for term, own in fitted.items() if len(own))
    normals = sum(len(rows[term]) for term in ("walk", "process", "covariate", "missing"))
    normals += len(rows.get("early_recruitment", ()))
    return float(data + (normals + rows["recruitment"]["scored"].sum()) * math.log(2 * math.pi) / 2)


def objective_table(spec: Specification, terms: dict[str, Term]) -> pd.DataFrame:
    """The objective by term, source and sex, from terms that have one draw."""
    parts = []
    for term, rows in likelihood_rows(spec).items():
        if len(rows):
            at = rows["before"] if term == "walk" else rows.index
            parts.append(rows[["term", "fleet", "sex"]].assign(value=terms[term].score[0, at]))
    table = pd.concat(parts).rename(columns={"fleet": "source"})
    return table.groupby(["term", "source", "sex"], sort=False, as_index=False)["value"].sum()
