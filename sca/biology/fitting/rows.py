"""The rows of a result's tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

Row = dict[str, Any]


def with_bounds(*names: str) -> list[str]:
    return [name + end for name in names for end in ("", "_lower", "_upper")]


def bounded(name: str, values: Iterable[Any]) -> Row:
    """An estimate, its lower and its upper bound, as columns."""
    return dict(zip(with_bounds(name), values, strict=True))


def rows_of(**columns: Any) -> list[Row]:
    return pd.DataFrame(columns).to_dict("records")


def tidy(rows: list[Row], keys: list[str], columns: Sequence[str]) -> pd.DataFrame:
    if "status" in columns:
        columns = [*columns, "note"]
    table = pd.DataFrame(rows, columns=[*keys, *columns])
    whole = {*keys, "n", "age", "first_age", "year", "year_class", "df", "zeros", "row"}
    for column in whole & set(table):
        values = table[column]
        if values.dtype == float and (values.dropna() % 1 == 0).all():
            table[column] = values.astype("Int64" if values.hasnans else "int64")
    return table
