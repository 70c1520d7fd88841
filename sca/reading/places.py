"""Naming where a fault lies, without burying the user under one fault repeated."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from sca.errors import Problems
from sca.reading.cells import quoted

MAX_REPEATS = 10

Message = str | Callable[[int], str]  # the same for every row, or made from the row's number


def place(name: str, row: int | None, column: str | None) -> str:
    row_part = "" if row is None else f", row {row}"
    return name + row_part + ("" if column is None else f", column {quoted(column)}")


def report_rows(
    problems: Problems, name: str, rows: Iterable[int], column: str | None, message: Message
) -> None:
    numbers = np.asarray(rows if isinstance(rows, pd.Index | np.ndarray) else list(rows))
    for row in numbers[:MAX_REPEATS].tolist():
        problems.error(
            place(name, row, column), message if isinstance(message, str) else message(row)
        )
    if (more := len(numbers) - MAX_REPEATS) > 0:
        problems.error(
            place(name, None, column),
            f"and {more:,} more row{'s' * (more > 1)} like row {numbers[MAX_REPEATS - 1]}.",
        )
