"""The figures of an update."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sca.pages import charts
from sca.pages.style import COLOURS, INK, band, plain
from sca.pages.text import with_unit
from sca.studies.updating import wording
from sca.studies.updating.drafts import METHOD, NEW_YEAR, REVISED, SETTINGS
from sca.studies.updating.history import in_latest_units

PAST_COLOURS = [colour for colour in COLOURS if colour != "#000000"]
BARS = {
    REVISED: ("Revised data", COLOURS[4]),
    SETTINGS: ("Settings", COLOURS[2]),
    NEW_YEAR: ("New data", COLOURS[0]),
    METHOD: ("Method alone", COLOURS[7]),
    wording.MIXED: ("Several kinds", COLOURS[3]),
}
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
    styles: dict[int, dict[str, Any]] = {}
    styles[latest] = {"color": INK, "linestyle": "-", "linewidth": 1.8}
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


def _row_name(text: str) -> str:
    return plain("\n".join(textwrap.wrap(text, 38, max_lines=2, placeholder="\u2026")))


def draw_steps(bridge: pd.DataFrame, quantity: str, view: str) -> Figure:
    """The two fits with their intervals, and between them a bar for each step's change."""
    rows = wording.rows_of(bridge, quantity, view)
    first, last, causes = rows.iloc[0], rows.iloc[-1], wording.causes(rows)
    drawn = set(causes[rows["change"].notna()])
    legend = [
        charts.key(label, color=colour, linestyle="-", linewidth=6)
        for kind, (label, colour) in BARS.items()
        if kind in drawn
    ]
    names = [f"The earlier fit, in {first['year']}"]
    names += [wording.step_label(row) for _, row in rows.iloc[1:].iterrows()]
    names.append(f"The new fit, in {last['year']}")
    figure, (ax,) = charts.panels(height=0.34 * len(names), left=2.8, titled=False, legend=legend)
    charts.name_rows(ax, [_row_name(name) for name in names])
    ax.use_sticky_edges = False
    ax.locator_params(axis="x", nbins=5)

    for place, row in ((0, first), (len(rows), last)):
        ax.hlines(place, row["lower"], row["upper"], color=INK, linewidth=1)
        ax.plot(row["estimate"], place, "o", color=INK)
    for step, row in rows[rows["change"].notna()].iterrows():
        before, colour = row["estimate"] - row["change"], BARS[causes[step]][1]
        ax.barh(step, row["change"], 0.55, before, color=colour, edgecolor=colour, linewidth=0.8)
        ax.vlines(before, row["since_step"], step, color=INK, linewidth=0.5, zorder=0)
        # The numbers have a column of their own, so that no bar or line crosses them.
        words = wording.shown_change(quantity, row["change"], row["change_percent"])
        beside = ax.get_yaxis_transform()
        ax.text(1.04, step, words, transform=beside, ha="right", va="center", fontsize=9)
    ax.vlines(last["estimate"], len(rows) - 1, len(rows), color=INK, linewidth=0.5, zorder=0)
    low, high = ax.get_xlim()
    ax.set_xlim(low, high + 0.16 * (high - low))
    charts.label(ax, with_unit(wording.LABELS[quantity], last["unit"]), "")
    return figure
