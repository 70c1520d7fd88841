"""A fit's report in reading order. The web page, Word and Excel are all written from it."""

from contextlib import suppress
from functools import partial
from typing import TypeVar

import pandas as pd
import tomli_w

from sca.inputs.model_file import as_written
from sca.pages.failures import optional
from sca.pages.outline import Block, Outline
from sca.pages.page import Page, picture_of
from sca.pages.text import interval, intervals, listed
from sca.report import status, structure
from sca.report.areas.status import add_area_status, last_year_by_area
from sca.report.catalogue import RUN_THE_MODEL, SECTIONS, STATUS
from sca.report.documents import appendix
from sca.report.documents.ahead import working_ahead
from sca.report.documents.catch_options import add_catch_options
from sca.report.exhibit import Exhibit
from sca.report.names import axis_label, labelled, without_place
from sca.report.plots import Plots
from sca.report.summary import convergence_line
from sca.stored.fit_file import record

RECENT_YEARS = 10
MAX_TABLE_ROWS = 600  # longer tables are for the workbook
MAX_BYTES = 8_000_000  # with the last figure and the appendix, still small enough to email
FLATTERED = (
    "Random effects follow the data, so this figure flatters the model and nothing is flagged "
    "from it. The checks are under Residuals."
)
Pictures = dict[tuple[str, ...], Block]  # by the name of a figure, and any fleet
Format = TypeVar("Format", bound=Outline)


def check_flags(plots: Plots) -> dict[str, list[str]]:
    """What each section's checks found, for the sections in which they found something."""
    found: dict[str, list[str]] = {}
    for heading, section in SECTIONS.items():
        for exhibit in section:
            for flag in flags_of(plots, exhibit):
                found.setdefault(heading, []).append(flag)
    return found


def flags_of(plots: Plots, exhibit: Exhibit) -> list[str]:
    """A check that could not be made is flagged, so that it never passes for a clean one."""
    table = plots._table(exhibit.name)
    flags: list[str] = []
    if exhibit.name in plots._failures:
        return [plots._failures[exhibit.name]]
    if len(table) and not plots._is_flattered(exhibit.name):
        with optional(f"The check of {exhibit.name}", flags.append):
            flags += exhibit.flags(labelled(table, plots._fit.settings))
    return flags


def add_status(page: Outline, plots: Plots) -> None:
    evidence, fit = plots._evidence, plots._fit
    for warning in status.warnings_of(evidence):
        page.flag(warning)
    page.section(f"Status in {fit.settings.stock.years.last}")
    page.points(status.sentences(evidence))
    said = [status.how_to_read(evidence)]
    if fit.converged:
        said.append(convergence_line(fit))
    said += fit.diagnostics["notes"]
    if flagged := check_flags(plots):
        said.append(f"Model checks raise flags under {listed(flagged, len(flagged))}.")
    page.text(" ".join(said))
    if fit.settings.stock.areas:
        with optional("The status of each area", page.flag):
            add_area_status(page, last_year_by_area(fit), fit.settings)
    if described := structure.description(fit.settings):
        page.text(described)


def _add_exhibit(page: Outline, plots: Plots, exhibit: Exhibit, pictures: Pictures) -> None:
    name, table = exhibit.name, plots._table(exhibit.name)
    if name in plots._failures:
        page.flag(plots._failures[name])
    if table.empty:
        return
    for where, caption in plots._parts(name):
        if page.size > MAX_BYTES:
            page.text(
                f"Left out to keep this file small: {caption} `sca report --figures png` writes it."
            )
        else:
            picture = pictures.get((name, *where.values()))
            page.figure(partial(plots._figure, name, **where), caption, picture=picture)
    if plots._is_flattered(name):
        page.text(FLATTERED)
    elif exhibit.bad:
        flags = flags_of(plots, exhibit)
        verdict = "" if flags else " Nothing is flagged."
        page.text(f"A bad result would be {exhibit.bad}.{verdict}")
        for flag in flags:
            page.flag(flag)
    if len(table) <= MAX_TABLE_ROWS and page.size < MAX_BYTES / 2:
        page.table(table, f"The numbers behind this figure ({name})", folded=True)
    else:
        page.aside(f"The numbers are in sheet {name} of the workbook: sca report --excel.")
    if exhibit.digest:
        with optional(f"The summary of {name}", page.flag):
            page.table(*exhibit.digest(table, plots._fit.settings))
    add_parameters(page, plots, exhibit)


