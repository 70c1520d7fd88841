"""Samples of a fleet's fish, counted by the age that readers gave them."""

from types import ModuleType
from typing import NamedTuple

import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.ageing import readings
from sca.inputs.data_kinds.compositions import Compositions
from sca.inputs.data_kinds.kind import Tables, cells_of
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import LABELS, Rows
from sca.inputs.tables.samples import composition, pool_ages, summed


class Lookups(NamedTuple):
    cells: Numbers  # sample
    recording: Numbers  # sample (or 1 for all), true age, recorded age: ageing error, then pooling


class Ages(Compositions):
    name, binned = "ages", "age"
    layout = Layout(
        ("fleet", "year", "sex", "age", "count", "sample_size"),
        wide=("age", "count"),
        other_names=("agecomp", "agecomps", "agecomposition", "agecompositions", "catchatage"),
        extra=LABELS,
    )

    def clean(self, rows: Rows) -> pd.DataFrame:
        return summed(pool_ages(rows, composition(rows, "age")), "age")

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        matrices, which = readings(settings, tables["ageing_error"], rows)
        return Lookups(cells_of(settings, rows), matrices[which] if len(matrices) > 1 else matrices)

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        fish = by_cell(xp, seen.at_age)[lookups.cells]
        if len(lookups.recording) == 1:
            return Predicted(fish @ lookups.recording[0])
        return Predicted((fish[:, :, None] * lookups.recording).sum(1))


def as_recorded(xp: ModuleType, by_true_age: Numbers, recording: Numbers) -> Numbers:
    """From year, fleet, sex and true age to cell and recorded age."""
    return by_cell(xp, xp.einsum("yfsa...,yfab->yfsb...", by_true_age, recording))
