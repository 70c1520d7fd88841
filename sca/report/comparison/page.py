"""The figures and the page of a comparison."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from sca.errors import InputError, suggest
from sca.pages.text import interval, listed, with_unit
from sca.report.comparison.tables import ComparisonTables
from sca.stored.summaries import AREA_SERIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sca.pages.page import Page


NAMES = {
    "ssb": "Spawning biomass",
    "fbar": "F",
    "recruitment": "Recruitment",
    "spr": "SPR",
    "biomass": "Biomass",
    "abundance": "Abundance",
}


def _name(quantity: str, sex: str) -> str:
    return f"F of {sex}s" if quantity == "fbar" and sex != "both" else NAMES[quantity]


def overlay(comparison: ComparisonTables, quantity: str, by_area: bool = False) -> Figure:
    """Values that are not in the same unit, or of the same fish, go in separate panels."""
    from sca.pages import charts
    from sca.report.plots import stamp

    known = [name for name in NAMES if name in AREA_SERIES or not by_area]
    if quantity not in known:
        raise InputError(f"'{quantity}': no such figure. {suggest(str(quantity), known)}")
    table = comparison.by_area() if by_area else comparison.timeseries()
    table = table[table["quantity"] == quantity]
    labels = list(map(with_unit, (_name(quantity, sex) for sex in table["sex"]), table["unit"]))
    areas = table["area"] if by_area else [""] * len(table)
    panels = list(zip(areas, labels, strict=True))
    figure = charts.lines(
        table.assign(panel=panels),
        lambda panel: panel[1],
        panel="panel",
        series="fit",
        titled=by_area,
        title=lambda panel: panel[0],
    )
    return stamp(figure, list(comparison._fits.values()))


def headline(comparison: ComparisonTables, by_area: bool = False) -> pd.DataFrame:
    table = comparison.differences_by_area() if by_area else comparison.differences()
    table, rows = table.query("sex != 'male'"), []
    for quantity in ("ssb", "fbar", "recruitment", "spr"):
        own = table[table["quantity"] == quantity]
        for area, part in own.groupby("area", sort=False) if by_area else [("", own)]:
            for i, (_, row) in enumerate(part.iterrows()):
                when = f"{area}, {row['year']}" if area else row["year"]
                name = with_unit(f"{_name(quantity, row['sex'])} in {when}", row["unit"])
                percent = row["change_percent"]
                change = "" if i == 0 or pd.isna(percent) else f"{percent:+.1f}%"
                rows.append((name, row["fit"], interval(row), change))
    shown = pd.DataFrame(rows, columns=["Quantity", "Fit", "Estimate (95% interval)", "Change"])
    repeated = shown["Quantity"] == shown["Quantity"].shift()
    return shown.assign(Quantity=shown["Quantity"].mask(repeated, ""))


def aic_ranks(comparison: ComparisonTables) -> tuple[pd.DataFrame, list[tuple[str, str]]]:
    """The Laplace fits as a reader should see them, and what is to be said of each fit."""
    ranks = comparison.aic().sort_values(["data_set", "rank"])
    notes = [
        (
            row.fit,
            f"is not ranked by AIC: {row.note}."
            if pd.isna(row.rank)
            else f"is ranked {row.rank}: {row.note}.",
        )
        for row in ranks.itertuples()
        if row.note
    ]
    shown = ranks[ranks["aic"].notna()].drop(columns="note")
    for column in ("marginal_nll", "aic", "difference"):
        shown[column] = shown[column].map("{:,.2f}".format, "ignore")
    names = ["Fit", "Data set", "Rank", "Marginal NLL", "Fixed effects", "AIC", "Difference"]
    return shown.astype(object).where(shown.notna(), "").set_axis(names, axis="columns"), notes


def _add_aic(page: Page, comparison: ComparisonTables) -> None:
    page.section("AIC")
    page.text(
        "Laplace fits are ranked by AIC, and only among converged fits of the same data, the "
        "measurements of latent covariates included. A lower AIC is better. It is twice the "
        "marginal negative log likelihood (NLL), plus twice the number of fixed effects."
    )
    shown, notes = aic_ranks(comparison)
    page.table(shown, "Ranks by AIC, within each data set")
    if notes:
        page.points(notes)


def _add_areas(page: Page, comparison: ComparisonTables) -> None:
    page.section("By area")
    having = comparison._with_areas
    if without := [name for name in comparison._fits if name not in having]:
        page.text(f"Left out here, for want of areas: {listed(without, len(without))}.")
    page.table(headline(comparison, True), f"Each area, and its change from {having[0]}")
    for quantity in ("ssb", "fbar", "recruitment"):
        caption = f"{NAMES[quantity]} in each area, with 95% intervals."
        page.figure(partial(overlay, comparison, quantity, True), caption)


def _settings(comparison: ComparisonTables) -> pd.DataFrame:
    """The settings in which the fits differ."""
    columns = {}
    for name, fit in comparison._fits.items():
        own = fit.settings.model_dump(exclude={"data", "note"}, exclude_none=True)
        own |= {key: fit.options[key] for key in ("method", "default_priors", "seed")}
        columns[name] = pd.json_normalize(own).iloc[0].map(str)
    table = pd.DataFrame(columns).fillna("").replace("[]", "")
    table = table[table.nunique(axis=1) > 1]
    return table.reset_index(names="Setting", allow_duplicates=True)


def build_page(comparison: ComparisonTables) -> Page:
    from sca.pages.page import Page
    from sca.report.checks.loo import WITH_EFFECTS

    fits = comparison._fits
    page = Page(f"Comparison of {len(fits)} fits")
    for warning in comparison._warnings:
        page.flag(warning)
    page.points([(f"{name}:", fit.settings.heading) for name, fit in fits.items()])
    page.section("Differences")
    page.table(headline(comparison), f"Estimates, and their change from {next(iter(fits))}")
    page.text("A change is given only where the year, the unit, the sex and the ages agree.")
    page.table(comparison.differences(), "Every quantity", folded=True)
    page.section("Through time")
    for quantity, name in NAMES.items():
        page.figure(partial(overlay, comparison, quantity), f"{name}, with 95% intervals.")

    if comparison._with_areas:
        _add_areas(page, comparison)
    if comparison._has_aic:
        _add_aic(page, comparison)
    page.section("Cross-validation")
    ranks = comparison.loo()
    ranked = ranks[ranks["rank"].notna()].sort_values(["data_set", "rank"])
    page.text(
        "Fits are ranked by how well they predict observations left out (PSIS-LOO), and only among "
        "converged posteriors of the same data. A higher ELPD is better."
    )
    if any(fit.settings.is_state_space and not fit._at_mode for fit in fits.values()):
        page.text(WITH_EFFECTS)
    for number, own in ranked.groupby("data_set"):
        names = ["Fit", "Rank", "ELPD", "SE", "Difference", "Its SE", "High k", "Note"]
        shown = own.drop(columns="data_set").round(1).set_axis(names, axis="columns")
        page.table(shown, f"Ranks for data set {number}")
    if len(left := ranks[ranks["rank"].isna()]):
        page.points([(row.fit, f"is not ranked: {row.note}.") for row in left.itertuples()])
    if len(settings := _settings(comparison)):
        page.section("Settings that differ")
        page.table(settings, "An empty cell is a setting that the fit does not have")
    return page
