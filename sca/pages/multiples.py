"""A small panel for each age or series, through the years."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from sca.pages import charts
from sca.pages.scales import from_zero
from sca.pages.style import COLOURS, INK, band, whole

LONG_TITLE = 20  # characters, beyond which three panels do not fit side by side


def by_panel(table: pd.DataFrame, y: str, scale: str = "from zero") -> Figure:
    """`estimate` within `lower` and `upper` by `year`, for each `panel` and `sex`.

    `scale` may also be "log", "about zero" or "free". Any `observed` values are drawn as points.
    """
    parts = list(charts.groups(table, "panel"))
    sexes = {sex: i for sex, i in charts.SEXES.items() if sex in set(table["sex"])}
    named = list(sexes) != ["both"]
    legend = [charts.key(charts.SEX_NAMES[sex], i) for sex, i in sexes.items() if named]
    narrow = len(parts) > 8 and table["panel"].str.len().max() <= LONG_TITLE and scale != "log"
    columns, height = 3 if narrow else min(len(parts), 2), 1.1 if len(parts) > 2 else 1.65
    figure, axes = charts.panels(
        len(parts), columns=columns, height=height, left=0.8 if narrow else 0.95, legend=legend
    )
    for ax, (title, part) in zip(axes, parts, strict=True):
        for sex, own in charts.groups(part, "sex"):
            _series(ax, own, sexes[sex], named)
        charts.label(ax, "Year", y, title)
        if narrow:
            whole(ax.xaxis, 3)
        if scale == "log":
            _log_scale(ax)
        elif scale == "from zero":
            from_zero(ax, part)
        elif scale == "about zero":  # one scale for all, as they share an SD or nearly so
            reach = 1.06 * table[["estimate", "lower", "upper"]].abs().max().max() or 1
            ax.set_ylim(-reach, reach)
            charts.reference_line(ax, 0)
    return figure


def _series(ax: Axes, rows: pd.DataFrame, index: int, named: bool) -> None:
    rows = rows.set_index("year").sort_index()
    rows = rows.reindex(range(rows.index[0], rows.index[-1] + 1))  # no line crosses a gap
    ends = rows["estimate"], rows["lower"], rows["upper"]
    band(ax, rows.index, *ends, colour=COLOURS[index], linestyle=charts.DASHES[index], lw=1.1)
    if "observed" in rows:
        colour = COLOURS[index] if named else INK
        ax.vlines(rows.index, rows["observed_lower"], rows["observed_upper"], colour, lw=0.4)
        ax.plot(rows.index, rows["observed"], charts.MARKERS[index], color=colour, ms=2.3)


def _log_scale(ax: Axes) -> None:
    numbers = ax.yaxis.get_major_formatter()
    ax.set_yscale("log")
    decades = np.ptp(np.log10(ax.get_ylim()))
    steps = (1,) if decades > 2 else (1, 3) if decades > 1.3 else (1, 2, 5)
    ax.yaxis.set_major_locator(LogLocator(subs=steps, numticks=6))
    ax.yaxis.set_major_formatter(numbers)
    ax.yaxis.set_minor_locator(NullLocator())
