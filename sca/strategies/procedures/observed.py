"""The data as tables, for an index rule or a user's function."""

import numpy as np
import pandas as pd

from sca.errors import InputError, suggest
from sca.inputs.data_kinds import DATA_KINDS, Compositions, Measurements
from sca.inputs.model import Model
from sca.strategies.logbook import Logbook
from sca.strategies.plans.monitoring import Series, with_precision


class Ledger:
    """Turns a logbook into the model's own tables. `longer` has one year's rows after the fit."""

    def __init__(self, model: Model, longer: Model, series: tuple[Series, ...]) -> None:
        self.model, self.longer, self.series = model, longer, series
        self.first_year = longer.settings.stock.years.last
        self._rows: dict[str, pd.DataFrame] = {}

    def table(self, name: str, logbook: Logbook) -> pd.DataFrame:
        fitted = self.model.spec.tables[name]
        new = self._new(name, logbook) if name in logbook.observed else fitted[:0]
        if name == "catch":
            new = self._with_effort(new, logbook)
        whole = pd.concat([fitted, new.reindex(columns=fitted.columns)]) if len(new) else fitted
        if "fleet" not in whole:
            return whole.copy()
        return whole.sort_values(["fleet", "year"], kind="stable", ignore_index=True)

    def _new(self, name: str, logbook: Logbook) -> pd.DataFrame:
        kind, (settings, tables) = DATA_KINDS[name], (self.longer.settings, self.longer.spec.tables)
        if name not in self._rows:
            rows = kind.fitted_rows(settings, tables)
            self._rows[name] = with_precision(
                rows[rows["year"] == self.first_year], name, self.series
            )
        years, places = np.nonzero(logbook.known(name))
        rows, values = self._rows[name].iloc[places], logbook.observed[name][years, places]
        if not len(rows):
            return tables[name][:0]
        if isinstance(kind, Compositions):
            each_year = [
                kind.with_new_counts(settings, tables, rows[years == t], values[years == t]).assign(
                    year=self.first_year + t
                )
                for t in np.unique(years)
            ]
            return pd.concat(each_year)
        assert isinstance(kind, Measurements)
        rows = rows.assign(year=self.first_year + years, **{kind.value: values})
        return rows.assign(count=rows["sd"] ** -2) if name == "length_at_age" else rows

    def _with_effort(self, new: pd.DataFrame, logbook: Logbook) -> pd.DataFrame:
        """A row for every fishery, as in a model's own table: a closure has a catch of 0."""
        fisheries, typical = list(self.model.settings.fisheries), self.longer.spec.tables["catch"]
        typical = typical[typical["year"] == self.first_year].set_index("fleet")
        years, places = np.nonzero(~np.isnan(logbook.effort))
        fleets, effort = np.array(fisheries)[places], logbook.effort[years, places]
        measured = typical["effort"][fleets].notna().to_numpy()
        rows = pd.DataFrame({"fleet": fleets, "year": self.first_year + years, "worked": effort})
        rows = rows.assign(effort=np.where(measured, effort, np.nan))
        rows = rows.merge(new[["fleet", "year", "catch", "sd"]], "outer", on=["fleet", "year"])
        return rows.assign(catch=rows["catch"].mask(rows["worked"] == 0, 0.0))


class Data:
    """What a procedure's function is given at the start of `year`.

    `last_quota` is the quota now in force: a number, a dictionary by fishery, or None.
    """

    def __init__(
        self, ledger: Ledger, logbook: Logbook, year: int, last_quota: float | dict | None
    ) -> None:
        self.year, self.last_quota = year, last_quota
        self._ledger, self._logbook = ledger, logbook

    def table(self, name: str) -> pd.DataFrame:
        """One of the model's tables, such as `"index"`, with all the rows that have come in."""
        if name not in (known := self._ledger.model.spec.tables):
            raise InputError(f"table '{name}': is not one of a model's. {suggest(name, known)}")
        return self._ledger.table(name, self._logbook)
