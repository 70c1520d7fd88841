"""The figures of a strategy evaluation."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.errors import InputError, suggest
from sca.pages.charts import MARKERS
from sca.pages.style import COLOURS, band, plain, whole_years
from sca.report.advice.layout import LABELS, label, panels
from sca.strategies.plans.checks import ALL_MODELS
from sca.strategies.plans.reading import Checked
from sca.strategies.results.paths import Paths

SAMPLE_PATHS = 3
YEARS_SHOWN = 15  # of the fit
TRADED = {
    "p_ssb_below": "Share of years with SSB\nunder its limit",
    "yield_variation": "Yearly change in landings,\nas a share of their mean",
}


def trade_offs(performance: pd.DataFrame, checked: Checked) -> Figure:
    """Yield against each of its costs, in the short and the long term."""
    settings = checked.fit.settings
    table = performance[
        (performance["operating_model"] == ALL_MODELS) & (performance["part"] == "")
    ]
    table = table.set_index(["term", "procedure", "quantity"])[["estimate", "mc_error"]]
    cells = [(term, cost) for term in ("short", "long") for cost in TRADED]
    figure, axes = panels(len(cells), 2, settings)
    for ax, (term, cost) in zip(axes, cells, strict=True):
        for i, name in enumerate(checked.plan.procedures):
            own = table.reindex([(term, name, cost), (term, name, "yield")])
            (x, y), (across, up) = own["estimate"], 2 * own["mc_error"].fillna(0.0)
            look = {"color": COLOURS[i % 7], "marker": MARKERS[i % len(MARKERS)]}
            ax.errorbar(x, y, up, across, linestyle="", label=plain(name), **look)
        years = checked.terms[term]
        ax.set_title(f"{term.capitalize()} term, {years[0]}-{years[-1]}", fontsize="medium")
        ax.set(xlabel=TRADED[cost], ylabel=plain(label("catch", settings)))
        right = max(ax.get_xlim()[1], 0.1)
        ax.set_xlim(-0.03 * right, right)
        ax.set_ylim(0, ax.get_ylim()[1] * 1.1)
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    figure.set_figheight(6.0 + 0.2 * (len(handles[0]) // 3))
    return figure


def paths(found: Paths, checked: Checked, quantity: str) -> Figure:
    """A panel for each procedure: the spread of the replicates, and the same few of them."""
    if quantity not in (known := [name for name in LABELS if name in found.draws]):
        raise InputError(
            f"quantity: is {quantity!r}. {suggest(str(quantity), ['trade-offs', *known])}"
        )
    fit, names = checked.fit, list(checked.plan.procedures)
    rows = found._total(quantity).isel(sex=0, drop=True, missing_dims="ignore")
    tables = [found._summary(rows, prob) for prob in (0.95, 0.5)]
    past = fit.timeseries().query("quantity == @quantity").drop_duplicates("year").tail(YEARS_SHOWN)
    samples = rows.isel(draw=slice(found._at_mode, found._at_mode + SAMPLE_PATHS))

    figure, axes = panels(len(names), 2 if len(names) in (2, 4) else 3, fit.settings, sharey=True)
    for ax, name in zip(axes, names, strict=True):
        band(ax, past["year"], past["estimate"], past["lower"], past["upper"], COLOURS[-1])
        for table in tables:
            own = table[table["scenario"] == name]
            band(ax, own["year"], own["estimate"], own["lower"], own["upper"])
        for colour, path in zip(COLOURS[1:], samples.sel(scenario=name), strict=False):
            ax.plot(path["year"], path, color=colour, linewidth=0.8)
        if quantity == "ssb":
            level = float(np.median(found.draws["ssb_limit"]))
            ax.axhline(level, color=COLOURS[6], linestyle="--", linewidth=1)
        ax.set_title(plain(name), fontsize="medium")
        whole_years(ax)
    axes[0].set_ylim(bottom=0)
    figure.supylabel(plain(label(quantity, fit.settings)), fontsize="medium")
    return figure


def assessment_errors(found: Paths, checked: Checked, names: list[str]) -> Figure:
    """Each assessment's estimate of its last year's SSB, over the truth."""
    rows = (found.draws["ssb_estimate"] / found.draws["ssb"]).transpose("scenario", "draw", "year")
    columns = 2 if len(names) in (2, 4) else 3
    figure, axes = panels(len(names), columns, checked.fit.settings, sharey=True)
    for ax, name in zip(axes, names, strict=True):
        own = rows.sel(scenario=name).dropna("year", how="all")
        for prob in (0.95, 0.5):
            levels = np.nanquantile(own, [0.5, (1 - prob) / 2, (1 + prob) / 2], axis=0)
            band(ax, own["year"], *levels)
        ax.axhline(1, color=COLOURS[6], linestyle="--", linewidth=1)
        ax.set_title(plain(name), fontsize="medium")
        whole_years(ax)
    figure.supylabel("Estimated over true SSB", fontsize="medium")
    return figure
