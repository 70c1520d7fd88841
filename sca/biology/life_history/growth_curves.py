"""Von Bertalanffy growth, and growth against density."""

import numpy as np
import pandas as pd

from sca.biology.ageing.subsample import undo_quota
from sca.biology.arguments import By, Codes, Columns, Data
from sca.biology.fitting import Chart, Group, Result, fit_groups, regression
from sca.biology.fitting.regression import coefficient, interval, positive_interval, with_intercept
from sca.biology.fitting.rows import Row, bounded, with_bounds
from sca.biology.fitting.status import IMPLAUSIBLE, NOT_CONVERGED, TOO_SMALL, Unfit, marked
from sca.biology.records import Records, read_records

_LOG_K = np.linspace(np.log(1e-3), np.log(10), 60)


def growth(data: Data, *, by: By = (), columns: Columns = None, codes: Codes = None) -> Result:
    """Fit length = linf (1 - exp(-k (age - t0))) by least squares, to fish or to means at age."""
    records = read_records(data, ["length", "age"], ["count"], by=by, columns=columns, codes=codes)
    if records.has_mean_lengths and "count" in records.found:
        records.notice("the rows are means, so each has the same weight whatever its count.")
        records.frame["count"] = (records.frame["count"] != 0).astype(float)
    undo_quota(records)
    records.need("length", "age", "count")
    records.need_exact_ages()
    layout = {"growth": ["status", "n", *with_bounds("linf", "k", "t0"), "sigma", "r2"]}
    chart = Chart("Age", records.label("length"), whole_x=True)
    return fit_groups(records, _fit_growth, layout, chart)


