"""What a kind of data must say of itself: its table, its rows, and how the model predicts them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from sca.forms.predictions import Predicted, Predictions
from sca.inputs.ageing import years_and_fleets
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import SAMPLE, Rows, labels_in

Tables = Mapping[str, pd.DataFrame]


def with_sex(settings: Settings, cells: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
    sexes = pd.Index(dict.fromkeys([*settings.stock.sexes, "both"]))
    return cells * len(sexes) + sexes.get_indexer(rows["sex"])


def cells_of(settings: Settings, rows: pd.DataFrame) -> np.ndarray:
    """Each row's place in what `by_cell` returns."""
    year, fleet = years_and_fleets(settings, rows)
    return with_sex(settings, year * len(settings.fleets) + fleet, rows)


class DataKind(ABC):
    name: str  # of its table, and of its term in the objective
    layout: Layout
    likelihood: str  # the one that it has unless the model file names another
    keys: tuple[str, ...] = tuple(SAMPLE)  # the columns that tell its rows apart

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    def keys_in(self, frame: pd.DataFrame) -> list[str]:
        """`keys`, and any of the optional labels that this table has."""
        return [*self.keys, *labels_in(frame)]

    @abstractmethod
    def clean(self, rows: Rows) -> pd.DataFrame:
        """The user's table, checked and sorted. Faults go to `rows.problems`."""

    @abstractmethod
    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        """A row for each term of the likelihood."""

    def fitted_rows(self, settings: Settings, tables: Tables) -> pd.DataFrame:
        """The observations, for a kind in which they depend on the model file too."""
        return self.observations(tables[self.name])

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Any:
        """The NumPy arrays that `predict` needs, alone or in a tuple."""
        return cells_of(settings, rows)

    @abstractmethod
    def predict(self, xp: ModuleType, lookups: Any, seen: Predictions) -> Predicted:
        """What the model expects of each row."""


class Measurements(DataKind):
    """Each row is one number, in the column `value`, with an `sd`."""

    value: str
    one_value = "a value"  # as a message calls it
    likelihood = "lognormal"
    may_be_zero = False  # under an error that is not of the log
    averages_logs = False  # over several years, if its error is of the log too

    def clean(self, rows: Rows) -> pd.DataFrame:
        keys, values = self.read_keys(rows), rows.amounts(self.value)
        frame = rows.frame(**keys, **{self.value: values}, sd=rows.sd(self.name, keys, values))
        fitted_zero = (values == 0) & rows.normal(self.name, keys) & self.may_be_zero
        fault = "of zero has no logarithm. Leave the cell empty to leave that year out."
        rows.report((values == 0) & ~fitted_zero, self.value, f"{self.one_value} {fault}")
        frame = rows.zeros_with_sd(frame.assign(zero=fitted_zero), fitted_zero)
        frame = rows.unique(frame, self.keys_in(frame))
        return rows.ordered(frame[(frame[self.value] > 0) | frame["zero"]], self.keys_in(frame))

    def read_keys(self, rows: Rows) -> dict[str, np.ndarray]:
        """The columns that tell its rows apart."""
        return rows.keys() | rows.labels(*self.layout.extra)

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[[*self.keys_in(table), "sd"]].assign(observed=table[self.value])

    def with_new_values(self, table: pd.DataFrame, drawn: np.ndarray) -> pd.DataFrame:
        """The table, with a simulated number for each of its observations."""
        return table.assign(**{self.value: drawn})

    def simulated(self, settings: Settings, tables: Tables, drawn: np.ndarray) -> pd.DataFrame:
        """The same, for a kind that has `fitted_rows` of its own."""
        return self.with_new_values(tables[self.name], drawn)
