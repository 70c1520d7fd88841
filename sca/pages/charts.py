"""The few kinds of chart that a fit's figures are made of.

Margins are fixed in inches. Fitting them to the labels would draw each figure several times, and
every fit writes some thirty figures.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from sca.pages.scales import from_zero
from sca.pages.style import (
    COLOURS,
    INK,
    WIDTH,
    NotebookFigure,
    band,
    dress,
    plain,
    set_y_label,
    whole,
)
from sca.pages.ticks import draw_quickly

DASHES = ("-", "--", "-.", ":")  # so that lines differ in a print without colour too
MARKERS = ("o", "s", "^", "D")
DOTTED: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": ":"}
HOLLOW: dict[str, Any] = {"marker": "o", "linestyle": "", "markerfacecolor": "white"}
SEXES = {"both": 0, "female": 1, "male": 2}  # the same colour in every figure
SEX_NAMES = {"both": "Both sexes", "female": "Females", "male": "Males"}


def short(text: object, most: int = 36) -> str:
    """Users' text on one line of limited length. Its middle goes, as names differ at the ends."""
    words = " ".join(str(text).split())
    half = most // 2
    return plain(words if len(words) <= most else f"{words[: half - 1]}\u2026{words[-half:]}")


def _tick(value: float, _: object = None) -> str:
    if 1e6 <= abs(value) < 1e10:
        return f"{value / 1e6:,.4g}M"
    if abs(value) >= 1e10 or 0 < abs(value) < 1e-4:
        return f"{value:.3g}"
    return f"{value:,.6g}".replace("-", "\u2212")


