"""Trawl retention, from the shortfall of small fish below a catch curve over length."""

import numpy as np

from sca.biology.arguments import By, Codes, Columns, Data, check_numbers
from sca.biology.fitting import Chart, Group, Result, fit_groups, regression
from sca.biology.fitting.regression import interval, logistic_curve, spread_of, with_intercept
from sca.biology.fitting.rows import Row, bounded, rows_of, with_bounds
from sca.biology.fitting.status import IMPLAUSIBLE, TOO_SMALL, Unfit
from sca.biology.records import length_class, read_records


def trawl_retention(
    data: Data,
    *,
    limb_start: float | None = None,
    width: float | None = None,
    length_unit: str | None = None,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Extend the falling limb of the length frequency to small fish, and fit what is retained.

    The limb runs from `limb_start`, or else from the class after the largest, to the first empty
    class. Classes are 5 mm wide unless `width` is given.
    """
    check_numbers(limb_start=limb_start)
    records = read_records(data, ["length"], ["count"], by=by, columns=columns, codes=codes)
    records.need("length", "count")
    step = records.class_width(width, 5, length_unit)
    estimates = with_bounds("l50", "slope", "l25", "l75")
    layout = {
        "trawl_retention": ["status", "n", *estimates, "full_retention", "limb_start", "limb_r2"],
        "trawl_retention_classes": ["length", "catch", "predicted", "retention"],
    }
    chart = Chart(records.label("length", length_unit), "Share retained")
    return fit_groups(records, lambda group: _fit_trawl(group, step, limb_start), layout, chart)


def _fit_trawl(group: Group, width: float, limb_start: float | None) -> Row:
    classes = length_class(group["length"], width)
    catch = np.bincount(classes - classes.min(), group["count"])
    edges = np.round((classes.min() + np.arange(len(catch))) * width, 10)
    length = edges + np.average(group["length"] - classes * width, weights=group["count"])
    start = catch.argmax() + 1 if limb_start is None else np.searchsorted(edges, limb_start)
    end = start + np.append(catch[start:], 0).argmin()  # the first empty class
    if end - start < 4 or start < 3:
        raise Unfit(
            TOO_SMALL, f"needs 3 classes before the limb and 4 on it, has {start} and {end - start}"
        )
    line = regression.linear(with_intercept(length[start:end]), np.log10(catch[start:end] + 1))
    if line.params[1] >= 0:
        raise Unfit(IMPLAUSIBLE, "the catch does not fall along the limb")

    def predict(coefficients: np.ndarray) -> np.ndarray:
        return np.maximum(10 ** (with_intercept(length) @ coefficients) - 1, 0)

    predicted = predict(line.params)
    full = np.append(catch >= predicted * (1 - 1e-9), True).argmax()
    if not 2 <= full < len(catch):
        raise Unfit(IMPLAUSIBLE, "small fish do not fall short of the limb's line")
    kept = np.arange(len(catch)) >= full
    centre, scale = length[full], 5 * width

    def curve(p: np.ndarray, at: np.ndarray = length) -> np.ndarray:
        return logistic_curve(np.exp(p[1]) * ((at - centre) / scale - p[0]))

    def fit(coefficients: np.ndarray, guess: np.ndarray) -> np.ndarray:
        retention = np.where(kept, 1, catch / predict(coefficients))
        return regression.least_squares(lambda p: curve(p) - retention, guess).x

    retention = np.where(kept, 1, catch / predicted)
    group.more["trawl_retention_classes"] = rows_of(
        length=edges, catch=catch, predicted=predicted, retention=retention
    )
    group.draw("points", length, retention)
    first_half_kept = length[(retention >= 0.5).argmax()]
    best = fit(line.params, np.array([(first_half_kept - centre) / scale, 0]))
    slopes, residuals = regression.gradient_of(curve, best), curve(best) - retention
    # Only the rising classes scatter: the others are near 0, or were set to 1.
    rising = max(((retention > 0.05) & ~kept).sum() - 2, 1)
    covariance = regression.invert(slopes.T @ slopes) * (residuals @ residuals) / rising
    # Every retention shares the error of the line, which the scatter does not show.
    variances, directions = np.linalg.eigh(line.cov_params())
    for shift in (directions * np.sqrt(np.maximum(variances, 0))).T:
        change = (fit(line.params + shift, best) - fit(line.params - shift, best)) / 2
        covariance += np.outer(change, change)

    def estimates(p: np.ndarray) -> np.ndarray:
        l50, slope = centre + scale * p[0], np.exp(p[1]) / scale
        return np.array([l50, slope, l50 - np.log(3) / slope, l50 + np.log(3) / slope])

    if not 0 < estimates(best)[0] <= length[-1]:
        raise Unfit(IMPLAUSIBLE, "l50 would be negative, or above every length caught")
    se = spread_of(regression.gradient_of(estimates, best), covariance)
    row = {"n": catch.sum(), "full_retention": edges[full], "limb_start": edges[start]}
    for name, value, own in zip(("l50", "slope", "l25", "l75"), estimates(best), se, strict=True):
        bounds = regression.positive_interval if name == "slope" else interval
        row |= bounded(name, bounds(value, own, line.df_resid))
    grid = np.linspace(length[0], length[-1], 200)
    group.draw("line", grid, curve(best, grid))
    return row | {"limb_r2": line.rsquared}
