"""The figures and the page of a projection."""

from functools import partial

import numpy as np
import pandas as pd
import tomli_w
from matplotlib.figure import Figure

from sca.advice.projections.tables import ProjectionTables
from sca.errors import InputError, suggest
from sca.inputs.settings import Settings
from sca.pages.page import Page
from sca.pages.style import COLOURS, band, plain, whole_years
from sca.report.advice.layout import LABELS, label, new_page, panels, point_name

YEARS_SHOWN = 15  # of the fit, before a projection's first


def fan_plot(projection: ProjectionTables, quantity: str) -> Figure:
    fit, names = projection._fit, list(projection._file.scenarios)
    known = [str(name) for name, x in projection._rows.data_vars.items() if x.dtype == float]
    known.remove("ssb_threshold")
    if quantity not in known:
        raise InputError(f"quantity: is {quantity!r}. {suggest(str(quantity), known)}")
    rows = projection._total(quantity).isel(sex=0, drop=True, missing_dims="ignore")
    tables = [projection._summary(rows, prob) for prob in (0.95, 0.5)]
    past = fit.timeseries().query("quantity == @quantity").drop_duplicates("year")
    past = past[past["year"].between(int(rows["year"][0]) - YEARS_SHOWN, int(rows["year"][-1]))]

    columns = 2 if len(names) in (2, 4) else 3
    figure, axes = panels(len(names), columns, fit.settings, sharey=True)
    for ax, name in zip(axes, names, strict=True):
        band(ax, past["year"], past["estimate"], past["lower"], past["upper"], COLOURS[-1])
        for table in tables:
            own = table[table["scenario"] == name]
            lone = {"marker": "."} if len(own) == 1 else {}
            band(ax, own["year"], own["estimate"], own["lower"], own["upper"], **lone)
        if quantity == "ssb":
            level = float(projection.draws["ssb_threshold"].median())
            ax.axhline(level, color=COLOURS[1], linestyle="--", linewidth=1)
        ax.set_title(plain(name), fontsize="medium")
        whole_years(ax)
    axes[0].set_ylim(bottom=0)
    figure.supylabel(plain(label(quantity, fit.settings)), fontsize="medium")
    return figure


def _risk_plot(table: pd.DataFrame, risks: dict[str, str], settings: Settings) -> Figure:
    figure, axes = panels(len(risks), 2, settings, sharey=True)
    for ax, (column, title) in zip(axes, risks.items(), strict=True):
        for i, (name, own) in enumerate(table.groupby("scenario", sort=False)):
            look = {"color": COLOURS[i % 8], "linestyle": ("-", "--", ":")[i // 8 % 3]}
            ax.plot(own["year"], own[column], marker=".", label=plain(name), **look)
        ax.set_title(title, fontsize="medium")
        whole_years(ax)
    axes[0].set(ylim=(-0.03, 1.03), ylabel="Probability")
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    figure.set_figheight(3.4 + 0.2 * (len(handles[0]) // 4))
    return figure


def projection_page(projection: ProjectionTables) -> Page:
    settings, table = projection._fit.settings, projection.decision_table()
    point, years = settings.reference_points.names[0], np.unique(table["year"])
    risks = {
        "p_ssb_below": "SSB below threshold",
        f"p_f_above_{point}": f"F above {point_name(point, settings)}",
    }
    dead = projection._total("dead_releases")
    releases = ["dead_releases"] if dead.any() else []
    table["dead_releases"] = projection._summary(dead, 0.95)["estimate"]
    headings = {
        "scenario": "Scenario",
        "year": "Year",
        **{name: label(name, settings) for name in ("catch", *releases)},
        "ssb": label("ssb", settings),
        "ssb_lower": "SSB 2.5%",
        "ssb_upper": "SSB 97.5%",
        "ssb_ratio": f"SSB over that of '{table['scenario'].iloc[0]}'",
        "fbar": "Mean F",
        **{column: f"P({words})" for column, words in risks.items()},
        "p_ssb_ever_below": "P(below in any year so far)",
        "p_capped": "P(target out of reach)",
    }
    shown = table[list(headings)].rename(columns=headings)

    page = new_page("Projections", settings, projection.warnings)
    page.section("Decision table")
    page.text(" ".join(projection.notes))
    page.text("Landings are those of all fisheries. F is that of the spawning sex.")
    if releases:
        page.text("Dead releases are the discards that die. They count in F, but not in a quota.")
    for year in dict.fromkeys(years[[0, len(years) // 2, -1]]):
        page.table(shown[table["year"] == year].drop(columns="Year"), f"Each scenario in {year}.")
    page.table(shown, "Every year.", folded=True)
    page.figure(partial(_risk_plot, table, risks, settings), "The share of draws in each year.")
    page.section("The stock and the catch")
    for quantity in ("ssb", "catch", *releases, "fbar", "recruitment"):
        caption = f"{LABELS[quantity][0]}, with 50% and 95% intervals."
        if quantity not in ("catch", "dead_releases"):
            caption += " The fit is in grey."
        if quantity == "ssb":
            caption += " The dashed line is the threshold."
        page.figure(partial(fan_plot, projection, quantity), caption)
    caption = "Each fishery's landings (catch) and dead releases, in the units of its data."
    page.table(projection.catch(), caption, folded=True)
    page.section("Assumptions")
    page.points(projection._assumptions())
    page.code(tomli_w.dumps(projection._file.as_written()))
    return page
