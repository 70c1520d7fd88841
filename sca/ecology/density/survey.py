"""Catch per effort by year and age, from a long table or a wide one."""

import re
from pathlib import Path

import pandas as pd

from sca import limits
from sca.errors import InputError, Problems
from sca.reading import Table, read_table

_VALUES = ("cpue", "value", "observed", "catch", "numbers", "number", "count")


def read_survey(
    source: str | Path | pd.DataFrame, century: int | None, problems: Problems
) -> tuple[pd.DataFrame, bool]:
    """Years in rows and ages in columns, and whether the oldest is written as a plus group.

    No year is left out, and what is unknown is NaN.
    """
    table = read_table(source, expected=("year", "age", "cpue"))
    if "year" in table.columns and "age" in table.columns:
        cells = _long(table, problems)
    elif "year" in table.columns or "age" in table.columns:
        cells = _wide(table, problems)
    else:
        table.require(("year", "age", "cpue"), problems)
    problems.raise_if_any()
    cells = cells.dropna().astype({"year": int, "age": int})
    if cells.empty:
        raise InputError(f"{table.name}: holds no values. Give catch per effort by year and age.")
    if cells["year"].max() < 100 and century is not None:
        cells["year"] += century
    first, last = cells["year"].agg(["min", "max"])
    if last < 100:
        problems.notice(
            table.name, f"the years are taken as {first} to {last}. Set `century` to complete them."
        )
    if last - first >= limits.MAX_YEARS:
        raise InputError(
            f"{table.name}: the years run from {first} to {last}. Correct the odd one."
        )
    series = cells.pivot(index="year", columns="age", values="cpue").reindex(range(first, last + 1))
    return series, _has_plus_group(table, series.columns.max())


def _has_plus_group(table: Table, oldest: int) -> bool:
    marked = table.numbers("age", Problems(), plus=True)[table.plus_groups("age")].tolist()
    for name in table.columns:
        marked += map(int, re.findall(r"(\d+)\+$", name))
    if younger := [age for age in marked if age < oldest]:
        raise InputError(
            f"{table.name}: age {younger[0]:g}+ is not the oldest. Use one plus group in all years."
        )
    return bool(marked)


def _axis(table: Table, name: str, problems: Problems) -> pd.Series:
    most = limits.MAX_AGES if name == "age" else 100_000
    return table.integers(
        name, problems, required=True, plus=name == "age", minimum=0, maximum=most
    )


def _refuse_repeats(table: Table, keys: pd.DataFrame, problems: Problems) -> None:
    what = " and ".join(keys.columns)
    repeated = keys.duplicated() & keys.notna().all(axis=1)
    table.report(
        problems,
        table.rows[repeated.to_numpy()],
        None,
        f"repeats an earlier row's {what}. Give one survey and one sex, with one row for each.",
    )


def _long(table: Table, problems: Problems) -> pd.DataFrame:
    keys = pd.DataFrame({name: _axis(table, name, problems) for name in ("year", "age")})
    _refuse_repeats(table, keys, problems)
    named = [name for name in _VALUES if name in table.columns] or ["cpue"]
    table.require(named[:1], problems)
    if named[0] != "cpue":
        problems.notice(table.place(column=named[0]), "is taken as catch per effort.")
    return keys.assign(cpue=table.numbers(named[0], problems, minimum=0, maximum=1e15))


def _wide(table: Table, problems: Problems) -> pd.DataFrame:
    down, across = ("year", "age") if "year" in table.columns else ("age", "year")
    keys = _axis(table, down, problems).to_frame()
    _refuse_repeats(table, keys, problems)
    columns: dict[int, pd.DataFrame] = {}
    for name in table.columns:
        match = re.fullmatch(rf"(?:{across}|{across[0]}|x)?[_.-]?(\d{{1,5}})\+?", name)
        if match and int(match[1]) in columns:
            problems.error(table.place(column=name), f"repeats {across} {match[1]}. Remove one.")
        elif match:
            values = table.numbers(name, problems, minimum=0, maximum=1e15)
            columns[int(match[1])] = keys.assign(**{across: int(match[1])}, cpue=values)
        elif name != down:
            problems.notice(table.place(column=name), f"names no {across}, and is not used.")
    if not columns:
        problems.error(
            table.name,
            f"has no {across}s. Give the columns year, age and cpue, or one column for each "
            f"{across}, named as in {'age1' if across == 'age' else 'year1990'}.",
        )
    problems.raise_if_any()
    return pd.concat(columns.values(), ignore_index=True)
