"""The tables with one number a year: catch and index."""

import numpy as np
import pandas as pd

from sca.inputs.settings import Settings
from sca.inputs.tables.rows import SAMPLE, Rows, spans


def is_closed(catch: pd.DataFrame) -> pd.Series:
    """Zero effort, or no effort and zero catch."""
    return (catch["effort"] == 0) | (catch["effort"].isna() & (catch["catch"] == 0))


def _of_kind(rows: Rows, frame: pd.DataFrame, surveys: bool, complaint: str) -> pd.DataFrame:
    """Refuse the rows of fleets that belong in the other table."""
    if (settings := rows.settings) is None:
        return frame
    others = [name for name in settings.fleets if (name in settings.surveys) != surveys]
    misplaced = frame["fleet"].isin(others)
    return rows.refuse(frame, misplaced, "fleet", lambda r: f"'{r['fleet']}' {complaint}")


def clean_catch(rows: Rows) -> pd.DataFrame:
    keys = rows.fleets_and_years()
    errors = len(rows.problems.errors)
    catch, effort = rows.amounts("catch"), rows.amounts("effort")
    all_read = len(rows.problems.errors) == errors
    frame = rows.frame(**keys, catch=catch, effort=effort, sd=rows.log_sd(needed=catch > 0))
    rows.refuse(
        frame,
        (catch > 0) & (effort == 0),
        "effort",
        "there is catch but zero effort. Correct one, or leave the effort empty if it is unknown.",
    )
    rows.refuse(
        frame,
        (catch == 0) & (effort > 0),
        "catch",
        "there is effort but zero catch, which has no logarithm. Leave the catch empty if it is "
        "unknown, or write 0 for the effort if the fishery was closed.",
    )
    landed = ~frame["fleet"].isin(list(rows.settings.discards) if rows.settings else [])
    if all_read and not (landed & (catch > 0)).any():
        rows.error("no row has a positive catch, so nothing sets the stock's size. Add the catch.")
    frame = rows.refuse(
        frame,
        rows.table.sexes("sex", rows.problems).isin(["female", "male"]),
        "sex",
        "catch is for both sexes together. Sum the sexes into one row, and remove this column.",
    )
    frame = _of_kind(rows, frame, False, "is a survey, not a fishery. Move it to the index table.")
    frame = rows.unique(frame, ["fleet", "year"])
    if rows.settings:
        _check_fisheries(rows, rows.settings, frame, keys, all_read)
        frame = _clean_discards(rows, rows.settings, frame)
    return rows.ordered(frame, ["fleet", "year"])


def _check_fisheries(
    rows: Rows, settings: Settings, frame: pd.DataFrame, keys: dict[str, np.ndarray], all_read: bool
) -> None:
    fleets, years = keys["fleet"], keys["year"]
    unnamed = pd.isna(fleets)
    fleet, closed = frame["fleet"].to_numpy(), is_closed(frame).to_numpy()
    for name, fishery in settings.fisheries.items():
        # A row whose fleet is misspelt has been reported already, and may be the missing one.
        given = years[(fleets == name) | unnamed]
        if missing := set(settings.stock.years.values).difference(given.tolist()):
            rows.error(
                f"fishery '{name}' has no row for {spans(missing)}. Add a row with catch 0 if it "
                "was closed, or with an empty catch if the catch is unknown."
            )
        own = fleet == name
        if not all_read or own.sum() < len(settings.stock.years.values):
            continue
        if closed[own].all() and any(c.selectivity.parameters for c in settings.curves(name)):
            rows.error(
                f"fishery '{name}' is closed in every year, so its selectivity cannot be "
                "estimated. Add its catch, remove it, or make its selectivity fixed or shared."
            )
        elif fishery.catchability.walk_sd > 0 and not (frame["effort"].to_numpy()[own] > 0).any():
            rows.problems.error(
                f"{settings.fleet_key(name)}.catchability.walk_sd",
                f"catchability needs effort, and {rows.table.name} has none for '{name}'. "
                "Add an effort column, or remove walk_sd so that each year has its own F.",
            )


def _clean_discards(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    """Discards follow their fishery, so a year without a positive total is just not fitted."""
    closed = frame[is_closed(frame)]
    for name, discards in settings.discards.items():
        own, seen = frame["fleet"] == name, frame["catch"] > 0
        shut = frame["year"].isin(closed.loc[closed["fleet"] == discards.fishery, "year"])
        rows.refuse(
            frame,
            own & frame["effort"].notna(),
            "effort",
            f"discards follow the effort of '{discards.fishery}'. Leave this cell empty.",
        )
        rows.refuse(
            frame,
            own & seen & shut,
            "catch",
            f"there are discards, but '{discards.fishery}' is closed in this year. If it fished "
            "and landed nothing, leave its catch empty.",
        )
        if (none := own & (frame["catch"] == 0) & ~shut).any():
            years = spans(frame["year"][none])
            rows.notice(f"zero has no logarithm, so '{name}' is not fitted in {years}.")
        frame = frame[~own | seen]
    return frame


def clean_index(rows: Rows) -> pd.DataFrame:
    keys, index = rows.keys(), rows.amounts("index")
    frame = rows.frame(**keys, index=index, sd=rows.log_sd(needed=index > 0))
    rows.refuse(
        frame,
        index == 0,
        "index",
        "an index of zero has no logarithm. Leave the cell empty to leave that year out.",
    )
    frame = _of_kind(
        rows,
        frame,
        True,
        "is a fishery, not a survey. Give its effort in the catch table, or add a survey of "
        "another name for its catch rate.",
    )
    frame = rows.unique(frame, SAMPLE)
    return rows.ordered(frame[frame["index"] > 0], SAMPLE)
