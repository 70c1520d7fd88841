"""What an update says in words and short tables, on its page and in the terminal."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.inputs.units import ssb_unit
from sca.pages.text import chance, interval, listed, rounded
from sca.report.names import fished_group
from sca.studies.runs import CONVERGED, NOT_CONVERGED
from sca.studies.updating.drafts import METHOD, NEW_YEAR, REVISED, SETTINGS
from sca.studies.updating.effects import LAST_YEAR, SAME_YEAR, Fitted
from sca.studies.updating.history import unit_factor

LABELS = {
    "ssb": "SSB",
    "fbar": "F",
    "ssb_over_limit": "SSB / limit",
    "f_over_limit": "F / limit",
    "p_overfished": "Chance overfished",
    "p_overfishing": "Chance of overfishing",
    "ssb_over_target": "SSB / target",
    "f_over_target": "F / target",
}
MIXED = "mixed"
CAUSES = {
    REVISED: "revised data",
    SETTINGS: "changed settings",
    NEW_YEAR: "the new data",
    MIXED: "steps that could not be told apart",
    METHOD: "the method of fitting alone",
}
ESTIMATES = {"map": "modes", "laplace": "modes by Laplace's method", "nuts": "posterior medians"}


def rows_of(table: pd.DataFrame, quantity: str, view: str) -> pd.DataFrame:
    """A row for each step, by its number."""
    rows = table[(table["quantity"] == quantity) & (table["view"] == view)]
    return rows.set_index("step", drop=False)


def causes(rows: pd.DataFrame) -> pd.Series:
    """Each change's kind, or `MIXED` where it holds that of a lost step of another kind."""
    found = rows["kind"].copy()
    for step, since in rows["since_step"].dropna().items():
        if rows.loc[since + 1 : step, "kind"].nunique() > 1:
            found[step] = MIXED
    return found


def step_label(row: pd.Series) -> str:
    label = f"{row['step']}. {row['name']}"
    if row["status"] != CONVERGED:
        label += f" ({row['status']})"
    if pd.notna(row["since_step"]) and row["since_step"] < row["step"] - 1:
        label += f" (since step {row['since_step']})"
    return label


def _signed(value: float, unit: str, decimals: int = 1) -> str:
    shown = round(value, decimals)
    return f"{shown:+,.{decimals}f}{unit}" if shown else f"{0:.{decimals}f}{unit}"


def shown_change(quantity: str, change: float, percent: float) -> str:
    if np.isnan(change):
        return ""
    if quantity.startswith("p_"):
        return _signed(100 * change, "", 0)
    return _signed(change, "", 3) if np.isnan(percent) else _signed(percent, "%")


def _level(row: pd.Series) -> str:
    if np.isnan(row["estimate"]):
        return "unknown"
    if row["quantity"].startswith("p_"):
        return chance(row["estimate"])
    return rounded(row["estimate"], row["lower"], row["upper"])[0]


def effects(table: pd.DataFrame, view: str, quantities: Sequence[str]) -> pd.DataFrame:
    """The earlier estimate, each step's change, their sum and the new estimate."""
    columns = {}
    for quantity in quantities:
        rows = rows_of(table, quantity, view)
        changes = rows[["change", "change_percent"]].iloc[1:]
        changes.loc[len(rows)] = changes.sum(min_count=1)
        moves = [shown_change(quantity, *own) for own in changes.to_numpy()]
        first, last = rows.iloc[0], rows.iloc[-1]
        header = LABELS[quantity]
        if quantity == "ssb" and first["unit"]:
            header += f" ({first['unit']})"
        columns[header] = [_level(first), *moves, _level(last)]
    names = [step_label(row) for _, row in rows.iloc[1:].iterrows()]
    ends = f"The earlier fit, in {first['year']}", f"The new fit, in {last['year']}"
    return pd.DataFrame({"Step": [ends[0], *names, "All steps", ends[1]], **columns})


def side_by_side(table: pd.DataFrame) -> pd.DataFrame:
    """The two fits in the earlier one's last year, and the new fit in its own."""
    lines = []
    for quantity in table["quantity"].unique():
        same, latest = rows_of(table, quantity, SAME_YEAR), rows_of(table, quantity, LAST_YEAR)
        line = {"Quantity": LABELS[quantity]}
        ends = [("Earlier fit", same.iloc[0]), ("New fit", same.iloc[-1])]
        if len(latest):
            ends.append(("New fit", latest.iloc[-1]))
        for fit, row in ends:
            plain = quantity.startswith("p_") or np.isnan(row["estimate"])
            unit = row["unit"] if quantity == "ssb" else ""
            line[f"{fit}, {row['year']}"] = _level(row) if plain else interval(row, unit)
        lines.append(line)
    return pd.DataFrame(lines)


