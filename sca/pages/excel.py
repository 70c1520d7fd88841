"""Tables as an Excel workbook, a sheet for each. Text stays text."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from sca.errors import InputError
from sca.pages.outline import Outline
from sca.pages.text import printable

MAX_ROWS = 1_048_575  # Excel's, less the header
WIDEST = 110  # characters across a column; longer text wraps
LINE = 140  # characters of a sentence in one row


def write_workbook(sheets: Mapping[str, pd.DataFrame | Outline], path: Path) -> None:
    """An outline's sheet has its sentences and tables in reading order, numbers in full."""
    for name, table in sheets.items():
        if isinstance(table, pd.DataFrame) and len(table) > MAX_ROWS:
            raise InputError(f"{name}: has too many rows for Excel. Use --figures for CSV files.")
    book = Workbook(write_only=True)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        if isinstance(content, Outline):
            _add_outline(sheet, content)
            continue
        sheet.freeze_panes = "A2"
        for i, (heading, column) in enumerate(content.items(), 1):
            texts = [] if pd.api.types.is_numeric_dtype(column) else column.dropna().unique()
            width = max(len(str(text)) for text in (heading, " " * 9, *texts)) + 2
            sheet.column_dimensions[get_column_letter(i)].width = min(width, WIDEST)
        _add_table(sheet, content)
    book.save(path)


def _add_table(sheet: Any, table: pd.DataFrame) -> None:
    sheet.append([_heading(sheet, str(heading)) for heading in table])
    for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
        sheet.append([_cell(sheet, value, wrap=True) for value in row])


def _add_outline(sheet: Any, outline: Outline) -> None:
    """Sentences run on over the empty cells to their right, a line in each row."""
    for i in range(1, 27):
        sheet.column_dimensions[get_column_letter(i)].width = 34 if i == 1 else 24

    def say(text: str, bold: bool = False) -> None:
        for paragraph in text.splitlines():
            for line in textwrap.wrap(paragraph, LINE, break_on_hyphens=False):
                sheet.append([_heading(sheet, line) if bold else _cell(sheet, line)])

    say(outline.title, bold=True)
    say(outline.note)
    for block in outline.blocks:
        kind, text = block["kind"], block["text"]
        if kind in ("section", "subsection"):
            sheet.append([])
            say(text, bold=True)
        elif kind == "points":
            for lead, rest in block["points"]:
                say(f"{lead} {rest}")
        elif kind == "figure":
            say(f"Figure {block['number']}. {text}")
        elif kind != "table":
            say(text, bold=kind == "flag")
        elif not block["folded"]:
            sheet.append([])
            say(f"Table {block['number']}. {text}", bold=True)
            _add_table(sheet, block["frame"])
            sheet.append([])


def _heading(sheet: Any, text: str) -> Any:
    cell = _cell(sheet, text)
    if cell is not None:
        cell.font = Font(bold=True)
    return cell


def _cell(sheet: Any, value: Any, wrap: bool = False) -> Any:
    if not isinstance(value, str):
        return value
    if not value:
        return None
    cell = WriteOnlyCell(sheet, printable(value))
    # Left alone, '=1+1' would be a formula and '#N/A' an error, now or once the cell is edited.
    cell.data_type = "s"
    if value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    if len(value) > WIDEST and wrap:
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    return cell
