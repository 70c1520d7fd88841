"""The mean weight or length of all the fish that a fleet takes in a year."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import TINY, Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.data_kinds.kind import Measurements, Tables, cells_of
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import SAMPLE, Rows, rows_of
from sca.inputs.tables.samples import stock_bins
from sca.inputs.units import weight_scale

MEASURES = ("weight", "length")


class Lookups(NamedTuple):
    cells: Numbers  # row
    of_weight: Numbers  # row
    weight_scale: Numbers  # biomass per unit of numbers, for a fish of unit weight


class MeanSize(Measurements):
    name, value = "mean_size", "mean"
    one_value = "a mean"
    keys = (*SAMPLE, "measure")
    layout = Layout(
        ("fleet", "year", "sex", "measure", "mean", "sd"),
        optional=("sex", "sd", "cv"),
        extra=("sample",),
    )

    def read_keys(self, rows: Rows) -> dict[str, np.ndarray]:
        measure = rows.table.labels("measure", rows.problems, required=True, known=MEASURES)
        return super().read_keys(rows) | {"measure": measure.to_numpy()}

    def clean(self, rows: Rows) -> pd.DataFrame:
        frame = super().clean(rows)
        lengths = frame[frame["measure"] == "length"]
        if len(lengths) and (bins := stock_bins(rows)):
            # Only a notice, since under Student's t such a row counts for little.
            outside = ~lengths["mean"].between(bins.first, bins.top)
            if outside.any():
                rows.notice(
                    f"the mean lengths in {rows_of(lengths[outside])} lie outside the bins, "
                    f"{bins.first:g} to {bins.top:g}, where no predicted mean can. Are they in "
                    "the wrong unit, or are they weights?",
                    "mean",
                )
        return frame

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        of_weight = (rows["measure"] == "weight").to_numpy()
        return Lookups(cells_of(settings, rows), of_weight, np.array(weight_scale(settings.units)))

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        sums = seen.at_age.sum(-1), seen.biomass / lookups.weight_scale, seen.summed_length.sum(-1)
        fish, weight, length = (by_cell(xp, own)[lookups.cells] for own in sums)
        return Predicted(xp.where(lookups.of_weight, weight, length) / (fish + TINY))
