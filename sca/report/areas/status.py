"""Each area's status in the last year, in a table and in sentences."""

import math

import pandas as pd

from sca.advice.area_standing import applies_to_areas, area_standing_of
from sca.inputs.checks.advice import Gaps
from sca.inputs.settings import Settings
from sca.inputs.units import ssb_unit
from sca.pages.outline import Outline
from sca.pages.text import chance, interval, listed, with_unit
from sca.report.names import point_label
from sca.stored.fit import StoredFit


def last_year_by_area(fit: StoredFit) -> pd.DataFrame:
    """The rows of `by_area.csv` and `status_by_area.csv`; `fbar` is that of the spawning sex.

    F is given for the last year in which data inform that of every fishery, as the stock's is.
    """
    table = pd.concat([fit.by_area(), area_standing_of(fit).table()], ignore_index=True)
    last = fit.settings.stock.years.last
    of_f = table["quantity"].str.match(r"f|p_f_|p_overfishing|spr")
    year = of_f.map({True: Gaps.of(fit.model).status_year() or last, False: last})
    return table[(table["year"] == year) & (table["sex"] != "male")].reset_index(drop=True)


def _risk(row: pd.Series) -> str:
    return "unknown" if math.isnan(row["estimate"]) else chance(row["estimate"])


def _ratio(row: pd.Series) -> str:
    return "" if math.isnan(row["estimate"]) else interval(row)


def status_table(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """From `last_year_by_area`. An area with no limit of its own is judged by the SPR point."""
    points, years = settings.reference_points, rows.set_index("quantity")["year"]
    ssb, f = f"ssb{points.spr_percent[0]:g}", points.names[0]
    columns = {with_unit("SSB", ssb_unit(settings.units)): ("ssb", _ratio)}
    if applies_to_areas(points.overfished):
        columns["SSB / limit"] = "ssb_over_limit", _ratio
        columns["Chance overfished"] = "p_overfished", _risk
    else:
        columns[f"SSB / {ssb.upper()}%"] = f"ssb_over_{ssb}", _ratio
        columns[f"Chance below {ssb.upper()}%"] = f"p_ssb_below_{ssb}", _risk
    f_year = years.loc[["fbar"]].iloc[0]
    columns["F" if f_year == settings.stock.years.last else f"F in {f_year}"] = "fbar", _ratio
    if applies_to_areas(points.overfishing):
        columns["F / limit"] = "f_over_limit", _ratio
        columns["Chance of overfishing"] = "p_overfishing", _risk
    else:
        columns[f"F / {point_label(settings)}"] = f"f_over_{f}", _ratio
        columns[f"Chance above {point_label(settings)}"] = f"p_f_above_{f}", _risk
    found = rows.set_index(["area", "quantity"])
    return pd.DataFrame(
        {"Area": area} | {name: show(found.loc[area, own]) for name, (own, show) in columns.items()}
        for area in settings.stock.areas
    )


def add_area_status(page: Outline, rows: pd.DataFrame, settings: Settings) -> None:
    caption = f"Status of each area in {settings.stock.years.last}, with 95% intervals"
    page.table(status_table(rows, settings), caption)
    page.aside(status_note(settings))


def status_note(settings: Settings) -> str:
    """What the table's limits are."""
    points, unit = settings.reference_points, ssb_unit(settings.units)
    limits = {"SSB": points.overfished, "F": points.overfishing}
    labels = {"SSB": points.overfished.label(unit), "F": points.overfishing.label()}
    own = [labels[name] for name, level in limits.items() if applies_to_areas(level)]
    said = [f"Each area is judged by its own reference points: {listed(own)}."] if own else []
    said += [
        f"The limit of {name} ({labels[name]}) is of the whole stock, and has no part by area."
        for name, level in limits.items()
        if not applies_to_areas(level)
    ]
    if settings.movement:
        said.append(
            f"An area's {point_label(settings)} allows for movement, so F can be above it through "
            "fishing in other areas."
        )
    return " ".join(said)


def summary_lines(fit: StoredFit) -> dict[str, str]:
    """For the terminal: two lines for each area, by their labels."""
    rows = last_year_by_area(fit)
    table, lines = status_table(rows, fit.settings), {}
    _, _, _, ssb_risk, f, _, f_risk = table.columns
    ssb = rows[rows["quantity"] == "ssb"].set_index("area")
    for area, _, _, overfished, fbar, _, overfishing in table.to_numpy():
        said = interval(ssb.loc[area], ssb_unit(fit.settings.units))
        lines[f"SSB in {area}"] = f"{said}; {_lower(ssb_risk)} {overfished}"
        lines[f.replace("F", f"F in {area}", 1)] = f"{fbar}; {_lower(f_risk)} {overfishing}"
    return lines


def _lower(heading: str) -> str:
    return heading[0].lower() + heading[1:]
