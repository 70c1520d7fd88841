"""Total mortality from catch curves, Pauly's natural mortality, and the parts of the total."""

from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from sca.biology.ageing.subsample import raise_catch
from sca.biology.arguments import By, Codes, Columns, Data, check_numbers, names
from sca.biology.fitting import Chart, Group, Result, fit_groups, fit_side_by_side, title
from sca.biology.fitting.regression import Triple, coefficient, interval, linear, with_intercept
from sca.biology.fitting.result import open_result, result_groups
from sca.biology.fitting.rows import Row, bounded, with_bounds
from sca.biology.fitting.status import IMPLAUSIBLE, TOO_SMALL, Unfit, marked
from sca.biology.records import Records, Wide, read_records
from sca.biology.records.roles import MILLIMETRES
from sca.errors import InputError
from sca.reading import Table

_USUAL_FIRST_AGE = 2  # younger fish are seldom fully caught, even where they are the most
_PARTS = ("f", "annual_mortality", "conditional_fishing", "exploitation", "natural_deaths")


def catch_curve(
    data: Data,
    *,
    first_age: int | None = None,
    last_age: int | None = None,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Follow each year class from `first_age`: z is minus the slope of log catch on age.

    `data` holds catch or CPUE by year and age, long or wide, or single fish. With an `effort`
    column the catch is divided by it. `catch_curve_pooled` fits one slope to all year classes.
    With no `first_age`, a group's curves start where its catch peaks, but not before age 2.
    """
    check_numbers(first_age=first_age, last_age=last_age, zero=True, whole=True)
    if last_age is not None and last_age < (first_age or 0) + 2:
        least = (first_age or 0) + 2
        raise InputError(f"last_age: a catch curve needs 3 ages. Give {least} or more.")
    keys = [key for key in names(by) if key not in ("year_class", "cohort")]
    records = read_records(
        data,
        ["age"],
        ["year", "year_class", "catch", "count", "effort"],
        by=keys,
        columns=columns,
        codes=codes,
        wide=[Wide("year", "catch", "year|yr|y|x|(?=\\d{4}$)"), Wide("age", "catch", "age|a|x|")],
    )
    _by_year_class(records, snapshot="year" in keys)
    oldest = np.inf if last_age is None else last_age
    records.frame = records.frame[records.frame["age"].between(first_age or 0, oldest)]
    rates = with_bounds("z", "annual_mortality")
    each = ["year_class", "status", "n", "zeros", *rates, "r2", "strength", "first_age"]
    layout = {"catch_curve": each, "catch_curve_pooled": ["status", "n", *rates]}
    chart = Chart("Age", "Catch per unit effort", legend="Year class", log="y", whole_x=True)
    return fit_groups(records, lambda group: _fit_cohorts(group, first_age), layout, chart)


def _by_year_class(records: Records, snapshot: bool) -> None:
    """Give each row its `year_class` and its `catch` per unit of effort."""
    counted = "catch" not in records.frame
    present = [role for role in ("year", "year_class", "effort") if role in records.frame]
    amount = "count" if counted else "catch"
    raise_catch(records, amount)
    records.need("age", amount, *present)
    records.need_exact_ages()
    frame = records.frame.assign(age=np.floor(records.frame["age"]))
    if snapshot or not {"year", "year_class"} & set(present):
        frame["year_class"] = np.nan
        records.notice("no year class is followed, so z assumes that recruitment was constant.")
    elif "year_class" not in present:
        frame["year_class"] = frame["year"] - frame["age"]
    records.frame = frame
    if counted:
        frame["catch"] = frame["count"]
    else:
        records.refuse_repeats(
            ["group", "year_class", "age"],
            "repeats an earlier row's year and age. Group by the column that tells them apart, "
            "or combine them.",
        )
    if "cpue" in records.found.get("catch", ""):
        return
    if "effort" in present:
        if counted:
            years = [frame["group"], frame["year_class"] + frame["age"]]
            message = "differs from an earlier row of the same year. Give the year's total effort."
            records.refuse_varying("effort", years, message)
        frame["catch"] /= frame["effort"]
    elif frame["year_class"].notna().any():
        records.notice("there is no effort column, so effort was taken as equal in all years.")


def _rates(z: Triple) -> Row:
    row = bounded("z", z) | bounded("annual_mortality", -np.expm1(-np.array(z)))
    return row if z[0] > 1e-9 else row | marked(IMPLAUSIBLE, "the catch does not fall with age")


def _starting_age(catch: pd.Series) -> tuple[float, Row]:
    """Where a group's curves start, and the fault if that is before the catch peaks."""
    logs = np.log(catch[catch > 0]).unstack("age").sort_index(axis=1)
    if logs.empty:
        return _USUAL_FIRST_AGE, {}
    # Changes within year classes, so that one strong year class cannot move the peak.
    profile = logs.diff(axis=1).mean().fillna(0).cumsum().round(9)
    older = profile[profile.index >= _USUAL_FIRST_AGE]
    if len(older) >= 3:
        profile = older
    peak = profile.idxmax()
    if (profile.index >= peak).sum() >= 3 or len(profile) < 3:
        return peak, {}
    why = f"the catch peaks at age {peak:g}, so it does not fall with age over 3 ages"
    return profile.index[0], marked(IMPLAUSIBLE, why)


def _fit_cohorts(group: Group, given_age: int | None) -> list[Row]:
    catch = group.frame.groupby(["year_class", "age"], dropna=False)["catch"].sum()
    first_age, fault = _starting_age(catch) if given_age is None else (given_age, {})
    used = group.frame[group.frame["age"] >= first_age]
    if used.empty:
        raise Unfit(TOO_SMALL, "no row has all the values needed")
    rows: list[Row] = []
    fitted: list[pd.DataFrame] = []
    for year_class, own in used.groupby("year_class", dropna=False):
        at_age = own.groupby("age")["catch"].sum()
        caught = at_age[at_age > 0]
        age, y = caught.index.to_numpy(), np.log(caught.to_numpy())
        row = {"year_class": year_class, "n": len(age), "zeros": len(at_age) - len(caught)}
        row |= {"strength": at_age.get(first_age, np.nan), "first_age": first_age}
        if len(age) < 3:
            rows.append(row | marked(TOO_SMALL, f"needs 3 ages with catch, has {len(age)}"))
            continue
        line = linear(with_intercept(age), y)
        notes = ["ages with no catch were left out"] if row["zeros"] else []
        if caught.idxmax() > age[0]:
            notes.append(f"the catch peaks later, at age {caught.idxmax():g}: see --first-age")
        if given_age is None and caught.max() > 2 * caught.iloc[0]:
            row["status"] = IMPLAUSIBLE
        row |= {"r2": line.rsquared, "note": "; ".join(notes)}
        rows.append(row | _rates(coefficient(line, 1, sign=-1)) | fault)
        fitted.append(pd.DataFrame({"cohort": len(fitted), "age": age, "log_catch": y}))
        series = "" if pd.isna(year_class) else f"{year_class:g}"
        group.draw("points", age, np.exp(y), series=series)
        group.draw("line", age, np.exp(line.fittedvalues), series=series)
    group.more["catch_curve_pooled"] = [_pool_cohorts(fitted, fault)]
    return rows


def _pool_cohorts(fitted: list[pd.DataFrame], fault: Row) -> Row:
    """One slope, and an intercept for each year class."""
    if not fitted:
        return marked(TOO_SMALL, "no year class has 3 ages with catch")
    points = pd.concat(fitted)
    design = np.column_stack([points["age"], pd.get_dummies(points["cohort"])])
    line = linear(design, points["log_catch"].to_numpy())
    return {"n": len(points)} | _rates(coefficient(line, 0, sign=-1)) | fault


def _check_source(group: Group) -> None:
    if "status" in group.frame and group["status"][0] == IMPLAUSIBLE:
        raise Unfit(IMPLAUSIBLE, "the estimate that it rests on is implausible")


def _read_estimates(
    data: Data | Result | Table, needed: list[str], optional: list[str], by: By, columns: Columns
) -> Records:
    """A table with a row for each group, such as another method's result."""
    table = open_result(data, needed)
    keys = [*result_groups(table), *names(by)]
    records = read_records(table, needed, [*optional, "status"], by=keys, columns=columns)
    message = "is in the same group as an earlier row. Group by the columns that tell them apart."
    records.refuse_repeats(["group"], message)
    return records


def natural_mortality(
    data: Data | Result,
    *,
    temperature: float | None = None,
    log10_sd: float = 0.25,
    length_unit: str | None = None,
    by: By = (),
    columns: Columns = None,
) -> Result:
    """Pauly's m from `linf`, `k` and the mean water temperature in degrees Celsius.

    The temperature may be a column instead. The interval is no estimate: it assumes that true
    rates scatter about the equation with an SD of `log10_sd`.
    """
    check_numbers(temperature=temperature, log10_sd=log10_sd)
    optional = ["temperature"] if temperature is None else []
    records = _read_estimates(data, ["linf", "k"], optional, by, columns)
    if temperature is not None:
        records.frame["temperature"] = temperature
    elif "temperature" not in records.frame:
        raise records.error("there is no temperature. Give --temperature, or add that column.")
    degrees = records.frame["temperature"]
    odd = degrees[(degrees <= 0) | (degrees > 35)]
    if len(odd):
        raise InputError(f"temperature: is {odd.iloc[0]:g}. Give degrees Celsius, above 0 to 35.")
    unit = records.unit("linf", length_unit)
    if unit is None:
        raise records.error(
            "m depends on the unit of linf. Give --length-unit mm, cm or in "
            "(length_unit= in Python)."
        )
    records.need("linf", "k", "temperature")
    records.notice(f"the intervals assume an SD of {log10_sd:g} in log10 m.")

    def fit(group: Group) -> Row:
        _check_source(group)
        row = group.frame.iloc[0][["linf", "k", "temperature"]].to_dict()
        linf_cm = row["linf"] * MILLIMETRES[unit] / 10
        if not 1 <= linf_cm <= 2000 or row["k"] > 10:
            return row | marked(IMPLAUSIBLE, "no fish has such a linf or k: check their units")
        logs = np.log10([linf_cm, row["k"], row["temperature"]])
        log_m = -0.0066 + logs @ [-0.279, 0.6543, 0.4634]
        return row | bounded("m", 10 ** np.array(interval(log_m, log10_sd)))

    layout = {"natural_mortality": ["status", "linf", "k", "temperature", *with_bounds("m")]}
    return fit_side_by_side(records, fit, layout, ["m"], "Natural mortality (per year)")


def split_mortality(
    data: Data | Result, m: float | Data | Result, *, by: By = (), columns: Columns = None
) -> Result:
    """Split each `z` into fishing and natural parts, where both act throughout the year.

    `m` is a number, or a table with `m` by some of the same groups. The intervals carry that of
    `z`, with m taken as known.
    """
    records = _read_estimates(data, ["z"], ["z_lower", "z_upper"], by, columns)
    if isinstance(m, Real):
        check_numbers(m=m)
        records.frame["m"] = float(m)
    else:
        records.frame["m"] = _matching_m(records, m)[records.frame["group"]]
    records.need("z", "m")

    def fit(group: Group) -> Row:
        _check_source(group)
        own = group.frame.iloc[0]
        z, natural = own.reindex(with_bounds("z")).to_numpy(float), own["m"]
        row = bounded("z", z) | {"m": natural, "conditional_natural": -np.expm1(-natural)}
        if z[0] < natural:
            return row | marked(IMPLAUSIBLE, "m exceeds z, which leaves a negative f")
        z = np.maximum(z, natural)
        f, annual = z - natural, -np.expm1(-z)
        # More fishing leaves fewer fish to die naturally, so that part's bounds change places.
        parts = (f, annual, -np.expm1(-f), f * annual / z, (natural * annual / z)[[0, 2, 1]])
        for name, values in zip(_PARTS, parts, strict=True):
            row |= bounded(name, values)
        return row

    layout = {"mortality": ["status", *with_bounds("z"), "m", *with_bounds(*_PARTS)]}
    layout["mortality"].append("conditional_natural")
    return fit_side_by_side(records, fit, layout, ["z", "f", "m"], "Mortality (per year)")


def _matching_m(records: Records, source: Data | Result) -> np.ndarray:
    """Each group's m, from the row with the same labels."""
    table = open_result(source, ["m"], "m")
    shared = [key for key in records.groups if key in table.columns]
    rates = _read_estimates(table, ["m"], [], shared, None)
    if extra := [key for key in rates.groups if key not in shared]:
        raise rates.error(
            f"m differs by {', '.join(extra)}, but z does not. Estimate both by the same groups."
        )
    rates.refuse(rates.frame["m"] == 0, "m", "cannot be 0. Give a positive rate.")
    known = {title(key): own["m"].iloc[0] for key, own in rates.each_group()}
    wanted = replace(records, groups=records.groups[list(rates.groups)])
    return np.array([known.get(title(key), np.nan) for key, _ in wanted.each_group()])
