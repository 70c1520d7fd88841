"""Samples of a fleet's fish, counted by length."""

from types import ModuleType

import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.data_kinds.kind import Compositions
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.length_bins import assign_bins, check_spacing, check_unit
from sca.inputs.tables.rows import Rows
from sca.inputs.tables.samples import composition, stock_bins, summed

_OTHER_NAMES = ("lencomp", "lengthcomp", "lengthcomps", "lengthcomposition", "lengthcompositions")


class Lengths(Compositions):
    name, binned = "lengths", "length"
    layout = Layout(
        ("fleet", "year", "sex", "length", "count", "sample_size"),
        wide=("length", "count"),
        other_names=_OTHER_NAMES,
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        frame = composition(rows, "length")
        bins = stock_bins(rows)
        if bins is None or frame.empty or not check_unit(rows, frame, "length", bins):
            return frame
        frame = assign_bins(rows, frame, bins) if check_spacing(rows, frame, bins) else frame
        return summed(frame, "length")

    def predict(self, xp: ModuleType, lookups: Numbers, seen: Predictions) -> Predicted:
        return Predicted(by_cell(xp, seen.at_length)[lookups])
