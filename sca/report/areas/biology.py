"""Growth, weight, maturity and M, where they differ between areas or growth patterns."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.inputs.settings.areas import Group
from sca.pages import charts
from sca.pages.text import with_unit
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit

QUANTITIES = ["mean_length", "weight", "mature_weight", "natural_mortality"]
ALIKE = 1e-3  # as a share; the plus group's mean length moves a little with its area's F


def _name(group: Group) -> str:
    return ", ".join(filter(None, (group.pattern, group.area)))


def _biology(evidence: Evidence) -> pd.DataFrame:
    stock = evidence.stock
    if not (stock.areas or stock.patterns):
        return pd.DataFrame()
    from sca.posterior.batches import over_draws
    from sca.report.areas.groups import last_biology

    names = list(dict.fromkeys(map(_name, stock.groups)))
    kinds = [(sex, name) for sex in stock.sexes for name in names]
    members = np.array([[(g.sex, _name(g)) == kind for g in stock.groups] for kind in kinds], float)
    draws = over_draws(last_biology, evidence.design, evidence.values, shared=(members,))
    table = evidence.table(
        draws, quantity=QUANTITIES, sex=stock.sexes, group=names, age=stock.ages.values
    )
    table.insert(0, "year", evidence.years[-1])
    # Only the quantities in which some of the groups differ.
    younger = table[table["age"] < stock.ages.last] if stock.lengths else table
    ends = younger.groupby(["quantity", "sex", "age"])["estimate"].agg(["min", "max"])
    differs = (ends["max"] > (1 + ALIKE) * ends["min"]).groupby(["quantity", "sex"]).any()
    shown = differs.loc[list(zip(table["quantity"], table["sex"], strict=True))].to_numpy()
    return table[shown].reset_index(drop=True)


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    units = settings.units
    labels = {
        "mean_length": with_unit("Mean length", units.length),
        "weight": with_unit("Mean weight", units.weight),
        "mature_weight": "Spawning output"
        if units.ssb
        else with_unit("Mature weight", units.weight),
        "natural_mortality": "M per year",
    }
    return charts.lines(
        table.assign(panel=list(zip(table["quantity"], table["sex"], strict=True))),
        lambda panel: labels[panel[0]],
        x="age",
        x_label="Age (years)",
        panel="panel",
        series="group",
        titled=len(settings.stock.sexes) > 1,
        title=lambda panel: charts.SEX_NAMES[panel[1]],
    )


BIOLOGY = Exhibit(
    "biology_by_group",
    _biology,
    _draw,
    "What differs between areas or growth patterns, in {year}. Length and weight are at the start "
    "of the year. Mature weight is at spawning, and is a mean over mature and immature fish.",
)
