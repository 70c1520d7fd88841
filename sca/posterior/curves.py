"""The constants of the fleets' curves, as arrays for the equations."""

import jax
import numpy as np

from sca.dynamics.design import Periods
from sca.dynamics.gear import Curves, Gears, Sexes, Surface, Window
from sca.forms.flexible import FLEXIBLE, Grid
from sca.forms.surfaces import factor
from sca.inputs.ageing import ages_taken
from sca.inputs.parameters.curves import deviating_years
from sca.inputs.schedules import schedule
from sca.inputs.settings import Selectivity, Settings
from sca.inputs.settings.curves import CurveDeviations, within
from sca.inputs.specification import Specification
from sca.posterior.curve_instances import Curve, grid_of, uses


def inside(grid: Grid, cut: Selectivity | CurveDeviations) -> np.ndarray:
    """Which sizes are from the `smallest` to the `largest` of `cut`."""
    return np.array([within(cut, size) for size in grid.sizes])


def known_curve(spec: Specification, curve: Selectivity) -> np.ndarray:
    """One that has no parameters, by year, sex, age and length. An axis may have size 1."""
    settings = spec.settings
    if stated := curve.values or curve.schedule:
        values = schedule(stated, settings.stock, spec.tables["schedules"])
    elif curve.is_cut:
        taken = inside(grid_of(settings, curve), curve)
        values = np.where(taken, 1.0, curve.outside or 0.0).reshape(1, 1, -1, 1)
    else:
        return np.ones((1, 1, 1, 1))
    return values.swapaxes(2, 3) if settings.over_length(curve) else values


def _fixed(spec: Specification, role: str, others: np.ndarray) -> np.ndarray:
    """By year, fleet, sex, age and length. `others` is for the fleets without such a curve."""
    fleets = spec.settings.fleets
    for stated, use in uses(spec.settings):
        if stated.role == role and not stated.selectivity.parameters:
            curve = known_curve(spec, stated.selectivity)
            # An index of SSB or the like has no gear. Its ages would cost every fleet an axis.
            if spec.settings.stock.lengths and getattr(fleets[stated.fleet], "index_of", None):
                curve = np.ones((1, 1, 1, 1))
            others = others + use[..., None, None] * curve[:, None]
    return others


def _shared_parts(settings: Settings) -> dict[str, np.ndarray] | None:
    years, parts = settings.stock.years.values, dict[str, np.ndarray]()
    for f, fleet in enumerate(settings.fleets):
        for own in settings.all_curves(fleet):
            cut = own.selectivity
            for year in own.years if cut.form == "shared" and cut.is_cut else []:
                followed = settings.followed(own, year).selectivity
                taken = inside(grid_of(settings, followed), cut)
                taken = taken[None] if settings.over_length(followed) else taken[:, None]
                part = np.ones((len(years), len(settings.fleets), 1, *taken.shape))
                part[year - years[0], f] = taken
                parts[own.role] = parts.get(own.role, 1.0) * part
    return {role: part for role, part in parts.items() if not part.all()} or None


def gear_arrays(spec: Specification) -> Gears:
    settings, stock = spec.settings, spec.settings.stock
    fleets = settings.fleets.values()
    every = np.ones((len(stock.years.values), len(fleets), 1, 1, 1))

    def by_fleet(values: list) -> np.ndarray:
        return np.array(values, float).reshape(1, -1, 1, 1, 1)

    dying = by_fleet([getattr(fleet, "constant_mortality", None) or 0.0 for fleet in fleets])
    alone = by_fleet([getattr(fleet, "age_selectivity", None) is None for fleet in fleets])
    alone = every * alone * np.ones((len(stock.ages.values), 1))
    return Gears(
        fixed_selectivity=_fixed(spec, "selectivity", 0 * every),
        ages_seen=ages_taken(settings, spec.tables["missed_ages"]),
        release_mortality=_fixed(spec, "mortality", dying),
        fixed_by_age=None if alone.all() else _fixed(spec, "age_selectivity", alone),
        shared_parts=_shared_parts(settings),
    )


