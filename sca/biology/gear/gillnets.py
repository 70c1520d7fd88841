"""Gill-net selectivity, from the shares of each length that the meshes catch."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from sca.biology.arguments import By, Codes, Columns, Data, check_choice
from sca.biology.fitting import Chart, Group, Result, fit_groups, regression
from sca.biology.fitting.regression import gradient_of, interval, spread_of
from sca.biology.fitting.rows import Row, bounded, rows_of, with_bounds
from sca.biology.fitting.status import IMPLAUSIBLE, TOO_SMALL, Unfit
from sca.biology.records import Wide, length_class, read_records

Form = Literal["normal", "normal-fixed", "lognormal", "skew-normal", "skew-normal-by-mesh"]
FORMS = get_args(Form)
MESH_COLUMNS = Wide("mesh", "count", "mesh|m|x|")

_SHAPE = ("mode", "spread", "skewness")
_FLOOR = 1e-4  # of the peak: a skewed curve reaches 0, where one stray fish would be impossible


def _skewed(z: Any, skewness: float) -> Any:
    return np.exp(-(z**2) / 2) * (1 - skewness / 2 * (z - z**3 / 3))


def _peak(skewness: float) -> float:
    """The z at which a skewed curve is highest. It is 0 only where there is no skew."""
    if abs(skewness) < 1e-6:
        return -skewness / 2
    turns = np.roots([skewness / 6, 0, -skewness, 1, skewness / 2]).real
    return turns[_skewed(turns, skewness).argmax()]


def log_curve(form: str, length: Any, mode: Any, spread: Any, skewness: float = 0.0) -> Any:
    """The log of a selectivity that is 1 at `mode`."""
    if form == "lognormal":
        return -((np.log(length / mode) / spread) ** 2) / 2
    z = (length - mode) / spread
    if not form.startswith("skew"):
        return -(z**2) / 2
    peak = _peak(skewness)
    return np.log(np.maximum(_skewed(z + peak, skewness) / _skewed(peak, skewness), _FLOOR))


def gillnet_selectivity(
    data: Data,
    *,
    form: Form = "normal",
    power: Literal["equal", "mesh"] = "equal",
    width: float | None = None,
    length_unit: str | None = None,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Fit curves of equal height whose modes are proportional to mesh size.

    `data` has `length` and `mesh`, or `length` and a column of counts for each mesh. The meshes
    fish with equal `power`, or in proportion to their size, times any `effort` column.
    `skew-normal-by-mesh` instead fits each mesh's own catch, as if all lengths were as abundant.
    """
    check_choice("form", form, FORMS)
    check_choice("power", power, ["equal", "mesh"])
    records = read_records(
        data,
        ["length", "mesh"],
        ["count", "effort"],
        by=by,
        columns=columns,
        codes=codes,
        wide=[MESH_COLUMNS],
    )
    if "effort" not in records.frame:
        records.frame["effort"] = 1.0
    records.need("length", "mesh", "effort")
    records.leave_out(records.frame["count"].isna(), "with no count")
    message = "differs from an earlier row of the same mesh. Give each mesh's total effort."
    records.refuse_varying("effort", ["group", "mesh"], message)
    step = records.class_width(width, 10, length_unit)
    estimates = [*with_bounds(*_SHAPE), "location", "power", "deviance", "df", "dispersion"]
    layout = {"gillnet_selectivity": ["status", "mesh", "form", "n", *estimates]}
    chart = Chart(records.label("length", length_unit), "Relative selectivity", legend="Mesh")
    return fit_groups(records, lambda g: _fit_gang(g, form, power == "mesh", step), layout, chart)


