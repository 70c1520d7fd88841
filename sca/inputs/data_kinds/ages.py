"""Samples of a fleet's fish, counted by the age that readers gave them."""

from types import ModuleType
from typing import NamedTuple

import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.ageing import recording
from sca.inputs.data_kinds.kind import Compositions, Tables, cells_of
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import Rows
from sca.inputs.tables.samples import composition, pool_ages, summed


class Lookups(NamedTuple):
    cells: Numbers  # sample
    recording: Numbers  # year, fleet, true age, recorded age: ageing error, then pooling


class Ages(Compositions):
    name, binned = "ages", "age"
    layout = Layout(
        ("fleet", "year", "sex", "age", "count", "sample_size"),
        wide=("age", "count"),
        other_names=("agecomp", "agecomps", "agecomposition", "agecompositions", "catchatage"),
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        return summed(pool_ages(rows, composition(rows, "age")), "age")

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        return Lookups(cells_of(settings, rows), recording(settings, tables["ageing_error"]))

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        return Predicted(as_recorded(xp, seen.at_age, lookups.recording)[lookups.cells])


def as_recorded(xp: ModuleType, by_true_age: Numbers, recording: Numbers) -> Numbers:
    """From year, fleet, sex and true age to cell and recorded age."""
    return by_cell(xp, xp.einsum("yfsa...,yfab->yfsb...", by_true_age, recording))
