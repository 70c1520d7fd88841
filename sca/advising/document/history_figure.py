"""A stock's history in four panels: harvest, recruitment, F and SSB."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.inputs.units import ssb_unit
from sca.pages import charts
from sca.pages.style import COLOURS, INK, band
from sca.report.harvest import reported_catches
from sca.report.names import fished_group
from sca.report.plots import stamp
from sca.results import Fit

LIMIT: dict[str, Any] = {"color": COLOURS[1], "linestyle": "--"}
TARGET: dict[str, Any] = {"color": COLOURS[2], "linestyle": "-."}
BAR_COLOURS = ("#555555", "#E69F00", "#56B4E9", "#CC79A7", "#AAAAAA")
MOST_FISHERIES = len(BAR_COLOURS)
CAPTION = "The reported harvest, and the estimated history with 95% intervals."


def _harvest_by_fishery(fit: Fit) -> tuple[dict[str, np.ndarray], str, str]:
    """The bars, their unit and their title. Catches in fish and in weight cannot be stacked."""
    catches, settings = reported_catches(fit), fit.settings
    in_weight = [name for name in catches if settings.measure(name) == "biomass"]
    shown = in_weight or list(catches)
    title = "Harvest" if len(shown) == len(catches.columns) else "Harvest reported by weight"
    if catches[shown].isna().any(axis=None):
        title += ", where known"
    bars = {name: catches[name].fillna(0).to_numpy() for name in shown}
    if len(bars) > MOST_FISHERIES:
        bars = {"All fisheries": sum(bars.values(), np.zeros(len(catches)))}
    return bars, settings.fleet_unit(shown[0]), title


def _stack(ax: Axes, years: range, bars: dict[str, np.ndarray]) -> None:
    below = np.zeros(len(years))
    for catch, colour in zip(bars.values(), BAR_COLOURS, strict=False):
        ax.bar(years, catch, bottom=below, color=colour)
        below = below + catch
    ax.set_ylim(0, 1.05 * below.max() or 1)


def draw(fit: Fit) -> Figure:
    settings, stock, units = fit.settings, fit.settings.stock, fit.settings.units
    series, status = fit.timeseries(), fit.status()
    series = series[series["sex"].isin([stock.sexes[0], "both"])]
    bars, unit, title = _harvest_by_fishery(fit)
    legend = [
        charts.key(charts.short(name, 14), color=colour, linestyle="-", linewidth=6)
        for name, colour in zip(bars, BAR_COLOURS, strict=False)
    ]
    legend.append(charts.key("Limit", **LIMIT))
    if {"ssb_target", "f_target"} & set(status["quantity"]):
        legend.append(charts.key("Target", **TARGET))
    figure, (harvest, recruits, fishing, spawners) = charts.panels(4, height=1.05, legend=legend)

    _stack(harvest, stock.years.values, bars)
    charts.label(harvest, "Year", unit, title)

    own = series[series["quantity"] == "recruitment"]
    recruits.bar(own["year"], own["estimate"], color=COLOURS[0], alpha=0.55)
    recruits.vlines(own["year"], own["lower"], own["upper"], color=INK, linewidth=0.7)
    charts.label(recruits, "Year", units.numbers, f"Recruits at age {stock.ages.first}")

    for ax, quantity, level in ((fishing, "fbar", "f"), (spawners, "ssb", "ssb")):
        own = series[series["quantity"] == quantity]
        band(ax, own["year"], own["estimate"], own["lower"], own["upper"])
        for name, style in (("limit", LIMIT), ("target", TARGET)):
            line = status[status["quantity"] == f"{level}_{name}"]
            ax.plot(line["year"].to_numpy(), line["estimate"].to_numpy(), **style)
        ax.set_ylim(bottom=0)
    charts.label(fishing, "Year", "per year", f"F ({fished_group(settings)})")
    charts.label(spawners, "Year", ssb_unit(units), "Spawning biomass")
    return stamp(figure, [fit])
