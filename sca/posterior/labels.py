"""Put names and coordinates on the model's arrays."""

import re
from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import gammaln

from sca.dynamics.derived import Derived
from sca.dynamics.likelihood import Terms
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Key
from sca.inputs.sources import COMPOSITION_TERMS, DATA_TERMS
from sca.inputs.tables.rows import RANGE, SAMPLE
from sca.posterior.curves import estimated_curves
from sca.posterior.rows import BINNED, Rows, bins_of, likelihood_rows, observed_counts, offsets

DRAWS = ("chain", "draw")


def derived_dataset(model: Model, derived: Derived, chains: int = 1) -> xr.Dataset:
    """From arrays whose first axis runs through each chain's draws in turn."""
    settings, stock = model.settings, model.settings.stock
    coords: dict[str, list] = {
        "year": list(stock.years.values),
        "sex": stock.sexes,
        "age": list(stock.ages.values),
        "fleet": list(settings.fleets),
    }
    series = derived.series._asdict()
    f_spr, f_ratio = series.pop("f_spr"), series.pop("f_ratio")
    for i, name in enumerate(settings.reference_points.names):
        series |= {name: f_spr[:, i], f"f_over_{name}": f_ratio[:, i]}
    arrays = {name: (("year", "sex")[: x.ndim - 1], x) for name, x in series.items()}
    at_age = ("year", "sex", "age")
    arrays["numbers_at_age"] = at_age, derived.numbers_at_age
    arrays["f_at_age"] = at_age, derived.f_at_age
    arrays["predicted"] = ("year", "fleet", "sex"), derived.predicted
    if stock.lengths:
        coords["length"] = stock.lengths.edges
        arrays["mean_length"] = at_age, derived.mean_length

    kinds = list(zip(estimated_curves(model).items(), derived.selectivity, strict=True))
    for size in ("length", "age"):
        if own := [(c, x) for (kind, c), x in kinds if kind.over_length == (size == "length")]:
            coords[f"{size}_curve"] = [str(curve.key) for curves, _ in own for curve in curves]
            values = np.concatenate([x for _, x in own], axis=1)
            arrays[f"selectivity_at_{size}"] = (f"{size}_curve", size), values

    coords |= {"chain": list(range(chains)), "draw": list(range(len(f_spr) // chains))}
    return xr.Dataset(
        {
            name: (DRAWS + dims, x.reshape(chains, -1, *x.shape[1:]))
            for name, (dims, x) in arrays.items()
        },
        coords,
    )


def _grid_order(key: Key) -> tuple:
    return key.name, key.sex or "", key.year or 0, key.age or 0


def with_parameters(dataset: xr.Dataset, model: Model, values: np.ndarray) -> xr.Dataset:
    """Add each estimated parameter under its own name. `values`: chain, draw, parameter."""
    added: dict[str, xr.DataArray] = {}
    ordered = sorted(enumerate(model._parameters), key=lambda pair: _grid_order(pair[1].key))
    for name, pairs in groupby(ordered, key=lambda pair: pair[1].key.name):
        positions, own = zip(*pairs, strict=True)
        if name == "recruitment" or all(p.fixed for p in own):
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
        shape = (*values.shape[:2], *map(len, coords.values()))
        added[label] = xr.DataArray(
            values[..., list(positions)].reshape(shape), coords, (*DRAWS, *coords)
        )
    return dataset.assign(added)


def _by_term(rows: Rows, terms: Terms) -> dict[str, tuple[pd.DataFrame, np.ndarray]]:
    """Each term's rows of data beside their values, without rows of weight 0."""
    found = {}
    for table, values in zip(rows[:-1], terms[:-1], strict=True):
        for term, own in table[table["weight"] > 0].groupby("term", sort=False):
            found[str(term)] = own, values[..., own.index]
    return {term: own for term, own in found.items() if term in DATA_TERMS}


def pointwise(model: Model, terms: Terms, chains: int) -> tuple[xr.Dataset, xr.Dataset]:
    """The observed data, and the log likelihood of each with all its constants."""
    observed, log_likelihood = xr.Dataset(), xr.Dataset()
    for term, (rows, values) in _by_term(likelihood_rows(model), terms).items():
        row = f"{term}_row"
        labels = [column for column in (*SAMPLE, "age", *RANGE) if column in rows]
        coords = {f"{term}_{c}": (row, np.array(rows[c].tolist())) for c in labels}
        coords[row] = (row, np.arange(len(rows)))
        if term in COMPOSITION_TERMS:
            counts, size = observed_counts(model, term, rows), BINNED[term]
            observed[term] = xr.DataArray(
                counts, coords | {size: bins_of(model, term)}, (row, size)
            )
            fish = (rows["sample_size"] * rows["weight"]).to_numpy()
            counts = counts * (fish / counts.sum(1))[:, None]
            constant = gammaln(fish + 1) - gammaln(counts + 1).sum(1)
            # With their offsets a multinomial's shares sum to more than 1, which would flatter it.
            excess = offsets(model, term, rows).sum(1) * (rows["dispersion"].to_numpy() < 0)
            constant -= fish * np.log1p(excess)
        else:
            column = "mean_length" if term == "length_at_age" else "observed"
            observed[term] = xr.DataArray(rows[column].to_numpy(), coords, row)
            constant = -np.log(2 * np.pi) / 2
        log_likelihood[term] = xr.DataArray(
            (constant - values).reshape(chains, -1, len(rows)), coords, (*DRAWS, row)
        )
    return observed, log_likelihood.assign_coords(
        {d: range(log_likelihood.sizes.get(d, 0)) for d in DRAWS}
    )


def objective_table(model: Model, terms: Terms) -> pd.DataFrame:
    """The objective by term, source and sex, at one vector of parameters."""
    rows = likelihood_rows(model)
    values = [*terms[:-1], terms.walks[rows.walks["before"].to_numpy()]]
    table = pd.concat(
        own[["term", "fleet", "sex"]].assign(value=value)
        for own, value in zip(rows, values, strict=True)
    ).rename(columns={"fleet": "source"})
    return table.groupby(["term", "source", "sex"], sort=False, as_index=False)["value"].sum()
