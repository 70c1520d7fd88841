"""The SDs, correlations, powers and multipliers that govern random effects and errors at age."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.parameters.parameter import Parameter
from sca.inputs.parameters.recording import multiplier_keys
from sca.inputs.settings import Settings
from sca.pages import charts, multiples
from sca.pages.scales import reach
from sca.pages.style import COLOURS
from sca.pages.text import intervals, number
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import age_span

# Each kind's place in the figure, and the value at which it does nothing.
KINDS = {"SD": None, "Correlation": 0, "Power": 1, "Covariate effect": 0, "Scale": None}
NAMED = 44  # characters


def _kind(parameter: Parameter) -> str | None:
    word = parameter.key.name.rpartition(".")[2]
    if word in ("catchability_power", "variance_power"):
        return "Power"
    if word == "covariate_effect":
        return "Covariate effect"
    if not parameter.of_spread:
        return None
    if word in ("sd", "error_sd", "deviation_sd"):
        return "SD"
    return "Correlation" if "correl" in word or word == "deviation_decay" else "Scale"


def _spreads(evidence: Evidence) -> pd.DataFrame:
    spec, settings = evidence.fit.model.spec, evidence.settings
    powers = any(_kind(parameter) == "Power" for parameter in spec.parameters)
    at_age = len(evidence.rows["observed_at_age"])
    if not (evidence.has_states or at_age or powers or settings.covariate_effects):
        return pd.DataFrame()
    rows = [
        (str(key), kind, str(spec.ties.get(key, "")), spec.parameters[i].fixed, i)
        for key, i in spec.positions.items()
        if (kind := _kind(spec.parameters[i]))
    ]
    table = pd.DataFrame(rows, columns=["parameter", "kind", "tied_to", "fixed", "at"])
    table[ENDS] = evidence.parameters[ENDS].to_numpy(float)[table.pop("at").to_numpy(int)]
    order = table["kind"].map(list(KINDS).index)
    return table.loc[order.sort_values(kind="stable").index].reset_index(drop=True)


def _draw_spreads(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(charts.groups(table, "kind"))
    left = max(2.3, 0.25 + 0.07 * min(table["parameter"].str.len().max(), NAMED))
    heights = [0.15 + 0.19 * len(own) for _, own in parts]
    figure, axes = charts.panels(len(parts), columns=1, height=heights, left=left, titled=False)
    for ax, (kind, own) in zip(axes, parts, strict=True):
        ax.hlines(range(len(own)), own["lower"], own["upper"], color=COLOURS[0], linewidth=2)
        ax.plot(own["estimate"], range(len(own)), "o", color=COLOURS[0], ms=4.5, clip_on=False)
        charts.label(ax, kind, "")
        charts.name_rows(ax, [charts.short(name, NAMED) for name in own["parameter"]])
        if (neutral := KINDS[kind]) is None:
            reach(ax, "x", own["estimate"], own["upper"])
        else:
            ax.axvline(neutral, **charts.DOTTED)
        if kind == "Correlation":
            ax.set(xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1])
    return figure


def _listed(table: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, str]:
    shown = intervals(table).mask(table["fixed"], table["estimate"].map(number) + " (fixed)")
    found = pd.DataFrame({"Parameter": table["parameter"], "Estimate (95% interval)": shown})
    if (table["tied_to"] != "").any():
        found["Tied to"] = table["tied_to"]
    return found, "SDs, correlations, powers and the effects of covariates"


def _multipliers(evidence: Evidence) -> pd.DataFrame:
    spec, settings = evidence.fit.model.spec, evidence.settings
    rows = [
        (fleet, year, age, spec.positions[key])
        for fleet in settings.fisheries
        for year, age, key in multiplier_keys(settings, fleet)
    ]
    if not rows:
        return pd.DataFrame()
    cells = pd.DataFrame(rows, columns=["fleet", "year", "ages", "at"])
    table = cells.groupby(["fleet", "year", "at"], sort=False, as_index=False)["ages"].agg(
        lambda ages: age_span(settings, np.unique(ages).tolist())
    )
    table[ENDS] = evidence.parameters[ENDS].to_numpy(float)[table.pop("at")]
    return table


def _draw_multipliers(table: pd.DataFrame, settings: Settings) -> Figure:
    table = table.assign(panel=table["fleet"] + ", " + table["ages"], sex="both")
    figure = multiples.by_panel(table, "Removed / reported")
    for ax in figure.axes:
        charts.reference_line(ax, 1)
        ax.set_ylim(top=max(ax.get_ylim()[1], 1.1))
    return figure


SPREADS = Exhibit(
    "sds_and_correlations",
    _spreads,
    _draw_spreads,
    "SDs, correlations, powers and the effects of covariates, with 95% intervals. A number in "
    "brackets is the youngest of the ages that share the value. The SD of a walk is that of one "
    "step, and that of an AR1 series is of the series itself.",
    digest=_listed,
)
MULTIPLIERS = Exhibit(
    "catch_multipliers",
    _multipliers,
    _draw_multipliers,
    "Catch multipliers: the fish that were removed, for each one reported. In other years and at "
    "other ages, the catch is taken as reported.",
)
