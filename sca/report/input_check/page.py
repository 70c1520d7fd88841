"""The page of `sca check`: the notices, and then every table drawn as it was read."""

from pathlib import Path

import numpy as np
import pandas as pd

from sca.files import CHECK_PAGE
from sca.inputs.checks import coverage, divisions
from sca.inputs.checks.advice import Gaps
from sca.inputs.checks.doubts import doubts
from sca.inputs.checks.slips import Slip, find_slips
from sca.inputs.model import Model
from sca.inputs.schedules import Spec, natural_mortality, schedule
from sca.inputs.settings import LengthWeight, MaturityOgive
from sca.inputs.tables.tag_cells import cohorts
from sca.pages.page import Page
from sca.pages.text import with_unit
from sca.report.input_check import figures
from sca.report.names import age_label

BARS = "Bars are the 95% intervals that the stated SDs imply."
_REPLACED = {
    "weight": "Weight in the stock",
    "spawning_weight": "Weight at spawning",
    "maturity": "Maturity",
    "natural_mortality": "Natural mortality",
}


def write_check_page(model: Model, folder: str | Path) -> Path:
    """Write `check.html` in a folder, in place of any earlier one, and return its path."""
    path = Path(folder) / CHECK_PAGE
    check_page(model).write(path)
    return path


def check_page(model: Model) -> Page:
    settings = model.settings
    slips = find_slips(settings, model.spec.tables)
    title = f"{settings.title}: the input"
    page = Page(title, note=settings.note, simulated=settings.is_simulated)
    years, ages = settings.stock.years, settings.stock.ages
    oldest = age_label(settings, ages.last)
    page.text(
        f"The model covers {years.first}-{years.last} and ages {ages.first}-{oldest}, and its "
        "input has no errors. This page draws what was read. Nothing on it is estimated."
    )
    for line in divisions.lines(settings):
        page.text(f"{line}.")
    _add_notices(page, model)
    _add_coverage(page, model)
    _add_totals(page, model, slips)
    _add_numbers_at_age(page, model)
    _add_samples(page, model, slips)
    _add_tags(page, model)
    _add_biology(page, model, slips)
    page.section("Priors")
    priors = model.priors().groupby(["name", "prior", "origin"], sort=False).size()
    shown = priors.reset_index().set_axis(["Parameter", "Prior", "From", "Count"], axis="columns")
    page.table(shown, "Each parameter's prior, and where it came from", folded=True)
    return page


def _add_notices(page: Page, model: Model) -> None:
    """Those that may mean a wrong answer stand out from those that say how sound input was read."""
    page.section("Notices")
    grave = doubts(Gaps.of(model))
    if model.unread:
        grave.append(coverage.unread_notice(model.settings, model.spec.tables, model.unread))
    for notice in grave:
        page.flag(notice)
    for notice in model.notices:
        if notice not in grave:
            page.text(notice)
    if not model.notices:
        page.text("There are none. Still, compare the figures below with your own records.")


def _add_coverage(page: Page, model: Model) -> None:
    settings, summary = model.settings, model.summary()
    page.section("What was read")
    years = summary["data_years"]
    page.figure(lambda: figures.coverage(years, settings), "The years of each kind of data.")
    rows = [(fleet, "; ".join(coverage.fleet_years(kinds))) for fleet, kinds in years.items()]
    table = pd.DataFrame(rows, columns=["Fleet", "Data"])
    if settings.stock.areas or settings.stock.seasons:
        table.insert(1, "Where and when", [divisions.where_and_when(settings, x) for x in years])
    page.table(table, "The years of data, by fleet")
    totals = summary["total_catch"] | summary["total_discards"]
    unknown = summary["unknown_catch"]
    table = pd.DataFrame({"Fleet": list(totals), "Total": list(totals.values())})
    table["Unit"] = table["Fleet"].map(summary["catch_unit"])
    if unknown:
        table["Note"] = [coverage.incomplete(unknown.get(name, [])) for name in totals]
    page.table(table, "Catch summed over the years, to compare with your own records")


def _add_tags(page: Page, model: Model) -> None:
    tables = model.spec.tables
    if tables["tag_releases"].empty:
        return
    page.section("Tags")
    table = cohorts(model.settings, tables["tag_releases"])[["year", "released"]]
    returned = tables["tag_recaptures"].groupby("cohort")["recaptured"].sum()
    table = table.assign(recaptured=returned).fillna(0.0).astype({"year": str}).reset_index()
    table["share"] = (table["recaptured"] / table["released"]).map("{:.1%}".format)
    page.table(table.rename(columns=str.capitalize), "Each cohort's tags, in single fish")


