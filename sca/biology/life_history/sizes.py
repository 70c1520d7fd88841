"""Weight at length, the spread of length at age, and proportional stock density."""

import numpy as np
import pandas as pd

from sca.biology.ageing.subsample import undo_quota
from sca.biology.arguments import By, Codes, Columns, Data, check_numbers
from sca.biology.fitting import Chart, Group, Result, fit_groups, fit_side_by_side, regression
from sca.biology.fitting.regression import coefficient, predict, with_intercept
from sca.biology.fitting.rows import Row, bounded, rows_of, with_bounds
from sca.biology.fitting.status import IMPLAUSIBLE, TOO_SMALL, Unfit, marked
from sca.biology.records import Records, listed, read_records
from sca.errors import InputError

_OUTLIER_SDS = 5
_MAX_CV = 0.5


def length_weight(
    data: Data,
    *,
    drop_outliers: bool = False,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Fit weight = a x length^b on logarithms. `a` gives the median weight, `a_mean` the mean."""
    needed = ["length", "weight"]
    records = read_records(data, needed, ["count"], by=by, columns=columns, codes=codes)
    return weigh(records, drop_outliers)


def weigh(records: Records, drop_outliers: bool) -> Result:
    records.need("length", "weight", "count")
    records.leave_out(records.frame["weight"] == 0, "with a weight of 0")
    if (records.frame["count"] != 1).any():
        records.notice("each weight was taken as that of one fish, and not of the row's count.")
    outliers: list[pd.Series] = []

    def fit(group: Group) -> Row:
        length, weight, count = group["length"], group["weight"], group["count"]
        group.draw("points", length, weight)
        design, y = with_intercept(np.log(length)), np.log(weight)
        line = regression.linear(design, y, count)
        # The median deviation, unlike sigma, is not inflated by the slips that it is to find.
        deviation = np.abs(line.resid - np.median(line.resid))
        odd = deviation > _OUTLIER_SDS * max(1.4826 * np.median(deviation), 0.05)
        if odd.any():
            outliers.append(group.frame["row"].iloc[np.argsort(-deviation)[: odd.sum()]])
        if drop_outliers and odd.any():
            line = regression.linear(design[~odd], y[~odd], count[~odd])
        grid = np.geomspace(length.min(), length.max(), 40)
        group.draw("line", grid, *np.exp(predict(line, with_intercept(np.log(grid)))))
        row = {
            "n": line.df_resid + 2,
            **bounded("a", np.exp(coefficient(line, 0))),
            **bounded("b", coefficient(line, 1)),
            "a_mean": np.exp(line.params[0] + line.scale / 2),
            "sigma": np.sqrt(line.scale),
            "r2": line.rsquared,
            "outliers": odd.sum(),
        }
        if not 1.5 <= row["b"] <= 4.5:
            return row | marked(IMPLAUSIBLE, "b is far from 3: check the lengths and weights")
        if not 2.5 <= row["b"] <= 3.5:
            row["note"] = "b is outside 2.5 to 3.5, where that of most fish lies"
        return row

    estimates = [*with_bounds("a", "b"), "a_mean", "sigma", "r2", "outliers"]
    chart = Chart(records.label("length"), records.label("weight"), log="xy")
    result = fit_groups(records, fit, {"length_weight": ["status", "n", *estimates]}, chart)
    if outliers:
        kept = "Kept: correct them, or use --drop-outliers (drop_outliers=True in Python)."
        records.notice(
            f"the weight is far from the curve in {listed(pd.concat(outliers))}. "
            + ("Left out, as asked." if drop_outliers else kept)
        )
    return Result(result.tables, tuple(records.notices), chart)


def length_cv(data: Data, *, by: By = (), columns: Columns = None, codes: Codes = None) -> Result:
    """The mean, SD and coefficient of variation of length at each age."""
    records = read_records(data, ["length", "age"], ["count"], by=by, columns=columns, codes=codes)
    if records.has_mean_lengths:
        raise records.error("these are mean lengths. The CV needs the lengths of single fish.")
    undo_quota(records, each_age=True)
    records.need("length", "age", "count")
    records.need_exact_ages()
    layout = {"length_cv": ["age", "status", "n", "mean_length", "sd", *with_bounds("cv")]}
    return fit_groups(records, _fit_cv, layout, Chart("Age", "CV of length", whole_x=True))


def _fit_cv(group: Group) -> list[Row]:
    length, count = group["length"], group["count"]
    ages, position = np.unique(np.floor(group["age"]), return_inverse=True)
    n, mean, sd = regression.moments(position, length, count)
    df, sd = np.where(n >= 3, n - 1, np.nan), np.where(n >= 3, sd, np.nan)
    cv = cv_interval(sd / mean, df)
    group.draw("points", ages, *cv)
    rows = rows_of(age=ages, n=n, mean_length=mean, sd=sd, **bounded("cv", cv))
    for row in rows:
        if row["n"] < 3:
            row |= marked(TOO_SMALL, "needs 3 fish")
        elif row["cv"] > _MAX_CV:
            row |= marked(
                IMPLAUSIBLE, f"the CV is above {_MAX_CV}: check for mixed units or wrong ages"
            )
    return rows


def cv_interval(cv: np.ndarray, df: np.ndarray) -> regression.Triple:
    """The chi-square interval of the SD: at a CV near 0.1, the mean's error adds only 1%."""
    from scipy.special import chdtri

    return cv, cv * np.sqrt(df / chdtri(df, 0.025)), cv * np.sqrt(df / chdtri(df, 0.975))


def psd(
    data: Data,
    *,
    stock_length: float | None = None,
    quality_length: float | None = None,
    length_unit: str | None = None,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Proportional stock density: the percentage of stock-size fish that are of quality size.

    The two lengths are in the unit of the data. Unless given they are yellow perch's, 130 and
    200 mm.
    """
    check_numbers(stock_length=stock_length, quality_length=quality_length)
    records = read_records(data, ["length"], ["count"], by=by, columns=columns, codes=codes)
    records.need("length", "count")
    stock = stock_length or records.from_mm(130, length_unit, "stock_length")
    quality = quality_length or records.from_mm(200, length_unit, "quality_length")
    if quality <= stock:
        raise InputError(f"quality_length: {quality:g} must be above stock_length, {stock:g}.")
    if (records.frame["count"] % 1 > 0).any():
        records.notice("some counts are not whole. The intervals hold only for numbers of fish.")

    def fit(group: Group) -> Row:
        length, count = group["length"], group["count"]
        n, large = count[length >= stock].sum(), count[length >= quality].sum()
        if not n:
            raise Unfit(TOO_SMALL, f"no fish is as long as {stock:g}")
        percent = 100 * np.array(regression.share_interval(large, n))
        return {"n": n, "n_quality": large, **bounded("psd", percent)}

    layout = {"psd": ["status", "n", "n_quality", *with_bounds("psd")]}
    return fit_side_by_side(records, fit, layout, ["psd"], "Proportional stock density (%)")
