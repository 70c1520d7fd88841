"""The fish that were tagged. A cohort is a batch that was let go at one time."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from sca.inputs.places.place import ALL
from sca.inputs.places.reading import read_axis
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import Rows

_KEYS = ["year", "cohort", "season", "area", "sex", "pattern", "age"]


def read_division(
    rows: Rows, column: str, known: Collection[str] | None, required: bool = False
) -> np.ndarray:
    """Each row's area, season or pattern: "" for none, and None where it is at fault."""
    if known is not None and not known:
        if not rows.empty(column).all():
            rows.error(
                f"the stock has no {column}s. Name them in stock.{column}s, or add up the rows "
                f"that differ only in their {column} and remove this column.",
                column,
            )
            return np.full(len(rows.table), None)
        return np.full(len(rows.table), "", object)
    if required and column not in rows.table.columns:
        rows.error(f"there is no column '{column}'. Add it, with {' or '.join(known or ())}.")
        return np.full(len(rows.table), None)
    if known is None:
        return rows.table.labels(column, rows.problems).fillna("").to_numpy()
    names = read_axis(rows.table, column, list(known), rows.problems).replace(ALL, "")
    if required:
        rows.report((names == "").to_numpy(), column, f"each release needs its one {column}.")
    sound = names.isin(list(known) if required else ["", *known])
    return names.astype(object).where(sound, None).to_numpy()


def clean_tag_releases(rows: Rows) -> pd.DataFrame:
    """Empty if it has any fault, so that no recapture is blamed for a cohort that is missing."""
    errors, stock = len(rows.problems.errors), rows.settings.stock if rows.settings else None
    areas, seasons = (stock.areas, stock.seasons) if stock else (None, None)
    timing = rows.amounts("timing")
    rows.report(timing >= 1, "timing", "write the share of the year or season gone, below 1.")
    frame = rows.long(
        "age",
        "released",
        cohort=rows.table.labels("cohort", rows.problems, required=True).to_numpy(),
        year=rows.whole("year", required=True),
        season=read_division(rows, "season", seasons, required=bool(seasons)),
        area=read_division(rows, "area", areas, required=bool(areas)),
        pattern=read_division(rows, "pattern", stock.patterns if stock else None),
        sex=rows.sexes(empty_is_both=True),
        timing=np.where(rows.empty("timing"), 0.0, timing),
    )
    if not rows.bins:
        rows.report(rows.empty("released"), "released", "the cell is empty. Write the fish tagged.")
    frame = rows.real_ages(rows.unique(frame, _KEYS))
    frame = _at_one_time(rows, frame[(frame["released"] > 0) & frame["timing"].notna()])
    if rows.settings and len(rows.problems.errors) == errors:
        frame = _in_the_stock(rows, rows.settings, frame)
    if len(rows.problems.errors) > errors:
        return frame[:0]
    totals = frame.groupby([*_KEYS, "timing"], as_index=False)["released"].sum()
    return rows.ordered(totals, _KEYS)


def _at_one_time(rows: Rows, frame: pd.DataFrame) -> pd.DataFrame:
    for column in ("year", "season", "timing"):
        firsts = frame.groupby("cohort")[[column, "row"]].transform("first")
        frame = rows.refuse(
            frame.assign(first=firsts["row"]),
            frame[column] != firsts[column],
            column,
            lambda r: (
                f"cohort '{r['cohort']}' was released at another time in row {r['first']}. Give "
                "each release a name of its own."
            ),
        )
    return frame


def _in_the_stock(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    stock = settings.stock
    years, ages = stock.years, stock.ages
    frame = rows.refuse(
        frame,
        ~frame["year"].between(years.first, years.last),
        "year",
        f"this is outside the stock's years, {years.first} to {years.last}. Remove the cohort "
        "and its recaptures, or change stock.years.",
    )
    frame = rows.refuse(
        frame,
        (frame["age"] < ages.first) | ((frame["age"] > ages.last) & (not stock.plus_group)),
        "age",
        lambda r: (
            f"the stock has no fish of age {r['age']:.0f}. Remove them and their recaptures, or "
            "change stock.ages."
        ),
    )
    frame = rows.refuse(
        frame,
        frame["plus"] & (frame["age"] < ages.last),
        "age",
        lambda r: (
            f"{r['age']:.0f}+ is a plus group, and the stock's ages go on to {ages.last}. Divide "
            "these fish between those ages."
        ),
    )
    if stock.catch_equation == "pope" or (stock.lengths and stock.catch_equation == "length"):
        fix = 'a timing needs stock.catch_equation = "age". Set that, or remove the column.'
        frame = rows.refuse(frame, frame["timing"] > 0, "timing", fix)
    early = [
        age == ages.first and _before_settlement(settings, season, pattern)
        for age, season, pattern in frame[["age", "season", "pattern"]].to_numpy()
    ]
    fix = "fish of this age settle in a later season. Correct the age or the season."
    frame = rows.refuse(frame, np.array(early, bool), "age", fix)
    return frame.assign(age=frame["age"].clip(upper=ages.last))


def _before_settlement(settings: Settings, season: str, pattern: str) -> bool:
    stock = settings.stock
    groups = [group for group in stock.groups if pattern in ("", group.pattern)]
    settles = min(stock.as_in(group).settlement_moment.season for group in groups)
    return bool(season) and stock.calendar.names.index(season) < settles
