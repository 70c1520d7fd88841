"""The catchabilities that are worked out from the indices, and so are not among the parameters."""

import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.style import COLOURS
from sca.pages.text import interval
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit


def _table(evidence: Evidence) -> pd.DataFrame:
    settings, indexed = evidence.settings, set(evidence.rows["index"]["fleet"])
    names = [x for x, own in settings.surveys.items() if own.catchability.closed_form]
    if not (names := [name for name in names if name in indexed]):
        return pd.DataFrame()
    from sca.dynamics.recording import closed_form_catchability
    from sca.posterior.batches import over_draws

    draws = over_draws(closed_form_catchability, evidence.design, evidence.values)
    return evidence.table(draws[:, [list(settings.fleets).index(x) for x in names]], fleet=names)


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    figure, (ax,) = charts.named_rows([charts.short(name, 36) for name in table["fleet"]], 0.26)
    ax.hlines(range(len(table)), table["lower"], table["upper"], color=COLOURS[0], linewidth=2)
    ax.scatter(table["estimate"], range(len(table)), color=COLOURS[0], s=22, zorder=3)
    ax.set_xscale("log")
    ax.set_xlim(table["estimate"].min() / 10, table["estimate"].max() * 10)
    charts.label(ax, "Catchability", "")
    return figure


def _digest(table: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, str]:
    shown = {"Survey": table["fleet"], "Catchability (95% interval)": table.apply(interval, axis=1)}
    return pd.DataFrame(shown), "Catchability in closed form"


CLOSED_FORM = Exhibit(
    "closed_form_catchability",
    _table,
    _draw,
    "Catchability in closed form: the value that best fits a survey's index, given the stock. The "
    "interval is that of the stock's size alone, and leaves out the index's own sampling error.",
    digest=_digest,
)
