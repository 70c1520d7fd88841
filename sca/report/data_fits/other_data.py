"""The fit to any kind of data that has no figure of its own."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.inputs.data_kinds.mean_size import MEASURES
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import SAMPLE
from sca.pages import charts
from sca.pages.text import with_unit
from sca.report.data_fits import samples
from sca.report.data_fits.totals import FAR_OR_RUNS, POINTS_AND_LINE
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit, joined
from sca.report.names import source_name
from sca.report.residuals import bars_of, series_flags

WITH_OWN_FIGURES = (
    "catch",
    "index",
    "lengths",
    "ages",
    "length_at_age",
    "age_at_length",
    "observed_at_age",
    "tag_recaptures",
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
            table = rows[[*kind.keys_in(rows), "observed"]].assign(
                **evidence.ends(evidence.expected(term)),
                residual=np.where(rows["weight"] > 0, evidence.residuals(term), np.nan),
                data=kind.label,
                **bars_of(rows, sd),
            )
        table["series"] = list(map(source_name, table["fleet"], table["sex"]))
        if term == "mean_size":  # weights and lengths cannot share an axis
            units = {
                x: with_unit(f"mean {x}", getattr(evidence.settings.units, x)) for x in MEASURES
            }
            table["data"] = table["measure"].map(units)
        for key in kind.keys[len(SAMPLE) :] if term != "mean_size" else ():
            table["series"] += f", {key} " + table[key].astype(str)
        parts.append(samples.drawn_apart(table, "series") if "sample" in table else table)
    return joined(parts)


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    def capitalised(name: str) -> str:
        return name[0].upper() + name[1:]

    return charts.lines(table, capitalised, panel="data", series="series", own_legends=True)


def _flags(table: pd.DataFrame) -> list[str]:
    return series_flags(table.assign(fleet=table["series"] + " " + table["data"], sex="both"))


CAPTION = f"Other data, {POINTS_AND_LINE}."
OTHER_DATA = Exhibit(
    "other_data", _other_data, _draw, CAPTION, bad=FAR_OR_RUNS, flags=_flags, flattered=True
)
