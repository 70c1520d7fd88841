"""The figure and the page of equilibrium reference points."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.advice.equilibrium.tables import EquilibriumTables
from sca.pages.page import Page
from sca.pages.style import COLOURS, band, plain
from sca.pages.text import intervals
from sca.report.advice.layout import POINTS, label, new_page, panels, point_name


def curves_plot(equilibrium: EquilibriumTables) -> Figure:
    settings, curves = equilibrium._settings, equilibrium.curves()
    points = equilibrium.reference_points().set_index("quantity")["estimate"]
    marked = [*POINTS, settings.reference_points.names[0], "fmsy", "f95"]
    shown = [q for q in curves["quantity"].unique() if q != "recruitment"]
    figure, axes = panels(len(shown), 2, settings)
    for ax, quantity in zip(axes, shown, strict=True):
        own = curves[curves["quantity"] == quantity]
        band(ax, own["fbar"], own["estimate"], own["lower"], own["upper"])
        for colour, name in zip(COLOURS[1:], marked, strict=True):
            if points.get(name, np.nan) <= own["fbar"].max():
                entry = point_name(name, settings)
                ax.axvline(points[name], color=colour, linestyle="--", linewidth=1, label=entry)
        ax.set(xlabel="Mean F", ylabel=plain(label(quantity, settings)), ylim=(0, None))
    lines, names = axes[0].get_legend_handles_labels()
    if lines:
        figure.legend(lines, names, loc="outside lower center", ncols=7, frameon=False, fontsize=8)
    return figure


def equilibrium_page(equilibrium: EquilibriumTables) -> Page:
    page = new_page("Reference points", equilibrium._settings, equilibrium.warnings)
    table = equilibrium.reference_points().drop(columns="missing")
    detail = table["quantity"].str.contains("_at_|^p_")
    page.section("Reference points")
    page.text(" ".join(equilibrium.notes))
    page.table(table[~detail], "With 95% intervals. Each F is a mean F of the spawning sex.")
    page.figure(partial(curves_plot, equilibrium), "The stock in equilibrium, with 95% intervals.")
    page.table(
        table[detail].drop(columns="note"),
        "Yield per recruit, SPR and the settled stock's own mean F at each point, and the chance "
        "that current F is above it.",
    )
    if equilibrium._settings.stock.areas:
        page.section("Each area")
        caption = "Each area, with the whole stock fished at each point, and 95% intervals."
        page.table(_areas_table(equilibrium), caption)
        page.table(equilibrium.by_area(), "Every point and quantity.", folded=True)
    return page


def _areas_table(equilibrium: EquilibriumTables) -> pd.DataFrame:
    settings, table = equilibrium._settings, equilibrium._main_by_area()
    cells = {
        "Point": [point_name(name, settings) for name in table["point"]],
        "Area": list(table["area"]),
        "heading": [label(name, settings) for name in table["quantity"].replace("f", "fbar")],
        "text": list(intervals(table)),
    }
    wide = pd.DataFrame(cells).pivot_table(
        "text", ["Point", "Area"], "heading", "first", sort=False
    )
    return wide.reset_index().rename_axis(columns=None)
