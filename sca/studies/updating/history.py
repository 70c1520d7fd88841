"""`history.csv`: what each assessment estimated when it was made."""

import pandas as pd

from sca.inputs.units import conversion, ssb_unit
from sca.pages.text import listed
from sca.report.names import fished_group
from sca.stored.fit import StoredFit

# An assessment is known by its last year. `basis` says which fish a series is of.
COLUMNS = [
    *("assessment", "quantity", "year", "sex", "estimate", "lower", "upper"),
    *("unit", "basis", "method", "converged"),
]
ENDS = ["estimate", "lower", "upper"]


def assessment_rows(fit: StoredFit) -> pd.DataFrame:
    """A fit's rows of `history.csv`. SSB and F are those of the spawning sex."""
    settings = fit.settings
    stock, units = settings.stock, settings.units
    all_ages = f"ages {stock.ages.first}+"
    described = {
        "ssb": (ssb_unit(units), "females" if len(stock.sexes) > 1 else "both sexes"),
        "fbar": ("per year", fished_group(settings)),
        "recruitment": (units.numbers, f"age {stock.ages.first}"),
        "biomass": (units.biomass, all_ages),
        "abundance": (units.numbers, all_ages),
    }
    series = fit.timeseries()
    series = series[series["sex"].isin([stock.sexes[0], "both"])]
    parts = [
        series[series["quantity"] == quantity].assign(unit=unit, basis=basis)
        for quantity, (unit, basis) in described.items()
    ]
    rows = pd.concat(parts, ignore_index=True)
    rows = rows.assign(assessment=stock.years.last, method=fit.method, converged=fit.converged)
    return rows[COLUMNS]


def with_assessment(history: pd.DataFrame | None, fit: StoredFit) -> pd.DataFrame:
    """The assessments that ended before this fit does, and then its own rows."""
    rows = assessment_rows(fit)
    if history is None:
        return rows
    earlier = history[history["assessment"] < fit.settings.stock.years.last]
    if earlier.empty:
        return rows
    earlier = earlier.sort_values("assessment", kind="stable")
    return pd.concat([earlier, rows], ignore_index=True)


def unit_factor(old: str, new: str) -> float | None:
    """None where there is no telling. A unit that was not named is taken to be the other."""
    return conversion(old, new) if old and new else 1.0


def in_latest_units(history: pd.DataFrame) -> pd.DataFrame:
    """Each series in the latest assessment's unit. Rows that cannot be converted are left out."""
    latest = history[history["assessment"] == history["assessment"].max()]
    units = dict(zip(latest["quantity"], latest["unit"].fillna(""), strict=True))
    rows = history[history["quantity"].isin(list(units))].copy()
    pairs = zip(rows["unit"].fillna(""), rows["quantity"], strict=True)
    factors = pd.Series([unit_factor(unit, units[name]) for unit, name in pairs], rows.index, float)
    rows[ENDS] = rows[ENDS].mul(factors, axis="index")
    rows["unit"] = rows["quantity"].map(units)
    return rows[factors.notna()]


def history_notes(history: pd.DataFrame) -> list[str]:
    """Where a past assessment is not like the latest, to be said beside the figure."""
    latest = history[history["assessment"] == history["assessment"].max()]
    today = latest.drop_duplicates("quantity").set_index("quantity").fillna("")
    names = {"ssb": "SSB", "fbar": "F", "recruitment": "recruitment"}
    notes = []
    for year, own in history.groupby("assessment"):
        lead = f"The assessment to {year}"
        if own["converged"].eq(False).any():
            notes.append(f"{lead} had not converged.")
        for row in own.drop_duplicates("quantity").fillna("").itertuples():
            if row.quantity not in names or row.quantity not in today.index:
                continue
            name, now = names[row.quantity], today.loc[row.quantity]
            if now["unit"] and not row.unit and row.quantity != "fbar":
                notes.append(f"{lead} names no unit for {name}, so it is drawn as {now['unit']}.")
            elif unit_factor(row.unit, now["unit"]) is None:
                notes.append(
                    f"{lead} gives {name} in '{row.unit}', which cannot be converted to "
                    f"'{now['unit']}', so it is not drawn."
                )
            elif row.basis and row.basis != now["basis"]:
                notes.append(
                    f"{lead} gives {name} for {row.basis}, and the latest for {now['basis']}."
                )
    by_mode = history["method"].isin(["map", "laplace"])
    if by_mode.any() and (history["method"] == "nuts").any():
        modes = listed(history.loc[by_mode, "assessment"].unique())
        notes.append(f"The estimates are posterior medians, but modes with data to {modes}.")
    return notes
