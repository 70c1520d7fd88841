"""The observations that are of several years together, and how much each year counts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sca.inputs.settings import Settings
from sca.inputs.tables.closed import is_closed
from sca.inputs.tables.rows import Rows, rows_of

_OBSERVATION = ["data", "fleet", "year"]
_RATIOS = ("length_at_age", "mean_size", "share_discarded")  # which no fish leave undefined


def clean_averaged_years(rows: Rows, data: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table, settings = rows.table, rows.settings
    fleets = settings.fleets if settings else None
    frame = rows.frame(
        data=table.labels("data", rows.problems, required=True, known=data).to_numpy(),
        **rows.fleets_and_years(),
        over_year=rows.whole("over_year", required=True),
        over_fleet=table.labels("over_fleet", rows.problems, known=fleets).fillna("").to_numpy(),
        weight=np.where(rows.empty("weight"), 1.0, rows.amounts("weight")),
    ).dropna()
    if settings is None or frame.empty:
        return frame
    frame = _check_open(rows, settings, _check_years(rows, settings, frame), data["catch"])
    total = frame.groupby(_OBSERVATION)["weight"].transform("sum")
    frame = rows.refuse(frame, total == 0, "weight", "all its years have weight 0. Raise one.")

    given = {
        (name, fleet, year)
        for name in set(frame["data"])
        for fleet, year in data[name][["fleet", "year"]].drop_duplicates().to_numpy()
    }
    used = np.array([tuple(key) in given for key in frame[_OBSERVATION].to_numpy()], bool)
    if not used.all():
        rows.notice(f"there is no such observation for {rows_of(frame[~used])}. They are left out.")
    return rows.ordered(frame[used], [*_OBSERVATION, "over_year", "over_fleet"])


def _check_years(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    first, last = settings.stock.years.first, settings.stock.years.last
    frame = rows.refuse(
        frame,
        ~frame["over_year"].between(first, last),
        "over_year",
        f"this is outside the stock's years, {first} to {last}. Remove the row.",
    )
    frame = rows.refuse(
        frame,
        (frame["data"] == "catch") & frame["fleet"].isin(settings.solved_fisheries),
        "fleet",
        'its F comes from each year\'s own catch. Remove the row, or set f = "estimated".',
    )

    def unlike(fleet: str, other: str) -> bool:
        same_kind = type(settings.fleets[fleet]) is type(settings.fleets[other])
        return not same_kind or settings.measure(fleet) != settings.measure(other)

    pairs = frame[["fleet", "over_fleet"]].to_numpy()
    return rows.refuse(
        frame,
        np.array([unlike(fleet, other or fleet) for fleet, other in pairs], bool),
        "over_fleet",
        "only fleets of one kind and one measure can be averaged, such as two surveys in biomass.",
    )


def _check_open(
    rows: Rows, settings: Settings, frame: pd.DataFrame, catch: pd.DataFrame
) -> pd.DataFrame:
    closed = {
        (fleet, year) for fleet, year in catch.loc[is_closed(catch), ["fleet", "year"]].values
    }
    fishery = {name: own.fishery for name, own in settings.discards.items()}
    fleets = frame["fleet"].where(frame["over_fleet"] == "", frame["over_fleet"])
    pairs = zip(fleets, frame["over_year"], strict=True)
    shut = np.array([(fishery.get(fleet, fleet), year) in closed for fleet, year in pairs], bool)
    return rows.refuse(
        frame,
        shut & frame["data"].isin(_RATIOS),
        "over_year",
        "the fishery was closed in this year, so its fish had no mean or share. Remove the row.",
    )


def fleets_averaged(table: pd.DataFrame, data: str | None = None) -> set[str]:
    """Those that the `over_fleet` column names, for one kind of data or for any."""
    rows = table if data is None else table[table["data"] == data]
    return set(rows.get("over_fleet", [])) - {""}


def parts_of(table: pd.DataFrame, data: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, then a copy for each year that one is averaged over.

    `of_row` is the place of the row that a part belongs to, and `part` the share that it has.
    `taken_by` and `taken_in` keep the row's own fleet and year, whose bins and readers it has.
    """
    rows = rows.assign(of_row=np.arange(len(rows)), part=1.0, taken_by=rows["fleet"])
    rows["taken_in"] = rows["year"]
    years = table[table["data"] == data].rename(columns={"weight": "over_weight"})
    if years.empty:
        return rows
    parts = rows.merge(years.drop(columns="data"), on=["fleet", "year"])
    weight = parts["over_weight"] / parts.groupby("of_row")["over_weight"].transform("sum")
    parts = parts.assign(year=parts["over_year"], part=weight)
    if "over_fleet" in parts:
        parts["fleet"] = parts["fleet"].where(parts["over_fleet"] == "", parts["over_fleet"])
    rows.loc[rows["of_row"].isin(parts["of_row"]), "part"] = 0.0
    return pd.concat([rows, parts[rows.columns]], ignore_index=True)
