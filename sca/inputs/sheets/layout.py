"""Telling a sheet's data from its totals, notes and rows of units, and choosing among its rows."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from sca.errors import Problems, first_few
from sca.inputs.sheets.headers import FOOTNOTE_MARKS
from sca.inputs.tables.rows import spans
from sca.reading import Table, normalise
from sca.reading.cells import NO_RESULT, NO_RESULT_ADVICE, Cell, text
from sca.reading.notation import is_note, is_number

_TOTAL = re.compile(r"\b((sub)?totals?|sum)\b", re.IGNORECASE)
_SUMMARY = re.compile(
    r"\b((sub)?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?)\b", re.IGNORECASE
)
_MARKED_YEAR = re.compile(rf"(\d{{4}}) ?(?:[{FOOTNOTE_MARKS}\xb9\xb2\xb3]+|[a-z]|\([a-z\d]\))")
_AXES = ("year", "age", "length", "true_age")


def rows_in_words(rows: Collection[int]) -> str:
    return f"{'rows' if len(rows) > 1 else 'row'} {spans(rows)}"


def label_key(label: Cell) -> str:
    """MU1, mu 1 and MU1* are one label."""
    return normalise(label).replace("_", "").rstrip(FOOTNOTE_MARKS)


def data_rows(
    table: Table,
    labels: Collection[str],
    where: Mapping[str, list[str]],
    names: Collection[str],
    problems: Problems,
) -> Table:
    """The rows of data that `where` chooses, each with its labels.

    `labels` are the columns that may be filled only on a group's first row. `names` are labels
    that are data even if they read like a total.
    """
    labels = [column for column in dict.fromkeys([*where, *labels]) if column in table.columns]
    known = {label_key(name) for name in names}
    known |= {label_key(label) for chosen in where.values() for label in chosen}
    table = _without_year_marks(table)
    words, totals = _not_data(table, labels, known)
    table = _with_units_row(table, words)
    table, filled = _filled_down(table, labels, words, totals)
    for column in labels:
        if column == "fleet" or column in where:  # a whole group may be labelled Total
            totals |= table.test(column, lambda cell: _says(_TOTAL, cell, known)) & ~words
    said = []
    if filled:
        said.append(f"An empty {' or '.join(map(repr, filled))} was read as the one above it.")
    if totals.any():
        said.append(f"Totals and means were left out ({rows_in_words(table.rows[totals])}).")
    if words.any():
        said.append(f"Notes and headings were left out ({rows_in_words(table.rows[words])}).")
    table = table.select(~words & ~totals)
    for column in labels:
        unsaved = table.test(column, lambda cell: cell == NO_RESULT)
        table.report(problems, table.rows[unsaved], column, NO_RESULT_ADVICE)
    for column, chosen in where.items():
        table, others = _chosen(table, column, chosen, problems)
        if others:
            said.append(f"Only {column} {', '.join(chosen)} was read, not {first_few(others)}.")
    if said:
        sentences = " ".join(said)
        problems.notice(table.name, sentences[0].lower() + sentences[1:])
    return table


def _says(pattern: re.Pattern[str], cell: Cell, known: Collection[str]) -> bool:
    return isinstance(cell, str) and bool(pattern.search(cell)) and label_key(cell) not in known


def _count(table: Table, test: Callable[[Cell], bool]) -> np.ndarray:
    """How many cells of each row pass a test."""
    return np.sum([table.test(column, test) for column in table.columns], axis=0)


def _without_year_marks(table: Table) -> Table:
    """2020* is 2020, with a footnote."""

    def plain(cell: Cell) -> Cell:
        match = _MARKED_YEAR.fullmatch(cell) if isinstance(cell, str) else None
        return match[1] if match else cell

    return table.mapped("year", plain) if "year" in table.columns else table


def _not_data(
    table: Table, labels: Collection[str], known: Collection[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of words alone, and those that sum up others."""
    words, totals = np.zeros(len(table), bool), np.zeros(len(table), bool)
    axes = [column for column in _AXES if column in table.columns]
    doubtful = np.zeros(len(table), bool)
    for column in axes:
        doubtful |= ~table.test(column, is_number)
    if not axes:
        doubtful[:] = True
    if not doubtful.any():
        return words, totals

    # A note has a cell or two. Only the row under the header, of units, may have more.
    few = _count(table, lambda cell: cell != "") <= 2
    few[0] = True
    words = doubtful & few & (_count(table, is_number) == 0)
    words |= doubtful & _repeats_header(table)

    # "Mean" may be the name of a schedule or a covariate, so their columns say nothing.
    telling = [c for c in table.columns if c in axes or c in labels or c == table.columns[0]]
    for column in telling:
        if column not in ("schedule", "covariate", "matrix"):
            totals |= doubtful & table.test(column, lambda cell: _says(_SUMMARY, cell, known))
    return words, totals & ~words


