"""Numbers and users' text as a reader should see them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

# What XML cannot hold, and so would break an SVG, a workbook or a Word document.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

# A cell such as '12', '6+', 'under 1%' or '820 t (700 to 960)'.
_NUMBER = r"[-+\u2212]?\d[\d,.]*(?:e[-+]\d+)?[%+]?"
_FIGURE = re.compile(rf"(?:under |over |[<>] ?)?{_NUMBER}")
_INTERVAL = re.compile(
    rf"({_NUMBER}(?: \S+)?) (\((?:{_NUMBER} to {_NUMBER}|at least {_NUMBER}|no interval)\))"
)


def printable(text: object) -> str:
    return _CONTROLS.sub("\ufffd", str(text).replace("\r\n", "\n"))


def number(value: float, digits: int = 3) -> str:
    """To significant digits, but never rounding away whole units: 12,346 and 0.0580."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def _power(value: float) -> int:
    """The power of ten of a number's first digit."""
    return int(f"{value:.9e}".partition("e")[2])


def rounded(estimate: float, lower: float, upper: float) -> tuple[str, str, str]:
    """An estimate and its ends, to the second digit of the interval's width.

    So 818.3 within 702.1 and 955.4 is 820, 700 and 960. On one side of zero each keeps two digits
    of its own, so that the low end of a skewed interval is not shown as 0.
    """
    width = upper - lower
    if not (math.isfinite(width) and width > 0 and math.isfinite(estimate)):
        return number(estimate), number(lower), number(upper)

    def shown(value: float) -> str:
        if value == 0 or not 1e-5 <= abs(value) < 1e15:
            return "0" if lower < 0 < upper and abs(value) < width / 200 else number(value, 2)
        place = _power(width) - 1
        if not lower < 0 < upper:
            place = min(place, _power(float(f"{value:.2g}")) - 1)
        place = max(place, min(_power(value) - 2, 0))  # and never more digits than `number` gives
        return f"{round(float(value), -place):z,.{max(-place, 0)}f}"

    return shown(estimate), shown(lower), shown(upper)


def interval(row: pd.Series | Mapping[str, float], unit: str = "", scale: float = 1.0) -> str:
    """Such as '820 t (700 to 960)', rounded to what the interval supports."""
    estimate, lower, upper = (scale * row[end] for end in ("estimate", "lower", "upper"))
    middle, low, high = rounded(estimate, lower, upper)
    gap = "" if unit in ("", "%") else " "
    text = f"{middle}{gap}{unit}"
    if math.isnan(lower) and math.isnan(upper):
        return f"{text} (no interval)"
    if lower == upper == estimate:
        return text
    if math.isnan(upper):
        return f"{text} (at least {low})"
    return f"{text} ({low or '0'} to {high})"


def intervals(
    table: pd.DataFrame,
    columns: Sequence[str] = ("estimate", "lower", "upper"),
    unit: str = "",
    scale: float = 1.0,
) -> pd.Series:
    """A column of texts such as '820 (700 to 960)', from those of the estimate and its ends.

    A row without an estimate is blank.
    """
    texts = []
    for estimate, lower, upper in table[list(columns)].astype(float).to_numpy():
        ends = {"estimate": estimate, "lower": lower, "upper": upper}
        texts.append("" if math.isnan(estimate) else interval(ends, unit, scale))
    return pd.Series(texts, index=table.index, dtype=object)


def chance(share: float) -> str:
    """A probability from draws, which can show neither certainty nor impossibility."""
    if share < 0.01:
        return "under 1%"
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def listed(items: Iterable[object], most: int = 6) -> str:
    """'a, b and c', cut short after `most`."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def _cell(value: Any, whole: bool, year: bool) -> str:
    if type(value) is float and not whole:  # most cells, which need none of the slower questions
        return number(value, 4)
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, Integral) or (whole and isinstance(value, Real)):
        return f"{value:.0f}" if year else f"{value:,.0f}"
    return number(float(value), 4) if isinstance(value, Real) else printable(value)


def cells(table: pd.DataFrame) -> list[list[str]]:
    """Each row of a table as text. Whole numbers show no decimals, and years no comma."""
    columns = []
    for name, column in table.items():
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        values = values[~np.isnan(values)]
        whole = bool((np.abs(values) < 1e15).all() and (values % 1 == 0).all())
        year = "year" in str(name).lower() or bool(((values >= 1800) & (values <= 2200)).all())
        columns.append([_cell(value, whole, year) for value in column])
    return [list(row) for row in zip(*columns, strict=True)]


def pieces(cell: str) -> tuple[str, str]:
    """An estimate and its bracket, between which a line may break. Other text has no bracket."""
    found = _INTERVAL.fullmatch(cell)
    return (found[1], found[2]) if found else (cell, "")


def text_columns(rows: list[list[str]], count: int) -> list[bool]:
    """Which of `count` columns hold mostly words, and so are aligned to the left."""
    found = []
    for i in range(count):
        filled = [row[i] for row in rows if row[i]]
        figures = sum(1 for cell in filled if _FIGURE.fullmatch(cell) or pieces(cell)[1])
        found.append(figures < len(filled) / 2)
    return found


def least_widths(header: list[str], rows: list[list[str]]) -> list[int]:
    """The characters across each column, when everything that can wrap does."""
    widths = []
    for column in zip(header, *rows, strict=True):
        parts = [""]
        for cell in column:
            estimate, ends = pieces(cell)
            parts += [estimate, ends] if ends else cell.split()
        widths.append(max(1, *map(len, parts)))
    return widths