def _fit_gang(group: Group, form: str, by_size: bool, width: float) -> list[Row]:
    meshes, column = np.unique(group["mesh"], return_inverse=True)
    row, classes = pd.factorize(length_class(group["length"], width), sort=True)
    catch = np.zeros((len(classes), len(meshes)))
    np.add.at(catch, (row, column), group["count"])
    caught = catch.sum(1) > 0
    # A class stands at the mean length of its fish, so that midpoints stay as they were given.
    length = (np.bincount(row, group["count"] * group["length"]) / catch.sum(1))[caught]
    catch = catch[caught]
    power = group.frame.groupby("mesh")["effort"].first().to_numpy()
    if by_size:
        power = power * meshes
    power = power / power.max()
    if form != "skew-normal-by-mesh":
        rows = _select(group, form, length, meshes, catch, power)
    else:
        rows = []
        for mesh, own in zip(meshes, catch.T, strict=True):
            try:
                rows += _one_mesh(group, length, mesh, own, width)
            except Unfit as unfit:
                rows.append(unfit.row)
    common = rows_of(mesh=meshes, form=form, n=catch.sum(0), power=power)
    return [own | shared for own, shared in zip(rows, common, strict=True)]


def _poisson(
    catch: np.ndarray, log_fitted: Callable[[np.ndarray], np.ndarray], starts: list, free: int
) -> tuple[np.ndarray, np.ndarray, Row]:
    """Parameters, their covariance and the fit's measures. `free` more are profiled out."""
    log_catch = np.log(np.where(catch > 0, catch, 1))

    def residuals(p: np.ndarray) -> np.ndarray:
        logs = log_fitted(p)
        deviance = 2 * (catch * (log_catch - logs) - catch + np.exp(logs))
        return np.ravel(np.sign(catch - np.exp(logs)) * np.sqrt(np.maximum(deviance, 0)))

    best = regression.least_squares(residuals, *starts)
    fitted, slopes = np.exp(log_fitted(best.x)), gradient_of(log_fitted, best.x)
    # Cells where no fish was caught or expected would make the scatter look smaller than it is.
    telling = ((catch > 0) | (fitted > 1)).sum() - free - len(best.x)
    if telling < 1:
        raise Unfit(TOO_SMALL, "too few lengths were caught in more than one mesh")
    dispersion = max(1, 2 * best.cost / telling)
    covariance = regression.invert(slopes.T @ (slopes * fitted.reshape(-1, 1))) * dispersion
    df = catch.size - free - len(best.x)
    return best.x, covariance, {"deviance": 2 * best.cost, "df": df, "dispersion": dispersion}


