"""Ageing-error matrices: for each true age, the share of fish that are read as each age."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from sca.inputs.settings import Settings
from sca.inputs.tables.names import read_names
from sca.inputs.tables.rows import Rows, rows_of, spans

_KEYS = ["matrix", "true_age", "age"]
_ROUNDING = 0.03  # how far from 1 the shares of a printed matrix may sum


def clean_ageing_error(rows: Rows, in_tables: Collection[str] = ()) -> pd.DataFrame:
    """`in_tables` are the matrices that rows of data name."""
    errors, names = len(rows.problems.errors), read_names("ageing_error", rows, in_tables)
    frame = rows.long("age", "share", matrix=names, true_age=rows.ages("true_age"))
    frame = rows.unique(rows.real_ages(frame), _KEYS)
    frame = frame[frame["share"] > 0]
    if rows.settings is None or len(rows.problems.errors) > errors:
        return frame.iloc[:0]

    settings, ages = rows.settings, rows.settings.stock.ages
    for name in dict.fromkeys([*settings.matrix_uses.values(), *sorted({*in_tables} & {*names})]):
        _check_matrix(rows, settings, name, frame[frame["matrix"] == name])
    if (outside := ~frame["true_age"].between(ages.first, ages.last)).any():
        rows.notice(
            f"true ages outside the stock's were ignored: {spans(frame['true_age'][outside])} "
            f"({rows_of(frame[outside])})."
        )
    frame = frame[~outside]
    if (beyond := ~frame["age"].between(ages.first, ages.last)).any():
        rows.notice(
            f"readings of {spans(frame['age'][beyond])} were pooled into the stock's ages, "
            f"{ages.first} to {ages.last}."
        )
    frame = rows.ordered(frame, _KEYS).assign(age=lambda f: f["age"].clip(ages.first, ages.last))
    return frame.groupby(_KEYS, sort=False, as_index=False)["share"].sum()


def _check_matrix(rows: Rows, settings: Settings, name: str, own: pd.DataFrame) -> None:
    sums = own.groupby("true_age")["share"].sum().reindex(settings.stock.ages.values)
    if sums.isna().any():
        missing = spans(sums.index[sums.isna()])
        rows.error(f"matrix '{name}' has no shares for true age {missing}. Give each age's.")
    elif (wrong := (sums - 1).abs() > _ROUNDING).any():
        fix = "Give the share of each true age that is read as each age."
        if np.allclose(sums, 100, atol=100 * _ROUNDING):
            fix = "If they are percentages, divide them by 100."
        elif np.allclose(own.groupby("age")["share"].sum(), 1, atol=_ROUNDING):
            fix = "Those of each recorded age do, so the two ages may be swapped."
        rows.error(
            f"in matrix '{name}', the shares of true age {spans(sums.index[wrong])} do not sum to "
            f"1 (the first to {sums[wrong].iloc[0]:.3g}). {fix}"
        )
