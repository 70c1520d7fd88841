"""The share of what a fishery catches that it discards, as observers record it."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import TINY, Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.data_kinds.kind import Measurements, Tables, cells_of
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import Rows


class Lookups(NamedTuple):
    """All by row."""

    discarded: Numbers  # the cell of the discards
    kept: Numbers  # and that of their fishery
    in_biomass: Numbers


class ShareDiscarded(Measurements):
    name, value = "share_discarded", "share"
    one_value = "a share"
    may_be_zero = True
    layout = Layout(
        ("fleet", "year", "sex", "share", "sd"), optional=("sex", "sd", "cv"), extra=("sample",)
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        frame = super().clean(rows)
        fix = "a share lies between 0 and 1. For 20%, write 0.2."
        frame = rows.refuse(frame, frame["share"] > 1, "share", fix)
        if rows.settings is None:
            return frame
        return rows.without_fleets(
            frame,
            [*rows.settings.fisheries, *rows.settings.surveys],
            "is not a fleet of discards. Name the one under [discards] that goes with the fishery.",
        )

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        fisheries = [settings.discards[name].fishery for name in rows["fleet"]]
        return Lookups(
            cells_of(settings, rows),
            cells_of(settings, rows.assign(fleet=fisheries)),
            np.array([settings.measure(name) == "biomass" for name in rows["fleet"]]),
        )

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        biomass, numbers = by_cell(xp, seen.biomass), by_cell(xp, seen.at_age.sum(-1))
        discarded, kept = (
            xp.where(lookups.in_biomass, biomass[cells], numbers[cells])
            for cells in (lookups.discarded, lookups.kept)
        )
        return Predicted(discarded / (discarded + kept + TINY))

    def with_new_values(self, table: pd.DataFrame, drawn: np.ndarray) -> pd.DataFrame:
        return super().with_new_values(table, np.minimum(drawn, 1.0))
