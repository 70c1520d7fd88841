"""Put names and coordinates on the model's arrays."""

import math
import re
from collections import defaultdict
from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr

from sca.dynamics.derived import Derived, Series
from sca.dynamics.likelihood import Term
from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.inputs.parameters.parameter import Key
from sca.inputs.specification import Specification
from sca.posterior.curves import estimated_curves
from sca.posterior.rows import by_likelihood, likelihood_rows, observed

DRAWS = ("chain", "draw")


def named_series(spec: Specification, series: Series) -> dict[str, np.ndarray]:
    """With each reference point, and F over it, as a series of its own."""
    named = series._asdict()
    f_spr, f_ratio = named.pop("f_spr"), named.pop("f_ratio")
    for i, name in enumerate(spec.settings.reference_points.names):
        named[name], named[f"f_over_{name}"] = f_spr[..., i, :], f_ratio[..., i, :]
    return named


def derived_dataset(spec: Specification, derived: Derived, chains: int = 1) -> xr.Dataset:
    """From arrays whose first axis runs through each chain's draws in turn."""
    settings, stock = spec.settings, spec.settings.stock
    coords: dict[str, list] = {
        "year": list(stock.years.values),
        "sex": stock.sexes,
        "age": list(stock.ages.values),
        "fleet": list(settings.fleets),
    }
    series = named_series(spec, derived.series)
    arrays = {name: (("year", "sex")[: x.ndim - 1], x) for name, x in series.items()}
    at_age = ("year", "sex", "age")
    arrays["numbers_at_age"] = at_age, derived.numbers_at_age
    arrays["f_at_age"] = at_age, derived.f_at_age
    arrays["predicted"] = ("year", "fleet", "sex"), derived.predicted
    if stock.lengths:
        coords["length"] = stock.lengths.edges
        arrays["mean_length"] = at_age, derived.mean_length

    by_size, estimated = defaultdict(list), estimated_curves(spec)
    for (kind, curves), values in zip(estimated.items(), derived.selectivity, strict=True):
        size = "length" if kind.over_length else "age"
        coords.setdefault(f"{size}_curve", []).extend(str(curve.key) for curve in curves)
        by_size[size].append(values)
    for size in sorted(by_size, reverse=True):
        arrays[f"selectivity_at_{size}"] = (f"{size}_curve", size), np.hstack(by_size[size])

    coords |= {"chain": list(range(chains)), "draw": list(range(len(derived.f_at_age) // chains))}
    variables = {
        name: (DRAWS + dims, values.reshape(chains, -1, *values.shape[1:]))
        for name, (dims, values) in arrays.items()
    }
    return xr.Dataset(variables, coords)


def _grid_order(key: Key) -> tuple:
    return key.name, key.sex or "", key.year or 0, key.age or 0


def with_parameters(dataset: xr.Dataset, spec: Specification, values: np.ndarray) -> xr.Dataset:
    """Add each estimated parameter under its own name. `values`: chain, draw, parameter."""
    added: dict[str, xr.DataArray] = {}
    ordered = sorted(enumerate(spec.parameters), key=lambda pair: _grid_order(pair[1].key))
    for name, pairs in groupby(ordered, key=lambda pair: pair[1].key.name):
        positions, own = zip(*pairs, strict=True)
        if name in ("recruitment", "survivors") or all(p.fixed for p in own):
            continue
        label = re.sub(r"^\W|[^\w.-]", "_", name, flags=re.ASCII)  # what netCDF allows
        while label in added:
            label += "_"
        coords = {}
        for axis in ("sex", "year", "age"):
            found = list(dict.fromkeys(getattr(p.key, axis) for p in own))
            if found != [None]:
                whole = found == dataset[axis].values.tolist()
                coords[axis if whole else f"{label}_{axis}"] = found
        if math.prod(map(len, coords.values())) != len(own) or any(
            None in x for x in coords.values()
        ):
            coords = {f"{label}_cell": [str(p.key) for p in own]}  # they fill no grid
        shape = (*values.shape[:2], *map(len, coords.values()))
        added[label] = xr.DataArray(
            values[..., list(positions)].reshape(shape), coords, (*DRAWS, *coords)
        )
    return dataset.assign(added)


def pointwise(
    spec: Specification, terms: dict[str, Term], chains: int
) -> tuple[xr.Dataset, xr.Dataset]:
    """The data that were fitted, and the log likelihood of each row with all its constants."""
    data, log_likelihood, all_rows = xr.Dataset(), xr.Dataset(), likelihood_rows(spec)
    for term, kind in DATA_KINDS.items():
        rows, row = all_rows[term].query("weight > 0"), f"{term}_row"
        if rows.empty:
            continue
        coords = {f"{term}_{key}": (row, np.array(rows[key].tolist())) for key in kind.keys}
        coords[row] = (row, np.arange(len(rows)))
        if isinstance(kind, Compositions):
            counts = kind.counts(spec.settings, spec.tables, rows)
            bins = {kind.binned: kind.bins(spec.settings)}
            data[term] = xr.DataArray(counts, coords | bins, (row, kind.binned))
        else:
            data[term] = xr.DataArray(rows["observed"].to_numpy(), coords, row)
        values = -terms[term].score[..., rows.index] - _constants(spec, term, rows)
        log_likelihood[term] = xr.DataArray(
            values.reshape(chains, -1, len(rows)), coords, (*DRAWS, row)
        )
    numbered = {axis: range(log_likelihood.sizes.get(axis, 0)) for axis in DRAWS}
    return data, log_likelihood.assign_coords(numbered)


def _constants(spec: Specification, term: str, rows: pd.DataFrame) -> np.ndarray:
    kind, given = DATA_KINDS[term], [observed(spec, term, rows)]
    if isinstance(kind, Compositions):
        given.append(kind.offsets(spec.settings, spec.tables, rows))
    return by_likelihood(rows, lambda likelihood: likelihood.constant(*given))


def left_out_constant(spec: Specification) -> float:
    """What the joint negative log density has beyond the sum of the terms' scores."""
    rows = likelihood_rows(spec)
    fitted = {term: rows[term].query("weight > 0") for term in DATA_KINDS}
    data = sum(_constants(spec, term, own).sum() for term, own in fitted.items() if len(own))
    normals = sum(len(rows[term]) for term in ("walk", "process", "covariate", "missing"))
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
