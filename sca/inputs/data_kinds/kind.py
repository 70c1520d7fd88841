"""What a kind of data must say of itself: its table, its rows, and how the model predicts them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from sca.forms.predictions import Predicted, Predictions
from sca.inputs.ageing import ages_missed, recorded_ages, years_and_fleets
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import SAMPLE, Rows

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

    @abstractmethod
    def clean(self, rows: Rows) -> pd.DataFrame:
        """The user's table, checked and sorted. Faults go to `rows.problems`."""

    @abstractmethod
    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        """A row for each term of the likelihood."""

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

    def clean(self, rows: Rows) -> pd.DataFrame:
        keys, values = rows.keys(), rows.amounts(self.value)
        frame = rows.frame(**keys, **{self.value: values}, sd=rows.sd(self.name, keys, values))
        fix = "Leave the cell empty to leave that year out."
        rows.report(values == 0, self.value, f"{self.one_value} of zero has no logarithm. {fix}")
        frame = rows.unique(frame, self.keys)
        return rows.ordered(frame[frame[self.value] > 0], self.keys)

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[[*self.keys, "sd"]].assign(observed=table[self.value])

    def with_new_values(self, table: pd.DataFrame, drawn: np.ndarray) -> pd.DataFrame:
        """The table, with a simulated number for each of its observations."""
        return table.assign(**{self.value: drawn})


class Compositions(DataKind):
    """Each sample has a `sample_size`, and a `count` for each age or length."""

    binned: str  # "age" or "length"
    likelihood = "multinomial"

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.drop_duplicates(list(self.keys))[[*self.keys, "sample_size"]]

    def bins(self, settings: Settings) -> list:
        """The ages, or the lower edges of the lengths."""
        stock = settings.stock
        if self.binned == "age":
            return list(stock.ages.values)
        return stock.lengths.edges if stock.lengths else [0.0]

    def counts(self, settings: Settings, tables: Tables, samples: pd.DataFrame) -> np.ndarray:
        """The `count` column by sample and bin."""
        table, keys, bins = tables[self.name], list(self.keys), self.bins(settings)
        wanted = pd.MultiIndex.from_frame(samples[keys])
        sample = wanted.get_indexer(pd.MultiIndex.from_frame(table[keys]))
        column, found = np.searchsorted(bins, table[self.binned]), sample >= 0
        counts = np.zeros((len(samples), len(bins)))
        counts[sample[found], column[found]] = table["count"][found]
        return counts

    def recorded(self, settings: Settings, tables: Tables, samples: pd.DataFrame) -> np.ndarray:
        """By sample and bin: false for an age that is pooled away, missed or never read."""
        if self.binned == "length":
            return np.ones((len(samples), len(self.bins(settings))), bool)
        missed = ages_missed(settings, tables["missed_ages"])[years_and_fleets(settings, samples)]
        return recorded_ages(settings, tables["ageing_error"], samples) & ~missed

    def offsets(self, settings: Settings, tables: Tables, samples: pd.DataFrame) -> np.ndarray:
        """What the likelihood adds to each predicted share, by sample and bin."""
        stated = settings.likelihood
        offset = stated.length_offset if self.binned == "length" else stated.age_offset
        return offset * self.recorded(settings, tables, samples)

    def with_new_counts(
        self, settings: Settings, tables: Tables, samples: pd.DataFrame, counts: np.ndarray
    ) -> pd.DataFrame:
        """The table that holds simulated counts."""
        bins = pd.DataFrame({self.binned: self.bins(settings)})
        table = samples[[*self.keys, "sample_size"]].merge(bins, how="cross")
        return table.assign(count=counts.ravel())[self.recorded(settings, tables, samples).ravel()]
