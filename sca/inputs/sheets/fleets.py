"""A fleet's own sheets, as its rows of the catch, index and ages tables."""

from typing import Any

import numpy as np
import pandas as pd

from sca.errors import Problems, first_few
from sca.inputs.settings import Settings
from sca.inputs.sheets.book import Book
from sca.inputs.sheets.by_age import TOTAL_HEADERS, TURN_ADVICE, ByAge, read_by_age
from sca.inputs.sheets.headers import USUAL, find_column, name_and_unit, need_column
from sca.inputs.sheets.keys import AtAge, Effort, Totals, Use
from sca.inputs.sheets.layout import within_years
from sca.inputs.sheets.stated_units import factor
from sca.inputs.tables.rows import Rows, spans
from sca.reading import Table

_WANTED: dict[type, list[str]] = {
    AtAge: ["year", "sex", "age"],
    Totals: ["year", "sex"],
    Effort: ["year"],
}


def read_yearly(
    book: Book, use: Use, settings: Settings | None, problems: Problems
) -> Table | None:
    """A sheet's rows in the stock's years."""
    table = book.read(book.find(use, problems), use, _WANTED[type(use.keys)], ["year"], problems)
    if table is not None and "year" not in table.columns and "age" in table.columns:
        problems.error(table.name, f"there is no column 'year'. {TURN_ADVICE}")
        return None
    if table is None or not table.require(["year"], problems):
        return None
    table = book.own_rows(table, use)
    if settings:
        years = settings.stock.years
        table = within_years(table, years.first, years.last, problems)
    if not len(table):
        problems.error(table.name, f"there are no rows in the stock's years. Check {use.key}.")
        return None
    return table


def at_age_tables(
    book: Book, use: Use[AtAge], settings: Settings | None, problems: Problems
) -> dict[str, Table]:
    """The fleet's ages, and its catch or index if the sheet has a `cv` or `sd`."""
    table = read_yearly(book, use, settings, problems)
    sheet = None if table is None else read_by_age(table, use, problems)
    if sheet is None or not _has_each_year_once(sheet.table, problems):
        return {}
    table, keys = sheet.table, use.keys
    everything = sheet.values.sum(axis=1, min_count=1).to_numpy()
    if settings:
        sheet = _within_ages(sheet, use, settings, problems)
    _notice_blanks(sheet, use, problems)
    sizes = stated_cells(table, {"sample_size": keys.sample_size}, use, problems)
    tables = {"ages": _rows_of(table, use, sizes | sheet.as_columns())}
    if not keys.has_spread:
        problems.notice(
            use.key, f"there is no cv or sd, so this sheet gives ages but no {use.total_kind}."
        )
        return tables

    if keys.total is not None:
        columns = [str(find_column(table, keys.total))]
        totals = Rows(table, {}, None, problems).amounts(columns[0])
    else:
        columns, totals = sheet.headers, sheet.values.sum(axis=1, min_count=1).to_numpy()
        _check_sums(table, everything, use, settings, problems)
    return tables | {use.total_kind: _measured(table, columns, totals, use, settings, problems)}


def totals_table(
    book: Book, use: Use[Totals], settings: Settings | None, problems: Problems
) -> dict[str, Table]:
    """The catch or index of a fleet that has a column in a sheet of years."""
    table = read_yearly(book, use, settings, problems)
    column = None if table is None else own_column(table, use, use.total_kind, problems)
    if table is None or column is None:
        return {}
    totals = Rows(table, {}, None, problems).amounts(column)
    return {use.total_kind: _measured(table, [column], totals, use, settings, problems)}


def read_effort(
    book: Book, use: Use[Effort], settings: Settings | None, problems: Problems
) -> pd.Series | None:
    """A fishery's effort by year."""
    table = read_yearly(book, use, settings, problems)
    column = None if table is None else own_column(table, use, "effort", problems)
    if table is None or column is None:
        return None
    rows = Rows(table, {}, None, problems)
    frame = rows.frame(year=rows.whole("year", required=True), effort=rows.amounts(column))
    effort = rows.unique(frame, ["year"]).set_index("year")["effort"].dropna()
    if settings and (missing := set(settings.stock.years.values) - set(effort.index)):
        problems.notice(
            table.name,
            f"'{use.name}' has no effort for {spans(missing)}, so each of those years has its "
            "own F unless the fishery was closed.",
        )
    return effort


def stated_cells(
    table: Table, stated: dict[str, Any], use: Use, problems: Problems
) -> dict[str, np.ndarray]:
    """A column for each key that is given: its number on every row, or the column it names."""
    cells = {}
    for name, value in stated.items():
        if isinstance(value, str):
            column = need_column(table, value, f"{use.key}.{name}", problems)
            cells[name] = Rows(table, {}, None, problems).amounts(column or "")
        elif value is not None:
            cells[name] = np.full(len(table), value)
    return cells


def _rows_of(table: Table, use: Use, cells: dict[str, np.ndarray]) -> Table:
    """One of the usual tables, whose messages still name the sheet and its rows."""
    table = table.without([column for column in table.columns if column not in ("year", "sex")])
    return table.with_cells({"fleet": np.full(len(table), use.name, object), **cells})


