"""The mean length of the fish of each age that a fleet takes."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import TINY, Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.ageing import readings
from sca.inputs.data_kinds.hauls import Hauls, hauls_of, summed_over_lengths
from sca.inputs.data_kinds.kind import Measurements, Tables, cells_of, with_sex
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.length_bins import check_unit
from sca.inputs.tables.rows import LABELS, SAMPLE, Rows, labels_in
from sca.inputs.tables.samples import pool_ages, run_starts, stock_bins

_LEAST_VARIANCE = 1e-10  # of an age whose fish all lie in one bin


class Lookups(NamedTuple):
    """Where the model file states the CV of length."""

    cells: Numbers  # row
    read_so: Numbers  # row, true age: the share that is recorded at the row's age
    length_cv: Numbers  # age


class OwnSpread(NamedTuple):
    """Under a growth form, the SD is that of the lengths which the fleet takes."""

    cells: Numbers  # row: among hauls and sexes
    read_so: Numbers
    hauls: Hauls
    powers: Numbers  # length, 3: 1, the midpoint and its square


class LengthAtAge(Measurements):
    name, value = "length_at_age", "mean_length"
    keys = (*SAMPLE, "age")
    likelihood = "normal"
    layout = Layout(
        ("fleet", "year", "sex", "age", "mean_length", "count"),
        other_names=("meanlength", "meanlengths", "meanlengthatage", "sizeatage"),
        extra=LABELS,
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        count = rows.amounts("count")
        frame = rows.long(
            "age", "mean_length", **rows.keys(), **rows.sample_labels(*LABELS), count=count
        )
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
        keys = [*SAMPLE, *labels_in(frame), "age"]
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

    def lookups(
        self, settings: Settings, tables: Tables, rows: pd.DataFrame
    ) -> Lookups | OwnSpread:
        assert settings.growth is not None and settings.stock.lengths is not None
        ages = settings.stock.ages.values
        matrices, which = readings(settings, tables["ageing_error"], rows)
        read_so = matrices[which, :, rows["age"].to_numpy(int) - ages[0]]
        if (cv := settings.growth.length_cv) is not None:
            return Lookups(cells_of(settings, rows), read_so, np.ones(len(ages)) * cv)
        hauls, haul = hauls_of(settings, rows)
        powers = np.vander(settings.stock.lengths.midpoints, 3, increasing=True)
        return OwnSpread(with_sex(settings, haul, rows), read_so, hauls, powers)

    def predict(self, xp: ModuleType, lookups: Lookups | OwnSpread, seen: Predictions) -> Predicted:
        # Where a row pools sexes or ages its fish are a mixture, with the mixture's mean and SD.
        def per_fish(sums: Numbers) -> Numbers:
            sums = (by_cell(xp, sums)[lookups.cells] * lookups.read_so[..., None]).sum(1)
            return (sums[:, 1:] / (sums[:, :1] + TINY)).T

        if isinstance(lookups, OwnSpread):
            sums = summed_over_lengths(xp, lookups.hauls, seen, lookups.powers)
            mean, square = per_fish(sums[:, None])
            return Predicted(mean, sd_factor=xp.sqrt(xp.maximum(square - mean**2, _LEAST_VARIANCE)))
        fish, centre = seen.at_age + TINY, seen.mean_length
        square = centre**2 * (1 + lookups.length_cv**2)
        sums = xp.stack([fish, seen.summed_length, fish * centre, fish * square], axis=-1)
        mean, centre, square = per_fish(sums)
        return Predicted(mean, sd_factor=xp.sqrt(square - centre**2))
