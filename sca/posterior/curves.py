"""Each fleet's selectivity or retention in each year, as curves for the equations."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sca.dynamics.gear import CurveKind, Curves, Gears
from sca.inputs.ageing import ages_taken
from sca.inputs.parameters.curves import curve_parameters
from sca.inputs.parameters.fields import Field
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
    deviations: list[int]  # the position of each parameter's random effect, or -1
    bounds: list[float]  # the most that each can deviate to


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


def gear_arrays(spec: Specification) -> Gears:
    return Gears(
        fixed_selectivity=fixed_selectivity(spec),
        ages_seen=ages_taken(spec.settings, spec.tables["missed_ages"]),
        release_mortality=np.array([own.mortality for own in spec.settings.discards.values()]),
    )


@lru_cache(maxsize=4)
def estimated_curves(spec: Specification) -> dict[CurveKind, list[Curve]]:
    """Made once for a model and shared, so not to be changed."""
    found: dict[CurveKind, list[Curve]] = defaultdict(list)
    for stated, use in _uses(spec):
        curve = stated.selectivity
        if curve.parameters:
            scaled = "size" if isinstance(curve.full_at, float) else curve.full_at
            kind = CurveKind(
                "by-age" if curve.at_age else curve.form, spec.settings.over_length(curve), scaled
            )
            found[kind] += _instances(spec, stated, use)
    return dict(found)


def as_arrays(curves: list[Curve]) -> Curves:
    sizes = np.array([curve.sizes for curve in curves])
    full_at = [curve.stated.selectivity.full_at for curve in curves]
    use = np.stack(np.broadcast_arrays(*(curve.use for curve in curves)), axis=-1)
    deviates = deviation_positions(curves) is not None
    return Curves(
        use=np.where(use.any(-1), use.argmax(-1), -1),
        sizes=sizes,
        full_at=np.array([[size if isinstance(size, float) else 1.0] for size in full_at]),
        inverse_bound=1 / np.array([curve.bounds for curve in curves]) if deviates else None,
    )


def deviation_positions(curves: list[Curve]) -> np.ndarray | None:
    found = np.array([curve.deviations for curve in curves])
    return found if (found >= 0).any() else None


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
    ages = stock.ages.values if curve.at_age else [None]
    slots = [(name, age) for name in curve.parameters for age in ages]
    by_year = [_by_year(spec, stated, name, age) for name, age in slots]
    field = next(
        (f for f in spec.fields if (f.kind, f.owner) == ("selectivity", stated.name)), None
    )
    bounds = [_bound(spec, stated, name) if field else np.inf for name, _ in slots]

    changes = curve.walks or curve.form == "f-at-age" or (field and field.years != (None,))
    yearly, by_sex = changes or len(sizes) > 1, sizes.shape[1] > 1
    for year in years[use.any((1, 2))].tolist() if yearly else [None]:
        positions = [own.get(latest_year(own, year or 0), -1) for own in by_year]
        deviations = [_deviation(spec, field, *slot, year) if field else -1 for slot in slots]
        in_year = use if year is None else use * (years == year)[:, None, None]
        row = sizes[year - years[0] if len(sizes) > 1 else 0]
        for s, sex in enumerate(stock.sexes if by_sex else [None]):
            own, key = in_year * np.eye(len(row))[s], Key(stated.name, sex, year)
            yield Curve(key, stated, positions, own, row[s], deviations, bounds)


def _by_year(spec: Specification, stated: FleetCurve, name: str, age: int | None) -> dict[int, int]:
    """The positions of one of a curve's parameters by year, or under 0 if it is constant."""
    if age is not None:
        named_by = spec.settings.age_parameters(stated.fleet, stated.selectivity)
        if age not in named_by:
            return {}
        age = named_by[age]
    years = [None, *spec.settings.stock.years.values]
    keys = [Key(f"{stated.name}.{name}", year=year, age=age) for year in years]
    return {key.year or 0: spec.positions[key] for key in keys if key in spec.positions}


def _deviation(
    spec: Specification, field: Field, name: str, age: int | None, year: int | None
) -> int:
    if year is not None:  # a fleet that shares a block's curve may follow it in other years
        varying = [own for own in field.years if own is not None]
        year = latest_year(varying, year) if varying else None
    for column in field.columns:
        if name in column.acts_on and (age is None or age in column.ages):
            return spec.positions.get(field.key(column, year), -1)
    return -1


def _bound(spec: Specification, stated: FleetCurve, name: str) -> float:
    """The form's own upper bound, which a stated prior does not move."""
    defaults = curve_parameters(spec.settings, spec.guesses, stated.fleet)
    return next(p.upper for p in defaults if p.key.name == f"{stated.name}.{name}")
