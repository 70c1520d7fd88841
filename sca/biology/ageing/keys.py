"""Age-length keys, and their use on samples of lengths."""

from typing import Literal

import numpy as np
import pandas as pd

from sca.biology.arguments import By, Codes, Columns, Data, check_choice, check_numbers, names
from sca.biology.fitting import Chart, Group, Result, fit_groups, title
from sca.biology.fitting.regression import share_interval
from sca.biology.fitting.rows import Row, bounded, rows_of, with_bounds
from sca.biology.fitting.status import TOO_SMALL, marked
from sca.biology.records import length_class, read_records

MAX_BORROWED = 0.25  # of a sample's fish, in classes where none was aged


def lenders(aged: np.ndarray, borrow: bool, classes: np.ndarray | None = None) -> np.ndarray:
    """For each length class, the share of its fish that take each class's ages.

    A class with aged fish takes its own. One without takes none, or with `borrow` the nearest's,
    halved between two that are equally near. `classes` numbers them, where some are skipped.
    """
    if classes is None:
        classes = np.arange(len(aged))
    distance = np.where(aged > 0, np.abs(classes[:, None] - classes), np.inf)
    nearest = (distance == (distance.min(1, keepdims=True) if borrow else 0)) & (aged > 0)
    return nearest / np.maximum(nearest.sum(1, keepdims=True), 1)


def age_length_key(
    data: Data,
    samples: Data | None = None,
    *,
    width: float | None = None,
    unaged: Literal["leave", "nearest"] = "leave",
    plus_age: int | None = None,
    sample_by: By = (),
    length_unit: str | None = None,
    by: By = (),
    columns: Columns = None,
    codes: Codes = None,
) -> Result:
    """Make a key for each group from its aged fish, and give ages to all its measured fish.

    The key is applied to every fish in `data`, or else to `samples`, apart for each `sample_by`.
    Fish of a length at which none was aged are left in a row of their own, or with
    `unaged="nearest"` take the ages of the nearest class.
    """
    check_choice("unaged", unaged, ["leave", "nearest"])
    check_numbers(plus_age=plus_age, whole=True)
    records = read_records(data, ["length", "age"], ["count"], by=by, columns=columns, codes=codes)
    records.need("length", "count")
    frame, keys = records.frame, list(records.groups)
    if frame["plus"].any():
        plus_age = int(min(frame["age"][frame["plus"]].min(), plus_age or np.inf))
    if plus_age is not None:
        records.notice(f"age {plus_age} holds all older fish too.")
    records.frame = frame.assign(age=np.floor(frame["age"]).clip(upper=plus_age))
    aged = {title(key): own.dropna(subset="age") for key, own in records.each_group()}

    measured = read_records(
        data if samples is None else samples,
        ["length"],
        ["count"],
        by=[*keys, *names(sample_by)],
        columns=columns,
        codes=codes,
        name=None if samples is None else "samples",
    )
    measured.need("length", "count")
    if len({records.unit("length"), measured.unit("length")} - {None}) > 1:
        raise measured.error("its lengths are in another unit than the key's. Convert one.")
    step = records.class_width(width, 10, length_unit)
    measured.class_width(step, 10, length_unit)
    span = pd.concat([frame["length"], measured.frame["length"]]).max()
    if span / step > 3000:
        raise measured.error(f"a length of {span:g} makes too many classes. Give a larger width.")

    def apply(group: Group) -> list[Row]:
        own = aged.get(title({key: group.key[key] for key in keys}), frame.iloc[:0])
        return _apply_key(group, own, step, unaged == "nearest")

    chart = Chart("Age", "Share of the fish measured", whole_x=True)
    estimates = ["count", *with_bounds("share"), "mean_length", "aged"]
    ages = fit_groups(measured, apply, {"age_composition": ["age", "status", *estimates]}, chart)
    layout = {"age_length_key": ["length", "age", "status", "aged", "n", *with_bounds("share")]}
    key = fit_groups(records, lambda group: _key(group, step), layout, Chart("", ""))
    if left := ages.table["count"][ages.table["status"] == "unaged"].sum():
        records.notice(
            f"{left:,.6g} fish are of lengths at which none was aged, and have no age. "
            "--unaged nearest (unaged='nearest' in Python) gives them the nearest class's ages."
        )
    notices = tuple(dict.fromkeys([*records.notices, *measured.notices]))
    return Result(ages.tables | key.tables, notices, chart)


def _key(group: Group, width: float) -> list[Row]:
    frame = group.frame.assign(length=np.round(length_class(group["length"], width) * width, 10))
    cells = frame.groupby(["length", "age"])["count"].sum().reset_index()
    n = cells.groupby("length")["count"].transform("sum").to_numpy()
    shares = bounded("share", share_interval(cells["count"].to_numpy(), n))
    rows = rows_of(length=cells["length"], age=cells["age"], aged=cells["count"], n=n, **shares)
    empty = set(frame["length"]) - set(cells["length"])
    rows += [{"length": length, "status": "unaged", "aged": 0, "n": 0} for length in empty]
    return sorted(rows, key=lambda row: row["length"])


def _apply_key(group: Group, aged: pd.DataFrame, width: float, borrow: bool) -> list[Row]:
    count, total = group["count"], group["count"].sum()
    if aged.empty:
        return [{"count": total} | marked(TOO_SMALL, "no fish of this group was aged")]
    classes, aged_classes = (length_class(f["length"], width) for f in (group.frame, aged))
    size = max(classes.max(), aged_classes.max()) + 1
    ages, position = np.unique(aged["age"], return_inverse=True)
    cells = np.zeros((size, len(ages)))
    np.add.at(cells, (aged_classes, position), aged["count"])
    n, measured = cells.sum(1), np.bincount(classes, count, size)
    key, lent = cells / np.where(n > 0, n, 1)[:, None], lenders(n, borrow)
    raised = measured @ lent
    at_age = raised @ key
    share = at_age / total

    # Two-phase sampling: the error of the key within classes, and of the lengths between them.
    within = (raised / total) ** 2 / np.maximum(n, 1) @ (key * (1 - key))
    between = measured / total @ (lent @ key - share) ** 2 / total
    variance = within + between
    effective = np.where(variance > 1e-15, share * (1 - share) / variance, n.sum())
    _, *bounds = share_interval(np.minimum(share, 1) * effective, effective)

    # Each class at the mean length of its measured fish, shifted as its aged fish of that age are.
    summed = np.zeros_like(cells)
    np.add.at(summed, (aged_classes, position), aged["count"] * aged["length"])
    shift = (summed - key * summed.sum(1, keepdims=True)) / np.where(n > 0, n, 1)[:, None]
    lengths = np.bincount(classes, count * group["length"], size) @ lent @ key + measured @ shift
    group.draw("points", ages, share, *bounds)
    rows = rows_of(
        age=ages,
        count=at_age,
        **bounded("share", [share, *bounds]),
        mean_length=lengths / at_age,
        aged=cells.sum(0),
    )
    stray = (n == 0) & (measured > 0)
    if borrow:
        for row, number in zip(rows, measured * stray @ lent @ key, strict=True):
            row["note"] = f"{number:.4g} from lengths with no aged fish" if number else ""
    elif stray.any():
        edges = ", ".join(f"{i * width:g}" for i in np.flatnonzero(stray))
        left = measured[stray].sum()
        rows.append({"status": "unaged", "count": left, "share": left / total})
        rows[-1]["note"] = f"no fish was aged at {edges}"
        group.panel.remark = f"{left / total:.1%} unaged"
    return rows
