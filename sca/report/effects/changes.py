"""Each year's value of the parameters that have blocks, a trend or deviations."""

import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.pages import multiples
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit


def _by_year(evidence: Evidence) -> pd.DataFrame:
    spec = evidence.fit.model.spec
    if not spec.by_year:
        return pd.DataFrame()
    rows = [(str(k._replace(sex=None, year=None)), k.sex or "both", k.year) for k in spec.by_year]
    table = pd.DataFrame(rows, columns=["parameter", "sex", "year"])
    table[ENDS] = evidence.parameters[ENDS].to_numpy(float)[
        [spec.positions[k] for k in spec.by_year]
    ]
    return table


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    return multiples.by_panel(table.assign(panel=table["parameter"]), "Value", "free")


CHANGES = Exhibit(
    "changing_parameters",
    _by_year,
    _draw,
    "Each year's value of the parameters that change, with its 95% interval.",
)
