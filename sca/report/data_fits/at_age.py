"""The fit to each fleet's numbers at age."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.pages import multiples
from sca.pages.text import listed, with_unit
from sca.report.data_fits.totals import FAR_OR_RUNS, POINTS_AND_LINE
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import recorded_age_label
from sca.report.residuals import error_bars, series_flags

TERM = "observed_at_age"


def _fit(evidence: Evidence) -> pd.DataFrame:
    rows = evidence.rows[TERM]
    if rows.empty:
        return pd.DataFrame()
    sd = evidence.centre(np.asarray(evidence.derived.terms[TERM].sd))
    sd, observed = np.where(rows["weight"] > 0, sd, np.nan), rows["observed"].to_numpy()
    ends = evidence.ends(evidence.expected(TERM))
    table = rows[["fleet", "sex", "year", "age"]].assign(**ends, observed=observed, sd=sd)
    residual = np.log(observed / ends["estimate"]) / sd
    return table.assign(residual=residual, **error_bars(observed, sd, of_log=True))


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    fleets = table["fleet"].unique()
    table = table.iloc[np.lexsort((table["age"], pd.factorize(table["fleet"])[0]))]
    panels = [
        f"{fleet}, age {recorded_age_label(settings, fleet, age)}"
        for fleet, age in zip(table["fleet"], table["age"], strict=True)
    ]
    caught = not set(fleets) & set(settings.surveys)
    y = with_unit("Number", settings.units.numbers if caught else "")
    return multiples.by_panel(table.assign(panel=panels), y, "log")


def _flags(table: pd.DataFrame) -> list[str]:
    return series_flags(table.assign(fleet=table["fleet"] + ", age " + table["age"].astype(str)))


def _caption(settings: Settings) -> str:
    said = f"Numbers at age on a log scale, {POINTS_AND_LINE}."
    if scaled := [name for name, own in settings.fisheries.items() if own.catch_multipliers]:
        said += f" For {listed(scaled)} the line is the catch as it would be reported."
    return said


FIT = Exhibit(
    TERM, _fit, _draw, _caption, bad=FAR_OR_RUNS, flags=_flags, by_fleet=True, flattered=True
)
