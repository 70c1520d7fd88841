"""Excel workbooks (.xlsx)."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sca import limits
from sca.errors import InputError, suggest
from sca.reading.cells import NO_RESULT, NO_RESULT_ADVICE, Cell, Column, Grid, normalise, to_cell
from sca.reading.files import read_bytes
from sca.reading.header import SEARCHED_ROWS, find_header

ZIP_MARK = b"PK\x03\x04"
_MAX_ROWS = 1_048_576  # Excel's own limit
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def sheet_names(path: str | Path) -> list[str]:
    """The names of a workbook's sheets, in its order."""
    with _opened(read_bytes(Path(path), str(path)), str(path)) as book:
        return [sheet.title for sheet in book.worksheets]


def read_sheet(
    data: bytes, name: str, sheet: str | None, expected: Collection[str], notes: bool
) -> tuple[str, Grid]:
    """A sheet's title and contents. Unnamed, it is the only one with the expected columns."""
    with _opened(data, name) as book:
        title = _choose(book, name, sheet, expected)
        rows = _rows(book[title], name)
        if _has_formulas(data):
            for cell in _uncalculated(data, book[title], name):
                if not notes:
                    raise InputError(
                        f"{name}, sheet '{title}', cell {cell.coordinate}: {NO_RESULT_ADVICE}"
                    )
                rows += [[] for _ in range(cell.row - len(rows))]
                row = rows[cell.row - 1]
                row += [""] * (cell.column - len(row))
                row[cell.column - 1] = NO_RESULT
    header = find_header(rows[:SEARCHED_ROWS], expected)
    if header is None:
        raise InputError(
            f"{name}, sheet '{title}': the sheet is empty. It needs a header row, then the data."
        )
    above = tuple(cell for row in rows[: header.position] for cell in row if isinstance(cell, str))
    rows = rows[header.position :]
    width = max(map(len, rows))
    _refuse_vast(len(rows), width * len(rows), name)
    cells = np.full((len(rows), width), "", dtype=object)
    for i, row in enumerate(rows):
        cells[i, : len(row)] = row
    columns = [Column.of(cells[1:, i]) for i in range(width)]
    numbers = np.arange(1, len(rows)) + header.position + 1
    return title, Grid(cells[0].tolist(), columns, numbers, header.position + 1, title=above)


@contextmanager
def _opened(data: bytes, name: str, *, formulas: bool = False) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > limits.MAX_TABLE_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to {unpacked:,} bytes, over the limit of "
                f"{limits.MAX_TABLE_BYTES:,}. Save only the sheets that are needed, or save as CSV."
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # styles that it cannot keep
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False
            )
            with closing(book):
                yield book
    except InputError:
        raise
    except Exception as error:  # a damaged file fails anywhere in zipfile, zlib, XML or openpyxl
        raise InputError(
            f"{name}: this is not an .xlsx workbook, or it is damaged. "
            "Open it in a spreadsheet and save it as .xlsx or CSV."
        ) from error


def _choose(book: Any, name: str, sheet: str | None, expected: Collection[str]) -> str:
    titles: list[str] = [each.title for each in book.worksheets]
    if sheet is not None:
        for title in sorted(titles, key=lambda title: title != sheet):
            if normalise(title) == normalise(sheet):
                return title
        raise InputError(f"{name}: there is no sheet '{sheet}'. {suggest(sheet, titles)}")
    if len(titles) == 1:
        return titles[0]
    headers = {t: find_header(_rows(book[t], name, SEARCHED_ROWS), expected) for t in titles}
    known = {title: header.known for title, header in headers.items() if header}
    likely = [title for title in known if known[title] == max(known.values())] or titles[:1]
    if len(likely) > 1:
        raise InputError(
            f"{name}: any of the sheets {', '.join(map(repr, likely))} could be the table. "
            "Save the one that you mean as a file of its own."
        )
    return likely[0]


def _rows(sheet: Any, name: str, last: int | None = None) -> list[list[Cell]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    rows: list[list[Cell]] = []
    size = 0
    for values in sheet.iter_rows(max_row=last, values_only=True):
        size += len(values)
        _refuse_vast(len(rows), size, name)
        row = [to_cell(value) for value in values]
        while row and row[-1] == "":
            row.pop()
        rows.append(row)
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _refuse_vast(rows: int, cells: int, name: str) -> None:
    if rows > _MAX_ROWS or cells > limits.MAX_CELLS:
        raise InputError(
            f"{name}: the sheet spans more than {limits.MAX_CELLS:,} cells or {_MAX_ROWS:,} rows. "
            "Copy the table alone to a new workbook, or save it as CSV."
        )


def _has_formulas(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = [part for part in archive.namelist() if "worksheets/" in part]
        return any(_FORMULA.search(archive.read(part)) for part in sheets)


def _uncalculated(data: bytes, sheet: Any, name: str) -> list[Any]:
    """A formula that was saved without its result would otherwise read as an empty cell."""
    cells = []
    with _opened(data, name, formulas=True) as book:
        written = book[sheet.title]
        written.reset_dimensions()
        for formulas, results in zip(written.iter_rows(), sheet.iter_rows(), strict=True):
            for formula, result in zip(formulas, results, strict=True):
                if formula.data_type == "f" and result.value is None and result.data_type == "n":
                    cells.append(formula)
    return cells
