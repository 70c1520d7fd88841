"""A survey's index of abundance or biomass."""

from types import ModuleType

import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.data_kinds.kind import Measurements
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import Rows


class Index(Measurements):
    name = value = "index"
    one_value = "an index"
    averages_logs = True
    layout = Layout(
        ("fleet", "year", "sex", "index", "sd"),
        optional=("sex", "sd", "cv"),
        other_names=("indices", "indexes", "survey", "surveys", "cpue"),
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        frame = super().clean(rows)
        if rows.settings is None:
            return frame
        return rows.without_fleets(
            frame,
            [*rows.settings.fisheries, *rows.settings.discards],
            "is a fishery, not a survey. Give its effort in the catch table, or add a survey of "
            "another name for its catch rate.",
        )

    def predict(self, xp: ModuleType, lookups: Numbers, seen: Predictions) -> Predicted:
        return Predicted(by_cell(xp, seen.total)[lookups])
