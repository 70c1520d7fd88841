"""Lengths at earlier ages, from the annuli of a scale, opercle or otolith."""

import numpy as np

from sca.biology.arguments import By, Codes, Columns, Data, check_numbers
from sca.biology.fitting import Chart, Group, Result, fit_groups
from sca.biology.fitting.regression import interval, moments
from sca.biology.fitting.rows import Row, bounded, rows_of, with_bounds
from sca.biology.records import Wide, read_records


def back_calculate(
    data: Data,
    *,
    intercept: float | None = None,
    last_annulus: bool = False,
    length_unit: str | None = None,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Fraser-Lee lengths: intercept + (length - intercept) x radius / edge.

    `data` has a row for each annulus, or a row for each fish with `radius_1`, `radius_2`, ...
    The intercept is in the unit of the lengths, and is 10 mm unless given.
    """
    check_numbers(intercept=intercept, zero=True)
    records = read_records(
        data,
        ["length", "edge", "annulus", "radius"],
        ["age", "count"],
        by=by,
        columns=columns,
        codes=codes,
        wide=[Wide("annulus", "radius", "radius|rad|annulus|anu|r")],
    )
    records.need("length", "edge", "annulus", "radius", "count")
    if intercept is None:
        intercept = records.from_mm(10, length_unit, "intercept")
    frame = records.frame
    records.refuse(
        frame["radius"] > frame["edge"] * (1 + 1e-9),
        None,
        "an annulus lies beyond the edge. Correct the radius, or the edge's.",
    )
    records.refuse(
        frame.sort_values("annulus").groupby("row")["radius"].diff().reindex(frame.index) < 0,
        None,
        "an annulus lies inside the one before. Give radii from the centre, not increments.",
    )
    records.refuse(
        frame["length"] <= intercept,
        "length",
        f"is not above the intercept, {intercept:g}. Check that both are in the same unit.",
    )
    if "age" in frame:
        beyond = (frame["annulus"] > frame["age"]) & ~frame["plus"]
        if beyond.any():
            records.notice(f"left out {beyond.sum():,} radii numbered beyond their fish's age.")
        frame = frame[~beyond]
    if last_annulus and "annulus" not in records.found:
        frame = frame[frame["annulus"] == frame.groupby("row")["annulus"].transform("max")]
    elif last_annulus and "age" in frame:
        frame = frame[frame["annulus"] == np.floor(frame["age"])]
    elif last_annulus:
        raise records.error("the last annulus is found from each fish's age. Add that column.")
    earlier = intercept + (frame["length"] - intercept) * frame["radius"] / frame["edge"]
    records.frame = frame.assign(earlier=earlier).sort_values(["row", "annulus"])
    layout = {
        "back_calculated": ["age", "status", "n", *with_bounds("mean_length")],
        "back_calculated_fish": ["row", "age", "length"],
    }
    chart = Chart("Age", records.label("length", length_unit), whole_x=True)
    return fit_groups(records, _means, layout, chart)


def _means(group: Group) -> list[Row]:
    group.more["back_calculated_fish"] = rows_of(
        row=group["row"], age=group["annulus"], length=group["earlier"]
    )
    length, count = group["earlier"], group["count"]
    ages, position = np.unique(group["annulus"], return_inverse=True)
    n, mean, sd = moments(position, length, count)
    means = interval(mean, sd / np.sqrt(n), n - 1)
    group.draw("points", group["annulus"], group["earlier"])
    group.draw("line", ages, *means)
    return rows_of(age=ages, n=n, **bounded("mean_length", means))
