"""Sheets with a row for each year and a column for each age."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.errors import Problems, first_few
from sca.inputs.sheets.headers import name_and_unit, need_column
from sca.inputs.sheets.keys import Use
from sca.inputs.tables.columns import Bin, bin_of
from sca.inputs.tables.rows import Rows
from sca.reading import Table

TURN_ADVICE = "If each year has a column, turn the sheet so that each has a row (Paste, Transpose)."
TOTAL_HEADERS = ("total", "totals", "sum", "all_ages", "all", "grand_total")


class ByAge(NamedTuple):
    table: Table  # a row for each year, or year and sex
    values: pd.DataFrame  # a row for each of those, and a column for each age
    plus: bool  # whether the last age is marked as a plus group
    headers: list[str]  # of the columns that held the values

    def as_columns(self) -> dict[str, np.ndarray]:
        """The values under the headers of a usual wide table."""
        columns = {}
        for age in self.values.columns:
            is_plus = self.plus and age == self.values.columns[-1]
            columns[f"{age}+" if is_plus else str(age)] = self.values[age].to_numpy()
        return columns


def read_by_age(table: Table, use: Use, problems: Problems) -> ByAge | None:
    errors = len(problems.errors)
    if "age" in table.columns:
        found = _ages_down(table, use, problems)
    else:
        found = _ages_across(table, use, problems)
    return found if len(problems.errors) == errors else None


def _ages_across(table: Table, use: Use, problems: Problems) -> ByAge | None:
    named = [need_column(table, header, use.key, problems) for header in use.keys.named_columns]
    others = [column for column in table.columns if column not in ("year", "sex", *named)]
    bins: dict[str, Bin] = {}
    unused = []
    for column in others:
        if found := bin_of("age", column):
            bins[column] = found
        elif any(mark.isdigit() for mark in name_and_unit(column)[0]) or "plus" in column:
            problems.error(
                table.place(column=column),
                "this is not the name of one age. Name it like 4, Age 4 or, for the last, 6+; or "
                f'leave it out with {use.key}.ignore = ["{column}"].',
            )
        elif name_and_unit(column)[0] not in TOTAL_HEADERS:
            unused.append(column)
    if not bins:
        problems.error(
            table.name,
            "no column is headed by an age, such as 4, Age 4 or 6+. The header has "
            f"{first_few(map(repr, table.columns))}.",
        )
        return None
    oldest = max(each.value for each in bins.values())
    # Such as Ages 2+ beside the ages themselves.
    subtotals = [column for column, each in bins.items() if each.plus and each.value < oldest]
    if unused or subtotals:
        names = first_few(map(repr, unused + subtotals), 20)
        problems.notice(table.name, f"these columns are not used: {names}.")
    by_age: dict[int, str] = {}
    for column, each in bins.items():
        if column not in subtotals and by_age.setdefault(int(each.value), column) != column:
            first = by_age[int(each.value)]
            problems.error(table.place(column=column), f"'{first}' is for the same age. Keep one.")
    rows = Rows(table, {}, None, problems)
    values = pd.DataFrame({age: rows.amounts(by_age[age]) for age in sorted(by_age)})
    return ByAge(table, values, bins[by_age[int(oldest)]].plus, list(by_age.values()))


def _ages_down(table: Table, use: Use, problems: Problems) -> ByAge | None:
    """A sheet with a column of ages is turned on its side."""
    named = [need_column(table, header, use.key, problems) for header in use.keys.named_columns]
    others = [column for column in table.columns if column not in ("year", "sex", "age", *named)]
    if use.keys.column is None and len(others) != 1:
        problems.error(
            table.name,
            f"the ages run down the sheet, so say which column has the values: {use.key}.column = "
            f'"NAME". {TURN_ADVICE}',
        )
        return None
    if None in named:
        return None
    column = others[0] if use.keys.column is None else str(named[0])
    errors = len(problems.errors)
    rows = Rows(table, {}, None, problems)
    years = rows.whole("year", required=True) if "year" in table.columns else np.zeros(len(table))
    frame = rows.frame(year=years, sex=rows.sexes(), age=rows.ages(), value=rows.amounts(column))
    rows.unique(frame, ["year", "sex", "age"])
    plus = table.plus_groups("age").to_numpy()
    rows.report(plus & (frame["age"] < frame["age"].max()), "age", "only the last age can be a +.")
    group = frame.groupby(["year", "sex"], sort=False).ngroup().to_numpy()
    for other in named:
        if other and other != column:
            given = pd.Series(rows.amounts(other))
            differs = given.notna() & (given != given.groupby(group).transform("first"))
            rows.report(differs.to_numpy(), other, "this differs within the year. Give one value.")
    if len(problems.errors) > errors:
        return None
    values = frame.assign(group=group).pivot(index="group", columns="age", values="value")
    values = values.rename(columns=int).reset_index(drop=True)
    firsts = ~frame.duplicated(["year", "sex"]).to_numpy()
    return ByAge(table.select(firsts).without([column]), values, bool(plus.any()), [column])
