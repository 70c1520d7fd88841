"""Naming where a fault lies, without burying the user under one fault repeated."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from sca.errors import Problems
from sca.reading.cells import quoted

MAX_REPEATS = 10

Message = str | Callable[[int], str]  # the same for every row, or made from the row's number


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def place(name: str, row: int | None, column: str | None) -> str:
    if row is not None:
        name += f", row {row}"
    return name if column is None else f"{name}, column {quoted(column)}"


def report_rows(
    problems: Problems, name: str, rows: Iterable[int], column: str | None, message: Message
) -> None:
    numbers = np.asarray(rows if isinstance(rows, pd.Index | np.ndarray) else list(rows))
    for row in numbers[:MAX_REPEATS].tolist():
        words = message if isinstance(message, str) else message(row)
        problems.error(place(name, row, column), words)
    if len(numbers) > MAX_REPEATS:
        more, last = counted(len(numbers) - MAX_REPEATS, "more row"), numbers[MAX_REPEATS - 1]
        problems.error(place(name, None, column), f"and {more} like row {last}.")
