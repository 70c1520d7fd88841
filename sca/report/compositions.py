"""Figures of the fits to age and length samples, and of their residuals."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from sca.inputs.settings import Settings
from sca.report import charts, samples
from sca.report.exhibit import Exhibit
from sca.report.residuals import ALARM, series_flags, source_name
from sca.report.style import COLOURS, INK
from sca.report.text import listed, with_unit
from sca.report.totals import FAR_OR_RUNS

ACROSS = 6  # samples in a row of the grid
FILL = 0.86  # of each cell's width and height
OUTLIER = 4.5  # by chance, in fewer than one in a hundred reports of a thousand residuals


def _size_label(size: str, settings: Settings) -> str:
    return "Age (years)" if size == "age" else with_unit("Length", settings.units.length)


def _draw_means(table: pd.DataFrame, settings: Settings, size: str) -> Figure:
    y = f"Mean {_size_label(size, settings)[0].lower()}{_size_label(size, settings)[1:]}"
    return charts.lines(table, y, panel="fleet", series="sex", zero=False)


def _grid(ax: Axes, table: pd.DataFrame, size: str) -> None:
    """A cell for each sample, all in one axes: an axes each would take seconds to draw."""
    table = table.sort_values(["sex", "year", size])
    labels = table.drop_duplicates(["sex", "year"])
    low, span = table[size].min(), np.ptp(table[size].to_numpy()) or 1
    top = min(math.ceil(10 * table[["observed", "estimate", "upper"]].max().max()) / 10, 1)
    row, column = np.divmod(np.arange(len(labels)), ACROSS)

    def heights(name: str) -> np.ndarray:
        shares = table[name].to_numpy().reshape(len(labels), -1)
        return np.stack([x, FILL * shares / top - row[:, None]], axis=-1)

    x = column[:, None] + FILL * (table[size].to_numpy().reshape(len(labels), -1) - low) / span
    if table["lower"].notna().all():
        bands = np.concatenate([heights("lower"), heights("upper")[:, ::-1]], axis=1)
        ax.add_collection(PolyCollection(list(bands), fc=COLOURS[0], alpha=0.22, linewidth=0))
    ax.hlines(-row, column, column + FILL, color="#999999", linewidth=0.5)
    ax.add_collection(LineCollection(list(heights("estimate")), color=COLOURS[0], linewidth=1))
    points = heights("observed").reshape(-1, 2).T
    ax.plot(*points, "o", color=INK, markersize=2.8 if x.shape[1] < 15 else 1.9, mew=0)
    for r, c, year, sex in zip(row, column, labels["year"], labels["sex"], strict=True):
        name = f"{year}" if sex == "both" else f"{year} {sex[0].upper()}"
        ax.text(c + FILL, 0.7 - r, name, ha="right", fontsize=8.5)

    marks = MaxNLocator(3, integer=size == "age").tick_values(low, low + span)
    marks = marks[(marks >= low) & (marks <= low + span)]
    places = np.arange(column.max() + 1)[:, None] + FILL * (marks - low) / span
    ax.set_xticks(places.ravel(), [f"{mark:g}" for mark in marks] * len(places), fontsize=8.5)
    ax.set_yticks([0, FILL], ["0", f"{top:g}"], fontsize=8.5)
    ax.spines["left"].set_bounds(0, FILL)
    ax.spines["bottom"].set_visible(False)
    ax.set(xlim=(-0.06, ACROSS - 0.08), ylim=(-row.max() - 0.06, 0.95))


def _draw_compositions(table: pd.DataFrame, settings: Settings, size: str) -> Figure:
    parts = list(charts.groups(table, "fleet"))
    counts = [len(part.drop_duplicates(["year", "sex"])) for _, part in parts]
    heights = [0.2 + 0.7 * math.ceil(count / ACROSS) for count in counts]
    figure, axes = charts.panels(len(parts), columns=1, height=heights, left=0.62)
    for ax, (fleet, part) in zip(axes, parts, strict=True):
        charts.label(ax, _size_label(size, settings), "Share of the sample", fleet)
        _grid(ax, part, size)
    return figure


def _outside_flags(table: pd.DataFrame) -> list[str]:
    found = []
    for fleet, own in charts.groups(table[table["sample_size"] > 0].dropna(), "fleet"):
        half = 0.5 / own["sample_size"]  # new samples hold whole fish, and these need not
        outside = (own["observed"] < own["lower"] - half) | (own["observed"] > own["upper"] + half)
        surprise = special.bdtrc(outside.sum() - 1, len(own), 0.05)
        if outside.mean() > 0.1 and surprise < special.ndtr(-ALARM):
            found.append(f"{fleet}: {outside.mean():.0%} of the points lie outside the band.")
    return found


def _draw_bubbles(table: pd.DataFrame, settings: Settings, size: str) -> Figure:
    table = table.assign(source=list(map(source_name, table["fleet"], table["sex"])))
    parts, years = list(charts.groups(table, "source")), settings.stock.years
    columns = 1 if len(years.values) > 24 else min(2, len(parts))
    height = 1.3 if table[size].nunique() < 12 else 2.0
    room = min(
        (400 if columns == 1 else 175) / len(years.values), 72 * height / table[size].nunique()
    )
    unit = float(np.clip(0.62 * room, 2.5, 7))  # the diameter of a residual of 1
    above: dict[str, Any] = {"color": COLOURS[0], "markeredgewidth": 0, "alpha": 0.75}
    below: dict[str, Any] = {"color": COLOURS[1], "markerfacecolor": "none", "markeredgewidth": 0.8}
    legend = [
        charts.key(name, linestyle="", marker="o", markersize=unit * 2**0.5, **style)
        for name, style in (
            ("+2: observed is higher", above),
            ("\u22122: observed is lower", below),
        )
    ]
    figure, axes = charts.panels(
        len(parts), columns=columns, height=height, left=0.7, legend=legend
    )
    low, high = table[size].min(), table[size].max()
    margin = max(0.05 * (high - low), 0.6 * (size == "age")) or 1
    for ax, (source, part) in zip(axes, parts, strict=True):
        for own, style in (
            (part[part["residual"] > 0], above),
            (part[part["residual"] < 0], below),
        ):
            charts.dots(ax, own["year"], own[size], unit**2 * own["residual"].abs(), **style)
        charts.label(ax, "Year", _size_label(size, settings), source)
        if size == "age":
            charts.whole(ax.yaxis, 5)
        ax.set(xlim=(years.first - 1, years.last + 1), ylim=(low - margin, high + margin))
    return figure


def _outlier_flags(table: pd.DataFrame) -> list[str]:
    far = table[table["residual"].abs() > OUTLIER]
    return [
        f"{fleet}: residuals beyond {OUTLIER:g} in {listed(sorted(set(own['year'])))}."
        for fleet, own in charts.groups(far, "fleet")
    ]


def _draw_pit(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(table.groupby(["fleet", "data"], sort=False))
    figure, axes = charts.panels(len(parts), height=1.05)
    for ax, ((fleet, data), part) in zip(axes, parts, strict=True):
        ax.stairs(part["share"], [*part["from"], part["to"].iloc[-1]], fill=True, alpha=0.6)
        charts.reference_line(ax, 1 / samples.PIT_BINS)
        charts.label(ax, "PIT", "Share", f"{fleet} {data}")
    return figure


def _by_source(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop_duplicates(["fleet", "data"])


def _pit_flags(table: pd.DataFrame) -> list[str]:
    return [f"{r.fleet} {r.data}: {r.fault}." for r in _by_source(table).itertuples() if r.fault]


def _pit_digest(table: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, str]:
    shown = _by_source(table)[["fleet", "data", "count", "mean", "sd"]]
    names = ["Fleet", "Data", "Residuals", "Mean", "SD"]
    return shown.set_axis(names, axis="columns"), "Residuals, ideally of mean 0 and SD 1"


def _bubbles(name: str, term: str, size: str, caption: str) -> Exhibit:
    return Exhibit(
        name,
        lambda evidence: evidence.once(samples.all_residuals)[term],
        partial(_draw_bubbles, size=size),
        caption,
        bad=f"residuals beyond {OUTLIER:g} or, for the eye alone to judge, rows, columns or "
        "diagonals of one colour",
        flags=_outlier_flags,
    )


MEANS = [
    Exhibit(
        f"mean_{size}",
        partial(samples.means, term=f"{size}s"),
        partial(_draw_means, size=size),
        f"Mean {size} of the samples, observed (points) and fitted (line).",
        bad=FAR_OR_RUNS,
        flags=series_flags,
    )
    for size in ("age", "length")
]
COMPOSITIONS = [
    Exhibit(
        f"{size}_compositions",
        partial(samples.compositions, term=f"{size}s"),
        partial(_draw_compositions, size=size),
        f"{size.capitalize()} samples by year, observed (points) and fitted (line), all on one "
        "scale. The band holds 95% of new samples that the fitted model predicts.",
        bad="well over 1 point in 20 outside the band",
        flags=_outside_flags,
        by_fleet=True,
    )
    for size in ("age", "length")
]
RESIDUALS = [
    *(
        _bubbles(
            f"{size}_residuals",
            f"{size}s",
            size,
            f"One-step-ahead residuals of the {size} samples, as the areas of circles. Each bin "
            "is judged given those below it, so a column ends where its fish run out.",
        )
        for size in ("age", "length")
    ),
    _bubbles(
        "length_at_age_residuals",
        "length_at_age",
        "age",
        "Standardised residuals of mean length at age, as the areas of circles.",
    ),
    Exhibit(
        "pit",
        samples.pit_histograms,
        _draw_pit,
        "The samples' residuals as probability integral transforms (PIT), which are level under "
        "the right model. The fit has seen these data, so this is kinder than a test of forecasts.",
        bad="a U (more noise than the sample sizes allow) or a slope (bias)",
        flags=_pit_flags,
        digest=_pit_digest,
    ),
]