def add_parameters(page: Outline, plots: Plots, exhibit: Exhibit) -> None:
    table = plots._evidence.parameters
    own = table[without_place(table["name"], plots._fit.settings).isin(exhibit.parameters)]
    if len(own):
        fixed = own["prior"].str.startswith("fixed")
        estimates = own.apply(interval, axis=1).mask(fixed, own["prior"])
        names = own["name"] + ["" if pd.isna(year) else f"[{year}]" for year in own["year"]]
        shown = pd.DataFrame({"Parameter": names, "Estimate (95% interval)": estimates})
        page.table(shown, "Parameters behind this figure")


def _add_appendix(page: Outline, plots: Plots) -> None:
    fit = plots._fit
    page.section("Appendix")
    page.table(appendix.run(fit), "The run, its seed and the versions used")
    page.table(appendix.priors(fit), "Priors")
    parameters = plots._evidence.parameters.drop(columns="prior").rename(columns={"value": "mode"})
    objective = "The objective at the mode, by term"
    if plots._evidence.has_states:
        is_fixed_effect = [not parameter.is_random for parameter in fit.model.spec.parameters]
        page.table(
            parameters[is_fixed_effect], "Every parameter but the random effects", folded=True
        )
        page.aside("The random effects are in tables/parameters.csv, and in the workbook.")
        objective += ", given the random effects: it does not sum to the marginal likelihood"
    else:
        page.table(parameters, "Every parameter", folded=True)
    if len(ties := appendix.ties(fit)):
        page.table(ties, "Tied parameters, which the other tables of parameters leave out")
    page.table(fit.objective(), objective, folded=True)
    page.table(appendix.checksums(fit), "Checksums of the data, as the model read them")
    for notice in record(fit._tree, "notices"):
        page.text(f"Notice on the input: {notice}")
    page.subsection("Settings")
    page.code(tomli_w.dumps(as_written(fit.settings)))


def recent_years(plots: Plots) -> pd.DataFrame:
    columns = {}
    for name in ("ssb", "recruitment", "fbar", "spr"):
        rows = plots._evidence.series(name).query("sex != 'male'").set_index("year")
        columns[axis_label(name, plots._fit.settings)] = intervals(rows.tail(RECENT_YEARS))
    return pd.DataFrame(columns).rename_axis("Year").reset_index()


def build_page(plots: Plots) -> Page:
    with working_ahead(plots):
        return build(Page, plots, _draw_first(plots))


def _draw_first(plots: Plots) -> Pictures:
    """The page begins with what takes longest to compute, so its figures are drawn out of turn."""
    pictures: Pictures = {}
    slow, size = {own.name for own in RUN_THE_MODEL}, 0
    names = [own.name for section in (STATUS, *SECTIONS.values()) for own in section]
    for name in sorted(names, key=slow.__contains__):
        with suppress(Exception):  # the page tries again, and says what failed
            for where, _ in plots._parts(name) if len(plots._table_or_error(name)) else []:
                if size > MAX_BYTES:
                    return pictures
                drawn = pictures[name, *where.values()] = picture_of(plots._figure(name, **where))
                size += len(drawn["source"])
    return pictures


def build(kind: type[Format], plots: Plots, pictures: Pictures | None = None) -> Format:
    pictures = pictures or {}
    settings = plots._fit.settings
    page = kind(settings.title, note=settings.note, simulated=settings.is_simulated)
    add_status(page, plots)
    add_catch_options(page, plots._evidence)
    page.contents()
    page.page_break()
    page.section("Status over the years")
    for exhibit in STATUS:
        _add_exhibit(page, plots, exhibit, pictures)
    page.table(recent_years(plots), "Recent years, with 95% intervals")
    for heading, section in SECTIONS.items():
        if any(len(plots._table(own.name)) or own.name in plots._failures for own in section):
            page.section(heading)
        for exhibit in section:
            _add_exhibit(page, plots, exhibit, pictures)
    if not plots._evidence.sampled:
        page.text("R-hat, ESS, ranks, energy and cross-validation need a sampled posterior.")
    _add_appendix(page, plots)
    return page
