"""A cell for each year and sex, all in one axes: an axes each would take seconds to draw."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sca.pages import charts
from sca.pages.style import COLOURS, INK

ACROSS = 6  # cells in a row
FILL = 0.86  # of each cell's width
TALL = 0.7  # of its height; the year stands above that, clear of any curve


def by_year(
    table: pd.DataFrame,
    size: str,
    labels: tuple[str, str],
    limits: Callable[[pd.DataFrame], tuple[float, float]],
) -> Figure:
    """A grid for each fleet, of `observed` and `estimate` against the column `size`.

    `limits` gives a fleet's vertical scale.
    """
    parts = list(charts.groups(table, "fleet"))
    counts = [len(part.drop_duplicates(["year", "sex"])) for _, part in parts]
    heights = [0.1 + 0.78 * math.ceil(count / ACROSS) for count in counts]
    figure, axes = charts.panels(len(parts), columns=1, height=heights, left=0.62)
    for ax, (fleet, part) in zip(axes, parts, strict=True):
        charts.label(ax, *labels, fleet)
        _cells(ax, part.sort_values(["sex", "year", size]), size, *limits(part))
    return figure


def _cells(ax: Axes, table: pd.DataFrame, size: str, foot: float, top: float) -> None:
    first = ~table.duplicated(["sex", "year"]).to_numpy()
    labels, cell = table[first], first.cumsum() - 1
    low, span = table[size].min(), np.ptp(table[size].to_numpy()) or 1
    row, column = np.divmod(np.arange(len(labels)), ACROSS)
    x = column[cell] + FILL * (table[size].to_numpy() - low) / span

    def points(name: str) -> np.ndarray:
        y = TALL * (table[name].to_numpy() - foot) / (top - foot) - row[cell]
        return np.column_stack([x, y])

    def curves(name: str) -> list[np.ndarray]:
        """By cell. A lone point is widened, or it would show no line and no band."""
        parts = np.split(points(name), np.flatnonzero(first)[1:])
        return [own if len(own) > 1 else own + np.array([[-0.03, 0], [0.03, 0]]) for own in parts]

    # A pale card joins each curve to its year.
    card = np.array([[-0.04, -0.04], [FILL + 0.04, -0.04], [FILL + 0.04, 0.9], [-0.04, 0.9]])
    cards = [card + corner for corner in np.column_stack([column, -row])]
    ax.add_collection(PolyCollection(cards, fc="#F3F3F3", linewidth=0, zorder=0))
    if table["lower"].notna().all():
        ends = zip(curves("lower"), curves("upper"), strict=True)
        bands = [np.vstack([lower, upper[::-1]]) for lower, upper in ends]
        ax.add_collection(PolyCollection(bands, fc=COLOURS[0], alpha=0.22, linewidth=0))
    ax.hlines(-row, column, column + FILL, color="#999999", linewidth=0.5)
    ax.add_collection(LineCollection(curves("estimate"), color=COLOURS[0], linewidth=1))
    dot = 2.8 if np.bincount(cell).max() < 15 else 1.9
    ax.plot(*points("observed").T, "o", color=INK, markersize=dot, mew=0)
    for r, c, year, sex in zip(row, column, labels["year"], labels["sex"], strict=True):
        name = f"{year}" if sex == "both" else f"{year} {sex[0].upper()}"
        ax.text(c + FILL / 2, TALL + 0.01 - r, name, ha="center", va="bottom", fontsize=8)

    marks = MaxNLocator(3, integer=size == "age").tick_values(low, low + span)
    marks = marks[(marks >= low) & (marks <= low + span)]
    places = np.arange(column.max() + 1)[:, None] + FILL * (marks - low) / span
    ax.set_xticks(places.ravel(), [f"{mark:g}" for mark in marks] * len(places), fontsize=8.5)
    ax.set_yticks([0, TALL], [f"{foot:g}", f"{top:g}"], fontsize=8.5)
    ax.spines["left"].set_bounds(0, TALL)
    ax.spines["bottom"].set_visible(False)
    ax.set(xlim=(-0.06, ACROSS - 0.08), ylim=(-row.max() - 0.06, 0.95))