def _repeats_header(table: Table) -> np.ndarray:
    """The rows that head a further block of the sheet as the first was headed."""
    same = ~table.empty("year").to_numpy() if "year" in table.columns else np.ones(len(table), bool)
    for column in table.columns:
        same &= table.test(column, partial(_is_empty_or, table.header(column)))
    return same


def _is_empty_or(header: str, cell: Cell) -> bool:
    return normalise(cell) in ("", header)


def _with_units_row(table: Table, words: np.ndarray) -> Table:
    """Keep what the row under the header says of each column."""
    if not len(table) or not words[0]:
        return table
    row = table.rows[0]
    return replace(table, units={table.header(c): text(table.cell(row, c)) for c in table.columns})


def _filled_down(
    table: Table, labels: Collection[str], words: np.ndarray, totals: np.ndarray
) -> tuple[Table, list[str]]:
    """Repeat each label down its group, in the columns that are plainly kept that way."""
    filled = []
    data = ~words & ~totals
    outer = np.zeros(len(table), int)  # the row that began the group of a column further left
    for column in [column for column in table.columns if column in labels]:
        blank = table.test(column, lambda cell: cell == "")
        # Among labels on nearly every row, an empty cell is a slip, and must be reported.
        if not (blank & data).any() or 2 * (blank & data).sum() < (~blank & data).sum():
            continue
        starts = ~blank & (data | totals)
        if not (~blank & data).any():  # then the labels stand on rows of their own
            alone = _count(table, lambda cell: cell != "") == 1
            starts |= ~blank & words & alone & ~table.test(column, is_note)
        above = np.maximum.accumulate(np.where(starts, np.arange(len(table)), -1))
        # A label does not run on from a row of totals, nor into the next group of its left.
        takes = blank & data & (above >= outer) & ~totals[above]
        cells = table.cells(column)
        table = table.with_cells({column: np.where(takes, cells[above], cells)})
        if takes.any():
            filled.append(table.header(column))
            outer = np.maximum(outer, above)
    return table, filled


def _chosen(
    table: Table, column: str, chosen: list[str], problems: Problems
) -> tuple[Table, list[str]]:
    """The rows with one of the chosen labels, and the other labels."""
    blank = table.empty(column).to_numpy()
    table.report(
        problems,
        table.rows[blank],
        column,
        "the cell is empty, so `where` cannot tell whether to read the row. Fill it in, or "
        "write Total if the row adds up others.",
    )
    keys = {label_key(label) for label in chosen}
    wanted = table.test(column, lambda cell: label_key(cell) in keys)
    others = dict.fromkeys(text(cell) for cell in table.cells(column)[~wanted & ~blank])
    return replace(table.select(wanted), passed_over=tuple(others) or table.passed_over), [*others]


def within_years(
    table: Table, first: int | None, last: int, problems: Problems, advice: str = ""
) -> Table:
    """Without the rows after the last year, and those before any `first`."""
    years = table.numbers("year", Problems()).to_numpy()
    # A year far from the stock's is a slip of the hand, and is left to be reported.
    late = (years > last) & (years <= last + 50) & (years % 1 == 0)
    early = np.zeros(len(table), bool)
    if first is not None:
        early = (years < first) & (years >= first - 150) & (years % 1 == 0)
    if early.any():
        problems.notice(
            table.name, f"rows before the first year were left out: {spans(years[early])}."
        )
    if late.any():
        problems.notice(
            table.name,
            f"rows after the last year, {last}, were left out: {spans(years[late])}.{advice}",
        )
    return table.select(~late & ~early)
