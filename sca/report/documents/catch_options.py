"""The default catch options in a fit's report. The report outlives any failure in them."""

from typing import NamedTuple

import pandas as pd

from sca.advice.options.defaults import default_options
from sca.pages.failures import optional
from sca.pages.outline import Outline
from sca.report.advice.options import add_areas, add_options, options_notes
from sca.report.evidence import Evidence


class Options(NamedTuple):
    table: pd.DataFrame  # empty where they failed
    by_area: pd.DataFrame  # and also without areas
    assumptions: str
    warnings: list[str]


def found_options(evidence: Evidence) -> Options:
    found = default_options(evidence.fit)
    assumed = [words for _, words in found._assumptions()]
    if evidence.settings.reference_points.fbar_weighting == "numbers":
        assumed.append("Mean F is weighted by numbers, so it moves with the age structure.")
    assumed.append("The fisheries keep their present mix. `sca project` takes other options.")
    tables = found.catch_options(), found.catch_options_by_area()
    return Options(*tables, " ".join(assumed), found.warnings)


def _compute(evidence: Evidence) -> Options:
    failures: list[str] = []
    with optional("The table of catch options", failures.append):
        return evidence.once(found_options)
    return Options(pd.DataFrame(), pd.DataFrame(), "", failures)


def add_catch_options(page: Outline, evidence: Evidence) -> None:
    options = evidence.once(_compute)
    said = {block["text"] for block in page.of_kind("flag")}
    page.section(f"Catch options for {evidence.stock.years.last + 1}")
    if len(options.table):
        add_options(page, options.table)
        page.aside(options.assumptions)
        add_areas(page, options.by_area)
    for warning in options.warnings:
        if warning not in said:
            page.flag(warning)


def catch_options_sheet(evidence: Evidence) -> dict[str, tuple[pd.DataFrame, str]]:
    """Each unrounded table by its sheet's name, with what it holds. Nothing, if they failed."""
    options = evidence.once(_compute)
    if options.table.empty:
        return {}
    words = [*options_notes(options.table), options.assumptions, *options.warnings]
    sheets = {"catch_options": (options.table, " ".join(words))}
    if len(options.by_area):
        sheets["catch_options_by_area"] = options.by_area, "The same options, in each area."
    return sheets