def find_periods(curves: tuple[Curves, ...], gears: Gears) -> Periods | None:
    """None if each year has curves of its own."""
    arrays = [*(own.use for own in curves), *jax.tree.leaves(gears)]
    rows = np.hstack(
        [array.reshape(len(array), -1) for array in arrays if len(array) > 1] or [[[0]]]
    )
    numbers: dict[bytes, int] = {}
    of_year = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])
    if len(numbers) == len(rows):
        return None
    return Periods(np.unique(of_year, return_index=True)[1], of_year)


def deviation_positions(curves: list[Curve]) -> np.ndarray | None:
    found = np.array([curve.deviations for curve in curves])
    return found if (found >= 0).any() else None


def as_arrays(curves: list[Curve]) -> Curves:
    """The curves of one kind."""
    stated = [curve.stated.selectivity for curve in curves]
    use = np.stack(np.broadcast_arrays(*(curve.use for curve in curves)), axis=-1)
    deviates, grid = deviation_positions(curves) is not None, curves[0].grid
    window = Window(
        np.array([inside(grid, own) for own in stated]),
        np.array([[own.outside or 0.0] for own in stated]),
    )
    return Curves(
        use=np.where(use.any(-1), use.argmax(-1), -1),
        sizes=np.array([curve.sizes for curve in curves]),
        full_at=np.array([[x.full_at if isinstance(x.full_at, float) else 1.0] for x in stated]),
        inverse_bound=1 / np.array([curve.bounds for curve in curves]) if deviates else None,
        constants=_constants(stated, grid) if stated[0].form in FLEXIBLE else None,
        window=None if window.inside.all() else window,
        sexes=_sexes(curves) if stated[0].other_sex else None,
        surface=_surface(curves) if stated[0].deviations else None,
    )


def _constants(stated: list[Selectivity], grid: Grid) -> tuple:
    each = [FLEXIBLE[own.form].constants(own, grid) for own in stated]
    return type(each[0])(*map(np.array, zip(*each, strict=True)))


def _sexes(curves: list[Curve]) -> Sexes:
    is_other, weights = [], []
    for curve in curves:
        own = curve.stated.selectivity
        bend = next(sex.bend for sex in (own.male, own.female) if sex)
        is_other.append([curve.key.sex == own.other_sex])
        weights.append(np.array(curve.shifted, bool) if bend is None else _line(curve.sizes, bend))
    return Sexes(np.array(is_other), np.array(weights))


def _line(sizes: np.ndarray, bend: float) -> np.ndarray:
    """The weight at each size of the line's value at the first size, the bend and the last."""
    before, weights = sizes <= bend, np.zeros((len(sizes), 3))
    if bend > sizes[0]:
        weights[before, 0] = (bend - sizes[before]) / (bend - sizes[0])
    weights[~before, 2] = (sizes[~before] - bend) / (sizes[-1] - bend)
    weights[:, 1] = 1 - weights.sum(1)
    return weights


def _surface(curves: list[Curve]) -> Surface:
    # The curve of each year with deviations holds that year's innovations, as do both sexes'.
    holder = {(c.stated.key, c.key.year): i for i, c in enumerate(curves)}
    over_years, over_sizes = np.zeros((len(curves), len(curves))), []
    for i, curve in enumerate(curves):
        key, own = curve.stated.key, curve.stated.selectivity
        assert own.deviations is not None
        for year, weight in zip(deviating_years(curve.stated), curve.mixing, strict=True):
            over_years[i, holder[key, curve.key.year and year]] = weight
        moved = inside(curve.grid, own.deviations)
        spread = np.zeros((len(moved), moved.sum()))
        sd = np.reshape(own.deviations.sd, (-1, 1))
        spread[moved] = sd * factor(own.deviations.size_correlation, moved.sum())
        over_sizes.append(spread)
    return Surface(over_years, np.array(over_sizes))
