"""The mean length of the fish of each age that a fleet takes."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import TINY, Numbers
from sca.forms.predictions import Predicted, Predictions
from sca.inputs.ageing import recording
from sca.inputs.data_kinds.ages import as_recorded
from sca.inputs.data_kinds.kind import Measurements, Tables, cells_of
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.length_bins import check_unit
from sca.inputs.tables.rows import SAMPLE, Rows
from sca.inputs.tables.samples import pool_ages, run_starts, stock_bins


class Lookups(NamedTuple):
    cells: Numbers  # row; with age as a further axis
    recording: Numbers  # year, fleet, true age, recorded age
    length_cv: Numbers  # age


class LengthAtAge(Measurements):
    name, value = "length_at_age", "mean_length"
    keys = (*SAMPLE, "age")
    likelihood = "normal"
    layout = Layout(
        ("fleet", "year", "sex", "age", "mean_length", "count"),
        other_names=("meanlength", "meanlengths", "meanlengthatage", "sizeatage"),
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        count = rows.amounts("count")
        frame = rows.long("age", "mean_length", **rows.keys(), count=count)
        mean = frame["mean_length"].to_numpy()
        rows.refuse(
            frame,
            (mean > 0) & rows.empty("count"),
            "count",
            "the cell is empty. Write the number of fish that the mean length comes from.",
        )
        rows.refuse(
            frame,
            (mean == 0) & (count > 0),
            "mean_length",
            "a mean length cannot be zero. Leave the cell empty if it is unknown.",
        )
        keys = [*SAMPLE, "age"]
        frame = rows.unique(frame, keys)
        frame = rows.ordered(frame[(frame["mean_length"] > 0) & (frame["count"] > 0)], keys)
        if (bins := stock_bins(rows)) and not frame.empty:
            check_unit(rows, frame, "mean_length", bins)
        frame = pool_ages(rows, frame)
        starts = run_starts(frame, keys)
        if len(starts) == len(frame):
            return frame
        mean, count = frame["mean_length"].to_numpy(), frame["count"].to_numpy()
        total = np.add.reduceat(count, starts)
        pooled = np.add.reduceat(mean * count, starts) / total
        alone = np.diff(starts, append=len(frame)) == 1  # these keep their mean to the last digit
        return frame.iloc[starts].assign(
            mean_length=np.where(alone, mean[starts], pooled), count=total
        )

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        """The SD is stated in units of the SD of one fish's length, which the model gives."""
        return super().observations(table.assign(sd=1 / np.sqrt(table["count"])))

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        assert settings.growth is not None
        ages = settings.stock.ages.values
        return Lookups(
            cells_of(settings, rows) * len(ages) + rows["age"].to_numpy(int) - ages[0],
            recording(settings, tables["ageing_error"]),
            np.ones(len(ages)) * settings.growth.length_cv,
        )

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        # Where a row pools sexes or ages its fish are a mixture, with the mixture's mean and SD.
        fish, centre = seen.at_age + TINY, seen.mean_length
        square = centre**2 * (1 + lookups.length_cv**2)
        sums = xp.stack([fish, seen.summed_length, fish * centre, fish * square], axis=-1)
        sums = as_recorded(xp, sums, lookups.recording).reshape(-1, 4)[lookups.cells]
        mean, centre, square = (sums[:, 1:] / sums[:, :1]).T
        return Predicted(mean, sd_factor=xp.sqrt(square - centre**2))