def _revision(table: pd.DataFrame, quantity: str) -> str:
    rows = rows_of(table, quantity, SAME_YEAR)
    first, last = rows.iloc[0], rows.iloc[-1]
    unit = f" {first['unit']}".rstrip() if quantity == "ssb" else ""
    sentence = (
        f"{LABELS[quantity]} in {first['year']} was put at {_level(first)}{unit}, and is now put "
        f"at {_level(last)}{unit}"
    )
    percents = rows["change_percent"].dropna()
    if percents.empty:
        return f"{sentence}."
    by_cause = percents.groupby(causes(rows)).sum()
    parts = [
        f"{_signed(by_cause[kind], '%')} from {words}"
        for kind, words in CAUSES.items()
        if kind in by_cause and round(by_cause[kind], 1)
    ]
    total = _signed(percents.sum(), "%")
    return f"{sentence} ({total}): {listed(parts)}." if parts else f"{sentence} ({total})."


def _risk(table: pd.DataFrame, quantity: str, words: str) -> str:
    same, latest = rows_of(table, quantity, SAME_YEAR), rows_of(table, quantity, LAST_YEAR)
    then, now = same.iloc[0], same.iloc[-1]
    sentence = (
        f"The chance of {words} in {then['year']} was {_level(then)}, and is now {_level(now)}."
    )
    if latest.empty:
        return sentence
    return f"{sentence} In {latest['year'].iloc[-1]} it is {_level(latest.iloc[-1])}."


def headline(fits: Sequence[Fitted], table: pd.DataFrame) -> list[str]:
    lines = [_revision(table, "ssb"), _revision(table, "fbar")]
    lines.append(_risk(table, "p_overfished", "being overfished"))
    lines.append(_risk(table, "p_overfishing", "overfishing"))
    if all(own.step.kind == METHOD for own in fits[1:]):
        lines.insert(0, "The model and its data are those of the earlier fit.")
    return lines


def limits(fits: Sequence[Fitted]) -> str:
    """What F and the limits are, in both fits where they differ."""
    old, new = (
        f"F is that of {fished_group(own)}, its limit is "
        f"{own.reference_points.overfishing.label()}, and the limit of SSB is "
        f"{own.reference_points.overfished.label(ssb_unit(own.units))}."
        for own in (fits[0].settings, fits[-1].settings)
    )
    return new if old == new else f"{new} In the earlier fit, {old}"


def methods(fits: Sequence[Fitted]) -> str:
    old, new = fits[0].method, fits[-1].method
    if old == new != "nuts":
        return f"All estimates are {ESTIMATES[new]}."
    kinds = "a mode and a median" if "nuts" in (old, new) else "the two kinds of mode"
    return (
        f"The earlier fit gives {ESTIMATES[old]}, and the new fit {ESTIMATES[new]}. Each change to "
        "the model or its data is measured from one mode to the next. The difference between "
        f"{kinds} has a step of its own, and is not the effect of any change."
    )


def warnings(fits: Sequence[Fitted]) -> list[str]:
    first, *between, last = fits
    found = []
    if last.record.status != CONVERGED:
        found.append(f"The new fit has not converged. {last.record.message}")
    if first.record.status != CONVERGED:
        found.append("The earlier fit had not converged, so the bridge starts from unsure values.")
    for step, own in enumerate(between, start=1):
        if own.record.status != CONVERGED:
            ending = "did not converge" if own.record.status == NOT_CONVERGED else own.record.status
            found.append(
                f"Step {step} ({own.step.name}) {ending}, so its effect is counted with the next "
                "step that has one."
            )
    old, new = ssb_unit(first.settings.units), ssb_unit(last.settings.units)
    if unit_factor(old, new) is None:
        found.append(
            f"The earlier SSB is in '{old}', which cannot be converted to '{new}'. It is shown as "
            "it was, so the step that changes the units includes the change of unit."
        )
    if first.settings.fleets.keys().isdisjoint(last.settings.fleets):
        found.append("The two models have no fleet in common. Check that they are of one stock.")
    return found
