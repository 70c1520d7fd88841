"""The tables with one number a year: catch and index."""

import numpy as np
import pandas as pd

from sca.inputs.settings import Settings
from sca.inputs.tables.rows import SAMPLE, Rows, spans


def is_closed(catch: pd.DataFrame) -> pd.Series:
    """Zero effort, or no effort and zero catch."""
    return (catch["effort"] == 0) | (catch["effort"].isna() & (catch["catch"] == 0))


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
    if all_read and not (catch > 0).any():
        rows.error("no row has a positive catch, so nothing sets the stock's size. Add the catch.")
    frame = rows.refuse(
        frame,
        rows.table.sexes("sex", rows.problems).isin(["female", "male"]),
        "sex",
        "catch is for both sexes together. Sum the sexes into one row, and remove this column.",
    )
    if rows.settings:
        frame = rows.refuse(
            frame,
            frame["fleet"].isin(list(rows.settings.surveys)),
            "fleet",
            lambda r: (
                f"'{r['fleet']}' is a survey, not a fishery. Move the row to the index table."
            ),
        )
    frame = rows.unique(frame, ["fleet", "year"])
    if rows.settings:
        _check_fisheries(rows, rows.settings, frame, keys, all_read)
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
        if closed[own].all():
            rows.error(
                f"fishery '{name}' is closed in every year. Add its catch, or remove it from the "
                "model and the tables."
            )
        elif fishery.catchability.walk_sd > 0 and not (frame["effort"].to_numpy()[own] > 0).any():
            rows.problems.error(
                f"{settings.fleet_key(name)}.catchability.walk_sd",
                f"catchability needs effort, and {rows.table.name} has none for '{name}'. "
                "Add an effort column, or remove walk_sd so that each year has its own F.",
            )


def clean_index(rows: Rows) -> pd.DataFrame:
    keys, index = rows.keys(), rows.amounts("index")
    frame = rows.frame(**keys, index=index, sd=rows.log_sd(needed=index > 0))
    rows.refuse(
        frame,
        index == 0,
        "index",
        "an index of zero has no logarithm. Leave the cell empty to leave that year out.",
    )
    if rows.settings:
        frame = rows.refuse(
            frame,
            frame["fleet"].isin(list(rows.settings.fisheries)),
            "fleet",
            lambda r: (
                f"'{r['fleet']}' is a fishery, not a survey. Give its effort in the catch table, "
                "or add a survey of another name for its catch rate."
            ),
        )
    frame = rows.unique(frame, SAMPLE)
    return rows.ordered(frame[frame["index"] > 0], SAMPLE)