def _panels(rows: pd.DataFrame) -> pd.Series:
    if "sex" not in rows:
        return rows["fleet"]
    return rows["fleet"] + rows["sex"].map({"both": "", "female": ", females", "male": ", males"})


def _among(rows: pd.DataFrame, years: dict[str, list[int]]) -> list[bool]:
    pairs = zip(rows["fleet"], rows["year"], strict=True)
    return [year in years.get(fleet, []) for fleet, year in pairs]


def _far(rows: pd.DataFrame, column: str, slips: list[Slip]) -> pd.Series:
    far = pd.Series(False, rows.index)
    for slip in slips:
        if slip.column == column:
            own = (rows["fleet"] == slip.name) & rows["year"].isin(slip.years)
            far |= own if slip.sex is None else own & (rows["sex"] == slip.sex)
    return far


def _series(rows: pd.DataFrame, column: str, slips: list[Slip], label: object) -> pd.DataFrame:
    return rows.assign(
        panel=_panels(rows),
        label=label,
        value=rows[column],
        far=_far(rows, column, slips),
        unknown=False,
        closed=False,
    )


def _add_totals(page: Page, model: Model, slips: list[Slip]) -> None:
    settings, tables = model.settings, model.spec.tables
    page.section("Catch and indices")
    # Discards have no row for a year that is unknown.
    fleets = [*settings.fisheries, *settings.discards]
    every = pd.MultiIndex.from_product([fleets, settings.stock.years.values])
    rows = every.to_frame(False, ["fleet", "year"]).merge(tables["catch"], how="left")
    words = {name: "Discards" if name in settings.discards else "Catch" for name in fleets}
    labels = [with_unit(words[name], settings.fleet_unit(name)) for name in rows["fleet"]]
    catch = _series(rows, "catch", slips, labels).assign(
        unknown=_among(rows, coverage.unknown_catches(settings, tables)),
        closed=_among(rows, coverage.closed_years(tables)),
    )
    page.figure(lambda: figures.series(catch, settings), f"Catch. {BARS}")

    fished = catch[catch["fleet"].isin(rows.loc[rows["effort"] > 0, "fleet"])]
    if len(fished):
        effort = _series(fished, "effort", slips, "Effort").assign(
            sd=np.nan, closed=fished["closed"]
        )
        page.figure(lambda: figures.series(effort, settings), "Effort, in each fishery's own unit.")
    if len(tables["index"]):
        labels = [f"Index ({settings.measure(name)})" for name in tables["index"]["fleet"]]
        index = _series(tables["index"], "index", slips, labels)
        page.figure(lambda: figures.series(index, settings), f"Survey indices. {BARS}")


def _add_numbers_at_age(page: Page, model: Model) -> None:
    rows = model.spec.tables["observed_at_age"]
    if rows.empty:
        return
    page.section("Numbers at age")
    rows = rows.assign(panel=_panels(rows))
    page.figure(
        lambda: figures.cohorts(rows, model.settings),
        "Numbers at age on a log scale, with a line for each year class. A mistyped number makes a "
        "kink in one line, and a year in the wrong unit makes one in every line.",
    )


def _add_samples(page: Page, model: Model, slips: list[Slip]) -> None:
    settings, tables = model.settings, model.spec.tables
    if any(len(tables[kind]) for kind in ("ages", "lengths", "age_at_length", "length_at_age")):
        page.section("Samples")
    _add_compositions(page, model, "ages", "age", slips)
    _add_compositions(page, model, "lengths", "length", slips)
    if len(rows := tables["age_at_length"]):
        aged = rows.assign(panel=_panels(rows)).groupby(["panel", "year", "age"], sort=False)
        counts = aged["count"].sum().reset_index()
        caption = "The ages of the fish that were aged by length, summed over the lengths."
        page.figure(lambda: figures.bubbles(counts, "age", settings), caption)
    if len(rows := tables["length_at_age"]):
        means = _series(rows, "mean_length", slips, with_unit("Length", settings.units.length))
        page.figure(lambda: figures.by_age(means, settings), "Mean length at age.")


