"""Samples of a fleet's fish, counted by length."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.data_kinds.compositions import Compositions
from sca.inputs.data_kinds.hauls import Hauls, hauls_of, summed_over_ages
from sca.inputs.data_kinds.kind import Tables, with_sex
from sca.inputs.sample_bins import length_bins, length_sorting
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.length_bins import assign_bins, check_spacing, check_unit
from sca.inputs.tables.rows import Rows
from sca.inputs.tables.samples import composition, stock_bins, summed

_OTHER_NAMES = ("lencomp", "lengthcomp", "lengthcomps", "lengthcomposition", "lengthcompositions")


class Lookups(NamedTuple):
    hauls: Hauls
    cells: Numbers  # sample: among hauls and sexes
    sortings: Numbers | None  # sorting, the stock's bin, the sample's. None if they are the same
    sorting: Numbers  # sample


class Lengths(Compositions):
    name, binned = "lengths", "length"
    layout = Layout(
        ("fleet", "year", "sex", "length", "count", "sample_size"),
        wide=("length", "count"),
        other_names=_OTHER_NAMES,
        extra=("sample",),
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        frame = composition(rows, "length")
        settings, bins = rows.settings, stock_bins(rows)
        if not (settings and bins and len(frame) and check_unit(rows, frame, "length", bins)):
            return frame
        frame = _long_enough(rows, settings, frame)
        own = [name for name, fleet in settings.fleets.items() if fleet.length_samples.bins]
        usual = frame[~frame["fleet"].isin(own)]
        if not check_spacing(rows, usual, bins):
            return frame
        parts = [assign_bins(rows, usual, bins)]
        for name in own:
            sampled = frame[frame["fleet"] == name]
            parts.append(assign_bins(rows, sampled, length_bins(settings, name)))
        return summed(pd.concat(parts).sort_index(), "length")

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        # Where a sample is averaged over fleets, the one that took it decides the bins.
        fleet, names = rows.get("taken_by", rows["fleet"]).factorize()
        by_fleet = np.array([length_sorting(settings, name) for name in names])
        sortings, sorting = np.unique(by_fleet, axis=0, return_inverse=True)
        same = np.array_equal(sortings, np.eye(sortings.shape[1])[None])
        hauls, haul = hauls_of(settings, rows)
        cells = with_sex(settings, haul, rows)
        return Lookups(hauls, cells, None if same else sortings, sorting.ravel()[fleet])

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        fish = by_cell(xp, summed_over_ages(xp, lookups.hauls, seen)[:, None])[lookups.cells]
        if lookups.sortings is None:
            return Predicted(fish)
        each_way = xp.einsum("sl,wlb->wsb", fish, lookups.sortings)
        return Predicted(each_way[lookups.sorting, xp.arange(len(fish))])


def _long_enough(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    """Fish that the prediction leaves out may not be in the sample."""
    shortest = {name: fleet.length_samples.shortest for name, fleet in settings.fleets.items()}
    short = np.zeros(len(frame), bool)
    for name in filter(shortest.get, shortest):
        edges = np.array(length_bins(settings, name).edges)
        # A bin that `shortest` cuts through is named by its lower edge, and may hold fish.
        least = min(shortest[name], edges[edges <= shortest[name]].max(initial=edges[0]))
        short |= ((frame["fleet"] == name) & (frame["length"] < least)).to_numpy()
    return rows.refuse(
        frame,
        short & (frame["count"] > 0),
        "length",
        lambda r: (
            f"{r['length']:g} is below {settings.fleet_key(r['fleet'])}.length_samples.shortest, "
            f"{shortest[r['fleet']]:g}. Remove these fish, or lower it."
        ),
    )
