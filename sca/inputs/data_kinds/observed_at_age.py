"""A fleet's catch or index at each age, each number an observation of its own."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predicted, Predictions, by_cell
from sca.inputs.ageing import recording
from sca.inputs.data_kinds.ages import as_recorded
from sca.inputs.data_kinds.kind import Measurements, Tables, cells_of
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import Layout
from sca.inputs.tables.rows import SAMPLE, Rows, spans


class Lookups(NamedTuple):
    cells: Numbers  # row; with age as a further axis
    recording: Numbers | None  # year, fleet, true age, recorded age. None if they are the same


class ObservedAtAge(Measurements):
    name, value = "observed_at_age", "number"
    keys = (*SAMPLE, "age")
    layout = Layout(("fleet", "year", "sex", "age", "number"), wide=("age", "number"))

    @property
    def label(self) -> str:
        return "numbers at age"

    def clean(self, rows: Rows) -> pd.DataFrame:
        """An empty cell stays in the table, as a fleet may ask for its error to be estimated."""
        frame = rows.real_ages(rows.unique(rows.long("age", "number", **rows.keys()), self.keys))
        zero = frame["number"] == 0
        for fleet, own in frame[zero].groupby("fleet", sort=False):
            rows.notice(
                f"zero has no logarithm, so {len(own)} of the numbers of '{fleet}' are taken as "
                f"missing (in {spans(own['year'])})."
            )
        frame = frame.assign(number=frame["number"].where(~zero))
        if rows.settings:
            frame = _within_its_ages(rows, rows.settings, frame)
        return rows.ordered(frame, self.keys)

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        """The SD is stated in units of the fleet's estimated one."""
        return super().observations(table[table["number"] > 0].assign(sd=1.0))

    def lookups(self, settings: Settings, tables: Tables, rows: pd.DataFrame) -> Lookups:
        ages, recorded = settings.stock.ages.values, recording(settings, tables["ageing_error"])
        cells = cells_of(settings, rows) * len(ages) + rows["age"].to_numpy(int) - ages[0]
        return Lookups(cells, recorded if (recorded * (1 - np.eye(len(ages)))).any() else None)

    def predict(self, xp: ModuleType, lookups: Lookups, seen: Predictions) -> Predicted:
        if lookups.recording is None:
            return Predicted(by_cell(xp, seen.at_age).ravel()[lookups.cells])
        return Predicted(as_recorded(xp, seen.at_age, lookups.recording).ravel()[lookups.cells])

    def with_new_values(self, table: pd.DataFrame, drawn: np.ndarray) -> pd.DataFrame:
        table = table.copy()
        table.loc[table["number"] > 0, "number"] = drawn
        return table


def _within_its_ages(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    """Numbers are never pooled for the user: a sum with a missing part would be too low."""
    taken = {name: settings.ages_of(name) for name in settings.fleets}
    first = frame["fleet"].map({name: ages[0] for name, ages in taken.items()})
    last = frame["fleet"].map({x: min(ages[-1], settings.last_age(x)) for x, ages in taken.items()})
    frame = frame.assign(first=first, last=last)
    outside = (frame["age"] < first) | (frame["age"] > last)
    frame = frame[~outside | frame["number"].notna()]  # a wide table has a column for every age
    frame = rows.refuse(
        frame,
        outside[frame.index],
        "age",
        lambda r: (
            f"'{r['fleet']}' records ages {r['first']} to {r['last']}, and this is age "
            f"{r['age']:.0f}. Add older fish to the last age, remove them, or widen the ages."
        ),
    )
    pools = {name: ages[-1] >= settings.last_age(name) for name, ages in taken.items()}
    is_pooled = frame["fleet"].map(pools).astype(bool) & (frame["age"] == frame["last"])
    return rows.refuse(
        frame,
        frame["plus"] & frame["number"].notna() & ~is_pooled,
        "age",
        lambda r: (
            f"{r['age']:.0f}+ pools ages, and the model does not pool '{r['fleet']}' there. Set "
            f"{settings.fleet_key(r['fleet'])}.last_age = {r['age']:.0f}, and let its ages run on."
        ),
    )
