"""A table that has been read, and its columns as numbers or labels."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sca.errors import Problems, suggest
from sca.files import FORMULA_STARTS
from sca.reading import notation
from sca.reading.cells import Cell, Column, is_missing, normalise, quoted, text
from sca.reading.encoding import other_readings
from sca.reading.places import Message, place, report_rows

_SEXES = {
    **dict.fromkeys(("f", "female", "females", "fem", "\u2640"), "female"),
    **dict.fromkeys(("m", "male", "males", "\u2642"), "male"),
    **dict.fromkeys(("b", "both", "all", "combined", "pooled", "mixed", "unsexed"), "both"),
}
_UNKNOWN_SEX = ("u", "unk", "unknown", "?")
_MISSING_CODES = [-99, -99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99]
_MISSING_CODES += [1 - 10**digits for digits in range(3, 10)]
_GUARDED = tuple(f"'{start}" for start in FORMULA_STARTS)  # as our own CSV files hold such text
_PLUS = re.compile(r"(?<=\d)\s*\+$")


@dataclass(eq=False, repr=False)
class Table:
    """Named columns of cells. `rows` are numbered as in a spreadsheet, where the header is 1.

    `numbers`, `integers`, `labels` and `sexes` each give a Series indexed by `rows`. A cell that
    is empty, NA or at fault is missing there, and each fault goes to `problems`. An absent column
    is all missing. With `required`, an absent column and an empty cell are faults.
    """

    name: str
    _columns: Mapping[str, Column]
    rows: pd.Index
    _delimiter: str | None
    _guessed_encoding: bool
    title: tuple[str, ...] = ()  # the text above the header
    units: Mapping[str, str] = field(default_factory=dict)  # the text under it, by header
    passed_over: tuple[str, ...] = ()  # the labels of rows that were not chosen
    _headers: Mapping[str, str] = field(default_factory=dict)  # of the columns that were renamed

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row: int | None = None, column: str | None = None) -> str:
        return place(self.name, row, column and self.header(column))

    def report(
        self, problems: Problems, rows: Iterable[int], column: str | None, message: Message
    ) -> None:
        """Record an error at each of the first few `rows`, and a count of the rest."""
        report_rows(problems, self.name, rows, column and self.header(column), message)

    def header(self, column: str) -> str:
        """A column's name in the file."""
        return self._headers.get(column, column)

    def cells(self, column: str) -> np.ndarray:
        held = self._column(column)
        return held.spread(held.cells, object)

    def test(self, column: str, passes: Callable[[Cell], bool]) -> np.ndarray:
        """Whether each row's cell passes."""
        held = self._column(column)
        return held.spread([passes(cell) for cell in held.cells], bool)

    def select(self, wanted: np.ndarray) -> Self:
        """Only the rows that are marked."""
        if wanted.all():
            return self
        columns = {name: Column(c.cells, c.codes[wanted]) for name, c in self._columns.items()}
        return replace(self, _columns=columns, rows=self.rows[wanted])

    def without(self, columns: Collection[str]) -> Self:
        return replace(self, _columns={n: c for n, c in self._columns.items() if n not in columns})

    def renamed(self, names: Mapping[str, str]) -> Self:
        """With new names for some columns, which displace any others of those names."""
        columns = {
            names.get(name, name): column
            for name, column in self._columns.items()
            if name in names or name not in names.values()
        }
        headers = {new: self.header(old) for old, new in names.items()}
        return replace(self, _columns=columns, _headers={**self._headers, **headers})

    def mapped(self, column: str, change: Callable[[Cell], Cell]) -> Self:
        held = self._column(column)
        changed = Column([change(cell) for cell in held.cells], held.codes)
        return replace(self, _columns={**self._columns, column: changed})

    def with_cells(self, cells: Mapping[str, np.ndarray]) -> Self:
        """With columns added or replaced."""
        columns = {name: Column.of(values) for name, values in cells.items()}
        return replace(self, _columns={**self._columns, **columns})

    def require(self, columns: Iterable[str], problems: Problems) -> bool:
        """Whether all these columns are present. Each that is not is an error."""
        wanted = list(columns)
        absent = [column for column in wanted if column not in self._columns]
        spare = [column for column in self.columns if column not in wanted]
        for column in absent:
            near = [c for c in spare if column in re.split(r"[\W_]+", c)]
            hint = f"Did you mean {quoted(near[0])}?" if near else suggest(column, spare)
            if hint.startswith("Did you mean"):
                fix = f"{hint} If so, rename it."
            else:
                fix = f"Add it. The header has {', '.join(map(quoted, self.columns[:20]))}."
            problems.error(self.name, f"there is no column '{column}'. {fix}")
        return not absent

    def empty(self, column: str) -> pd.Series:
        """Where a cell is empty or NA, as opposed to being at fault."""
        held = self._column(column)
        return self._series(column, held.spread([is_missing(c) for c in held.cells], bool))

    def plus_groups(self, column: str) -> pd.Series:
        """Where a cell is written like 9+."""
        held = self._column(column)
        marked = [isinstance(cell, str) and bool(_PLUS.search(cell)) for cell in held.cells]
        return self._series(column, held.spread(marked, bool))

    def numbers(
        self,
        column: str,
        problems: Problems,
        *,
        required: bool = False,
        plus: bool = False,
        minimum: float = -math.inf,
        maximum: float = math.inf,
    ) -> pd.Series:
        """The column as float64. With `plus`, 9+ reads as 9."""
        if required and self.require([column], problems):
            self.report(problems, self.rows[self.empty(column)], column, _fill_in(column))
        cells = self._column(column).cells
        if plus:
            cells = [_PLUS.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
        values = self._parse(column, cells, problems)

        def refuse(faulty: np.ndarray, complaint: str) -> None:
            self._report_cells(problems, column, faulty, lambda c: f"{quoted(c)} {complaint}")
            values[faulty] = np.nan

        refuse(np.isinf(values), "is not a finite number. Correct it, or leave the cell empty.")
        refuse(
            np.isin(values, _MISSING_CODES),
            "looks like a code for a missing value. Leave the cell empty instead.",
        )
        low = "negative" if minimum == 0 else f"below {minimum:g}"
        refuse(values < minimum, f"is {low}. Correct it, or leave the cell empty if it is unknown.")
        refuse(values > maximum, f"is above {maximum:g}. Correct it.")
        return self._series(column, self._column(column).spread(values, float))

    def integers(self, column: str, problems: Problems, **options: Any) -> pd.Series:
        """The column as nullable Int64. It takes the options of `numbers`."""
        options = {"minimum": -1e15, "maximum": 1e15} | options
        values = self.numbers(column, problems, **options).to_numpy()
        broken = values % 1 > 0
        self.report(
            problems,
            self.rows[broken],
            column,
            lambda row: f"{quoted(self.cell(row, column))} is not a whole number. Correct it.",
        )
        missing = broken | np.isnan(values)
        whole = pd.arrays.IntegerArray(np.where(missing, 0, values).astype("int64"), missing)
        return pd.Series(whole, index=self.rows, name=column)

    def labels(
        self,
        column: str,
        problems: Problems,
        *,
        required: bool = False,
        known: Collection[str] | None = None,
        others: bool = False,
    ) -> pd.Series:
        """The column as trimmed text, in an object Series.

        A label that matches one of `known`, whatever its case and spaces, is spelled as there.
        Any other is an error with a suggestion, unless `others` allows it.
        """
        held = self._column(column)
        spellings = {normalise(name): name for name in known or ()} | {n: n for n in known or ()}
        labels: list[str | None] = []
        unknown = np.zeros(len(held.cells), dtype=bool)
        guessed = None
        for i, cell in enumerate(held.cells):
            label = written = text(cell)
            if label.startswith(_GUARDED):
                label = label[1:]
            if match := self._match(written, label, spellings):
                labels.append(match)
            elif is_missing(cell):
                labels.append(None)
            elif known is None or others:
                labels.append(label)
                if self._guessed_encoding and not label.isascii():
                    guessed = label
            else:
                labels.append(None)
                unknown[i] = True
        if guessed:
            problems.notice(
                self.place(column=column),
                f"the file is not UTF-8, and was read as Western European (Windows-1252). "
                f"If {quoted(guessed)} is misspelt, save the file as CSV UTF-8.",
            )
        self._report_cells(problems, column, unknown, lambda c: _unknown(column, c, known or ()))
        if required and self.require([column], problems):
            blank = np.array([label is None for label in labels]) & ~unknown
            self._report_cells(problems, column, blank, lambda _: _fill_in(column))
        return self._series(column, held.spread(labels, object))

    def sexes(self, column: str, problems: Problems, *, unknown: bool = True) -> pd.Series:
        """The column as female, male or both. With `unknown`, U and the like are missing."""
        held = self._column(column)
        words = [normalise(cell) for cell in held.cells]
        allowed = {*_SEXES, *_UNKNOWN_SEX} if unknown else set(_SEXES)
        # Programs disagree on whether 1 is female or male, so no number is taken for a sex.
        self._report_cells(
            problems,
            column,
            np.array([word not in allowed and not is_missing(word) for word in words]),
            lambda cell: f"{quoted(cell)} is not a sex. Write female, male or both (or F, M).",
        )
        return self._series(column, held.spread([_SEXES.get(word) for word in words], object))

    def _match(self, written: str, label: str, spellings: Mapping[str, str]) -> str | None:
        if not spellings:
            return None
        readings = [written, label]
        if self._guessed_encoding and not label.isascii():
            readings += other_readings(label)
        keys = readings + [normalise(reading) for reading in readings]
        return next((spellings[key] for key in keys if key in spellings), None)

    def _parse(self, column: str, cells: list[Cell], problems: Problems) -> np.ndarray:
        """A number for each distinct cell."""
        read = notation.read_numbers(cells, lambda: self._marks, self._delimiter)
        self._report_cells(problems, column, read.ambiguous, notation.why_ambiguous)
        self._report_cells(problems, column, read.unread, read.why_unread)
        if read.assumption:
            problems.notice(self.place(column=column), read.assumption)
        return read.values

    @cached_property
    def _marks(self) -> set[str]:
        return {mark for c in self._columns.values() for mark in notation.decimal_marks(c.cells)}

    def _report_cells(
        self, problems: Problems, column: str, faulty: np.ndarray, message: Callable[[Cell], str]
    ) -> None:
        """Report the rows that hold any of the distinct cells marked in `faulty`."""
        if faulty.any():
            rows = self.rows[self._column(column).spread(faulty, bool)]
            self.report(problems, rows, column, lambda row: message(self.cell(row, column)))

    def cell(self, row: int, column: str) -> Cell:
        held = self._column(column)
        return held.cells[held.codes[self.rows.searchsorted(row)]]

    def _column(self, column: str) -> Column:
        return self._columns.get(column) or Column([""], np.zeros(len(self), dtype=int))

    def _series(self, column: str, values: np.ndarray) -> pd.Series:
        return pd.Series(values, index=self.rows, name=column, dtype=values.dtype, copy=False)


def _unknown(column: str, cell: Cell, known: Collection[str]) -> str:
    hint = suggest(text(cell), known)
    if normalise(cell).rstrip("s:") in ("total", "sum", "grand_total"):
        hint = "If this row adds up the others, remove it."
    return f"unknown {column} {quoted(cell)}. {hint}"


def _fill_in(column: str) -> str:
    return f"the cell is empty. Every row needs its {column}."
