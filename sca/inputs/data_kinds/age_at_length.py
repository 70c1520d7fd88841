"""The ages of fish that were chosen for ageing by their length."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.ageing import recording, years_and_fleets
from sca.inputs.data_kinds.kind import Compositions, Tables, with_sex
from sca.inputs.settings import Bins, Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.length_bins import assign_bins, bin_of, check_spacing, check_unit
from sca.inputs.tables.rows import RANGE, SAMPLE, Rows
from sca.inputs.tables.samples import composition, pool_ages, stock_bins, summed

# Of each age's fish, in every bin. It lies above the rounding error of a normal tail, so that a
# length which no age reaches takes the ages of the whole catch, and has a sound gradient.
STRAYS = 1e-10


class Lookups(NamedTuple):
    """A haul is a year and fleet with such samples. A range is the bins that one sample covers."""

    years: Numbers  # haul
    fleets: Numbers  # haul
    at_timing: Numbers  # haul, timing: 1 at its fleet's own
    recording: Numbers  # haul, true age, recorded age
    ranges: Numbers  # length, range: 1 in its bins
    cells: Numbers  # sample: among hauls, sexes and ranges


def _in_bins(rows: Rows, frame: pd.DataFrame, bins: Bins) -> pd.DataFrame:
    """Lengths that fall in the same bins make one sample, whose size is the sum of theirs."""
    keys = [*SAMPLE, *RANGE]
    first = ~frame.duplicated(keys)
    frame = frame.assign(first=first, size=np.where(first, frame["sample_size"], 0.0))
    total = frame.groupby(keys)["count"].transform("sum")
    weighted = frame["sample_size"] * frame["count"] / total
    ends = bin_of(np.minimum(frame["last_length"].to_numpy(), bins.last), bins)
    frame = assign_bins(rows, frame, bins).assign(last_length=ends)
    sums = frame.groupby(keys)[["first", "size"]].transform("sum")
    count = frame["count"].where(sums["first"] == 1, weighted)
    frame = rows.ordered(frame.assign(sample_size=sums["size"], count=count), [*keys, "age"])
    return summed(frame, *RANGE, "age")


class AgeAtLength(Compositions):
    name, binned = "age_at_length", "age"
    keys = (*SAMPLE, *RANGE)
    layout = Layout(
        ("fleet", "year", "sex", "length", "last_length", "age", "count", "sample_size"),
        optional=("sex", "last_length"),
        wide=("age", "count"),
        other_names=("caal", "alk", "agelengthkey", "conditionalageatlength"),
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        """A sample is the fish aged from one bin, or from all up to `last_length`."""
        length, last = rows.lengths("length", required=True), rows.lengths("last_length")
        last = np.where(np.isnan(last), length, last)
        opened = rows.table.plus_groups("length") | rows.table.plus_groups("last_length")
        frame = composition(rows, "age", length=length, last_length=np.where(opened, np.inf, last))
        frame = rows.refuse(
            frame,
            frame["last_length"] < frame["length"],
            "last_length",
            "this is below the row's length. Give the last bin of the range, or leave it empty.",
        )
        frame, bins = pool_ages(rows, frame).assign(plus=False), stock_bins(rows)
        if bins is None or frame.empty or not check_unit(rows, frame, "length", bins):
            return frame
        ranged = frame["last_length"] > frame["length"]
        if not ranged.all() and not check_spacing(rows, frame[~ranged], bins):
            return frame
        return _in_bins(rows, frame, bins)

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        assert settings.stock.lengths is not None
        hauls, haul = np.unique(years_and_fleets(settings, rows), axis=1, return_inverse=True)
        ranges, own = np.unique(rows[RANGE].to_numpy(), axis=0, return_inverse=True)
        years, fleets = hauls
        edges = np.array(settings.stock.lengths.edges)[:, None]
        timing = np.array([settings.length_timing(name) for name in settings.fleets])
        matrices = recording(settings, tables["ageing_error"])
        return Lookups(
            years,
            fleets,
            at_timing=(timing[fleets, None] == np.unique(timing)).astype(float),
            recording=matrices[np.minimum(years, len(matrices) - 1), fleets],
            ranges=((ranges[:, 0] <= edges) & (edges <= ranges[:, 1])).astype(float),
            cells=with_sex(settings, haul.ravel(), rows) * len(ranges) + own.ravel(),
        )

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        years, fleets = lookups.years, lookups.fleets
        timed = seen.length_shares[years] * lookups.at_timing[:, None, None, :, None]
        taken = (timed.sum(-2) + STRAYS) * seen.chance[years, fleets]
        fish = (taken @ lookups.ranges) * seen.met[years, fleets][..., None]
        recorded = xp.einsum("hsar,hab->hsrb", fish, lookups.recording)
        by_range = by_cell(xp, recorded[:, None]).reshape(-1, recorded.shape[-1])
        return Predicted(by_range[lookups.cells])
