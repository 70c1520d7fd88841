"""The tags that each fishery returned from each cohort of tagged fish."""

from itertools import product
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions
from sca.inputs.data_kinds.kind import Measurements, Tables
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import Rows
from sca.inputs.tables.tag_cells import (
    CELL,
    MARKS,
    areas_of,
    cohorts,
    possible_cells,
    seasons_of,
    spelt_out,
    with_counts,
)


class Lookups(NamedTuple):
    """A row is the sum of some of `Predictions.recaptures`."""

    places: Numbers  # by row and part: on its axes of years out, cohort, season, fishery and area
    counted: Numbers  # by row and part: 0 where a row has fewer parts than others


class TagRecaptures(Measurements):
    name, value = "tag_recaptures", "recaptured"
    likelihood = "negative-binomial"
    keys = ("fleet", "year", "sex", "cohort", "season", "area")
    layout = Layout(
        ("cohort", "year", "fleet", "recaptured"),
        optional=("season", "area"),
        other_names=("recaptures", "recoveries", "tagrecoveries", "tagreturns"),
        extra=("season", "area"),
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        raise NotImplementedError("these need their releases: see `clean_tag_recaptures`")

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        """A count has no SD of its own."""
        return table.rename(columns={self.value: "observed"}).assign(sex="both", sd=1.0)

    def fitted_rows(self, settings: Settings, tables: Tables) -> pd.DataFrame:
        """With those that are not `mixed` or not `reached`, which are given no weight."""
        table = spelt_out(tables[self.name]).assign(**{x: kind() for x, kind in MARKS.items()})
        if len(table):
            table = with_counts(possible_cells(settings, tables).query("followed"), table)
        known = table[[*CELL, *MARKS, self.value]].dropna().reset_index(drop=True)
        return self.observations(known)

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        areas, fisheries = [*settings.stock.areas] or [""], list(settings.fisheries)
        numbers = cohorts(settings, tables["tag_releases"]).index.get_indexer(rows["cohort"])
        parts = [
            [
                (row.years_out, cohort, season, fisheries.index(row.fleet), areas.index(area))
                for season, area in product(
                    seasons_of(settings, row.fleet, row.season),
                    areas_of(settings, row.fleet, row.area),
                )
            ]
            for cohort, row in zip(numbers, rows.itertuples(), strict=True)
        ]
        counts = np.array([len(own) for own in parts])
        padded = np.array([own + own[:1] * (counts.max() - len(own)) for own in parts])
        return Lookups(
            np.moveaxis(padded, -1, 0), 1.0 * (np.arange(counts.max()) < counts[:, None])
        )

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        assert seen.recaptures is not None
        return Predicted((seen.recaptures[tuple(lookups.places)] * lookups.counted).sum(-1))

    def simulated(self, settings: Settings, tables: Tables, drawn: np.ndarray) -> pd.DataFrame:
        """A cell that was not drawn is left empty, lest it pass for a zero in another model."""
        new = self.fitted_rows(settings, tables).assign(recaptured=drawn)
        cells = with_counts(possible_cells(settings, tables), new)
        return cells[CELL].assign(recaptured=cells[self.value].where(cells["given"].notna()))
