"""The fit to any kind of data that has no figure of its own."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import SAMPLE
from sca.pages import charts
from sca.report.data_fits import samples
from sca.report.data_fits.totals import FAR_OR_RUNS, POINTS_AND_LINE
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit, joined
from sca.report.names import source_name
from sca.report.residuals import error_bars, of_log, series_flags

WITH_OWN_FIGURES = (
    "catch",
    "index",
    "lengths",
    "ages",
    "length_at_age",
    "age_at_length",
    "observed_at_age",
)


def _other_data(evidence: Evidence) -> pd.DataFrame:
    parts = []
    for term, kind in DATA_KINDS.items():
        rows = evidence.rows[term]
        if term in WITH_OWN_FIGURES or rows.empty:
            continue
        if isinstance(kind, Compositions):
            table = samples.means(evidence, term).assign(data=f"{kind.label}, mean {kind.binned}")
        else:
            sd = evidence.centre(np.asarray(evidence.derived.terms[term].sd))
            sd = np.where(rows["weight"] > 0, sd, np.nan)
            table = rows[[*kind.keys, "observed"]].assign(
                **evidence.ends(evidence.expected(term)),
                residual=np.where(rows["weight"] > 0, evidence.residuals(term), np.nan),
                data=kind.label,
                **error_bars(rows["observed"].to_numpy(), sd, of_log(rows)),
            )
        table["series"] = list(map(source_name, table["fleet"], table["sex"]))
        for key in kind.keys[len(SAMPLE) :]:
            table["series"] += f", {key} " + table[key].astype(str)
        parts.append(table)
    return joined(parts)


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    return charts.lines(table, str.capitalize, panel="data", series="series", own_legends=True)


def _flags(table: pd.DataFrame) -> list[str]:
    return series_flags(table.assign(fleet=table["series"] + " " + table["data"], sex="both"))


CAPTION = f"Other data, {POINTS_AND_LINE}."
OTHER_DATA = Exhibit(
    "other_data", _other_data, _draw, CAPTION, bad=FAR_OR_RUNS, flags=_flags, flattered=True
)
