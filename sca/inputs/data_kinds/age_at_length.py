"""The ages of fish that were chosen for ageing by their length."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.ageing import readings
from sca.inputs.data_kinds.compositions import Compositions
from sca.inputs.data_kinds.hauls import Hauls, hauls_of, summed_over_lengths
from sca.inputs.data_kinds.kind import Tables, with_sex
from sca.inputs.sample_bins import length_bins
from sca.inputs.settings import Bins, Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.length_bins import assign_bins, bin_of, check_spacing, check_unit
from sca.inputs.tables.rows import LABELS, RANGE, SAMPLE, Rows, labels_in
from sca.inputs.tables.samples import composition, pool_ages, stock_bins, summed

# Of each age's fish, in every bin. It lies above the rounding error of a normal tail, so that a
# length which no age reaches takes the ages of the whole catch, and has a sound gradient.
STRAYS = 1e-10
# Under a growth form. The larger share costs 0.07 against Stock Synthesis in a stock of 51 ages.
FEWER_STRAYS = 1e-13


class Lookups(NamedTuple):
    """A range is the bins that one sample covers."""

    hauls: Hauls
    recording: Numbers  # haul, true age, recorded age
    ranges: Numbers  # length, range: 1 in its bins
    cells: Numbers  # sample: among hauls, sexes and ranges
    strays: Numbers


def _whole_bins(settings: Settings, fleet: str, lengths: np.ndarray) -> np.ndarray:
    """The least and the greatest length in each of a fleet's own bins that holds one of these."""
    own = length_bins(settings, fleet)
    least = [settings.fleets[fleet].length_samples.shortest, *own.edges[1:]]
    greatest = np.append(np.array(own.edges[1:]) - 1e-3 * np.array(own.widths[:-1]), np.inf)
    at = np.searchsorted(own.edges, bin_of(lengths, own))
    return np.column_stack([np.array(least)[at], greatest[at]])


def _in_bins(rows: Rows, frame: pd.DataFrame, bins: Bins, own_bins: list[str]) -> pd.DataFrame:
    """Lengths that fall in the same bins make one sample, whose size is the sum of theirs."""
    assert rows.settings is not None
    labels = labels_in(frame)
    keys = ["fleet", "year", "sexes", *labels, *RANGE]
    first = ~frame.duplicated(keys)
    frame = frame.assign(first=first, size=np.where(first, frame["sample_size"], 0.0))
    total = frame.groupby(keys)["count"].transform("sum")
    weighted = frame["sample_size"] * frame["count"] / total
    for fleet in own_bins:
        own = frame["single"] & (frame["fleet"] == fleet)
        ends = _whole_bins(rows.settings, fleet, frame.loc[own, "length"].to_numpy())
        frame.loc[own, RANGE] = np.maximum(ends, bins.first)
    ends = bin_of(np.minimum(frame["last_length"].to_numpy(), bins.last), bins)
    frame = assign_bins(rows, frame, bins).assign(last_length=ends)
    sums = frame.groupby(keys)[["first", "size"]].transform("sum")
    count = frame["count"].where(sums["first"] == 1, weighted)
    frame = frame.assign(sample_size=sums["size"], count=count)
    return summed(rows.ordered(frame, [*SAMPLE, *labels, *RANGE, "age"]), *RANGE, "age")


class AgeAtLength(Compositions):
    name, binned = "age_at_length", "age"
    keys = (*SAMPLE, *RANGE)
    layout = Layout(
        ("fleet", "year", "sex", "length", "last_length", "age", "count", "sample_size"),
        optional=("sex", "last_length"),
        wide=("age", "count"),
        other_names=("caal", "alk", "agelengthkey", "conditionalageatlength"),
        extra=LABELS,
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
        assert rows.settings is not None
        own = [name for name, fleet in rows.settings.fleets.items() if fleet.length_samples.bins]
        stated = rows.table.rows[~rows.empty("last_length") | opened.to_numpy()]
        frame = frame.assign(single=~frame["row"].isin(stated))
        if not check_spacing(rows, frame[frame["single"] & ~frame["fleet"].isin(own)], bins):
            return frame
        return _in_bins(rows, frame, bins, own)

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        assert settings.stock.lengths is not None and settings.growth is not None
        matrices, which = readings(settings, tables["ageing_error"], rows)
        hauls, haul = hauls_of(settings, rows, which)
        ranges, own = np.unique(rows[RANGE].to_numpy(), axis=0, return_inverse=True)
        edges = np.array(settings.stock.lengths.edges)[:, None]
        return Lookups(
            hauls,
            recording=matrices[which[np.unique(haul, return_index=True)[1]]],
            ranges=((ranges[:, 0] <= edges) & (edges <= ranges[:, 1])).astype(float),
            cells=with_sex(settings, haul, rows) * len(ranges) + own.ravel(),
            strays=np.array(STRAYS if settings.growth.form is None else FEWER_STRAYS),
        )

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        fish = summed_over_lengths(xp, lookups.hauls, seen, lookups.ranges, lookups.strays)
        recorded = xp.einsum("hsar,hab->hsrb", fish, lookups.recording)
        by_range = by_cell(xp, recorded[:, None]).reshape(-1, recorded.shape[-1])
        return Predicted(by_range[lookups.cells])
