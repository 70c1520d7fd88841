"""Bubbles, quantiles and correlations of the one-step-ahead and the process residuals."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.style import COLOURS, INK, whole
from sca.report.data_fits.age_at_length import pooled
from sca.report.data_fits.compositions import OUTLIER, bubble_legend, bubbles
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import effect_label, size_label, source_label, source_name
from sca.report.one_step import statistics, tables

Table = Callable[[Evidence], pd.DataFrame]


def _of_data(evidence: Evidence) -> pd.DataFrame:
    table, settings = tables.one_step(evidence), evidence.settings
    if table.empty:
        return table
    keys = list(zip(table["fleet"], table["data"], table["sex"], strict=True))
    names = {
        (name, data, sex): f"{name} measurements"
        if data == "covariate"
        else source_name(source_label(settings, name, data), sex)
        for name, data, sex in set(keys)
    }
    return table.assign(source=[names[key] for key in keys])


def _of_processes(evidence: Evidence) -> pd.DataFrame:
    table = evidence.once(tables.process)
    if table.empty:
        return table
    names = [effect_label(evidence.settings, name) for name in table["effect"]]
    return table.assign(source=list(map(source_name, names, table["sex"])))


def _size_of(rows: pd.DataFrame) -> str | None:
    return next((x for x in ("age", "length") if x in rows and rows[x].notna().all()), None)


def _by_size(ax: Axes, rows: pd.DataFrame, size: str, unit: float) -> None:
    rows = rows.astype({size: float})
    if size == "age":
        rows = pooled(rows, ["year"])  # only ages at length have several in a cell
        whole(ax.yaxis, 5)
    bubbles(ax, rows, "year", size, unit)
    low, high = rows[size].min(), rows[size].max()
    margin = max(0.05 * (high - low), 0.6)
    ax.set_ylim(low - margin, high + margin)


def _by_year(ax: Axes, rows: pd.DataFrame) -> None:
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.vlines(rows["year"], 0, rows["residual"], color=COLOURS[0], linewidth=1)
    ax.plot(rows["year"], rows["residual"], "o", color=COLOURS[0], ms=3)
    reach = max(3, 1.1 * rows["residual"].abs().max())
    ax.set_ylim(-reach, reach)


def _draw_bubbles(table: pd.DataFrame, settings: Settings) -> Figure:
    """An effect that is constant in time is drawn in the last year."""
    table = table.assign(year=table["year"].fillna(settings.stock.years.last).astype(int))
    parts = [(source, own, _size_of(own)) for source, own in statistics.known(table)]
    up = [own[size].nunique() if size else 0 for _, own, size in parts]
    heights = [float(np.clip(0.17 * count, 0.75, 2.0)) for count in up]
    first, last = table["year"].min(), table["year"].max()
    unit = float(np.clip(0.62 * min(400 / (last - first + 1), 144 / max([*up, 1])), 2.5, 7))
    legend = bubble_legend(unit, "observed" if "data" in table else "the effect") if any(up) else []
    figure, axes = charts.panels(
        len(parts) or 1, columns=1, height=heights, left=0.7, legend=legend
    )
    for ax, (source, own, size) in zip(axes, parts, strict=False):
        if size:
            _by_size(ax, own, size, unit)
        else:
            _by_year(ax, own)
        charts.label(ax, "Year", size_label(size, settings) if size else "Residual", source)
        ax.set_xlim(first - 1, last + 1)
    return figure


def _draw_quantiles(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(charts.groups(table, "source"))
    figure, axes = charts.panels(len(parts), height=1.3, left=0.7)
    for ax, (source, own) in zip(axes, parts, strict=True):
        x = own["expected"]
        ax.fill_between(x, own["lower"], own["upper"], color="#E4E4E4", linewidth=0)
        ax.plot(x, x, color=INK, linewidth=0.8)
        ax.plot(x, own["residual"], "o", color=COLOURS[0], ms=2.5, mew=0)
        charts.label(ax, "Normal quantile", "Residual", source)
    return figure


def _draw_correlations(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(charts.groups(table, "source"))
    ways = {way: i for i, way in enumerate(statistics.DIRECTIONS) if way in set(table["direction"])}
    legend = [
        charts.key(way.capitalize(), i, marker=charts.MARKERS[i], linestyle="")
        for way, i in ways.items()
    ]
    figure, axes = charts.panels(len(parts), height=1.1, left=0.75, legend=legend)
    for ax, (source, part) in zip(axes, parts, strict=True):
        for way, own in charts.groups(part, "direction"):
            i, limit = ways[way], own["limit"]
            x = own["lag"] + 0.24 * (i - 1)
            ax.bar(x, 2 * limit, 0.2, -limit, color="#E4E4E4", linewidth=0)
            ax.plot(x, own["correlation"], charts.MARKERS[i], color=COLOURS[i], ms=3.5)
        ax.axhline(0, color=INK, linewidth=0.8)
        charts.label(ax, "Lag", "Correlation", source)
        whole(ax.xaxis, statistics.MOST_LAG + 1)
        ax.set(xlim=(0.5, statistics.MOST_LAG + 0.5), ylim=(-1.05, 1.05))
    return figure


def _summary(table: pd.DataFrame, settings: Settings, name: str) -> tuple[pd.DataFrame, str]:
    return statistics.summary(table), f"The {name}, ideally of mean 0 and SD 1"


def _one_step_caption(settings: Settings) -> str:
    said = (
        "One-step-ahead residuals: each observation against its prediction from the earlier years, "
        "fleets and ages, with the random effects integrated out and all else held at the mode. "
        "Under the right model they are independent and standard normal. An observation that only "
        "pins down a first year's state has none."
    )
    if settings.fisheries.keys() - settings.f_at_age.keys():
        said += " Where each year's F is fitted to its catch, that catch's can be far too small."
    return said


def _exhibits(
    prefix: str, name: str, table: Table, caption: str | Callable[[Settings], str]
) -> list[Exhibit]:
    def summarised(how: Callable[[pd.DataFrame], pd.DataFrame]) -> Table:
        return lambda evidence: how(own) if len(own := evidence.once(table)) else own

    return [
        Exhibit(
            f"{prefix}_residuals",
            lambda evidence: evidence.once(table),
            _draw_bubbles,
            caption,
            bad=f"residuals beyond {OUTLIER:g} or, for the eye alone to judge, rows, columns or "
            "diagonals of one colour",
            flags=statistics.outlier_flags,
        ),
        Exhibit(
            f"{prefix}_qq",
            summarised(statistics.quantiles),
            _draw_quantiles,
            f"The {name} in order of size, against those of a standard normal sample. Under the "
            "right model each point has a 95% chance of lying in the grey band.",
            bad="a line of points steeper than the band (more noise than the model allows), or "
            "above or below it (bias)",
            flags=statistics.size_flags,
            digest=partial(_summary, name=name),
        ),
        Exhibit(
            f"{prefix}_correlation",
            summarised(statistics.correlations),
            _draw_correlations,
            f"The correlation between {name} that lie some years, ages or length bins apart. "
            "Under the right model each point has a 95% chance of lying on its grey bar.",
            bad="points well off their bars, above all at a lag of 1",
            flags=statistics.correlation_flags,
        ),
    ]


EXHIBITS = [
    *_exhibits("one_step", "one-step-ahead residuals", _of_data, _one_step_caption),
    *_exhibits(
        "process",
        "process residuals",
        _of_processes,
        "Process residuals: what is new in each random effect, given the earlier years and younger "
        "ages, over its SD. They come from one joint draw of all the effects, so another seed "
        "gives others. Where the data say little they look right whatever the model.",
    ),
]
