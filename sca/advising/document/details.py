"""What stands behind a stock's two pages. Its own reports have the rest."""

from functools import partial

from sca.advising.assessment import Assessment
from sca.advising.document import sheet
from sca.advising.findings import Findings
from sca.pages.outline import Outline
from sca.report.advice import options
from sca.report.documents.web_page import check_flags, recent_years
from sca.studies.study import open_study
from sca.studies.updating.figures import HISTORY_CAPTION, draw_history
from sca.studies.updating.history import history_notes
from sca.studies.updating.page import PERCENTS

FIGURES = ("kobe", "ssb_by_area", "f_by_area", "movement_matrix", "index")
RETROSPECTIVE = "The same model fitted without its last years, over the full fit's 95% interval."


def _add_stock(page: Outline, own: Assessment) -> None:
    plots, name = own.fit.plot, own.stock.name
    page.table(recent_years(plots), f"{name}: recent years, with 95% intervals")
    for figure in FIGURES:
        if len(plots._table(figure)):
            for where, caption in plots._parts(figure):
                page.figure(partial(plots._figure, figure, **where), f"{name}. {caption}")
    flags = [(f"{part}.", flag) for part, found in check_flags(plots).items() for flag in found]
    if flags:
        page.subsection("What the model checks flag")
        page.points(flags)


def _add_past(page: Outline, findings: Findings, own: Assessment) -> None:
    name = own.stock.name
    if "mohns_rho" in own.retrospective:
        page.subsection("Retrospective")
        study = open_study(own.folder / "retrospective")
        page.figure(study.plot, f"{name}. {RETROSPECTIVE}")
    if own.history["assessment"].nunique() > 1:
        page.subsection("Past assessments")
        figure = partial(draw_history, own.history, ("ssb", "fbar"), columns=2)
        page.figure(figure, f"{name}. {HISTORY_CAPTION}")
        for note in history_notes(own.history):
            page.aside(note)
    if "effects" in own.bridge:
        caption = f"{name}: what each change did to the last assessment's last year. {PERCENTS}"
        page.table(own.bridge["effects"], caption)
    past = sheet.past_advice(findings, name)
    if len(past) > sheet.PAST_YEARS + 1:
        page.table(past, f"{name}: all past advice, and the landings that followed")


def _add_basis(page: Outline, findings: Findings, own: Assessment) -> None:
    page.subsection("The basis of the options")
    options.add_allocation(page, own.options["allocation"])
    if "catch_options_by_area" in own.options:
        options.add_areas(page, own.options["catch_options_by_area"])
    # That threshold is for the projection's own page. The table of options names its limit.
    notes = [note for note in own.options["notes"] if not note.startswith("The SSB threshold")]
    page.text(" ".join(notes))
    page.points([(names, words) for names, words in own.options["assumptions"]])
    for notice in own.stock.model.notices:
        page.aside(f"Notice on the input: {notice}")
    place = "/".join(own.folder.parts[-3:])
    page.aside(f"The check of the input, the fit's report and each table in full are in {place}.")


def add_details(page: Outline, findings: Findings, own: Assessment) -> None:
    page.page_break()
    page.section(f"{own.stock.name} in detail")
    _add_stock(page, own)
    _add_past(page, findings, own)
    _add_basis(page, findings, own)
