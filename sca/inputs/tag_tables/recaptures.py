"""The tags that came back, checked against their releases and the fisheries."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from sca.errors import suggest
from sca.inputs.places.place import listed
from sca.inputs.settings import Settings
from sca.inputs.tables.closed import is_closed
from sca.inputs.tables.rows import Rows
from sca.inputs.tables.tag_cells import (
    CELL,
    Tables,
    areas_of,
    cohorts,
    possible_cells,
    reporting_fisheries,
    seasons_of,
    spelt_out,
    with_counts,
)
from sca.inputs.tag_tables.releases import read_division


def clean_tag_recaptures(rows: Rows, earlier: Tables) -> pd.DataFrame:
    frame = _read(rows, list(earlier["tag_releases"]["cohort"].unique()))
    return _against_releases(rows, frame, earlier)


def _read(rows: Rows, released: Collection[str]) -> pd.DataFrame:
    """A cohort among those `released` may be written in any letter case."""
    settings = rows.settings
    names = rows.table.labels("cohort", rows.problems, required=True, known=released, others=True)
    frame = rows.frame(
        cohort=names.to_numpy(),
        **rows.fleets_and_years(*(settings.parts if settings else ())),
        season=read_division(rows, "season", settings.stock.seasons if settings else None),
        area=read_division(rows, "area", settings.stock.areas if settings else None),
        recaptured=rows.amounts("recaptured"),
    )
    frame = frame.dropna(subset=CELL)
    if settings:
        frame = rows.without_fleets(
            frame,
            set(frame["fleet"]) - {*settings.fisheries, *_split_fisheries(settings)},
            "is not a fishery, and only tags on landed fish are fitted. Remove the row.",
        )
        frame = _to_parts(rows, settings, frame)
        frame = _divided(rows, settings, _divided(rows, settings, frame, "season"), "area")
    return rows.unique(frame, CELL)


def _split_fisheries(settings: Settings) -> dict[str, list[str]]:
    return {whole: own for whole, own in settings.parts.items() if own[0] in settings.fisheries}


def _fished(settings: Settings, fleet: str, column: str) -> list[str]:
    if column == "area":
        return areas_of(settings, fleet)
    return [(settings.stock.calendar.names or [""])[i] for i in seasons_of(settings, fleet)]


def _to_parts(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    """A row of a fishery that its catch has split goes to the part with its area and season."""
    split = _split_fisheries(settings)

    def parts(row: dict) -> list[str]:
        return [
            part
            for part in split.get(row["fleet"], ())
            if all(row[x] in ("", *_fished(settings, part, x)) for x in ("area", "season"))
        ]

    def why_not(row: pd.Series) -> str:
        if found := parts(dict(row)):
            return (
                f"'{row['fleet']}' is split as its catch is, and this row could be of "
                f"{listed(found)}. Give its area or season."
            )
        return (
            f"'{row['fleet']}' is split into {listed(split[row['fleet']])}, and none fishes here."
        )

    found = pd.Series([parts(row) for row in frame.to_dict("records")], frame.index, object)
    whole, count = frame["fleet"].isin(list(split)), found.map(len)
    # A table that lists every area and season has zeros where there is no fishery.
    harmless = whole & (count == 0) & ~(frame["recaptured"] > 0)
    rows.refuse(frame, whole & (count != 1) & ~harmless, "fleet", why_not)
    fleets = [own[0] if own else name for own, name in zip(found, frame["fleet"], strict=True)]
    return frame.assign(fleet=np.array(fleets, object))[~whole | (count == 1)]


def _divided(rows: Rows, settings: Settings, frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """A fishery's rows all name one of its seasons or areas, or none does."""
    fished = {fleet: _fished(settings, fleet, column) for fleet in settings.fisheries}
    pairs = frame[["fleet", column]].to_numpy()
    elsewhere = np.array([name not in ("", *fished[fleet]) for fleet, name in pairs], bool)
    rows.refuse(
        frame,
        elsewhere & (frame["recaptured"] > 0),
        column,
        lambda r: (
            f"'{r['fleet']}' does not fish in '{r[column]}'. Correct the row, or "
            f"fisheries.{r['fleet']}.{column}."
        ),
    )
    frame = frame[~elsewhere]
    several = frame["fleet"].isin([fleet for fleet, own in fished.items() if len(own) > 1])
    frame = frame.assign(**{column: frame[column].where(several, "")})
    return rows.refuse(
        frame,
        (frame[column] == "") & frame["fleet"].isin(frame.loc[frame[column] != "", "fleet"]),
        column,
        lambda r: (
            f"the cell is empty, while other rows of '{r['fleet']}' give their {column}. Give it "
            "in all of them, or add them up and give it in none."
        ),
    )


def _against_releases(rows: Rows, frame: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """No tag may come back where the model could expect none. A row of 0 may lie anywhere."""
    settings, catch = rows.settings, tables["catch"]
    if settings is None or tables["tag_releases"].empty or frame.empty:
        return frame
    released = cohorts(settings, tables["tag_releases"])
    frame = rows.refuse(
        frame.astype({"year": int}),
        (frame["recaptured"] > 0) & ~frame["cohort"].isin(released.index),
        "cohort",
        lambda r: (
            f"the tag_releases table has no fish in cohort {r['cohort']!r:.60} in the stock's "
            f"years. {suggest(r['cohort'], released.index)}"
        ),
    )
    cells = possible_cells(settings, {**tables, "tag_recaptures": frame})
    possible = pd.MultiIndex.from_frame(frame[CELL]).isin(list(map(tuple, cells[CELL].to_numpy())))
    counted = (frame["recaptured"] > 0) & frame["fleet"].isin(reporting_fisheries(settings))
    closed = catch.loc[is_closed(catch), ["fleet", "year"]].to_numpy().tolist()

    def why_not(row: pd.Series) -> str:
        cohort, fleet, year = row["cohort"], row["fleet"], row["year"]
        last = year, seasons_of(settings, fleet, row["season"])[-1]
        if last < (released.at[cohort, "year"], released.at[cohort, "season"]):
            return f"cohort '{cohort}' had not been released by then. Correct the row."
        if [fleet, year] in closed:
            return f"the catch table says that '{fleet}' was closed in {year}. Correct either."
        return (
            f"no route leads here from where cohort '{cohort}' was released. Add one under "
            "[movement], or remove the row."
        )

    return rows.refuse(frame, counted & ~possible, None, why_not)


def with_zeros(settings: Settings, tables: Tables) -> pd.DataFrame:
    """The table with a row for every cell that is followed, so that all else sees the zeros."""
    given = spelt_out(tables["tag_recaptures"])
    cells = with_counts(possible_cells(settings, tables), given)
    cells = cells[cells["followed"] | (cells["recaptured"] != 0)]
    # These may be fitted under other settings.
    silent = given[~given["fleet"].isin(reporting_fisheries(settings)) & (given["recaptured"] != 0)]
    whole = pd.concat([cells, silent]) if len(silent) else cells
    orders = {
        "cohort": tables["tag_releases"]["cohort"].unique(),
        "fleet": settings.fisheries,
        "season": settings.stock.seasons,
        "area": settings.stock.areas,
    }

    def rank(column: pd.Series) -> pd.Series:
        if column.name not in orders:
            return column
        return pd.Series(pd.Index([*orders[str(column.name)]]).get_indexer(pd.Index(column)))

    return whole.reset_index(drop=True).sort_values(CELL, key=rank)