def _select(
    group: Group,
    form: str,
    length: np.ndarray,
    meshes: np.ndarray,
    catch: np.ndarray,
    power: np.ndarray,
) -> list[Row]:
    """Millar's SELECT: the abundance of each length is free, and only its shares are fitted."""
    if (catch.sum(0) > 0).sum() < 2 or len(length) < 3:
        raise Unfit(TOO_SMALL, "needs fish of 3 length classes, and in 2 meshes")
    log_mesh = np.log(meshes) - np.average(np.log(meshes), weights=catch.sum(0))
    if np.log(length) @ catch @ log_mesh <= 1e-9 * catch.sum():
        raise Unfit(IMPLAUSIBLE, "larger meshes do not catch longer fish")
    ratio = np.exp(np.average(np.log(length[:, None] / meshes), weights=catch))
    typical = ratio * np.average(meshes, weights=catch.sum(0))

    def shape(p: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        mode = ratio * np.exp(p[0]) * meshes
        scale = {"normal-fixed": typical, "lognormal": 1.0}.get(form, ratio * meshes)
        skewness = p[2] if form == "skew-normal" else 0.0
        return mode, np.exp(p[1]) * scale * np.ones(len(meshes)), skewness

    def log_fitted(p: np.ndarray) -> np.ndarray:
        logs = log_curve(form, length[:, None], *shape(p)) + np.log(power)
        return logs - np.logaddexp.reduce(logs, 1)[:, None] + np.log(catch.sum(1))[:, None]

    skews = [[0.0], [0.6], [-0.6]] if form == "skew-normal" else [[]]
    starts = [[0, np.log(spread), *skew] for spread in (0.1, 0.25) for skew in skews]
    best, covariance, measures = _poisson(catch, log_fitted, starts, len(length))
    if abs(best[0]) > np.log(2) or best[1] > np.log(2):
        raise Unfit(IMPLAUSIBLE, "the fitted curves do not peak near the lengths caught")
    curves = np.exp(log_curve(form, length[:, None], *shape(best)))
    seen = catch / power * (curves @ power / catch.sum(1))[:, None]
    enough = catch.sum(1) >= min(20, np.median(catch.sum(1)))
    grid = _drawn_lengths(length, catch.sum(1))
    lines = np.exp(log_curve(form, grid[:, None], *shape(best)))
    for mesh, points, line in zip(meshes, seen.T, lines.T, strict=True):
        group.draw("points", length[enough], points[enough], series=f"{mesh:g}")
        group.draw("line", grid, line, series=f"{mesh:g}")
    return [row | measures for row in _shape_rows(form, shape, best, covariance)]


def _one_mesh(
    group: Group, length: np.ndarray, mesh: float, catch: np.ndarray, width: float
) -> list[Row]:
    if (catch > 0).sum() < 6:
        raise Unfit(TOO_SMALL, f"needs fish of 6 length classes, has {(catch > 0).sum()}")
    mean = np.average(length, weights=catch)
    sd = np.average((length - mean) ** 2, weights=catch) ** 0.5
    spacing = max(width, np.median(np.diff(length)).round(6) // width * width)
    empty = [np.arange(a + spacing, b - spacing / 2, spacing) for a, b in pairwise(length)]
    length = np.concatenate([length, *empty])  # classes that no mesh caught are zeros too
    catch = np.pad(catch, (0, len(length) - len(catch)))

    def shape(p: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        return mean * np.exp(p[:1]), sd * np.exp(p[1:2]), p[2]

    def log_fitted(p: np.ndarray) -> np.ndarray:
        logs = log_curve("skew-normal", length, *shape(p))
        return logs - np.logaddexp.reduce(logs) + np.log(catch.sum())

    starts = [[0, 0, skew] for skew in (0.0, 0.6, -0.6)]
    best, covariance, measures = _poisson(catch, log_fitted, starts, 1)
    if not length.min() <= mean * np.exp(best[0]) <= length.max():
        raise Unfit(IMPLAUSIBLE, "the fitted curve peaks outside the lengths caught")
    height, grid = np.exp(log_fitted(best).max()), _drawn_lengths(length, catch)
    group.draw("points", length[catch > 0], catch[catch > 0] / height, series=f"{mesh:g}")
    line = np.exp(log_curve("skew-normal", grid, *shape(best)))
    group.draw("line", grid, line, series=f"{mesh:g}")
    return [row | measures for row in _shape_rows("skew-normal", shape, best, covariance)]


def _drawn_lengths(length: np.ndarray, catch: np.ndarray) -> np.ndarray:
    inner = np.quantile(length, [0.001, 0.999], weights=catch, method="inverted_cdf")
    return np.linspace(0.9 * inner[0], 1.1 * inner[1], 200)


def _shape_rows(form: str, shape: Callable, best: np.ndarray, covariance: np.ndarray) -> list[Row]:
    mode, spread, skewness = shape(best)
    mode_se = spread_of(gradient_of(lambda p: shape(p)[0], best), covariance)
    spread_se = spread_of(gradient_of(lambda p: shape(p)[1], best), covariance)
    columns = bounded("mode", regression.positive_interval(mode, mode_se))
    columns |= bounded("spread", regression.positive_interval(spread, spread_se))
    if form == "skew-normal":
        columns |= bounded("skewness", interval(skewness, covariance[2, 2] ** 0.5))
    centre = np.log(mode) + spread**2 if form == "lognormal" else mode - spread * _peak(skewness)
    return rows_of(**columns, location=centre)
