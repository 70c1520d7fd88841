"""Numbers as people write them: decimal points or commas, and thousands separators."""

import re
from collections.abc import Iterable

from sca.inputs.reading.cells import Cell, quoted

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


def has_two_readings(cell: Cell) -> bool:
    """Whether it is like 1,234 or 1.234: about one, or about a thousand."""
    return isinstance(cell, str) and bool(_TWO_READINGS.fullmatch(cell))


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


def why_not_a_number(word: str) -> str:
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
