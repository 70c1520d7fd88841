"""The labels of the columns that fish are grouped by."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sca.biology.records import roles
from sca.errors import Problems
from sca.reading import Table, normalise


def sex_labels(table: Table, column: str, codes: Any, problems: Problems) -> pd.Series:
    """Numbers serve as group labels without our knowing which sex each means."""
    labels = group_labels(table, column, Problems())
    if "sex" not in codes and labels.dtype == "Int64":
        return labels
    return roles.read_role(table, "sex", column, codes.get("sex"), problems)


def group_labels(table: Table, column: str, problems: Problems) -> pd.Series:
    labels = table.labels(column, problems)
    distinct = labels.dropna().unique()
    whole = [re.fullmatch(r"(0|-?[1-9]\d{0,14})(\.0{1,2})?", label) for label in distinct]
    if all(whole):
        return labels.map({m[0]: int(m[1]) for m in whole if m}).astype("Int64")
    if len({normalise(label) for label in distinct}) < len(distinct):
        problems.notice(
            table.place(column=column),
            "some labels differ only in case or spacing, and were kept as separate groups.",
        )
    return labels


def number_groups(
    labels: pd.DataFrame, table: Table, problems: Problems
) -> tuple[np.ndarray, pd.DataFrame]:
    if labels.columns.empty:
        return np.zeros(len(labels), dtype=int), pd.DataFrame(index=[0])
    for key in labels.columns[labels.isna().any()]:
        problems.notice(table.name, f"rows with no {key} form a group with an empty label.")
    number = labels.groupby(list(labels), dropna=False).ngroup().to_numpy()
    groups = labels.iloc[np.unique(number, return_index=True)[1]].astype(object)
    return number, groups.where(groups.notna(), None).reset_index(drop=True)


def result_groups(table: Table) -> list[str]:
    """In the tables that these methods write, the group columns are those before `status`."""
    return list(table.columns[: table.columns.index("status")]) if "status" in table.columns else []
