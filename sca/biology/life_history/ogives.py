"""Logistic maturity, and the test for a difference between the sexes."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from sca.biology.ageing.subsample import undo_quota
from sca.biology.arguments import By, Codes, Columns, Data, check_choice
from sca.biology.fitting import Chart, Group, Result, fit_groups, regression
from sca.biology.fitting.regression import interval, logistic_curve, spread_of, with_intercept
from sca.biology.fitting.rows import Row, bounded, tidy, with_bounds
from sca.biology.fitting.status import IMPLAUSIBLE, NOT_CONVERGED, TOO_SMALL, Unfit, marked
from sca.biology.records import Records, read_records, roles
from sca.errors import Problems

_TEST = ["status", "n", *with_bounds("male_slope"), "wald", "p", "likelihood_ratio", "p_curves"]


def maturity(
    data: Data,
    *,
    over: Literal["length", "age"] = "length",
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Fit the share mature, 1 / (1 + exp(-slope (x - x50))), over length or age.

    Where the fish are sexed, the table `maturity_sex_test` compares the sexes within each group.
    """
    check_choice("over", over, ["length", "age"])
    records = read_records(data, [over, "mature"], ["count"], by=by, columns=columns, codes=codes)
    if over == "age":
        undo_quota(records)
    result = ogive(records, over)
    test, keys = _sex_test(records, over, codes)
    tables = result.tables | {"maturity_sex_test": tidy(test, keys, _TEST)}
    return Result(tables, tuple(records.notices), result._chart)


def ogive(records: Records, over: str) -> Result:
    records.need(over, "mature", "count")
    if over == "age":
        records.need_exact_ages()
    half, most = f"{over[0]}50", f"{over[0]}95"

    def fit(group: Group) -> Row:
        x, mature, n = _tally(group.frame, over)
        classes = np.arange(len(x)) if len(x) <= 30 else (25 * (x - x[0]) / np.ptp(x)).astype(int)
        shown = pd.DataFrame({"x": x * n, "mature": mature, "n": n}).groupby(classes).sum()
        group.draw("points", shown["x"] / shown["n"], shown["mature"] / shown["n"])
        curve = _fit_ogive(x, mature, n)
        (a, b), covariance = curve.params, curve.cov_params()
        if abs(b) * np.ptp(x) < 1e-6:
            raise Unfit(IMPLAUSIBLE, f"maturity does not change with {over}")
        if b < 0:
            raise Unfit(IMPLAUSIBLE, f"maturity falls with {over}: check its codes")
        if a >= 0:
            raise Unfit(IMPLAUSIBLE, f"{half} would be negative: too few small fish are immature")

        def reaching(logit: float) -> regression.Triple:
            at = (logit - a) / b
            return interval(at, spread_of(np.array([1, at]) / b, covariance))

        grid = with_intercept(np.linspace(x[0], x[-1], 200))
        logits = np.array(interval(grid @ [a, b], spread_of(grid, covariance)))
        group.draw("line", grid[:, 1], *logistic_curve(logits))
        row = {
            "n": n.sum(),
            **bounded(half, reaching(0)),
            **bounded("slope", interval(b, covariance[1, 1] ** 0.5)),
            **bounded(most, reaching(np.log(19))),
        }
        if row[half] > 2 * x[-1]:
            return row | marked(IMPLAUSIBLE, f"{half} is over twice the greatest {over} examined")
        if not x[0] <= row[half] <= x[-1]:
            row["note"] = f"{half} lies outside the fish examined"
        elif row["slope_lower"] <= 0:
            row["note"] = f"the fish do not show that maturity rises with {over}"
        return row

    layout = {"maturity": ["status", "n", *with_bounds(half, "slope", most)]}
    label = "Age" if over == "age" else records.label("length")
    return fit_groups(records, fit, layout, Chart(label, "Share mature", whole_x=over == "age"))


def _tally(frame: pd.DataFrame, over: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each distinct length or age, its mature fish and all its fish."""
    position, x = pd.factorize(frame[over].to_numpy(), sort=True)
    count = frame["count"].to_numpy()
    return x, np.bincount(position, count * frame["mature"]), np.bincount(position, count)


def _fit_ogive(x: np.ndarray, mature: np.ndarray, n: np.ndarray) -> Any:
    ripe, unripe = x[mature > 0], x[mature < n]
    if not len(ripe) or not len(unripe) or len(x) < 2 or n.sum() < 5:
        raise Unfit(
            TOO_SMALL, f"needs 5 fish, mature and immature; {mature.sum():g} of {n.sum():g} mature"
        )
    if unripe.max() <= ripe.min() or ripe.max() <= unripe.min():
        raise Unfit(
            NOT_CONVERGED,
            f"no overlap: immature from {unripe.min():g} to {unripe.max():g}, "
            f"mature from {ripe.min():g} to {ripe.max():g}",
        )
    return regression.logistic(with_intercept(x), mature, n)


def _sex_test(records: Records, over: str, codes: Codes) -> tuple[list[Row], list[str]]:
    """The rows of the test, and their group columns: those of the ogives, less sex."""
    named = records.named.get("sex")
    found = [named] if named else roles.candidates(records.table, "sex")
    keys = [key for key in records.groups if key not in ("sex", *found)]
    if not found:
        return [], keys
    problems = Problems()
    records.table.require(found[:1], problems)
    problems.raise_if_any()
    sex = roles.read_role(records.table, "sex", found[0], (codes or {}).get("sex"), problems)
    if len(keys) == records.groups.shape[1]:
        records.notice("the ogive pools the sexes. Group by sex for one each.")
    if problems.errors:
        records.notices.append(f"{problems.errors[0]} Until then the sexes are not compared.")
        return [], keys
    frame = records.frame.assign(sex=sex.reindex(records.frame["row"]).to_numpy())
    merged: dict[tuple, list[int]] = {}
    for i, key in records.groups.to_dict("index").items():
        merged.setdefault(tuple(key[name] for name in keys), []).append(i)
    rows = []
    for labels, members in merged.items():
        try:
            with np.errstate(all="ignore"):
                row = _compare(frame[frame["group"].isin(members)], over)
        except Unfit as unfit:
            row = unfit.row
        rows.append(dict(zip(keys, labels, strict=True)) | row)
    return rows, keys


def _compare(frame: pd.DataFrame, over: str) -> Row:
    """Wald's test of b2 in logit = a + b1 x + b2 x male; and one ogive against two."""
    tallies, deviance_apart = [], 0.0
    for sex in ("female", "male"):
        tallies.append(_tally(frame[frame["sex"] == sex], over))
        try:
            deviance_apart += _fit_ogive(*tallies[-1]).deviance
        except Unfit as unfit:
            raise Unfit(unfit.status, f"{sex}s: {unfit.note}") from None
    x, mature, n = map(np.concatenate, zip(*tallies, strict=True))
    male = np.arange(len(x)) >= len(tallies[0][0])
    fit = regression.logistic(with_intercept(x, x * male), mature, n)
    extra, se = fit.params[2], fit.bse[2]
    ratio = regression.logistic(with_intercept(x), mature, n).deviance - deviance_apart
    return {
        "status": "ok",
        "n": n.sum(),
        **bounded("male_slope", interval(extra, se)),
        "wald": (extra / se) ** 2,
        "p": fit.pvalues[2],
        "likelihood_ratio": ratio,
        "p_curves": regression.chi_square_p(ratio, 2),
        "note": "",
    }
