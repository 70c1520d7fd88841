"""The catch of each fishery, and the total of each fleet of discards."""

from types import ModuleType

import numpy as np
import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.data_kinds.kind import Measurements, Tables
from sca.inputs.settings import Fishery, Settings
from sca.inputs.tables.closed import is_closed as is_closed
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import Rows, spans


class Catch(Measurements):
    name = value = "catch"
    layout = Layout(
        ("fleet", "year", "catch", "effort", "sd"),
        optional=("effort", "sd", "cv", "sex"),
        other_names=("catches", "landings", "harvest"),
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        keys = rows.fleets_and_years()
        errors = len(rows.problems.errors)
        catch, effort = rows.amounts("catch"), rows.amounts("effort")
        all_read = len(rows.problems.errors) == errors
        frame = rows.frame(**keys, catch=catch, effort=effort, sd=rows.sd(self.name, keys, catch))
        rows.refuse(
            frame,
            (catch > 0) & (effort == 0),
            "effort",
            "there is catch but zero effort. Correct one, or leave the effort empty if it is "
            "unknown.",
        )
        rows.refuse(
            frame,
            (catch == 0) & (effort > 0),
            "catch",
            "there is effort but zero catch, which has no logarithm. Leave the catch empty if it "
            "is unknown, or write 0 for the effort if the fishery was closed.",
        )
        landed = ~frame["fleet"].isin(list(rows.settings.discards) if rows.settings else [])
        if all_read and not rows.elsewhere and not (landed & (catch > 0)).any():
            rows.error(
                "no row has a positive catch, so nothing sets the stock's size. Add the catch."
            )
        frame = rows.refuse(
            frame,
            rows.table.sexes("sex", rows.problems).isin(["female", "male"]),
            "sex",
            "catch is for both sexes together. Sum the sexes into one row, and remove this column.",
        )
        frame = rows.without_fleets(
            frame,
            rows.settings.surveys if rows.settings else (),
            "is a survey, not a fishery. Move it to the index table.",
        )
        frame = rows.unique(frame, ["fleet", "year"])
        if rows.settings:
            _check_fisheries(rows, rows.settings, frame, keys, all_read)
            frame = frame.assign(normal=rows.normal(self.name, keys)[frame.index])
            frame = _clean_discards(rows, rows.settings, frame)
        return rows.ordered(frame, ["fleet", "year"])

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        """An unknown catch has no term, and nor has a closed year."""
        return super().observations(table[table["catch"] > 0].assign(sex="both"))

    def fitted_rows(self, settings: Settings, tables: Tables) -> pd.DataFrame:
        table = tables[self.name]
        return super().observations(table[_is_fitted(settings, table)].assign(sex="both"))

    def predict(self, xp: ModuleType, lookups: Numbers, seen: Predictions) -> Predicted:
        return Predicted(by_cell(xp, seen.total)[lookups])

    def simulated(self, settings: Settings, tables: Tables, drawn: np.ndarray) -> pd.DataFrame:
        """A catch that F is solved from is taken as exact, and stays as it is."""
        table = tables[self.name].copy()
        table.loc[_is_fitted(settings, table), "catch"] = drawn
        exact = table["fleet"].isin(settings.solved_fisheries)
        return table.assign(catch=table["catch"].where(~exact, tables[self.name]["catch"]))


def _is_fitted(settings: Settings, table: pd.DataFrame) -> pd.Series:
    """Of the zeros of a fleet of discards, the clean table has only those that are fitted."""
    return (table["catch"] > 0) | table["fleet"].isin(list(settings.discards))


def _check_fisheries(
    rows: Rows, settings: Settings, frame: pd.DataFrame, keys: dict[str, np.ndarray], all_read: bool
) -> None:
    fleets, years = keys["fleet"], keys["year"]
    unnamed = pd.isna(fleets)
    fleet, closed = frame["fleet"].to_numpy(), is_closed(frame).to_numpy()
    for name, fishery in settings.fisheries.items():
        if name in rows.elsewhere:
            continue
        # A row whose fleet is misspelt has been reported already, and may be the missing one.
        given = years[(fleets == name) | unnamed]
        if missing := set(settings.stock.years.values).difference(given.tolist()):
            rows.error(
                f"fishery '{fishery.split_from or name}' has no row for {spans(missing)}"
                f"{_where(fishery)}. Add a row with catch 0 if it was closed, or with an empty "
                "catch if the catch is unknown."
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


def _where(fishery: Fishery) -> str:
    """Which part of a split fishery this is."""
    places = [" and ".join(names) for names in (fishery.area, fishery.season) if names]
    return f" in {', '.join(places)}" if fishery.split_from and places else ""


def _clean_discards(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    """Discards follow their fishery, so a year without a total is just not fitted."""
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
        none = own & (frame["catch"] == 0) & ~shut
        if (none & frame["normal"]).any():
            rows.zeros_with_sd(frame, none)
            seen |= none
        elif none.any():
            years = spans(frame["year"][none])
            rows.notice(f"zero has no logarithm, so '{name}' is not fitted in {years}.")
        frame = frame[~own | seen]
    return frame