def _fit_growth(group: Group) -> Row:
    length, count = group["length"], group["count"]
    group.draw("points", group["age"], length)
    ages, position = np.unique(group["age"], return_inverse=True)
    n = count.sum()
    if len(ages) < 3 or n < 4:
        raise Unfit(TOO_SMALL, f"needs 4 lengths over 3 ages, has {n:g} over {len(ages)}")
    # The means at age, weighted by their numbers, have the same least-squares fit as the fish.
    weight = np.bincount(position, count)
    linf, k, t0 = _von_bertalanffy(ages, np.bincount(position, count * length) / weight, weight)

    def curve(age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        left = np.exp(-k * (age - t0))
        slopes = [1 - left, linf * (age - t0) * left, -linf * k * left]
        return linf * (1 - left), np.column_stack(slopes)

    fitted, slopes = curve(ages)
    rss = count @ (length - fitted[position]) ** 2
    covariance = regression.invert(slopes.T @ (slopes * weight[:, None])) * rss / (n - 3)
    se = np.sqrt(np.diag(covariance))
    grid = np.linspace(ages[0], ages[-1], 60)
    line, slopes = curve(grid)
    group.draw("line", grid, *interval(line, regression.spread_of(slopes, covariance), n - 3))
    row = {
        "n": n,
        **bounded("linf", positive_interval(linf, se[0], n - 3)),
        **bounded("k", positive_interval(k, se[1], n - 3)),
        **bounded("t0", interval(t0, se[2], n - 3)),
        "sigma": (rss / (n - 3)) ** 0.5,
        "r2": 1 - rss / (count @ (length - np.average(length, weights=count)) ** 2),
    }
    if linf > 10 * fitted[-1]:
        return row | marked(IMPLAUSIBLE, "linf is over 10 times the length at the oldest age")
    if linf * -np.expm1(k * t0) > 0.8 * fitted[-1]:
        return row | marked(
            IMPLAUSIBLE, "length hardly rises with age: fish would hatch nearly full-grown"
        )
    if linf > 2 * fitted[-1]:
        row["note"] = "linf is far beyond the fish measured"
    return row


def _von_bertalanffy(ages: np.ndarray, means: np.ndarray, weight: np.ndarray) -> list[float]:
    """At a given k the curve is a straight line in exp(-k age), so only k needs a search."""
    from scipy.linalg import lstsq
    from scipy.optimize import minimize_scalar

    root = np.sqrt(weight / weight.sum())

    def profile(log_k: float) -> tuple[float, float, float]:
        """The loss, linf, and the growth that is still to come at the first age."""
        design = with_intercept(-np.exp(-np.exp(log_k) * (ages - ages[0])))
        # From the first mean, so that lengths that never change have a slope of exactly 0.
        x, y = design * root[:, None], (means - means[0]) * root
        rise, to_grow = lstsq(x, y)[0]
        return np.sum((y - x @ [rise, to_grow]) ** 2), means[0] + rise, to_grow

    losses = np.array([profile(log_k)[0] for log_k in _LOG_K])
    best = int(losses.argmin())
    if profile(_LOG_K[best])[2] <= 0:
        raise Unfit(IMPLAUSIBLE, "length does not rise with age")
    if best == 0:
        raise Unfit(NOT_CONVERGED, "growth does not slow with age, so linf has no estimate")
    if losses[-1] <= losses[best] * (1 + 1e-9):
        raise Unfit(NOT_CONVERGED, "growth is over by the second age, so k has no estimate")
    bounds = _LOG_K[[best - 1, best + 1]]
    found = minimize_scalar(lambda x: profile(x)[0], bounds=bounds, options={"xatol": 1e-10})
    if not found.success:
        raise Unfit(NOT_CONVERGED, "the search for k did not settle")
    _, linf, to_grow = profile(found.x)
    k = np.exp(found.x)
    return [linf, k, ages[0] + np.log(to_grow / linf) / k]


def growth_density(
    data: Data,
    density: Data | None = None,
    *,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Regress log10 of each year's mean length, and increment, at each age on log10 density.

    Density is a column of `data`, or a table of its own with `year` and `density` (or `cpue`).
    """
    own = dict(columns or {})
    needed = ["length", "age", "density"] if density is None else ["length", "age"]
    records = read_records(
        data, needed, ["year", "year_class", "count"], by=by, columns=own, codes=codes
    )
    frame = records.frame
    frame["age"] = np.floor(frame["age"])
    dated = "year" in frame or "year_class" in frame
    if not dated and density is not None:
        raise records.error("there is no column for the year or the year class. Add one.")
    if not dated:
        frame["year"] = frame["density"].rank(method="dense")
        records.notice("there is no year, so each density is one sample, with no increments.")
    elif "year" not in frame:
        frame["year"] = frame["year_class"] + frame["age"]
    undo_quota(records)
    records.need("length", "age", "year", "count")
    records.need_exact_ages()
    if density is None:
        _check_density(records, ["group", "year"])
    else:
        named = {role: name for role, name in own.items() if role == "density"}
        series = read_records(density, ["year", "density"], columns=named, name="density")
        series.need("year", "density")
        _check_density(series, ["year"])
        by_year = series.frame.groupby("year")["density"].first()
        records.frame = records.frame.assign(density=records.frame["year"].map(by_year))
        records.notices += series.notices
    known = records.frame.groupby("year")["density"].count()
    lacking = [f"{year:g}" for year in known.index[known == 0]]
    if lacking:
        records.notice(f"no density for {', '.join(lacking)}.")
    estimates = [*with_bounds("slope", "intercept"), "r2", "p"]
    layout = {"growth_density": ["response", "age", "status", "n", *estimates]}
    chart = Chart("Density", f"Mean {records.label('length').lower()}", legend="Age", log="xy")
    return fit_groups(records, lambda group: _fit_density(group, dated), layout, chart)


def _check_density(records: Records, keys: list[str]) -> None:
    zero = records.frame["density"] == 0
    records.refuse(zero, "density", "0 has no logarithm. Leave the cell empty.")
    message = "differs from an earlier row of the same year. Give one density a year."
    records.refuse_varying("density", keys, message)


def _fit_density(group: Group, dated: bool) -> list[Row]:
    frame = group.frame.assign(summed=group["length"] * group["count"])
    sums = frame.groupby(["age", "year"])[["summed", "count"]].sum()
    mean = sums["summed"] / sums["count"]
    age, year = (mean.index.get_level_values(level).to_numpy() for level in ("age", "year"))
    before = mean.reindex(pd.MultiIndex.from_arrays([age - 1, year - 1])).to_numpy()
    if age.min() == 1:  # lengths at annuli: the first increment is the first length
        before = np.where(age == 1, 0, before)
    density = frame.groupby("year")["density"].first().reindex(year).to_numpy()
    rows = []
    responses = {"length": mean.to_numpy()}
    if dated:
        responses["increment"] = mean.to_numpy() - before
    for response, values in responses.items():
        for each in np.unique(age):
            known = (age == each) & ~np.isnan(density)
            used = known & (values > 0)
            row = {"response": response, "age": each, "n": used.sum()}
            if shrunk := (known & (values <= 0)).sum():
                row["note"] = f"left out {shrunk} increments of 0 or less"
            x = np.log10(density[used])
            try:
                line = regression.linear(with_intercept(x), np.log10(values[used]))
            except Unfit as unfit:
                rows.append(row | unfit.row)
                continue
            row |= bounded("intercept", coefficient(line, 0))
            row |= bounded("slope", coefficient(line, 1))
            rows.append(row | {"r2": line.rsquared, "p": line.pvalues[1]})
            if response == "length":
                grid = np.linspace(x.min(), x.max(), 20)
                fitted = 10 ** np.array(regression.predict(line, with_intercept(grid)))
                group.draw("points", 10**x, values[used], series=f"{each:g}")
                group.draw("line", 10**grid, *fitted, series=f"{each:g}")
    return rows
