"""Numbers and users' text as a reader should see them."""

import math
import re
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import pandas as pd

# What XML cannot hold, and so would break an SVG, a workbook or a Word document.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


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


def interval(row: pd.Series, unit: str = "", scale: float = 1.0) -> str:
    """Such as '818 t (702 to 955)'."""
    estimate, lower, upper = (scale * row[end] for end in ("estimate", "lower", "upper"))
    gap = "" if unit in ("", "%") else " "
    text = f"{number(estimate)}{gap}{unit}"
    if math.isnan(lower) and math.isnan(upper):
        return f"{text} (no interval)"
    if lower == upper == 0:
        return text
    if math.isnan(upper):
        return f"{text} (at least {number(lower)})"
    return f"{text} ({'0' if math.isnan(lower) else number(lower)} to {number(upper)})"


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
        values = pd.to_numeric(column, errors="coerce").dropna().astype(float)
        whole = bool((values % 1 == 0).all() and (values.abs() < 1e15).all())
        year = "year" in str(name).lower() or bool(values.between(1800, 2200).all())
        columns.append([_cell(value, whole, year) for value in column])
    return [list(row) for row in zip(*columns, strict=True)]
