"""Numbers as people write them: decimal points or commas, and thousands separators."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from sca.reading.cells import Cell, is_missing, quoted, text

_SPACES = " \xa0\u2009\u202f'\u2019"  # group thousands whatever the decimal mark
_OTHER = {".": ",", ",": "."}
_MINUS = "\u2212"


def _pattern(mark: str) -> re.Pattern[str]:
    group = f"[{_OTHER[mark]}{_SPACES}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+{_MINUS}]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", _MINUS: "-"} | dict.fromkeys(other + _SPACES))
    for mark, other in _OTHER.items()
}
# Like 1,234 or 1.234: about one, or about a thousand.
_TWO_READINGS = re.compile(rf"[-+{_MINUS}]?[1-9]\d{{0,2}}[.,]\d{{3}}", re.ASCII)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b|\d{1,2}-[A-Za-z]{3}$")


def parse(word: str, mark: str) -> float | None:
    """The number that `word` is where `mark` is the decimal mark, if it is one."""
    if not _NUMBER[mark].fullmatch(word):
        return None
    try:
        return float(word) if mark == "." else float(word.translate(_TO_PLAIN[mark]))
    except ValueError:
        return float(word.translate(_TO_PLAIN[mark]))


def decimal_marks(cells: Iterable[Cell]) -> dict[str, str]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    words = [cell for cell in cells if isinstance(cell, str)]
    everything = "\n".join(words)
    shown = {}
    for mark, other in _OTHER.items():
        for word in words if mark in everything or other in everything else ():
            telling = mark in word or word.count(other) > 1
            if telling and _NUMBER[mark].fullmatch(word) and not _NUMBER[other].fullmatch(word):
                shown[mark] = word
                break
    return shown


@dataclass(frozen=True)
class Numbers:
    """A column's distinct cells as numbers, with those that could not be read."""

    values: np.ndarray
    ambiguous: np.ndarray
    unread: np.ndarray
    shown: dict[str, str]  # as from `decimal_marks`
    assumption: str | None  # what the user should know was taken for granted

    def why_unread(self, cell: Cell) -> str:
        if len(self.shown) > 1 and parse(text(cell), ",") is not None:
            return (
                f"{quoted(cell)} has a decimal comma, but {quoted(self.shown['.'])} in the same "
                "column has a decimal point. Use one of the two throughout."
            )
        return _why_not_a_number(text(cell))


def read_numbers(
    cells: list[Cell], table_marks: Callable[[], set[str]], delimiter: str | None
) -> Numbers:
    """The column's own cells settle its decimal mark; then the table's; then the delimiter."""
    shown = decimal_marks(cells)
    mark = next(iter(shown), None)
    doubtful = {
        i: cell
        for i, cell in enumerate(cells)
        if isinstance(cell, str) and cell[-4:-3] in _OTHER and cell[-4] != mark
        if _TWO_READINGS.fullmatch(cell)
    }
    ambiguous = np.zeros(len(cells), dtype=bool)
    assumption = None
    if doubtful:
        # One mistyped 12,5 must not turn every 59.258 beside it into thousands.
        marks = table_marks()
        commas = any("," in word for word in doubtful.values())
        if len(marks) == 1:
            mark = next(iter(marks))
        elif delimiter == "," and not shown and not commas:
            mark = "."
        elif marks or delimiter == ";" or (commas and delimiter != ","):
            ambiguous[list(doubtful)] = True
        grouped = [word for word in doubtful.values() if word[-4] != (mark or ".")]
        unsure = grouped or (not marks and delimiter not in (",", None))
        if unsure and not shown and not ambiguous.any():
            word = (grouped or list(doubtful.values()))[0]
            assumption = (
                f"{quoted(word)} was read as {parse(word, mark or '.'):g}, with the "
                f"{'comma' if mark == ',' else 'point'} as the decimal mark."
            )
    decimal = mark or "."
    values = np.array([_float(parse(c, decimal) if isinstance(c, str) else c) for c in cells])
    unread = np.isnan(values)
    unread[unread] = [not is_missing(cells[i]) for i in np.flatnonzero(unread)]
    values[ambiguous] = np.nan
    return Numbers(values, ambiguous, unread, shown, assumption)


def _float(value: float | None) -> float:
    try:
        return math.nan if value is None else float(value)
    except OverflowError:
        return math.inf


def why_ambiguous(cell: Cell) -> str:
    word = text(cell)
    return (
        f"'{word}' is ambiguous: the table does not settle whether its "
        f"{'comma' if ',' in word else 'point'} marks thousands or decimals. "
        f"Write {word[:-4]}{word[-3:]} for thousands, or {word}0 for decimals."
    )


def _why_not_a_number(word: str) -> str:
    shown = quoted(word)
    if word.strip("-\u2013\u2014") == "":
        return f"{shown} could mean none or unknown. Write 0, or leave the cell empty if unknown."
    if word.lower().lstrip("+-") in ("inf", "infinity", "\u221e"):
        return f"{shown} is not a finite number. Correct it, or leave the cell empty if unknown."
    if word.startswith("#"):
        return f"{shown} is a spreadsheet's error. Mend the formula, or leave the cell empty."
    if word.endswith("%"):
        return f"{shown} is a percentage. Write it as a plain number, such as 0.2 for 20%."
    if _DATE.match(word):
        return f"{shown} is a date, not a number. Format the column as numbers and type it again."
    return f"{shown} is not a number. Write the number alone, or leave the cell empty if unknown."
