"""The figures of an update."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from sca.pages import charts
from sca.pages.style import COLOURS, INK, band
from sca.pages.text import with_unit
from sca.studies.updating.history import in_latest_units

PAST_COLOURS = [colour for colour in COLOURS if colour != "#000000"]
HISTORY_CAPTION = (
    "Each assessment's estimates as they stood when it was made, with a dot on its last year. "
    "The band is the latest assessment's 95% interval."
)


def _series_label(quantity: str, unit: str, basis: str) -> str:
    return {
        "ssb": with_unit("Spawning biomass", unit),
        "fbar": with_unit("F per year", basis),
        "recruitment": with_unit(f"Recruits at {basis}", unit),
    }.get(quantity, with_unit(quantity.capitalize(), unit))


def draw_history(
    history: pd.DataFrame,
    quantities: Sequence[str] = ("ssb", "fbar", "recruitment"),
    *,
    most: int = 6,
    columns: int = 1,
) -> Figure:
    """The last `most` assessments of a `history.csv`, a panel for each quantity.

    `history.history_notes` gives the sentences that belong beside it.
    """
    table = in_latest_units(history)
    *past, latest = sorted(table["assessment"].unique())[-most:]
    styles = {latest: {"color": INK, "linestyle": "-", "linewidth": 1.8}}
    for i, year in enumerate(reversed(past)):
        colour, dashes = PAST_COLOURS[i % len(PAST_COLOURS)], charts.DASHES[1 + i % 3]
        styles[year] = {"color": colour, "linestyle": dashes, "linewidth": 1.3}
    legend = [charts.key(f"Data to {year}", **style) for year, style in styles.items()]
    figure, axes = charts.panels(len(quantities), columns=columns, titled=False, legend=legend)
    for ax, quantity in zip(axes, quantities, strict=True):
        series = table[table["quantity"] == quantity].sort_values("year")
        today = series[series["assessment"] == latest]
        band(ax, today["year"], today["estimate"], today["lower"], today["upper"], INK)
        for year, style in styles.items():
            own = series[series["assessment"] == year]
            ax.plot(own["year"], own["estimate"], **style)
            ax.plot(own["year"][-1:], own["estimate"][-1:], "o", color=style["color"], ms=4.5)
        unit, basis = today[["unit", "basis"]].fillna("").iloc[0]
        charts.label(ax, "Year", _series_label(quantity, unit, basis))
        ax.set_ylim(bottom=0)
    return figure
