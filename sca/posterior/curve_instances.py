"""Each estimated curve of the fleets: where it holds, and where its parameters lie."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sca.dynamics.gear import CurveKind
from sca.forms.flexible import Grid
from sca.forms.surfaces import factor
from sca.inputs.parameters.curves import (
    curve_parameters,
    deviating_years,
    form_slots,
    innovation_keys,
)
from sca.inputs.parameters.fields import Field
from sca.inputs.parameters.parameter import Key, latest_year
from sca.inputs.schedules import schedule
from sca.inputs.settings import FleetCurve, Selectivity, Settings
from sca.inputs.specification import Specification


class Curve(NamedTuple):
    """A stated curve, or one period or sex of it where it differs between them."""

    key: Key  # named for the fleet, or fleet.block. Its year is the first in which it holds
    stated: FleetCurve
    positions: list[int]  # of its parameters
    use: np.ndarray  # year, fleet, sex: 1 where it holds
    grid: Grid
    sizes: np.ndarray  # at which it is read: those of the grid, or each age's mean length
    shifted: list[bool]  # whether each parameter of its form has an offset for the other sex
    deviations: list[int]  # the position of each parameter's random effect, or -1
    bounds: list[float]  # the most that each can deviate to
    mixing: tuple[float, ...]  # its weight on the innovations of each year that has them


def uses(settings: Settings) -> list[tuple[FleetCurve, np.ndarray]]:
    """Each curve that is not `shared`, with 1 in the years and fleets that follow it."""
    years = settings.stock.years.values
    found = {
        curve.key: (curve, np.zeros((len(years), len(settings.fleets), 1)))
        for fleet in settings.fleets
        for curve in reversed(settings.all_curves(fleet))
        if curve.selectivity.form != "shared"
    }
    for f, fleet in enumerate(settings.fleets):
        for curve in settings.all_curves(fleet):
            for year in curve.years:
                followed = curve if curve.key in found else settings.followed(curve, year)
                found[followed.key][1][year - years[0], f] = 1
    return list(found.values())


@lru_cache(maxsize=4)
def estimated_curves(spec: Specification) -> dict[CurveKind, list[Curve]]:
    """Made once for a model and shared, so not to be changed."""
    found: dict[CurveKind, list[Curve]] = defaultdict(list)
    for stated, use in uses(spec.settings):
        curve = stated.selectivity
        if curve.parameters:
            kind = CurveKind(
                form="by-age" if curve.at_age else curve.form,
                over_length=spec.settings.over_length(curve),
                scaled="size" if isinstance(curve.full_at, float) else curve.full_at,
                role=stated.role,
                n_form=len(form_slots(spec.settings, curve)),
                sexes=curve.sex_form,
                n_innovations=len(innovation_keys(spec.settings, stated)),
            )
            found[kind] += _instances(spec, stated, use)
    return dict(found)


def grid_of(settings: Settings, curve: Selectivity) -> Grid:
    bins = settings.stock.lengths if settings.over_length(curve) else None
    step = bins.widths[max(bins.count // 2 - 1, 0)] if bins else 1.0
    return Grid(np.array(settings.sizes(curve), float), bins is not None, float(step))


def _sizes(spec: Specification, curve: Selectivity) -> np.ndarray:
    """By year, sex and size, with an axis of size 1 where they are the same along it."""
    if curve.mean_length is None:
        return np.array([[spec.settings.sizes(curve)]], float)
    sizes = schedule(curve.mean_length, spec.settings.stock, spec.tables["schedules"])[..., 0]
    sizes = sizes[:1] if (sizes == sizes[:1]).all() else sizes
    return sizes[:, :1] if (sizes == sizes[:, :1]).all() else sizes


def _slots(settings: Settings, curve: Selectivity) -> list[tuple[str, int | None]]:
    """The name and age of each column before the innovations. Some may have no parameter."""
    slots = [(slot.name, slot.age) for slot in form_slots(settings, curve)]
    of_sex = list(curve.of_sex)
    if curve.sex_form == "offsets":
        of_sex = [*(curve.offset_of(name) for name, _ in slots), f"{curve.other_sex}_height"]
    return slots + [(name, None) for name in of_sex]


def _instances(spec: Specification, stated: FleetCurve, use: np.ndarray) -> Iterator[Curve]:
    stock, curve = spec.settings.stock, stated.selectivity
    sizes, years = _sizes(spec, curve), np.array(stock.years.values)
    slots, innovations = _slots(spec.settings, curve), innovation_keys(spec.settings, stated)
    by_year = [_by_year(spec, stated, name, age) for name, age in slots]
    field = next(
        (f for f in spec.fields if (f.kind, f.owner) == ("selectivity", stated.name)), None
    )
    bounds = [_bound(spec, stated, name) if field else np.inf for name, _ in slots]
    bounds += [np.inf] * len(innovations)

    def positions(year: int) -> list[int]:
        own = [x.get(year, x.get(0, x.get(latest_year(x, year), -1))) for x in by_year]
        return own + [spec.positions.get(key._replace(year=year), -1) for key in innovations]

    # A walk has a curve for every year. Otherwise years with the same parameters share one.
    changes = curve.walks or curve.form == "f-at-age" or (field and field.years != (None,))
    yearly, mixing = changes or len(sizes) > 1, _mixing(stated, years.tolist())
    periods = defaultdict(list)
    for year in years[use.any((1, 2))].tolist():
        periods[year if yearly else (*positions(year), mixing[year])].append(year)

    grid = grid_of(spec.settings, curve)
    shifted = [slot.name in curve.shifted for slot in form_slots(spec.settings, curve)]
    by_sex = sizes.shape[1] > 1 or curve.other_sex is not None
    for held in periods.values():
        first, year = held[0], held[0] if yearly or len(periods) > 1 else None
        deviations = [_deviation(spec, field, *slot, year) if field else -1 for slot in slots]
        deviations += [-1] * len(innovations)
        at, in_period = positions(first), use * np.isin(years, held)[:, None, None]
        row = sizes[first - years[0] if len(sizes) > 1 else 0]
        for s, sex in enumerate(stock.sexes if by_sex else [None]):
            own = in_period * np.eye(len(stock.sexes))[s] if by_sex else in_period
            key, read_at = Key(stated.name, sex, year), row[min(s, len(row) - 1)]
            yield Curve(
                key, stated, at, own, grid, read_at, shifted, deviations, bounds, mixing[first]
            )


def _mixing(stated: FleetCurve, years: list[int]) -> dict[int, tuple[float, ...]]:
    """`Curve.mixing` in each year."""
    own, deviating = stated.selectivity.deviations, deviating_years(stated)
    if own is None or not deviating:
        return dict.fromkeys(years, ())
    rows = factor(own.year_correlation, len(deviating))

    def row(year: int) -> np.ndarray:
        if year in deviating:
            return rows[deviating.index(year)]
        rule, nearest = (own.before, 0) if year < deviating[0] else (own.after, -1)
        return {"none": 0 * rows[0], "nearest": rows[nearest], "mean": rows.mean(0)}[rule]

    return {year: tuple(row(year)) for year in years}


def _by_year(spec: Specification, stated: FleetCurve, name: str, age: int | None) -> dict[int, int]:
    """The positions of one of a curve's parameters by year, and under 0 that with no year."""
    if stated.selectivity.at_age and age is not None:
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
    return next((p.upper for p in defaults if p.key.name == f"{stated.name}.{name}"), np.inf)
