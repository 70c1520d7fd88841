"""The figures of the ecological models. Each draws only what a result's tables hold."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.ecology.cases import AVERAGE
from sca.pages.style import COLOURS, band, new_figure, plain, whole_years

Tables = Mapping[str, pd.DataFrame]
STOCK_TITLES = {
    "eggs": "Eggs",
    "yolk_sac": "Yolk-sac larvae",
    "exogenous": "Feeding larvae",
    "age0": "Age 0",
    "age1": "Age 1",
    "age2": "Age 2",
    "age3plus": "Age 3 and over",
}


def _panels(count: int, across: str, up: str = "") -> tuple[Figure, list[Axes]]:
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    figure, grid = new_figure(rows, columns, height=min(1.2 + 1.9 * rows, 60))
    for spare in grid.flat[count:]:
        spare.remove()
    axes = list(grid.flat[:count])
    for ax in axes[-columns:]:
        ax.set_xlabel(across)
    for ax in axes[::columns]:
        ax.set_ylabel(up)
    return figure, axes


def _title(ax: Axes, text: object) -> None:
    ax.set_title(plain(text), fontsize="medium", loc="left")


def _legend(ax: Axes, title: str | None = None) -> None:
    ax.legend(frameon=False, fontsize="small", title=title, title_fontsize="small")


def _columns(table: pd.DataFrame, x: str, titles: dict[str, str], up: str = "") -> Figure:
    """A panel for each of the columns in `titles`."""
    figure, axes = _panels(len(titles), x.capitalize(), up)
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        ax.plot(table[x], table[name], linewidth=1)
        ax.set_ylim(bottom=0)
        _title(ax, title)
    return figure


def stocks(tables: Tables) -> Figure:
    return _columns(tables["stocks"], "month", STOCK_TITLES, "Number")


def _adults(ax: Axes, tables: Tables, runs: Mapping[str, pd.DataFrame]) -> None:
    ax.plot("month", "age3plus", data=tables["stocks"], color="black", label="baseline", lw=1)
    for label, run in runs.items():
        ax.plot(run["month"], run["age3plus"], label=plain(label))
    if tables["stocks"]["age3plus"].any():
        ax.set_yscale("log")
    _legend(ax)


def stage_sensitivity(tables: Tables) -> Figure:
    groups = tables["sensitivity"].groupby("parameter", sort=False)
    figure, axes = _panels(len(groups), "Month", "Age 3 and over")
    for ax, (name, runs) in zip(axes, groups, strict=True):
        ax.sharey(axes[0])
        _adults(ax, tables, {f"{value:g}": run for value, run in runs.groupby("value")})
        _title(ax, name)
    return figure


def stage_scenarios(tables: Tables) -> Figure:
    figure, (ax,) = _panels(1, "Month", "Age 3 and over")
    _adults(ax, tables, dict(iter(tables["scenarios"].groupby("scenario", sort=False))))
    return figure


def elasticities(tables: Tables) -> Figure:
    panels: dict[str, dict[str, str | None]] = {
        "Elasticity": {"survival_elasticity": "survival", "fecundity_elasticity": "fecundity"},
        "Loop elasticity": {"loop_elasticity": None},
        "Stable share (log scale)": {"stable_share": None},
        "Reproductive value": {"reproductive_value": None},
    }
    figure, axes = _panels(len(panels), "Age")
    by_quantity = tables["at_age"].groupby("quantity")
    for ax, (title, lines) in zip(axes, panels.items(), strict=True):
        for colour, (quantity, label) in zip(COLOURS, lines.items(), strict=False):
            own = by_quantity.get_group(quantity)
            band(ax, own["age"], own["estimate"], own["lower"], own["upper"], colour, label)
        whole_years(ax)
        _title(ax, title)
    axes[2].set_yscale("log")
    _legend(axes[0])
    return figure


def stunting(tables: Tables) -> Figure:
    titles = {"biomass": "Biomass", "length": "Length of the oldest age"}
    return _columns(tables["projection"], "year", titles)


def thinning(tables: Tables) -> Figure:
    groups = tables["scenarios"].groupby("scenario", sort=False)
    figure, axes = _panels(len(groups), "", "Length ratio")
    for ax, (name, own) in zip(axes, groups, strict=True):
        across = "level" if own["level"].nunique() > 1 else "success"
        lines = own.groupby("success" if across == "level" else "level")
        for i, (label, line) in enumerate(lines):
            line, colour = line.sort_values(across), COLOURS[i % len(COLOURS)]
            mean, low, high = (line[f"length_ratio{end}"] for end in ("", "_lower", "_upper"))
            band(ax, line[across], mean, low, high, colour, f"{label:g}", marker=".")
        ax.set_xlabel("Level" if across == "level" else "Chance that a year's action works")
        ax.axhline(1, color="grey", linewidth=0.5)
        _title(ax, name)
        if len(lines) > 1:
            _legend(ax, "Success")
    return figure


def recovery(tables: Tables) -> Figure:
    groups = tables["scenario_paths"].groupby("scenario", sort=False)
    figure, axes = _panels(len(groups), "Year", "Length of the oldest age")
    for ax, (name, own) in zip(axes, groups, strict=True):
        own = own[(own["level"] == own["level"].max()) & (own["success"] == own["success"].max())]
        lower, upper = own["length_lower"], own["length_upper"]
        band(ax, own["year"], own["length"], lower, upper, label="managed")
        ax.plot("year", "length", "k:", data=tables["projection"], label="left alone")
        _title(ax, name)
    _legend(axes[0])
    return figure


def weights(tables: Tables) -> Figure:
    best = tables["ranking"].head(12)
    figure, (ax,) = _panels(1, "Akaike weight", "Hypothesis")
    bars = ax.barh(best.index, best["akaike_weight"])
    ax.bar_label(bars, fmt="%.3f", padding=2, fontsize="small")
    ax.set_yticks(best.index, [plain(name[:40]) for name in best["hypothesis"]])
    ax.margins(x=0.1)
    ax.invert_yaxis()
    return figure


def abundance(tables: Tables) -> Figure:
    fitted = tables["fitted"]
    paths = fitted.rename(columns={"fitted": "projected"})
    paths = pd.concat([paths, tables.get("projection")])
    totals = paths.groupby(["hypothesis", "year"])["projected"].sum()
    series = fitted[fitted["hypothesis"] == AVERAGE].groupby("year")["observed"]
    seen = series.sum(min_count=fitted["age"].nunique())
    figure, (ax,) = _panels(1, "Year", "All ages")
    ax.plot(seen, "k.", label="series")
    for name in tables["ranking"]["hypothesis"].head(4):
        ax.plot(totals[name], linewidth=1, label=plain(name[:40]))
    ax.plot(totals[AVERAGE], color="black", label=AVERAGE)
    if "projection" in tables:
        ax.axvline(seen.index[-1] + 0.5, color="grey", linewidth=0.5)
    ax.set_ylim(0, min(ax.get_ylim()[1], 4 * np.nanmax(seen)))  # a runaway would hide the series
    whole_years(ax)
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def fit_at_age(tables: Tables) -> Figure:
    fitted = tables["fitted"]
    groups = fitted[fitted["hypothesis"] == tables["ranking"]["hypothesis"][0]].groupby("age")
    figure, axes = _panels(len(groups), "Year")
    for ax, (age, own) in zip(axes, groups, strict=True):
        ax.plot(own["year"], own["observed"], "k.")
        ax.plot(own["year"], own["fitted"])
        ax.set_ylim(bottom=0)
        whole_years(ax)
        _title(ax, f"Age {age}")
    return figure
