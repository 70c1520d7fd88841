"""The figures and the page of a projection."""

from functools import partial

import pandas as pd
import tomli_w
from matplotlib.figure import Figure

from sca.advice.options.tables import OptionTables
from sca.advice.projections.tables import ProjectionTables
from sca.errors import InputError, suggest
from sca.inputs.settings import Settings
from sca.pages.page import Page
from sca.pages.style import COLOURS, band, plain, whole_years
from sca.pages.text import chance, intervals, number
from sca.report.advice.layout import LABELS, label, new_page, panels, point_name
from sca.report.advice.options import add_allocation, add_areas, add_options, catch_text

YEARS_SHOWN = 15  # of the fit, before a projection's first


def fan_plot(projection: ProjectionTables, quantity: str) -> Figure:
    fit, names = projection._fit, list(projection._file.scenarios)
    known = [str(name) for name, x in projection._rows.data_vars.items() if x.dtype == float]
    known.remove("ssb_threshold")
    if quantity not in known:
        raise InputError(f"quantity: is {quantity!r}. {suggest(str(quantity), known)}")
    if quantity.endswith("_by_area"):
        return _area_plot(projection, quantity.removesuffix("_by_area"))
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


def _area_plot(projection: ProjectionTables, quantity: str) -> Figure:
    """A panel for each scenario, and in it a band for each area."""
    settings, names = projection._fit.settings, list(projection._file.scenarios)
    rows = projection._total(f"{quantity}_by_area").isel(sex=0, drop=True, missing_dims="ignore")
    table = projection._summary(rows, 0.95)
    figure, axes = panels(len(names), 2 if len(names) in (2, 4) else 3, settings, sharey=True)
    for ax, name in zip(axes, names, strict=True):
        for i, (area, own) in enumerate(
            table[table["scenario"] == name].groupby("area", sort=False)
        ):
            ends = own["estimate"], own["lower"], own["upper"]
            band(ax, own["year"], *ends, COLOURS[i % len(COLOURS)], label=plain(area), marker=".")
        ax.set_title(plain(name), fontsize="medium")
        whole_years(ax)
    axes[0].set_ylim(bottom=0)
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=6, frameon=False, fontsize="small")
    figure.supylabel(plain(label(quantity, settings)), fontsize="medium")
    return figure


def _add_each_area(page: Page, projection: OptionTables) -> None:
    if not projection._fit.settings.stock.areas:
        return
    page.section("Each area")
    for quantity in ("ssb", "catch", "fbar", "recruitment"):
        caption = f"{LABELS[quantity][0]} in each area, with 95% intervals."
        page.figure(partial(_area_plot, projection, quantity), caption)
    table = projection.by_area()
    last = table[(table["year"] == table["year"].max()) & (table["upper"] > 0)]
    page.table(last, f"Each area in {table['year'].max()}.", folded=True)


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


def _decision_rows(projection: OptionTables, table: pd.DataFrame, releases: bool) -> pd.DataFrame:
    """What each scenario as written gives, rounded."""
    settings = projection._fit.settings
    shown = {"Scenario": table["scenario"], "Year": table["year"]}
    shown[label("catch", settings)] = table.apply(catch_text, axis=1)
    if releases:
        dead = projection._summary(projection._total("dead_releases"), 0.95)
        shown[label("dead_releases", settings)] = intervals(dead)
    shown[label("ssb", settings)] = intervals(table, ("ssb", "ssb_lower", "ssb_upper"))
    shown[f"SSB over that of '{table['scenario'].iloc[0]}'"] = table["ssb_ratio"].map(number)
    shown["Mean F"] = table["fbar"].map(number)
    return pd.DataFrame(shown)


def _add_later_years(page: Page, projection: OptionTables, releases: bool) -> None:
    settings, table = projection._fit.settings, projection.decision_table()
    point, options = settings.reference_points.names[0], projection.catch_options().iloc[0]
    as_written = {
        "p_ssb_below": "SSB below threshold",
        f"p_f_above_{point}": f"F above {point_name(point, settings)}",
    }
    risks = {
        **{column: f"As written: {words}" for column, words in as_written.items()},
        "p_ssb_ever_below": "As written: below in any year so far",
        "p_capped": "As written: target out of reach",
        "p_f_above_limit_stated": "Stated catch: F over limit",
        "p_ssb_below_limit_stated": "Stated catch: SSB under limit",
    }
    amounts = _decision_rows(projection, table, releases)
    chances = amounts[["Scenario", "Year"]].copy()
    for column, heading in risks.items():
        chances[heading] = table[column].map(chance)

    page.section("Decision table")
    page.text(" ".join(note for note in projection.notes if note not in projection._file._notices))
    page.text("Landings are those of all fisheries. F is that of the spawning sex.")
    if releases:
        page.text("Dead releases are the discards that die. They count in F, but not in a quota.")
    year = table["year"].max()
    last = table["year"] == year
    page.table(amounts[last].drop(columns="Year"), f"Each scenario in {year}.")
    page.table(amounts, "Every year.", folded=True)
    page.text(
        "There are two kinds of risk. As written, a scenario with a target F meets it exactly in "
        "every draw, as if the true stock were known each year. A stated catch is one amount for "
        "all draws: each year's landings in the table, all set now as quotas. Its limits are "
        f"{options['f_limit_name']} and {options['ssb_limit_name']}."
    )
    page.table(chances[last].drop(columns="Year"), f"Each scenario's risks in {year}.")
    page.table(chances, "The risks in every year.", folded=True)
    caption = "The risks of each scenario as written, in each year."
    page.figure(partial(_risk_plot, table, as_written, settings), caption)


def projection_page(projection: OptionTables) -> Page:
    releases = ["dead_releases"] if projection._total("dead_releases").any() else []
    # Warnings on single scenarios follow the table, which they would push out of view.
    of_scenarios = [words for words in projection.warnings if words.startswith("Scenario")]
    of_all = [words for words in projection.warnings if words not in of_scenarios]
    page = new_page("Projections", projection._fit.settings, of_all)
    page.section(f"Catch options for {projection.advice_year}")
    add_options(page, projection.catch_options())
    for words in of_scenarios:
        page.flag(words)
    add_areas(page, projection.catch_options_by_area())
    add_allocation(page, projection.allocation())
    for notice in projection._file._notices:
        page.aside(notice)
    _add_later_years(page, projection, bool(releases))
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
    _add_each_area(page, projection)
    page.section("Assumptions")
    page.points(projection._assumptions())
    page.code(tomli_w.dumps(projection._file.as_written()))
    return page
