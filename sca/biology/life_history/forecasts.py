"""Recruits from stock and covariates, and quality-size fish from stock-size fish."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from sca.biology.arguments import By, Codes, Columns, Data, check_choice, check_numbers, names
from sca.biology.fitting import Chart, Group, Result, fit_groups, regression
from sca.biology.fitting.rows import Row, bounded, rows_of, with_bounds
from sca.biology.fitting.status import IMPLAUSIBLE, marked
from sca.biology.records import Records, listed, read_records
from sca.errors import InputError

# As printed in the Indiana report, all with a lag of 2 years. It gives no standard errors.
_RECRUITMENT_PRESETS = {
    "indiana-3": {"log_alpha": 11.7, "gamma": 2.12},
    "indiana-4": {"log_alpha": 7.92, "gamma": 1.05},
    "indiana-ricker": {"log_alpha": 14.0, "beta": 0.05, "gamma": 1.41},
}
_QUALITY_PRESETS = {"indiana-1": [2.68, 0.00572], "indiana-2": [3.11, 0.004]}
_MEASURES = ["p", "r2", "adjusted_r2", "sigma", "durbin_watson"]


def stock_recruit(
    data: Data,
    *,
    lag: int | None = None,
    covariates: By = (),
    log_covariates: bool = True,
    form: Literal["ricker", "no-stock"] = "ricker",
    preset: str | None = None,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Fit ln(recruits / stock) = log_alpha - beta stock - the sum of gamma ln(covariate).

    `lag` is the years from a row's stock to the row that holds its recruits; it is 0 in a table by
    `year_class`. `form="no-stock"` fits ln(recruits) to the covariates alone.
    """
    check_choice("form", form, ["ricker", "no-stock"])
    check_choice("preset", preset, _RECRUITMENT_PRESETS)
    drivers, printed = names(covariates), _RECRUITMENT_PRESETS.get(preset or "")
    if printed:
        drivers = drivers or ["alewife"]
        form = "ricker" if "beta" in printed else "no-stock"
        if len(drivers) > 1 or not log_covariates:
            raise InputError("preset: has one covariate, the log of alewife. Name only its column.")
    ricker = form == "ricker"
    needed = ["stock"] if ricker else []
    optional = ["year", "year_class"]
    if printed:
        optional.append("recruits")
    else:
        needed.append("recruits")
    records = read_records(
        data, needed, optional, by=by, columns=columns, codes=codes, covariates=drivers
    )
    lag = _recruitment_lag(records, lag, preset)
    _check_years(records, lag, preset)
    held = [f"covariate_{i}" for i in range(len(drivers))]
    logged = ["recruits", "stock"] if ricker else ["recruits"]
    if log_covariates:
        logged += held
        for name, column in zip(drivers, held, strict=True):
            message = f"'{name}' is negative, and has no logarithm. Use --no-log-covariates."
            records.refuse(records.frame[column] < 0, None, message)
    _blank_zeros(records, logged)

    def fit(group: Group) -> list[Row]:
        terms = {"log_alpha": np.ones(len(group.frame))}
        if ricker:
            terms["beta"] = -group["stock"]
        for name, column in zip(drivers, held, strict=True):
            terms[f"gamma_{name}"] = -(np.log(group[column]) if log_covariates else group[column])
        offset = np.log(group["stock"]) if ricker else np.zeros(len(group.frame))
        given = list(printed.values()) if printed else None
        return _forecast(group, terms, offset, "recruits", lag, (np.log, np.exp), given)

    label = "Year of the recruits" if lag else "Year class"
    chart = Chart(label, "Recruits", log="y", whole_x=True)
    return _fit_all(records, fit, "stock_recruit", "recruitment_forecast", chart)