def _measured(
    table: Table,
    columns: list[str],
    totals: np.ndarray,
    use: Use,
    settings: Settings | None,
    problems: Problems,
) -> Table:
    if use.total_kind == "index":
        if use.keys.unit is not None:
            problems.error(f"{use.key}.unit", "an index may be in any unit. Remove this key.")
    elif settings:
        measure = settings.measure(use.name)
        unit = getattr(settings.units, measure)
        totals = totals * factor(table, columns, use, measure, unit, problems)
    spread = stated_cells(table, {"cv": use.keys.cv, "sd": use.keys.sd}, use, problems)
    return _rows_of(table, use, {use.total_kind: totals, **spread})


def own_column(table: Table, use: Use, quantity: str, problems: Problems) -> str | None:
    """The column that is named, or else the fleet's, or else the one headed by the quantity."""
    if use.keys.column is not None:
        return need_column(table, use.keys.column, f"{use.key}.column", problems)
    name = use.whole or use.name
    for header in (name, quantity, *USUAL[quantity]):
        if column := find_column(table, header):
            if header != name:
                problems.notice(table.name, f"'{column}' was read as the {quantity} of {name}.")
            return column
    problems.error(
        table.name,
        f"no column is named '{name}'. Add {use.key}.column = \"NAME\". The header has "
        f"{first_few(map(repr, table.columns))}.",
    )
    return None


def _has_each_year_once(table: Table, problems: Problems) -> bool:
    errors = len(problems.errors)
    rows = Rows(table, {}, None, problems)
    frame = rows.frame(year=rows.whole("year", required=True), sex=rows.sexes())
    rows.unique(frame, ["year", "sex"] if "sex" in table.columns else ["year"])
    return len(problems.errors) == errors


def _within_ages(sheet: ByAge, use: Use, settings: Settings, problems: Problems) -> ByAge:
    """Leave out the ages that the model's fleet cannot take. Older ones are pooled later."""
    fleet, stock = settings.fleets[use.name], settings.stock.ages
    first, last, oldest = stock.first, settings.last_age(use.name), np.inf
    if use.total_kind == "index" and (own := getattr(fleet, "ages", None)):
        first, last = max(first, own.first), min(last, own.last)
        if fleet.ageing_error:  # its fish may be read as any age
            first = stock.first
        elif own.last < stock.last:
            oldest = own.last
    ages, name = list(sheet.values.columns), sheet.table.name
    outside = [age for age in ages if not first <= age <= oldest]
    if len(outside) == len(ages):
        problems.error(name, f"the sheet has ages {spans(ages)}, and none is an age of the model.")
        return sheet
    if left_out := sheet.values[outside].sum().sum():
        problems.notice(
            name,
            f"ages {spans(outside)} are outside the model's ages for '{use.name}', and were left "
            f"out. They are {left_out / sheet.values.sum().sum():.1%} of the sheet's fish.",
        )
    absent = [age for age in range(first, last + 1) if age not in ages]
    if gaps := [age for age in absent if ages[0] < age < ages[-1]]:
        problems.error(name, f"age {spans(gaps)} is missing. Add it, with zeros if it had no fish.")
    elif absent and not (sheet.plus and absent[0] > ages[-1]):  # pooling has its own message
        problems.notice(
            name,
            f"the sheet has no age {spans(absent)}, which was read as no fish. If those ages are "
            f"pooled or not recorded, set `last_age` or `ages` in {settings.fleet_key(use.name)}.",
        )
    plus = sheet.plus and ages[-1] not in outside
    return sheet._replace(values=sheet.values.drop(columns=outside), plus=plus)


def _notice_blanks(sheet: ByAge, use: Use, problems: Problems) -> None:
    blank = sheet.values.isna()
    partly = (blank.any(axis=1) & ~blank.all(axis=1)).to_numpy()
    if partly.any():
        years = sheet.table.numbers("year", Problems()).to_numpy()[partly]
        fix = " If an age was not recorded, list it in missed_ages."
        problems.notice(
            sheet.table.name,
            f"empty cells beside others with fish were read as zero in {spans(years)}."
            + (fix if use.total_kind == "index" else ""),
        )


def _check_sums(
    table: Table, sums: np.ndarray, use: Use, settings: Settings | None, problems: Problems
) -> None:
    """The sum over ages stands for the total only if the sheet holds numbers of fish."""
    kind = use.total_kind
    fix = (
        f'Name the column of totals with {use.key}.total = "NAME", or remove `cv` and `sd` here '
        f"and give the {kind} on its own."
    )
    positive = sums[sums > 0]
    if settings and settings.measure(use.name) == "biomass":
        problems.error(
            use.key, f"the {kind} is in biomass, but a sheet by age adds up to numbers. {fix}"
        )
    elif len(positive) > 2 and any(np.allclose(positive, whole, rtol=0.025) for whole in (1, 100)):
        problems.error(
            table.name, f"every row adds up to about {positive[0]:.0f}, as shares do. {fix}"
        )
    for column in table.columns:
        if name_and_unit(column)[0] in TOTAL_HEADERS:
            stated = table.numbers(column, Problems()).to_numpy()
            differs = np.abs(stated - np.nan_to_num(sums)) > 0.01 * stated
            if differs.any():
                years = table.numbers("year", Problems()).to_numpy()[differs]
                problems.notice(
                    table.place(column=column),
                    f"this is not the sum of the ages in {spans(years)} ({stated[differs][0]:g} "
                    f"against {np.nan_to_num(sums)[differs][0]:g}). The sum was used. To use the "
                    f'column, add {use.key}.total = "{column}".',
                )
