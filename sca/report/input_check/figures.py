"""The data as they were read. Nothing here is estimated."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.style import COLOURS, INK, WIDTH
from sca.report.names import age_label, size_label

Style = dict[str, Any]

ALERT = COLOURS[1]
RINGED: Style = {
    "marker": "o",
    "linestyle": "",
    "color": ALERT,
    "mfc": "none",
    "ms": 11,
    "mew": 1.5,
}
UNKNOWN: Style = {"marker": "x", "linestyle": "", "color": ALERT, "ms": 6, "mew": 1.5}
CLOSED: Style = {"marker": "s", "linestyle": "", "color": INK, "mfc": "white", "ms": 4.5}
MARKS = {
    "far": ("Far from the rest", RINGED),
    "unknown": ("Unknown", UNKNOWN),
    "closed": ("Closed", CLOSED),
}


def _year_axis(ax: Axes, settings: Settings) -> None:
    ax.set_xlim(settings.stock.years.first - 0.7, settings.stock.years.last + 0.7)


def coverage(years: Mapping[str, Mapping[str, Sequence[int]]], settings: Settings) -> Figure:
    """A row for each fleet and kind of data, with a mark in each year that has any."""
    rows = [(i, fleet, kind) for i, fleet in enumerate(years) for kind in years[fleet]]
    names = [f"{charts.short(fleet, 24)}: {kind.replace('_', ' ')}" for _, fleet, kind in rows]
    figure, (ax,) = charts.named_rows(names, 0.22)
    size = min(7, 230 / len(settings.stock.years.values))
    for row, (i, fleet, kind) in enumerate(rows):
        own = years[fleet][kind]
        ax.plot(own, [row] * len(own), "s", color=COLOURS[i % len(COLOURS)], ms=size, mew=0)
        if not own:
            ax.text(settings.stock.years.first, row, "none", va="center", fontsize=9)
    charts.label(ax, "Year", "")
    _year_axis(ax, settings)
    return figure


def series(table: pd.DataFrame, settings: Settings) -> Figure:
    """A panel for each `panel` and its `label`: `value`, any `sd` of its log, and the `MARKS`."""
    parts = list(charts.groups(table, "panel"))
    legend = [
        charts.key(text, **style) for mark, (text, style) in MARKS.items() if table[mark].any()
    ]
    figure, axes = charts.panels(len(parts), left=1.0, legend=legend)
    for ax, (title, rows) in zip(axes, parts, strict=True):
        seen = rows[rows["value"] > 0]
        line = seen.set_index("year")["value"].reindex(settings.stock.years.values)
        ax.plot(line.index, line, "o-", color=COLOURS[0], ms=3.3, linewidth=1)
        spread = np.exp(1.96 * seen["sd"].where(seen["sd"] < 1.5))  # a vaguer bar would hide all
        ax.vlines(seen["year"], seen["value"] / spread, seen["value"] * spread, alpha=0.45)
        far = rows[rows["far"]]
        ax.plot(far["year"], far["value"], clip_on=False, **RINGED)
        for mark in ("unknown", "closed"):
            years = rows.loc[rows[mark], "year"]
            foot = ax.get_xaxis_transform()
            ax.plot(years, np.zeros(len(years)), transform=foot, clip_on=False, **MARKS[mark][1])
        if len(far):
            _log_scale(ax)
        else:
            ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
        charts.label(ax, "Year", rows["label"].iloc[0], title + (", log scale" if len(far) else ""))
        _year_axis(ax, settings)
    return figure


def _log_scale(ax: Axes) -> None:
    """So that a slip does not flatten the sound years."""
    numbers = ax.yaxis.get_major_formatter()
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.set_ylim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))
    ax.yaxis.set_major_formatter(numbers)
    ax.yaxis.set_minor_formatter(NullFormatter())


def bubbles(table: pd.DataFrame, size: str, settings: Settings) -> Figure:
    """Each sample's shares by age or length, a panel for each `panel`."""
    parts = list(charts.groups(table, "panel"))
    figure, axes = charts.panels(len(parts), height=2.3)
    across = 72 * (WIDTH / min(len(parts), 2) - 1.1) / len(settings.stock.years.values)
    for ax, (title, rows) in zip(axes, parts, strict=True):
        share = rows["count"] / rows.groupby("year")["count"].transform("sum")
        widest = np.clip(1.3 * min(across, 160 / rows[size].nunique()), 5, 16)
        area = widest**2 * share / share.max()
        charts.dots(ax, rows["year"], rows[size], area, color=COLOURS[0], alpha=0.6, mew=0)
        charts.label(ax, "Year", size_label(size, settings), title)
        _year_axis(ax, settings)
        if size == "age":
            ages = settings.stock.ages
            shown = charts.evenly(ages.first, ages.last, 10)
            ax.set_yticks(shown, [age_label(settings, age) for age in shown])
            ax.set_ylim(ages.first - 0.6, ages.last + 0.6)
    return figure


def cohorts(table: pd.DataFrame, settings: Settings) -> Figure:
    """`number` by year, a line for each year class and a panel for each `panel`."""
    parts = [part for part in charts.groups(table, "panel") if part[1]["number"].notna().any()]
    figure, axes = charts.panels(len(parts), columns=1, height=1.9, left=1.0)
    for ax, (title, rows) in zip(axes, parts, strict=True):
        rows = rows.assign(hatched=rows["year"] - rows["age"])
        lines = rows.pivot(index="year", columns="hatched", values="number")
        lines = lines.reindex(settings.stock.years.values)  # no line crosses a gap
        ax.plot(lines.index, lines, "o-", ms=2, linewidth=0.8)
        _log_scale(ax)
        charts.label(ax, "Year", "Number", title)
        _year_axis(ax, settings)
    return figure


def by_age(table: pd.DataFrame, settings: Settings) -> Figure:
    """`value` by `age`, a line for each `year`, with the last year's in front."""
    parts = list(charts.groups(table, "panel"))
    legend = [charts.key("Last year", 0), charts.key("Earlier years", 7, linestyle="-")]
    if table.groupby(["panel", "age"])["value"].nunique().max() == 1:
        legend = []
    if table["far"].any():
        legend.append(charts.key(MARKS["far"][0], linestyle="-", color=ALERT))
    figure, axes = charts.panels(len(parts), legend=legend)
    for ax, (title, rows) in zip(axes, parts, strict=True):
        lines = rows.pivot_table(index="age", columns="year", values="value")
        ax.plot(lines.index, lines.T.drop_duplicates().T, color=COLOURS[7], alpha=0.5, lw=0.7)
        ax.plot(lines.index, lines.iloc[:, -1], "o-", color=COLOURS[0], ms=3.3)
        for year in rows.loc[rows["far"], "year"].unique():
            ax.plot(lines.index, lines[year], color=ALERT)
        charts.label(ax, size_label("age", settings), rows["label"].iloc[0], title)
        ax.set_ylim(0, 1.08 * rows["value"].max() or 1)
    return figure


def by_length(curves: Mapping[tuple[str, str], np.ndarray], settings: Settings) -> Figure:
    """A panel for each title and label, with a value for each length bin."""
    assert settings.stock.lengths is not None
    figure, axes = charts.panels(len(curves))
    for ax, ((title, label), values) in zip(axes, curves.items(), strict=True):
        ax.plot(settings.stock.lengths.midpoints, values, color=COLOURS[0])
        charts.label(ax, size_label("length", settings), label, title)
        ax.set_ylim(bottom=0)
    return figure
