"""Numbers as people write them: decimal points or commas, and thousands separators."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from sca.reading.cells import NO_RESULT, NO_RESULT_ADVICE, Cell, is_missing, quoted, text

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
_NOTE = re.compile(r"[*#\u2020\u2021\xb9\xb2\xb3]|\(?\w\) |(notes?|sources?)\b", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b|\d{1,2}-[A-Za-z]{3}$")


def parse(word: str, mark: str) -> float | None:
    """The number that `word` is where `mark` is the decimal mark, if it is one."""
    if not _NUMBER[mark].fullmatch(word):
        return None
    return float(word.translate(_TO_PLAIN[mark]))


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark, or one like 9+."""
    if not isinstance(cell, str) or cell == NO_RESULT:
        return True
    return any(pattern.fullmatch(cell.rstrip("+ ")) for pattern in _NUMBER.values())


def is_note(cell: Cell) -> bool:
    """Whether a cell reads like a footnote, and not like a label."""
    return isinstance(cell, str) and (bool(_NOTE.match(cell)) or len(cell.split()) > 4)


def decimal_marks(cells: Iterable[Cell]) -> dict[str, str]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    words = [cell for cell in cells if isinstance(cell, str)]
    everything = "\n".join(words)
    shown = {}
    for mark, other in _OTHER.items():
        if mark not in everything and other not in everything:
            continue
        for word in words:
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
    doubtful = [i for i, cell in enumerate(cells) if _has_two_readings(cell, mark)]
    mark, assumption = mark or ".", None
    ambiguous = np.zeros(len(cells), dtype=bool)
    if doubtful:
        words, marks = [text(cells[i]) for i in doubtful], table_marks()
        if len(marks) == 1:
            (mark,) = marks
        if _is_ambiguous(words, shown, marks, delimiter):
            ambiguous[doubtful] = True
        elif not shown:
            is_guess = not marks and delimiter not in (",", None)
            assumption = _assumption(words, mark, is_guess)
    values = np.array([_float(cell, mark) for cell in cells])
    unread = np.zeros(len(cells), dtype=bool)
    for i in np.flatnonzero(np.isnan(values)):
        unread[i] = not is_missing(cells[i])
    values[ambiguous] = np.nan
    return Numbers(values, ambiguous, unread, shown, assumption)


def _has_two_readings(cell: Cell, own_mark: str | None) -> bool:
    """One that uses the decimal mark of its own column is in no doubt."""
    if not isinstance(cell, str) or cell[-4:-3] not in _OTHER:
        return False
    return cell[-4] != own_mark and bool(_TWO_READINGS.fullmatch(cell))


def _is_ambiguous(
    words: list[str], shown: dict[str, str], table_marks: set[str], delimiter: str | None
) -> bool:
    if len(table_marks) == 1:
        return False
    commas = any("," in word for word in words)
    if delimiter == "," and not shown and not commas:
        return False
    # Both marks occur. One mistyped 12,5 must not turn every 59.258 beside it into thousands.
    if table_marks:
        return True
    return delimiter == ";" or (commas and delimiter != ",")


def _assumption(words: list[str], mark: str, is_guess: bool) -> str | None:
    """The user is told of a number that was read as thousands, and of a mark that was guessed."""
    thousands = [word for word in words if word[-4] != mark]
    if not thousands and not is_guess:
        return None
    word = (thousands or words)[0]
    value, name = parse(word, mark), "comma" if mark == "," else "point"
    return f"{quoted(word)} was read as {value:g}, with the {name} as the decimal mark."


def _float(cell: Cell, mark: str) -> float:
    value = parse(cell, mark) if isinstance(cell, str) else cell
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
    if word == NO_RESULT:
        return NO_RESULT_ADVICE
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
