"""From a file or DataFrame to a Table."""

import re
from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from sca.errors import InputError, Problems
from sca.reading.cells import Column, Grid, normalise, quoted, text, to_cell
from sca.reading.delimited import read_delimited
from sca.reading.files import read_bytes
from sca.reading.table import Table
from sca.reading.workbook import ZIP_MARK, read_sheet

_AGE = re.compile(r"(age[ -]?)?\d{1,2} ?\+?", re.IGNORECASE)


def read_table(
    source: str | Path | pd.DataFrame,
    *,
    name: str | None = None,
    sheet: str | None = None,
    expected: Collection[str] = (),
    notes: bool = False,
) -> Table:
    """Read a text file, a workbook's sheet or a DataFrame, or raise InputError.

    `name` stands for the source in messages. `expected` column names help to find the header
    under a title, and the sheet among several; none of them is required. A header with no rows
    gives a Table with no rows. With `notes`, a text file's lines of words are kept as rows,
    and a formula with no saved result is a fault only where its value is asked for.
    """
    if isinstance(source, pd.DataFrame):
        return _checked(name or "DataFrame", _frame_grid(source))
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"{name or 'table'}: give a DataFrame or a file's path, not {type(source).__name__}."
        )
    name = name or str(source)
    data = read_bytes(Path(source), name)
    if data.startswith(ZIP_MARK):
        title, grid = read_sheet(data, name, sheet, expected, notes)
        return _checked(f"{name}, sheet '{title}'", _with_ages_beneath(grid))
    if sheet is not None:
        raise InputError(f"{name}: this is not an .xlsx workbook, so it has no sheet '{sheet}'.")
    return _checked(name, _with_ages_beneath(read_delimited(data, name, expected, notes)))


def _frame_grid(frame: pd.DataFrame) -> Grid:
    named = [(label, frame.iloc[:, i]) for i, label in enumerate(frame.columns)]
    for i, label in enumerate(frame.index.names):
        level = pd.Series(frame.index.get_level_values(i))
        # set_index(drop=False) leaves the same values in both places.
        repeated = any(n == label and level.equals(v.reset_index(drop=True)) for n, v in named)
        if label is not None and not repeated:
            named.insert(len(named) - frame.shape[1], (label, level))
    columns = []
    for _, values in named:
        if values.dtype == object:  # may hold lists, which have no hash, or True, which equals 1
            values = np.array([to_cell(value) for value in values], dtype=object)
        columns.append(Column.of(values))
    return Grid([to_cell(label) for label, _ in named], columns, np.arange(len(frame)) + 2)


def _with_ages_beneath(grid: Grid) -> Grid:
    """Join a header of two rows, in which one merged cell such as Age spans the ages below it."""
    if not len(grid.rows):
        return grid
    below = [column.cells[column.codes[0]] for column in grid.columns]
    filled = [i for i, cell in enumerate(below) if cell != ""]
    spanned = [i for i in filled if _AGE.fullmatch(text(below[i]))]
    if len(spanned) < 2 or filled[0] == 0 or any(grid.header[i] != "" for i in spanned[1:]):
        return grid
    header = [low if low != "" else top for top, low in zip(grid.header, below, strict=True)]
    return replace(
        grid,
        header=header,
        columns=[Column(column.cells, column.codes[1:]) for column in grid.columns],
        rows=grid.rows[1:],
        title=(*grid.title, text(grid.header[spanned[0]])),
    )


def _checked(name: str, grid: Grid) -> Table:
    """Name the columns and drop the blank rows."""
    problems = Problems()
    columns: dict[str, Column] = {}
    positions: dict[str, int] = {}
    filled = np.zeros(len(grid.rows), dtype=bool)
    for i, (cell, column) in enumerate(zip(grid.header, grid.columns, strict=True), start=1):
        label = normalise(cell)
        if label in columns:
            problems.error(
                f"{name}, row {grid.header_row}",
                f"columns {positions[label]} and {i} are both named {quoted(label)}. "
                "Rename or remove one.",
            )
        elif label:
            columns[label], positions[label] = column, i
            if not filled.all():
                filled |= column.filled
        elif column.filled.any() and not (i == 1 and _numbers_the_rows(column)):
            problems.error(
                f"{name}, row {grid.rows[column.filled][0]}",
                f"column {i} holds a value but has no name in the header (row {grid.header_row}). "
                "Name the column, or clear it.",
            )
    if not grid.header:
        problems.error(name, "the table is empty. It needs named columns.")
    problems.raise_if_any()
    if not filled.all():
        columns = {label: Column(c.cells, c.codes[filled]) for label, c in columns.items()}
    rows = pd.Index(grid.rows[filled], dtype="int64", name="row")
    return Table(name, columns, rows, grid.delimiter, grid.guessed_encoding, grid.title)


def _numbers_the_rows(column: Column) -> bool:
    """R and pandas write row numbers as a first column with no name."""
    return all(text(cell).isdigit() for cell in column.cells if cell != "")