def _dashes(index: int) -> str:
    """A colour that comes round again has another pattern."""
    return DASHES[(index + index // len(COLOURS)) % len(DASHES)]


def key(label: object, index: int = 0, **style: Any) -> Line2D:
    """A legend's entry."""
    style = {"color": COLOURS[index % len(COLOURS)], "linestyle": _dashes(index)} | style
    return Line2D([], [], label=short(label, 60), **style)


def panels(
    count: int = 1,
    *,
    columns: int | None = None,
    height: float | Sequence[float] | None = None,
    left: float = 0.9,
    titled: bool = True,
    legend: Sequence[Line2D] = (),
) -> tuple[Figure, list[Axes]]:
    """`height` is that of each row's axes, and `left` the room for its labels."""
    columns = columns or min(count, 2)
    rows = math.ceil(count / columns)
    heights = np.broadcast_to(height or (2.3 if count == 1 else 1.65), rows)
    longest = max((len(str(entry.get_label())) for entry in legend), default=0)
    across = max(1, int((WIDTH - 0.2) / (0.65 + 0.078 * longest)))
    if sum(0.65 + 0.078 * len(str(entry.get_label())) for entry in legend) < WIDTH - 0.2:
        across = max(1, len(legend))
    above, below = 0.32 if titled else 0.12, 0.52
    top = 0.05 + 0.23 * math.ceil(len(legend) / across)
    total = top + heights.sum() + rows * (above + below) + 0.16
    figure = NotebookFigure(figsize=(WIDTH, total))
    figure.set_layout_engine("none")
    gutter = 0.22
    width = (WIDTH - gutter * columns) / columns
    axes = []
    for i in range(count):
        row, column = divmod(i, columns)
        bottom = total - top - heights[: row + 1].sum() - (row + 1) * above - row * below
        box = (column * (width + gutter) + left) / WIDTH, bottom / total
        ax = figure.add_axes((*box, (width - left) / WIDTH, heights[row] / total))
        dress(ax)
        x_ticks, y_ticks = (8 if columns == 1 else 4), (6 if heights[row] > 2 else 4)
        for axis, most in ((ax.xaxis, x_ticks), (ax.yaxis, y_ticks)):
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
            axis.set_major_formatter(FuncFormatter(_tick))
            draw_quickly(axis)
        under = ax.transAxes + ScaledTranslation(0, -0.3, figure.dpi_scale_trans)  # in inches
        ax.xaxis.set_label_coords(0.5, 0, under)
        ax.yaxis.set_label_coords(-(left - 0.22) / (width - left), 0.5)
        axes.append(ax)
    if legend:
        figure.legend(handles=legend, loc="upper center", ncols=across, frameon=False)
    return figure, axes


def label(ax: Axes, x: str, y: str, title: str = "") -> None:
    """`x` of 'Year', or beginning with 'Age', gets whole numbers."""
    wide = ax.bbox.width / ax.figure.dpi
    ax.set_xlabel(short(x, int(14 * wide)))
    set_y_label(ax, plain(y))
    if title:
        ax.set_title(short(title, int(13.2 * wide)), loc="left", fontsize=10, y=1.0)
    if x.startswith(("Year", "Age")):
        whole(ax.xaxis, 10 if wide > 4 else 4)


def evenly(first: int, last: int, most: int) -> np.ndarray:
    """At most `most` whole numbers, spread from the first to the last."""
    return np.unique(np.linspace(first, last, most).round().astype(int))


def groups(table: pd.DataFrame, column: str | None) -> Iterator[tuple[Any, pd.DataFrame]]:
    return iter(table.groupby(column, sort=False) if column else [("", table)])


def _observations(ax: Axes, table: pd.DataFrame, shift: float, marker: str, colour: str) -> None:
    """Points by the table's index, with their error bars where it has them."""
    x = table.index.to_numpy() + shift
    if "observed_lower" in table:
        ends = table["observed_lower"].to_numpy(), table["observed_upper"].to_numpy()
        ax.vlines(x, *ends, color=colour, linewidth=0.7, alpha=0.75)
    ax.plot(x, table["observed"].to_numpy(), marker, c=colour, ms=3.3, clip_on=False)


def _legend_beside(ax: Axes, order: dict[str, int]) -> None:
    entries = [key(name, i) for name, i in order.items()]
    for entry, name in zip(entries, order, strict=True):
        entry.set_label(short(name, 38))
    box = ax.get_position()
    ax.set_position((box.x0, box.y0, 0.55 * box.width, box.height))
    ax.legend(handles=entries, loc="upper left", bbox_to_anchor=(1, 1), fontsize=7, frameon=False)


def lines(
    table: pd.DataFrame,
    y: str | Callable[[Any], str],
    *,
    x: str = "year",
    x_label: str | Callable[[pd.DataFrame], str] = "Year",
    panel: str | None = None,
    series: str | None = None,
    zero: bool = True,
    titled: bool = True,
    title: Callable[[Any], str] = str,
    legend: Sequence[Line2D] = (),
    own_legends: bool = False,
    columns: int | None = None,
) -> Figure:
    """`estimate` within `lower` and `upper`, and `observed` as points where the table has it.

    With `own_legends` each panel starts the colours afresh, for more series than there are colours.
    """
    names = list(table[series].unique()) if series else [""]
    order = {name: i for i, name in enumerate(names)}
    if series == "sex" and names != ["both"]:
        order = {name: i for name, i in SEXES.items() if name in names}
    named = names not in ([""], ["both"])
    if named:
        legend = [key(SEX_NAMES[n] if series == "sex" else n, i) for n, i in order.items()]
    parts = list(groups(table, panel))
    titled = titled and bool(panel)
    if own_legends:
        heights = [max(1.65, 0.15 * part[series].nunique() + 0.2) for _, part in parts]
        figure, axes = panels(len(parts), columns=1, height=heights, titled=titled)
    else:
        # The error bars of several series need a panel's full width.
        crowded = named and "observed_lower" in table and len(parts) <= 3
        figure, axes = panels(
            len(parts), columns=1 if crowded else columns, titled=titled, legend=legend
        )
    for ax, (shown, part) in zip(axes, parts, strict=True):
        if own_legends:
            order = {name: i for i, name in enumerate(part[series].unique())}
            _legend_beside(ax, order)
        own_series = list(groups(part, series))
        # Side by side within a year, so that one error bar hides no other.
        shifts = np.linspace(-0.25, 0.25, len(own_series) + 2)[1:-1]
        for (name, own), shift in zip(own_series, shifts, strict=True):
            i, own = order[name], own.set_index(x).sort_index()
            if x == "year":  # no line is drawn through years that have no value
                own = own.reindex(range(own.index[0], own.index[-1] + 1))
            colour = COLOURS[i % len(COLOURS)]
            ends = own["estimate"], own["lower"], own["upper"]
            band(ax, own.index, *ends, colour=colour, linestyle=_dashes(i))
            if "observed" in own:
                _observations(
                    ax, own, shift if x == "year" else 0, MARKERS[i % 4], colour if named else INK
                )
        across = x_label(part) if callable(x_label) else x_label
        label(ax, across, y(shown) if callable(y) else y, title(shown) if titled else "")
        if zero:
            from_zero(ax, part)
    return figure


def named_rows(
    names: Sequence[str], step: float, legend: Sequence[Line2D] = ()
) -> tuple[Figure, list[Axes]]:
    """One panel with a row for each name, `step` inches apart."""
    left = max(2.3, 0.2 + 0.068 * max(map(len, names)))
    figure, axes = panels(height=0.2 + step * len(names), left=left, titled=False, legend=legend)
    name_rows(axes[0], names)
    return figure, axes


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Rows 0, 1, ... from the top down."""
    ax.set_yticks(range(len(names)), names, fontsize=9)
    ax.set_ylim(len(names) - 0.4, -0.6)


def reference_line(ax: Axes, level: float) -> None:
    """Name it in the legend, as `key(name, **DOTTED)`, where no line can cross the name."""
    ax.axhline(level, **DOTTED)


def dots(ax: Axes, x: Any, y: Any, size: Any, steps: int = 12, **style: Any) -> None:
    """Circles with area in proportion to `size`, which is 1 for a diameter of one point.

    Circles of one diameter share one shape in an SVG, so diameters go in fine steps.
    """
    x, y, diameter = np.asarray(x), np.asarray(y), np.sqrt(np.asarray(size, float))
    if not len(x) or not diameter.max() > 0:
        return
    step = diameter.max() / steps
    rounded = np.round(diameter / step) * step
    for own in np.unique(rounded[rounded > 0]):
        ax.plot(x[rounded == own], y[rounded == own], "o", markersize=own, **style)
