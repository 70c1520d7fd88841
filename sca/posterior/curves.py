"""Each fleet's selectivity or retention in each year, as curves for the equations."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sca.dynamics.design import CurveKind, Curves
from sca.inputs.parameters.parameter import Key, latest_year
from sca.inputs.schedules import schedule
from sca.inputs.settings import FleetCurve, Selectivity
from sca.inputs.specification import Specification


class Curve(NamedTuple):
    """A stated curve, or one year or sex of it where it differs between them."""

    key: Key  # named for the fleet, or fleet.block
    stated: FleetCurve
    positions: list[int]  # of its parameters
    use: np.ndarray  # year, fleet, sex: 1 where it holds
    sizes: np.ndarray


def _uses(spec: Specification) -> list[tuple[FleetCurve, np.ndarray]]:
    """Each curve that is not `shared`, with 1 in the years and fleets that follow it."""
    settings, years = spec.settings, spec.settings.stock.years.values
    found = {
        curve.key: (curve, np.zeros((len(years), len(settings.fleets), 1)))
        for fleet in settings.fleets
        for curve in reversed(settings.curves(fleet))
        if curve.selectivity.form != "shared"
    }
    for f, fleet in enumerate(settings.fleets):
        for curve in settings.curves(fleet):
            for year in curve.years:
                followed = curve if curve.key in found else settings.curve_in(fleet, year)
                found[followed.key][1][year - years[0], f] = 1
    return list(found.values())


def fixed_selectivity(spec: Specification) -> np.ndarray:
    """By year, fleet, sex, age and length; 0 where a curve is estimated."""
    settings, uses = spec.settings, _uses(spec)
    fixed = np.zeros((*uses[0][1].shape, 1, 1))
    for fleet_curve, use in uses:
        curve = fleet_curve.selectivity
        stated = curve.values or curve.schedule
        if stated:
            values = schedule(stated, settings.stock, spec.tables["schedules"])
            values = values.swapaxes(2, 3) if settings.over_length(curve) else values
            fixed = fixed + use[..., None, None] * values[:, None]
    return fixed


@lru_cache(maxsize=4)
def estimated_curves(spec: Specification) -> dict[CurveKind, list[Curve]]:
    """Made once for a model and shared, so not to be changed."""
    found: dict[CurveKind, list[Curve]] = defaultdict(list)
    for stated, use in _uses(spec):
        curve = stated.selectivity
        if curve.parameters:
            scaled = "size" if isinstance(curve.full_at, float) else curve.full_at
            kind = CurveKind(curve.form, spec.settings.over_length(curve), scaled)
            found[kind] += _instances(spec, stated, use)
    return dict(found)


def as_arrays(curves: list[Curve]) -> Curves:
    sizes = np.array([curve.sizes for curve in curves])
    full_at = [curve.stated.selectivity.full_at for curve in curves]
    return Curves(
        use=np.stack(np.broadcast_arrays(*(curve.use for curve in curves)), axis=-1),
        sizes=sizes,
        full_at=np.array([[size if isinstance(size, float) else 1.0] for size in full_at]),
    )


def _sizes(spec: Specification, curve: Selectivity) -> np.ndarray:
    """By year, sex and size, with an axis of size 1 where they are the same along it."""
    stock = spec.settings.stock
    if curve.mean_length is None:
        bins = stock.lengths if spec.settings.over_length(curve) else None
        return np.array([[bins.midpoints if bins else stock.ages.values]], float)
    sizes = schedule(curve.mean_length, stock, spec.tables["schedules"])[..., 0]
    sizes = sizes[:1] if (sizes == sizes[:1]).all() else sizes
    return sizes[:, :1] if (sizes == sizes[:, :1]).all() else sizes


def _instances(spec: Specification, stated: FleetCurve, use: np.ndarray) -> Iterator[Curve]:
    stock, curve = spec.settings.stock, stated.selectivity
    sizes, years = _sizes(spec, curve), np.array(stock.years.values)
    ages = stock.ages.values if curve.form == "by-age" else [None]
    by_year: dict[Key, dict[int, int]] = {
        Key(f"{stated.name}.{name}", age=age): {} for name in curve.parameters for age in ages
    }
    for i, parameter in enumerate(spec.parameters):
        timeless = parameter.key._replace(year=None)
        if timeless in by_year:
            by_year[timeless][parameter.key.year or 0] = i

    yearly, by_sex = curve.walks or len(sizes) > 1, sizes.shape[1] > 1
    for year in years[use.any((1, 2))].tolist() if yearly else [None]:
        positions = [own.get(latest_year(own, year or 0), -1) for own in by_year.values()]
        in_year = use if year is None else use * (years == year)[:, None, None]
        row = sizes[year - years[0] if len(sizes) > 1 else 0]
        for s, sex in enumerate(stock.sexes if by_sex else [None]):
            own = in_year * np.eye(len(row))[s]
            yield Curve(Key(stated.name, sex, year), stated, positions, own, row[s])