def _add_compositions(page: Page, model: Model, kind: str, size: str, slips: list[Slip]) -> None:
    settings, rows = model.settings, model.spec.tables[kind]
    if rows.empty:
        return
    caption = f"Samples of {kind}. A circle's area is its share of that year's sample."
    if kind == "ages":
        caption += " A strong year class runs up and to the right; a mistyped row breaks the line."
    page.figure(lambda: figures.bubbles(rows.assign(panel=_panels(rows)), size, settings), caption)
    samples = rows.drop_duplicates(["fleet", "year", "sex"])
    sizes = _series(samples, "sample_size", [], "Sample size").assign(
        sd=np.nan, far=_far(samples, kind, slips)
    )
    if sizes.groupby("panel")["value"].nunique().max() > 1:
        page.figure(lambda: figures.series(sizes, settings), f"Sample sizes of the {kind}.")
    else:
        each = sizes.drop_duplicates("panel")
        said = "; ".join(f"{row.panel} {row.value:g}" for row in each.itertuples())
        page.text(f"The sample size of the {kind} is the same in every year: {said}.")


def _add_biology(page: Page, model: Model, slips: list[Slip]) -> None:
    settings, stock = model.settings, model.settings.stock
    schedules = model.spec.tables["schedules"]
    weight = with_unit("Weight", settings.units.weight)
    output = "Output of one fish" if settings.units.ssb else weight
    stated: dict[tuple[str, str], Spec | None] = {
        ("Weight in the stock", weight): stock.weight,
        ("Weight at spawning", output): stock.spawning.weight,
        **{(f"Weight in {name}", weight): fleet.weight for name, fleet in settings.fleets.items()},
        ("Maturity", "Share mature"): stock.maturity,
        ("F before spawning", "Share of the year's F"): stock.spawning.f_before,
        ("M before spawning", "Share of the year's M"): stock.spawning.m_before,
    }
    for key, own in stock.own_biology.items():
        name = key.split(".", 2)[2]
        stated |= {
            (f"Weight, {name}", weight): own.weight,
            (f"Weight at spawning, {name}", output): own.spawning_weight,
            (f"Maturity, {name}", "Share mature"): own.maturity,
            (f"Natural mortality, {name}", "M per year"): own.natural_mortality,
        }
    stated |= {
        (f"Route {x}", "Share that moves"): own.share for x, own in settings.movement.items()
    }
    far = {(slip.name, year) for slip in slips if slip.column == "value" for year in slip.years}
    parts, curves = [], {}
    for names, spec in stated.items():
        if isinstance(spec, LengthWeight | MaturityOgive):
            by_sex = schedule(spec, stock, schedules)[0, :, 0]
            for sex, values in zip(stock.sexes, by_sex, strict=False):
                curves[names[0] + (f", {sex}s" if len(by_sex) > 1 else ""), names[1]] = values
        elif spec is not None:
            part = _by_age(model, schedule(spec, stock, schedules)[..., 0], *names)
            parts.append(part.assign(far=[(str(spec), year) in far for year in part["year"]]))
    m = _by_age(model, natural_mortality(stock, schedules), "Natural mortality", "M per year")
    table = pd.concat([*parts, m.assign(far=False)], ignore_index=True)
    # The stock's own value is not drawn where every area or pattern has another.
    for word, title in _REPLACED.items():
        divided = [list(kind.values()) for kind in (stock.areas, stock.patterns) if kind]
        if any(all(getattr(own, word) is not None for own in kind) for kind in divided):
            panels = [title, *(f"{title}, {sex}s" for sex in stock.sexes)]
            table = table[~table["panel"].isin(panels)]
            curves = {names: own for names, own in curves.items() if names[0] not in panels}

    page.section("Biology")
    caption = "Biology by age, as stated. An M that is estimated is drawn at its stated value."
    page.figure(lambda: figures.by_age(table, settings), caption)
    if curves:
        page.figure(lambda: figures.by_length(curves, settings), "Biology by length, as stated.")


def _by_age(model: Model, values: np.ndarray, title: str, label: str) -> pd.DataFrame:
    """From an array by year, sex and age. The sexes share a panel where they are alike."""
    stock = model.settings.stock
    alike = (values == values[:, :1]).all()
    panels = [title] if alike else [f"{title}, {sex}s" for sex in stock.sexes]
    axes = [stock.years.values, panels, stock.ages.values]
    values = np.broadcast_to(values[:, : len(panels)], [len(axis) for axis in axes])
    cells = pd.MultiIndex.from_product(axes).to_frame(False, ["year", "panel", "age"])
    return cells.assign(value=values.ravel(), label=label)
