"""Catch at length, divided by the gear's selectivity."""

import numpy as np
import pandas as pd

from sca.biology.arguments import By, Codes, Columns, Data, check_numbers, names
from sca.biology.fitting import Chart, Group, Result, fit_groups, title
from sca.biology.fitting.regression import logistic_curve
from sca.biology.fitting.result import open_result, result_groups
from sca.biology.fitting.rows import Row, bounded, rows_of, with_bounds
from sca.biology.fitting.status import IMPLAUSIBLE, TOO_SMALL, Unfit, marked
from sca.biology.gear.gillnets import FORMS, MESH_COLUMNS, log_curve
from sca.biology.records import Records, length_class, read_records
from sca.biology.records.roles import candidates
from sca.errors import InputError


def correct_catch(
    data: Data,
    selectivity: Data | Result,
    *,
    min_selectivity: float = 0.05,
    width: float | None = None,
    length_unit: str | None = None,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Divide the catch in each length class by a trawl's retention or a gang's selectivity.

    `selectivity` is a result of `trawl_retention` or `gillnet_selectivity`, or a table like it.
    Classes selected less than `min_selectivity` are not corrected. The intervals are those of a
    Poisson count, with the selectivity taken as known.
    """
    check_numbers(min_selectivity=min_selectivity)
    if min_selectivity > 1:
        raise InputError(f"min_selectivity: is {min_selectivity:g}. Give a share, such as 0.05.")
    curves = _read_curves(selectivity, names(by))
    keys, gang = list(curves.groups), "mesh" in curves.frame
    records = read_records(
        data,
        ["length"],
        ["count", "mesh"] if gang else ["count"],
        by=[*keys, *names(by)],
        columns=columns,
        codes=codes,
        wide=[MESH_COLUMNS] if gang else [],
    )
    records.need("length", "count")
    units = {records.unit("length", length_unit), curves.unit("mode" if gang else "l50")}
    if len(units - {None}) > 1:
        raise records.error("its lengths are in another unit than the selectivity's. Convert one.")
    step = records.class_width(width, 10, length_unit)
    known = {title(key): own for key, own in curves.each_group()}

    def correct(group: Group) -> list[Row]:
        curve = known.get(title({key: group.key[key] for key in keys}))
        if curve is None or curve.empty:
            raise Unfit(TOO_SMALL, "the selectivity has no curve for this group")
        return _correct(group, curve, step, min_selectivity)

    estimates = ["catch", "selectivity", *with_bounds("corrected")]
    layout = {"corrected_catch": ["length", "status", *estimates]}
    chart = Chart(records.label("length", length_unit), "Fish")
    result = fit_groups(records, correct, layout, chart)
    return Result(result.tables, (*curves.notices, *result.notices), chart)


def _read_curves(source: Data | Result, by: list[str]) -> Records:
    shapes = ["mesh", "mode", "spread", "l50", "slope"]
    table = open_result(source, shapes, "selectivity")
    keys = result_groups(table) + [key for key in [*by, "sex"] if key in table.columns]
    if candidates(table, "mesh"):
        optional = ["skewness", "power", "form"]
        curves = read_records(table, ["mesh", "mode", "spread"], optional, by=keys)
        frame = curves.frame
        frame["skewness"] = frame["skewness"].fillna(0) if "skewness" in frame else 0.0
        frame["power"] = frame["power"].fillna(1) if "power" in frame else 1.0
        if "form" not in frame:
            frame["form"] = np.where(frame["skewness"] == 0, "normal", "skew-normal")
        unknown = frame["mode"].notna() & ~frame["form"].isin(FORMS)
        curves.refuse(unknown, "form", f"is not a form. Choose from {', '.join(FORMS)}.")
        curves.need("mesh", "mode", "spread")
    else:
        from_range = not candidates(table, "slope") and candidates(table, "l25")
        needed = ["l50", "l25", "l75"] if from_range else ["l50", "slope"]
        curves = read_records(table, needed, by=keys)
        if from_range:
            span = curves.frame["l75"] - curves.frame["l25"]
            curves.refuse(span <= 0, "l75", "is not above l25. Correct one or the other.")
            curves.frame["slope"] = 2 * np.log(3) / span
        curves.need("l50", "slope")
    curves.refuse_repeats(
        ["group", "mesh"] if "mesh" in curves.frame else ["group"],
        "is a second curve for the same group. Group by the columns that tell them apart.",
    )
    return curves


def _gang(curve: pd.DataFrame, length: np.ndarray) -> np.ndarray:
    """All the meshes together, scaled to a peak of 1."""
    grid = np.linspace(curve["mode"].min(), curve["mode"].max(), 2000)
    at = np.concatenate([length, grid])
    summed = sum(
        mesh.power * np.exp(log_curve(mesh.form, at, mesh.mode, mesh.spread, mesh.skewness))
        for mesh in curve.itertuples()
    )
    return (summed / np.max(summed))[: len(length)]


def _correct(group: Group, curve: pd.DataFrame, width: float, least: float) -> list[Row]:
    from scipy.special import gammaincinv

    classes, position = np.unique(length_class(group["length"], width), return_inverse=True)
    catch = np.bincount(position, group["count"])
    length = np.bincount(position, group["count"] * group["length"]) / catch
    centres = curve["mode" if "mesh" in curve else "l50"]
    if not centres.min() / 2.2 < np.average(length, weights=catch) < centres.max() * 4:
        raise Unfit(IMPLAUSIBLE, "the lengths are far from the curve: are both in the same unit?")
    if "mesh" not in curve:
        selected = logistic_curve(curve["slope"].iloc[0] * (length - centres.iloc[0]))
    else:
        if other := set(group.frame.get("mesh", pd.Series()).dropna()) - set(curve["mesh"]):
            raise Unfit(IMPLAUSIBLE, f"the selectivity has no curve for mesh {min(other):g}")
        selected = _gang(curve, length)
    counts = np.array([catch, gammaincinv(catch, 0.025), gammaincinv(catch + 1, 0.975)])
    corrected = counts / np.where(selected >= least, selected, np.nan)
    group.draw("points", length, catch, series="caught")
    group.draw("points", length, *corrected, series="corrected")
    rows = rows_of(
        length=np.round(classes * width, 10),
        catch=catch,
        selectivity=selected,
        **bounded("corrected", corrected),
    )
    rare = marked(TOO_SMALL, f"selectivity is below {least:g}")
    return [row if row["selectivity"] >= least else row | rare for row in rows]
