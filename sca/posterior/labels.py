"""Put names and coordinates on the model's arrays."""

from collections import defaultdict

import numpy as np
import xarray as xr

from sca.dynamics.derived import Derived, Series
from sca.inputs.specification import Specification
from sca.posterior.curve_instances import estimated_curves

DRAWS = ("chain", "draw")


def named_series(spec: Specification, series: Series) -> dict[str, np.ndarray]:
    """With each reference point, and F over it, as a series of its own."""
    named = series._asdict()
    f_spr, f_ratio = named.pop("f_spr"), named.pop("f_ratio")
    for i, name in enumerate(spec.settings.reference_points.names):
        named[name], named[f"f_over_{name}"] = f_spr[..., i, :], f_ratio[..., i, :]
    return named


def _by_area(derived: Derived, has_lengths: bool) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """Each is named as the whole stock's is, with `_by_area` after it."""
    assert derived.by_area is not None and derived.area_ages is not None
    found = derived.by_area._asdict() | derived.area_ages._asdict()
    if not has_lengths:
        del found["mean_length"]
    axes = ("year", "area", "sex", "age")
    return {f"{name}_by_area": (axes[: x.ndim - 1], x) for name, x in found.items()}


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

    if derived.by_area is not None:
        coords["area"] = list(stock.areas)
        arrays |= _by_area(derived, has_lengths=bool(stock.lengths))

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
