"""`bridge.csv`: the estimates after each step, and how far that step moved them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sca.inputs.settings import Settings
from sca.inputs.units import ssb_unit
from sca.studies.runs import CONVERGED, Record
from sca.studies.updating.history import ENDS, unit_factor
from sca.studies.updating.steps import Step

SAME_YEAR = "same year"  # the earlier fit's last year, in every step
LAST_YEAR = "last year"  # each step's own
COLUMNS = [
    *("step", "name", "kind", "method", "status", "view", "quantity", "year", "sex", *ENDS),
    *("change", "change_percent", "since_step", "unit", "note"),
]


@dataclass(frozen=True, eq=False)
class Fitted:
    """A step, and how its fit ended."""

    step: Step
    method: str
    record: Record
    doubts: Sequence[str] = ()  # what its last year rests on that no data inform

    @property
    def settings(self) -> Settings:
        return self.step.model.settings


def quantities(old: Settings, new: Settings) -> list[str]:
    """Every model has limits, its own or the usual ones. A target is followed if both have it."""
    names = ["ssb", "fbar", "ssb_over_limit", "f_over_limit", "p_overfished", "p_overfishing"]
    for key, ratio in (("ssb_target", "ssb_over_target"), ("f_target", "f_over_target")):
        if key in old.reference_points.stated and key in new.reference_points.stated:
            names.append(ratio)
    return names


def series_of(fitted: Fitted, final: Settings) -> pd.DataFrame:
    """A finished step's series for the spawning sex, with SSB in the final model's unit."""
    record, settings = fitted.record, fitted.settings
    table = pd.concat([record.table("timeseries"), record.table("status")], ignore_index=True)
    table = table[table["sex"].isin([settings.stock.sexes[0], "both"])].copy()
    factor = unit_factor(ssb_unit(settings.units), ssb_unit(final.units)) or 1.0
    table.loc[table["quantity"] == "ssb", ENDS] *= factor
    return table


def steps_table(fits: Sequence[Fitted]) -> pd.DataFrame:
    rows = [
        {
            "step": number,
            "name": own.step.name,
            "kind": own.step.kind,
            "method": own.method,
            "status": own.record.status,
            "last_year": own.settings.stock.years.last,
            "detail": own.step.detail,
            "message": own.record.message,
        }
        for number, own in enumerate(fits)
    ]
    return pd.DataFrame(rows)


def bridge_table(fits: Sequence[Fitted]) -> pd.DataFrame:
    """The first of `fits` is the earlier fit, and the last is the new one."""
    old, new = fits[0].settings, fits[-1].settings
    steps, names = steps_table(fits), quantities(old, new)
    finished = [
        series_of(own, new).assign(step=number)
        for number, own in enumerate(fits)
        if own.record.finished
    ]
    series = pd.concat(finished, ignore_index=True).drop(columns="sex")
    steps["sex"] = [own.settings.stock.sexes[0] for own in fits]
    steps["note"] = [" ".join(own.doubts) for own in fits]
    views = {SAME_YEAR: old.stock.years.last}
    if new.stock.years.last > old.stock.years.last:
        views[LAST_YEAR] = steps["last_year"]
    parts = []
    for view, year in views.items():
        for quantity in names:
            rows = steps.assign(view=view, quantity=quantity, year=year)
            rows = rows.merge(series, "left", on=["step", "quantity", "year"])
            rows["note"] = rows["note"].where(rows["year"] == rows["last_year"], "")
            rows["unit"] = {"ssb": ssb_unit(new.units), "fbar": "per year"}.get(quantity, "")
            parts.append(_with_changes(rows))
    return pd.concat(parts, ignore_index=True)[COLUMNS]


def _with_changes(rows: pd.DataFrame) -> pd.DataFrame:
    """Each change is since the last step that counts, so that together they make the whole.

    A step between the two fits counts only if it converged. Percents are all of the first
    estimate, so that they add up too. A chance has none.
    """
    at_an_end = rows["step"].isin([0, len(rows) - 1])
    counted = rows[((rows["status"] == CONVERGED) | at_an_end) & rows["estimate"].notna()]
    change, start = counted["estimate"].diff(), rows["estimate"].iloc[0]
    has_percent = start > 0 and not rows["quantity"].iloc[0].startswith("p_")
    return rows.assign(
        change=change,
        change_percent=100 * change / start if has_percent else np.nan,
        since_step=counted["step"].shift().astype("Int64"),
    )