def quality_forecast(
    data: Data,
    *,
    lag: int = 2,
    preset: str | None = None,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Fit sqrt(quality, `lag` years later) = intercept + slope x stock, both being CPUE."""
    check_choice("preset", preset, _QUALITY_PRESETS)
    printed = _QUALITY_PRESETS.get(preset or "")
    needed = ["stock"] if printed else ["stock", "quality"]
    optional = ["year", "quality"] if printed else ["year"]
    records = read_records(data, needed, optional, by=by, columns=columns, codes=codes)
    if printed and lag != 2:
        raise InputError("lag: the presets forecast 2 years ahead. Leave the lag out.")
    _check_years(records, lag, preset)

    def fit(group: Group) -> list[Row]:
        years = len(group.frame)
        terms = {"intercept": np.ones(years), "slope": group["stock"]}
        scales = (np.sqrt, lambda root: np.maximum(root, 0) ** 2)
        return _forecast(group, terms, np.zeros(years), "quality", lag, scales, printed)

    chart = Chart("Year", "CPUE of quality-size fish", whole_x=True)
    return _fit_all(records, fit, "quality_regression", "quality_forecast", chart)


def _recruitment_lag(records: Records, lag: int | None, preset: str | None) -> int:
    if "year_class" in records.frame:
        if lag:
            raise records.error("a row by year class holds its own recruits. Leave the lag out.")
        records.frame["year"] = records.frame["year_class"]
        return 0
    if lag is None and not preset:
        raise records.error(
            "give --lag (lag= in Python): the years from a row's stock to the row with its "
            "recruits, such as 2 for fish counted at age 2, or 0 if they share a row."
        )
    return 2 if lag is None else lag


def _blank_zeros(records: Records, logged: list[str]) -> None:
    frame = records.frame
    for column in frame.columns.intersection(logged):
        zero = frame[column] == 0
        if zero.any():
            rows = listed(frame["row"][zero])
            records.notice(f"0 has no logarithm, and was taken as missing: {rows}.")
            frame[column] = frame[column].mask(zero)


def _check_years(records: Records, lag: int, preset: str | None) -> None:
    check_numbers(lag=lag, zero=True, whole=True)
    if "year" in records.frame:
        records.need("year")
        records.refuse_repeats(
            ["group", "year"],
            "repeats an earlier row's year. Group by the column that tells them apart, or "
            "remove it.",
        )
        records.frame = records.frame.sort_values("year")
    elif lag:
        raise records.error(
            "there is no column for the year or the year class. Add one, or give --lag 0 if each "
            "row holds a stock and what came of it."
        )
    else:
        records.notice("there is no year, so the forecast has none, and durbin_watson is empty.")
    if preset:
        records.notice(f"{preset} holds only in the report's gears and units, and has no interval.")


def _fit_all(records: Records, fit: Callable, terms: str, forecast: str, chart: Chart) -> Result:
    chart.whole_bands = True
    layout = {
        terms: ["term", "status", "n", "estimate", "lower", "upper", *_MEASURES],
        forecast: ["from_year", "year", "observed", *with_bounds("predicted")],
    }
    return fit_groups(records, fit, layout, chart)


def _terms(line: Any, terms: list[str], dated: bool) -> list[Row]:
    from statsmodels.stats.stattools import durbin_watson

    lower, upper = line.conf_int().T
    estimates = {"estimate": line.params, "lower": lower, "upper": upper, "p": line.pvalues}
    measures = {"r2": line.rsquared, "adjusted_r2": line.rsquared_adj, "sigma": np.sqrt(line.scale)}
    if dated:
        measures["durbin_watson"] = durbin_watson(line.resid)
    return rows_of(term=terms, n=len(line.resid), **estimates, **measures)


def _verdict(terms: Mapping[str, Row]) -> Row:
    """The status and note of a fit whose sign makes no sense."""
    if "beta" in terms and terms["beta"]["estimate"] < 0:
        return marked(
            IMPLAUSIBLE, "beta is negative, so recruits would grow without limit: no forecast"
        )
    if "slope" in terms and terms["slope"]["upper"] < 0:
        return marked(IMPLAUSIBLE, "quality-size fish fall as stock-size fish rise: no forecast")
    if "slope" in terms and terms["slope"]["estimate"] <= 0:
        return {"note": "quality-size fish do not rise with stock-size fish"}
    return {}


def _forecast(
    group: Group,
    terms: Mapping[str, np.ndarray],
    offset: np.ndarray,
    response: str,
    lag: int,
    scales: tuple[Callable, Callable],
    given: list[float] | None,
) -> list[Row]:
    """Regress the response of `lag` years later on a scale, and predict it for every year."""
    to_scale, from_scale = scales
    dated = "year" in group.frame
    year, design = group["year" if dated else "row"], np.column_stack(list(terms.values()))
    series = pd.Series(group.frame.get(response, np.nan), group.frame.index).set_axis(year)
    observed = series.reindex(year + lag).to_numpy()  # by year, so that a gap shifts nothing
    known = np.isfinite(design).all(1)
    used = known & ~np.isnan(observed)
    group.draw("points", year, series, series="observed")
    if given:
        rows = rows_of(term=list(terms), estimate=given, note="as printed, not fitted")
        no_bound = np.full(len(year), np.nan)
        centre = np.array([design @ given, no_bound, no_bound])
    else:
        line = regression.linear(design[used], to_scale(observed[used]) - offset[used])
        rows = _terms(line, list(terms), dated)
        centre = np.array(regression.predict(line, design, new=True))
        verdict = _verdict({row["term"]: row for row in rows})
        rows = [row | verdict for row in rows]
        if "status" in verdict:
            centre[:] = np.nan
    predicted = from_scale(centre + offset)
    group.draw("line", year + lag, *predicted, series="predicted")
    name = "recruitment_forecast" if response == "recruits" else "quality_forecast"
    group.more[name] = rows_of(
        from_year=year[known].astype(int) if dated else np.nan,
        year=year[known] + lag if dated else np.nan,
        observed=observed[known],
        **bounded("predicted", predicted[:, known]),
    )
    return rows
