"""Tables as an Excel workbook, a sheet for each. Text stays text."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from sca.errors import InputError
from sca.pages.text import printable

MAX_ROWS = 1_048_575  # Excel's, less the header


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    if long := [name for name, table in sheets.items() if len(table) > MAX_ROWS]:
        raise InputError(f"{long[0]}: has more rows than Excel takes. Use --figures for CSV files.")
    book = Workbook(write_only=True)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for i, (heading, column) in enumerate(table.items(), 1):
            texts = [] if pd.api.types.is_numeric_dtype(column) else column.dropna().unique()
            width = max(len(str(text)) for text in (heading, " " * 9, *texts)) + 2
            sheet.column_dimensions[get_column_letter(i)].width = min(width, 110)
        header = [_cell(sheet, str(heading)) for heading in table]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(path)


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if not value:
        return None
    cell = WriteOnlyCell(sheet, printable(value))
    # Left alone, '=1+1' would be a formula and '#N/A' an error, now or once the cell is edited.
    cell.data_type = "s"
    if value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell
