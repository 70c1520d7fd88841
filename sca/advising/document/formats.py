"""The document in reading order, and its three files."""

from pathlib import Path
from typing import TypeVar

import pandas as pd

from sca.advising import tables
from sca.advising.document import details, sheet, summary
from sca.advising.findings import Findings
from sca.advising.plan import SUMMARY
from sca.pages.excel import write_workbook
from sca.pages.failures import optional
from sca.pages.outline import Outline
from sca.pages.page import Page
from sca.pages.word import WordDocument
from sca.report.stock import by_age

Format = TypeVar("Format", bound=Outline)


def build(kind: type[Format], findings: Findings) -> Format:
    plan = findings.plan
    page = kind(plan.title, note=f"Catch advice for {plan.year}", simulated=plan.is_simulated)
    summary.add_summary(page, findings)
    placed = (SUMMARY, *(stock.name for stock in plan.stocks))
    for heading, paragraphs in findings.text.items():
        if heading not in placed:
            page.section(heading)
            for paragraph in paragraphs:
                page.text(paragraph)
    page.contents()
    for own in findings.assessments:
        sheet.add_sheet(page, findings, own)
    for own in findings.assessments:
        details.add_details(page, findings, own)
    return page


def _by_year_and_age(findings: Findings) -> dict[str, pd.DataFrame]:
    """A sheet for each quantity, with one stock under another."""
    found: dict[str, dict[str, pd.DataFrame]] = {}
    for own in findings.assessments:
        with optional(f"Each table of {own.stock.name} by year and age"):
            for name, (table, _) in by_age.tables(own.fit.plot._evidence).items():
                found.setdefault(name, {})[own.stock.name] = table
    return {
        name: tables.by_stock(own).rename(columns={"stock": "Stock"}) for name, own in found.items()
    }


def write_documents(findings: Findings, folder: Path) -> None:
    build(Page, findings).write(folder / "advice.html")
    build(WordDocument, findings).write(folder / "advice.docx")
    sheets = {"document": build(Outline, findings), **findings.tables, **_by_year_and_age(findings)}
    write_workbook(sheets, folder / "advice.xlsx")
