"""Cells and columns, whatever kind of file they came from."""

import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd

# Trimmed text, or a number that a workbook or DataFrame held as one. Empty is "".
Cell = str | int | float

NO_RESULT = "=?"  # stands for a formula that was saved without its result
NO_RESULT_ADVICE = (
    "the formula has no saved result. Open the workbook in a spreadsheet and save it."
)

_MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "."})
_PADDING = " \t\r\n\x1a\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def to_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip(_PADDING)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, int | np.integer) and not isinstance(value, np.timedelta64):
        return int(value)
    if isinstance(value, float | np.floating | Decimal):
        return float(value) if value == value else ""
    if isinstance(value, bytes):
        return to_cell(value.decode(errors="replace"))
    return str(value)


def text(cell: Cell) -> str:
    """A cell as text; a whole number has no decimals, as a spreadsheet shows it."""
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def quoted(cell: Cell) -> str:
    """A cell for a message: short, and on one line."""
    shown = "".join(c if c.isprintable() else " " for c in text(cell)[:61])
    return f"'{shown}'" if len(shown) <= 60 else f"'{shown[:57]}...'"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def normalise(name: Any) -> str:
    """The form in which names are compared: lower case, trimmed, spaces as underscores."""
    return "_".join(unicodedata.normalize("NFKC", text(to_cell(name))).lower().split())


@dataclass(frozen=True)
class Column:
    """Each distinct cell once, so that a million rows cost little more than their few values."""

    cells: list[Cell]
    codes: np.ndarray  # for each row, its position in `cells`

    @classmethod
    def of(cls, values: np.ndarray | pd.Series) -> Self:
        codes, distinct = pd.factorize(values)
        cells = [v.strip(_PADDING) if type(v) is str else to_cell(v) for v in distinct.tolist()]
        return cls([*cells, ""], np.where(codes < 0, len(cells), codes))

    def spread(self, by_cell: Any, dtype: Any) -> np.ndarray:
        """One value for each row, from one for each distinct cell."""
        return np.asarray(by_cell, dtype=dtype)[self.codes]

    @property
    def filled(self) -> np.ndarray:
        return self.spread([cell != "" for cell in self.cells], bool)


@dataclass(frozen=True)
class Grid:
    """What lies under a header, before the header and rows have been checked."""

    header: list[Cell]
    columns: list[Column]
    rows: np.ndarray
    header_row: int = 1
    delimiter: str | None = None  # None for a workbook or DataFrame
    guessed_encoding: bool = False
    title: tuple[str, ...] = ()  # the text above the header
