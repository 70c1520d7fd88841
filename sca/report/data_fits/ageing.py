"""The ageing error that the model takes each fleet's readers to make."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.ageing import ages_seen, bin_of_age, readings, recording
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans
from sca.pages import charts
from sca.pages.style import COLOURS, whole
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit, joined
from sca.report.names import labelled

MOST_PANELS = 8


def _matrices(evidence: Evidence) -> pd.DataFrame:
    settings, parts = evidence.settings, []
    if not any(fleet.ageing_error for fleet in settings.fleets.values()):
        return joined(_named_by_rows(evidence))
    shares = recording(settings, evidence.fit.model.spec.tables["ageing_error"])
    for f, (name, fleet) in enumerate(settings.fleets.items()):
        dated = {year for entry in fleet.ageing_error if entry.years for year in entry.years.values}
        for entry in fleet.ageing_error:
            stated = entry.years.values if entry.years else set(evidence.years) - dated
            years = [year for year in evidence.years if year in stated]
            if not years:
                continue
            own = shares[min(years[0] - evidence.years[0], len(shares) - 1), f]
            parts.append(_cells(settings, name, spans(years), entry.matrix or "normal errors", own))
    return joined(parts + _named_by_rows(evidence))


def _named_by_rows(evidence: Evidence) -> list[pd.DataFrame]:
    tables = evidence.fit.model.spec.tables
    named = [tables[kind] for kind in DATA_KINDS if "ageing_error" in tables[kind]]
    if not named:
        return []
    rows = pd.concat(own[["fleet", "year", "ageing_error"]] for own in named).drop_duplicates()
    rows = rows[rows["ageing_error"] != ""].reset_index(drop=True)
    matrices, which = readings(evidence.settings, tables["ageing_error"], rows)
    return [
        _cells(evidence.settings, fleet, spans(own["year"]), name, matrices[which[own.index[0]]])
        for (fleet, name), own in rows.groupby(["fleet", "ageing_error"], sort=False)
    ]


def _cells(
    settings: Settings, fleet: str, years: str, matrix: str, shares: np.ndarray
) -> pd.DataFrame:
    ages = np.array(settings.stock.ages.values)
    table = pd.DataFrame(
        {"fleet": fleet, "years": years, "matrix": matrix}
        | {"true_age": ages.repeat(len(ages)), "age": np.tile(ages, len(ages))}
        | {"share": shares.ravel()}
    )
    seen = ages_seen(settings)[list(settings.fleets).index(fleet)].repeat(len(ages))
    return table[seen & table["age"].isin(bin_of_age(settings, fleet, ages))]


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(labelled(table, settings).groupby(["fleet", "years", "matrix"], sort=False))
    chosen = charts.evenly(0, len(parts) - 1, MOST_PANELS)
    ages = settings.stock.ages
    unit = min(16, 125 / len(ages.values))  # the diameter of a share of 1
    dot = {"linestyle": "", "marker": "o", "markeredgewidth": 0}
    legend = [charts.key(f"{s:.0%}", 0, markersize=unit * s**0.5, **dot) for s in (1, 0.5, 0.1)]
    figure, axes = charts.panels(len(chosen), columns=2, height=1.9, left=0.7, legend=legend)
    ends = ages.first - 0.6, ages.last + 0.6
    for ax, ((fleet, years, matrix), own) in zip(axes, (parts[i] for i in chosen), strict=True):
        ax.plot(ends, ends, color="#999999", linewidth=0.6)
        area = unit**2 * own["share"]
        charts.dots(ax, own["true_age"], own["age"], area, 30, color=COLOURS[0], mew=0)
        charts.label(ax, "Age, true", "Age as read", f"{fleet}, {years}")
        whole(ax.yaxis, 5)
        ax.text(0.03, 0.98, charts.short(matrix, 18), transform=ax.transAxes, va="top", fontsize=9)
        ax.set(xlim=ends, ylim=ends)
    return figure


def _caption(settings: Settings) -> str:
    count = sum(len(fleet.ageing_error) for fleet in settings.fleets.values())
    some = f" Of {count} matrices, {MOST_PANELS} are drawn." if count > MOST_PANELS else ""
    if not count:  # the samples name them
        some = f" At most {MOST_PANELS} matrices are drawn."
    return (
        "Ageing error, which is stated and not estimated: the share of each true age that is read "
        "as each age, as the areas of circles. Readings are pooled at a fleet's last age. In other "
        f"fleets and years, ages are taken to be exact.{some}"
    )


AGEING_ERROR = Exhibit("ageing_error", _matrices, _draw, _caption)
